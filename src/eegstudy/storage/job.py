"""A running job: its settings, its log, and the one way to write its results with their records."""

import json
import logging
import sys
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from eegstudy.errors import StudyError
from eegstudy.notes import LOGGER
from eegstudy.storage import provenance
from eegstudy.storage.atomic import atomic, remove
from eegstudy.storage.dataset import Dataset
from eegstudy.storage.store import FORMAT_VERSION, StoreWriter
from eegstudy.storage.tsv import Row, write_rows


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self.methods: list[dict[str, Any]] = []

    def emit(self, record: logging.LogRecord) -> None:
        methods = getattr(record, "methods", None)
        if methods and methods not in self.methods:
            self.methods.append(methods)
        if record.levelno == logging.WARNING and record.getMessage() not in self.warnings:
            self.warnings.append(record.getMessage())


class Job:
    """Wraps a script's `snakemake` object. A StudyError inside ends the script with its message alone."""

    def __init__(self, snakemake: Any) -> None:
        self.input, self.output, self.threads = snakemake.input, snakemake.output, int(snakemake.threads)
        self.rule: str = snakemake.rule
        self.param: dict[str, Any] = json.loads(snakemake.params.job)
        self.settings: dict[str, Any] = self.param["settings"]
        self._log = Path(snakemake.log[0])
        self._notes = _Notes()
        self._about = f"{self.settings['subject']}: " if "subject" in self.settings else ""

    def __enter__(self) -> Self:
        self._log.parent.mkdir(parents=True, exist_ok=True)
        console = logging.StreamHandler()
        console.setLevel(logging.WARNING)
        for handler in (logging.FileHandler(self._log, "w", encoding="utf-8"), console):
            handler.setFormatter(
                logging.Formatter("%(levelname)s: %(about)s%(message)s", defaults={"about": self._about})
            )
            LOGGER.addHandler(handler)
        LOGGER.addHandler(self._notes)
        LOGGER.setLevel(logging.INFO)
        LOGGER.propagate = False
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if isinstance(error, Exception):
            expected = isinstance(error, StudyError | OSError)
            LOGGER.error(str(error) if expected else "".join(traceback.format_exception(error)))
            sys.exit(1)

    @contextmanager
    def store(self, path: str) -> Iterator[StoreWriter]:
        """Write a store piece by piece."""
        with atomic(Path(path)) as partial:
            writer = StoreWriter(partial)
            yield writer
            writer.finish(self._record(partial))

    def save(self, dataset: Dataset, path: str) -> None:
        with self.store(path) as writer:
            writer.add(dataset)

    @contextmanager
    def file(self, path: str) -> Iterator[Path]:
        """Write any other result, a file or a folder, at the path that this gives."""
        with atomic(Path(path)) as partial:
            yield partial
            provenance.write_record(Path(path), self._record(partial) | {"format_version": FORMAT_VERSION})

    def save_table(self, columns: Sequence[str], rows: Iterable[Row], path: str) -> None:
        with self.file(path) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
            write_rows(stream, columns, rows)

    def remove_beside_outputs(self, *names: str) -> None:
        """Remove what another kind of job left in this job's folder, as when a map becomes a region's mean."""
        for name in names:
            leftover = Path(self.output[0]).with_name(name)
            remove(leftover)
            remove(provenance.record_path(leftover))

    @cached_property
    def _inputs(self) -> list[dict[str, str]]:
        return [{"path": str(file), "sha256": provenance.input_digest(Path(file))} for file in self.input]

    def _record(self, written: Path) -> dict[str, Any]:
        return {
            "rule": self.rule,
            "settings": self.settings,
            "seed": self.settings.get("seed"),
            "inputs": self._inputs,
            "versions": provenance.versions(),
            "time": datetime.now(UTC).isoformat(timespec="seconds"),
            "sha256": provenance.digest(written),
            "warnings": self._notes.warnings,
            "methods": self._notes.methods,
        }

"""Whether the results that are being read are current, while the study may be edited and rerun."""

import os
from collections.abc import Iterable
from pathlib import Path

from eegstudy.engine.opening import judge_for, setup_of
from eegstudy.engine.snakefiles import OWN_SNAKEFILES
from eegstudy.errors import StudyError
from eegstudy.provenance.contents import Contents, altered
from eegstudy.provenance.inventory import out_of_date, stale_results
from eegstudy.provenance.records import filed_record, find_record, is_intact_store, is_store
from eegstudy.provenance.staleness import Judge
from eegstudy.storage.digests import files_in


class Freshness:
    def __init__(self, workdir: Path, folder: Path) -> None:
        """Snakemake runs in `workdir`. The study's `folder` is another only under a module's prefix."""
        self.workdir, self.folder, self._contents = workdir, folder, Contents(folder)
        self._last: tuple[Judge, list[int]] | None = None
        self._sources: tuple[Path, ...] = ()

    def require_intact(self, path: str) -> None:
        record = find_record(Path(path), self.folder) if is_store(path) else None
        if record and not is_intact_store(path, record, filed_record(Path(path), self.folder), self._contents):
            raise StudyError(altered(path))

    def warning(self, paths: Iterable[str]) -> str | None:
        """The study is loaded again if its config has changed, and before any result is called out of date."""
        paths = sorted(paths)
        if self._last and self._last[1] == self._dates(self._last[0]) and not stale_results(self._now(), paths):
            return None
        try:
            setup = setup_of(self.workdir)
            judge = judge_for(setup)
        except StudyError as error:
            return f"The results may be out of date: the study cannot run as it is. {error}"
        self._sources = setup.sources
        self._last = judge, self._dates(judge)
        stale = stale_results(self._now(), paths)
        return f"{out_of_date(stale)} `eegstudy status` says what to run." if stale else None

    def _now(self) -> Judge:
        assert self._last
        return Judge(self._last[0].plan, self._last[0].revisions, self._contents)

    def _dates(self, judge: Judge) -> list[int]:
        config = [f"config/{name}" for name in files_in(self.folder / "config")]
        files = [self.folder / name for name in [*config, *judge.plan.study.tables()]]
        files += [*(self.workdir / name for name in OWN_SNAKEFILES), *self._sources]
        return [os.stat(file).st_ctime_ns if file.exists() else 0 for file in files]

"""Whether a job's results are those that it would make now, by their records, and if not, why."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

from eegstudy.errors import listing
from eegstudy.plan.jobs.base import JobSettings
from eegstudy.plan.plan import JobKey, Plan
from eegstudy.provenance import run_state
from eegstudy.provenance.records import find_record, in_config_terms, is_current, is_store
from eegstudy.storage.digests import digest, stamp
from eegstudy.storage.format import Record

DATE_ROUNDING = 2  # seconds; zip and FAT keep dates no better
_ABSENT = object()


@dataclass(frozen=True)
class Staleness:
    kind: Literal["missing", "damaged", "settings", "inputs", "code"]
    text: str  # in the user's terms


class Judge:
    """Reads each record once, and remembers digests between runs for as long as a file's state is the same."""

    def __init__(self, plan: Plan, revisions: dict[str, str] | None) -> None:
        """Without `revisions`, changes of code are passed over."""
        self.plan, self.revisions = plan, revisions
        self.record = cache(lambda path: find_record(Path(path)))
        self._digests = run_state.load("digests")
        self._learned = False

    def of_job(self, key: JobKey) -> Staleness | None:
        """None if its results are current, given those that it reads."""
        if found := self._of_outputs(key.outputs, key.step.temporary):
            return found
        records = filter(None, map(self.record, key.outputs))
        return next(filter(None, (self.of_record(key, record) for record in records)), None)

    def _of_outputs(self, outputs: list[str], temporary: bool) -> Staleness | None:
        """Are they all there, from one job, and as that job wrote them?"""
        present = [path for path in outputs if os.path.exists(path)]
        if any(path not in present and not (temporary and self.record(path)) for path in outputs):
            return Staleness("missing", "not built")
        for path in outputs:
            if not self.record(path):
                return Staleness("damaged", f"{path} has no readable record of how it was made")
            if path in present and not is_store(path) and not self._is_as_written(path):
                return Staleness("damaged", f"{path} was changed after it was made")
        return None

    def of_record(self, key: JobKey, record: Record) -> Staleness | None:
        """Compare a job with the record of one of its outputs."""
        rule, job = key.step.name, self.plan.job(key)
        old, new = record["settings"], job.settings.plain()
        if old != new and (old := _with_defaults(old, type(job.settings))) != new:
            changes = list(differences(in_config_terms(old, rule), in_config_terms(new, rule)))
            return Staleness("settings", listing(changes or ["a setting changed"], 4))
        wanted, recorded = set(job.files), {source["path"]: source for source in record["inputs"]}
        if wanted != recorded.keys():
            changes = [f"now reads {path}" for path in sorted(wanted - recorded.keys())]
            changes += [f"no longer reads {path}" for path in sorted(recorded.keys() - wanted)]
            return Staleness("inputs", listing(changes, 4))
        changed = [
            path
            for path, source in recorded.items()
            if not (is_current(source, self.record(path)) if self.plan.maker(path) else self._is_same_file(source))
        ]
        if changed:
            return Staleness("inputs", f"{listing(changed, 4)} changed")
        if record["rule"] != rule:
            return Staleness("code", f"it was made by the step {record['rule']}")
        if self.revisions is not None:
            revised = [name for name, revision in record["code"].items() if self.revisions.get(name) != revision]
            if revised or not record["code"]:
                return Staleness("code", f"eegstudy's code for this step changed ({listing(revised, 3)})")
        return None

    def remember(self) -> None:
        if self._learned:
            with suppress(OSError):
                run_state.save("digests", self._digests)

    def _is_as_written(self, path: str) -> bool:
        record = self.record(path)
        return bool(record and record["sha256"] == self._digest(path, stamp(Path(path))["state"]))

    def _is_same_file(self, source: dict[str, Any]) -> bool:
        """A new date counts as a change, as always in Snakemake. A copy that kept its date is read, once."""
        path, then = source["path"], source.get("stamp")
        if not os.path.exists(path):
            return False
        now = stamp(Path(path))
        if then and (now["size"] != then["size"] or abs(now["date"] - then["date"]) > DATE_ROUNDING):
            return False
        return now == then or self._digest(path, now["state"]) == source["sha256"]

    def _digest(self, path: str, state: str) -> str:
        if self._digests.get(path, [None])[0] != state:
            self._digests[path] = [state, digest(Path(path))]
            self._learned = True
        return str(self._digests[path][1])


def _with_defaults(settings: Record, model: type[JobSettings]) -> Record:
    """An earlier release's record lacks the keys that are newer."""
    try:
        return model.model_validate(settings).plain()
    except (ValueError, LookupError, ImportError, AttributeError):
        return settings


def differences(old: Any, new: Any, key: str = "") -> Iterator[str]:
    """Name each setting that differs, with both values."""
    if old == new:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for name in sorted(old.keys() | new.keys()):
            yield from differences(old.get(name, _ABSENT), new.get(name, _ABSENT), f"{key}.{name}".lstrip("."))
    elif _are_names(old) and _are_names(new) and set(old) != set(new):
        for verb, names in (("gained", set(new) - set(old)), ("lost", set(old) - set(new))):
            if names:
                yield f"{key} {verb} {listing(sorted(names), 5)}"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new) and len(json.dumps(old)) > 60:
        for i, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{key}[{i + 1}]")
    else:
        yield f"{key} changed from {_spelled(old)} to {_spelled(new)}"


def _are_names(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def _spelled(value: Any) -> str:
    text = "nothing" if value is _ABSENT or value is None else json.dumps(value, ensure_ascii=False).replace('"', "")
    return text if len(text) <= 70 else f"{text[:67]}..."

"""What surrounds a run: the records decide what is out of date, and what shows an earlier state is removed.

Snakemake's own triggers do not do for our rules: they need .snakemake, which copies often lack; they go by a script's
date and not by the code behind it; and they miss a file replaced by an older one.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass
from urllib.parse import unquote

from snakemake.logging import logger

from eegstudy.engine import failures
from eegstudy.engine.recovery import Presence
from eegstudy.engine.rules import Rules
from eegstudy.errors import StudyError, listing
from eegstudy.plan.plan import JobKey
from eegstudy.provenance import run_state
from eegstudy.provenance.decided_maps import keep_decided_maps
from eegstudy.provenance.records import recorded_results
from eegstudy.provenance.revisions import revisions
from eegstudy.provenance.staleness import Judge, Staleness
from eegstudy.provenance.superseded import discard_all, remove_partial_results, superseded


@dataclass(frozen=True)
class Run:
    """What Snakemake is about to do, as far as it concerns our steps."""

    due: list[JobKey]
    files: set[str]  # that any of its jobs reads or writes, as Snakemake spells them
    failed: Callable[[], list[list[JobKey]]]  # afterwards; jobs that shared a cluster job share a list
    unfinished: Callable[[], list[JobKey]]


class Reruns:
    def __init__(self, rules: Rules) -> None:
        self.rules, self.plan, self.paths = rules, rules.plan, rules.plan.paths
        self.stale: dict[JobKey, Staleness] = {}

    def judge_jobs(self, keys: list[JobKey], computes: bool, watch_code: bool) -> None:
        self.judged = keys
        with chdir(self.rules.folder):
            self.revisions = revisions() if computes or os.path.exists(self.paths.root) else {}
            self.judge = Judge(self.plan, self.revisions if watch_code else None)
            self.stale = {key: found for key in keys if (found := self.judge.of_job(key))}
            self.judge.remember()

    def unasked(self, files: set[str]) -> list[str]:
        """The results with a record that are none of these files."""
        with chdir(self.rules.folder):
            recorded = recorded_results(paths=self.paths)
            others = {path: self.judge.record(path) for path in recorded if self.rules.outside(path) not in files}
        return [
            path
            for path, record in others.items()
            if not record
            or path in record["outputs"]
            or not files.issuperset(map(self.rules.outside, record["outputs"]))
        ]

    @contextmanager
    def around(self, run: Run, presence: Presence) -> Iterator[None]:
        """Around a run that computes, while it holds Snakemake's lock."""
        started, paths = time.time(), self.paths
        keep_decided_maps(self.plan.study, paths)
        is_complete = run.files.issuperset(map(self.rules.outside, self.plan.targets["all"]))
        unasked = self.unasked(run.files) if is_complete else []
        with chdir(self.rules.folder):
            if run.due:
                run_state.save(run_state.REVISIONS, self.revisions)
            # First of all, so that no failure or kill leaves an old group result that looks like the answer.
            discard_all((path for key in run.due if self._is_group_step(key) for path in key.outputs), paths)
            removed = discard_all(filter(self._shows_old_state, unasked), paths)
        try:
            yield
        finally:
            with suppress(OSError):  # on a full disk the first error is the one to show
                keep_decided_maps(self.plan.study, paths)
                failed, is_alone = self._failures(run, started), presence.is_alone()
                with chdir(self.rules.folder):
                    self._conclude(run, failed, is_alone, unasked, removed)

    def _is_group_step(self, key: JobKey) -> bool:
        return not key.step.is_of_subject and any(map(self.plan.maker, self.plan.job(key).files))

    def _shows_old_state(self, path: str) -> bool:
        """For a result that was not asked for: has it left the report, or is it a group result with other settings?"""
        record, in_report = self.judge.record(path), self.paths.is_in_report(path)
        if not record or path.startswith(f"{self.paths.figures()}/"):
            return in_report
        if record["settings"].get("subject") and not in_report:
            return False
        try:
            return self.judge.of_record(key, record) is not None if (key := self.plan.maker(path)) else in_report
        except StudyError:
            return in_report

    def _conclude(
        self, run: Run, failed: dict[JobKey, failures.Failure], is_alone: bool, unasked: list[str], removed: list[str]
    ) -> None:
        discard_all((path for key in failed for path in key.outputs), self.paths)
        if is_alone:
            remove_partial_results(self.paths)
            if run.due or removed:
                removed += discard_all(superseded(self.paths), self.paths)
        if removed := [path for path in removed if not os.path.exists(path)]:
            logger.info(f"Removed, as they showed an earlier state of the study: {listing(removed, 5)}.")
        if kept := [path for path in unasked if os.path.exists(path)]:
            logger.warning(f"{len(kept)} results are not asked for by the config. `eegstudy status` lists them.")
        if failed:
            waiting = [key for key in run.unfinished() if self._is_group_step(key) and key not in failed]
            logger.error(failures.summary(list(failed.values()), len(waiting)))

    def _failures(self, run: Run, started: float) -> dict[JobKey, failures.Failure]:
        found = {}
        for keys in run.failed():
            logs = {key: self.rules.outside(key.log) for key in keys}
            messages = {key: failures.logged_error(logs[key], started - 2) for key in keys}
            # In a cluster job, one step's message is also why the others did not finish.
            for key in [key for key in keys if messages[key]] or keys:
                subject = key.wildcards.get("subject")
                found[key] = failures.Failure(subject and unquote(subject), key.step.name, logs[key], messages[key])
        return found

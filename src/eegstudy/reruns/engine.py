"""Join the records to Snakemake. This package alone reaches past Snakemake's documented interface.

Snakemake's own triggers do not do: they need .snakemake, which copies often lack; they go by a script's date and
not by the code behind it; and they miss a file replaced by an older one. So once it has built the graph of jobs, it
is told which of them the records show to be out of date. It still schedules those and everything after them.
"""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger
from snakemake.settings.enums import RerunTrigger

from eegstudy.errors import StudyError, listing
from eegstudy.reruns import failures, sweep
from eegstudy.reruns.cluster import group_subject_jobs
from eegstudy.reruns.paths import refusing_wildcards
from eegstudy.reruns.recovery import Presence
from eegstudy.reruns.report_marks import mark_outputs
from eegstudy.reruns.revisions import revisions
from eegstudy.reruns.scheduling import execute_greedily, limit_rounds
from eegstudy.reruns.verdicts import Judge, Verdict
from eegstudy.storage import run_state
from eegstudy.storage.provenance import recorded_results

REPORT = "results/report/"
EVERYTHING = "all"


class Reruns:
    """Takes effect on every rule so far that has the param `job`."""

    def __init__(self, workflow: Any) -> None:
        gc.freeze()  # Snakemake's imports would be searched for cycles again and again, and once more at its exit
        gc.set_threshold(50_000, 20, 20)
        self.workflow = workflow
        self.rules = {rule for rule in workflow.rules if rule.script and "job" in rule.params.keys()}  # noqa: SIM118
        self.verdicts: dict[Any, Verdict] = {}
        for rule in self.rules:
            rule.run_func = _without_traceback(rule.run_func)
            mark_outputs(rule)
            _wrap(rule, "apply_input_function", refusing_wildcards)
        _wrap(workflow, "check", self._keep_default_target)
        _wrap(workflow, "_build_dag", self._build_dag)
        _wrap(workflow, "execute", execute_greedily)
        _wrap(workflow, "execute", _with_plain_errors)
        _wrap(workflow, "_build_dag", _with_plain_errors)

    def unasked(self) -> list[str]:
        """The results with a record that no job in the graph reads or writes."""
        asked = {str(file) for job in self.workflow.dag.jobs for file in (*job.output, *job.input)}
        others = {path: self.judge.record(path) for path in recorded_results() if path not in asked}
        return [
            path
            for path, record in others.items()
            if not record or path in record["outputs"] or not asked.issuperset(record["outputs"])
        ]

    def _keep_default_target(self, check: Callable[[], None]) -> None:
        """Snakemake forgets the default target of an included Snakefile, and would then find nothing to do."""
        self.workflow.default_target = self.workflow.default_target or EVERYTHING
        check()

    def _build_dag(self, build: Callable[[], None]) -> None:
        workflow, dag = self.workflow, self.workflow.dag
        dag.check_output_mtime = _accept_any_date
        if not workflow.is_main_process:
            return build()
        watch_code = RerunTrigger.CODE in workflow.rerun_triggers
        workflow.dag_settings.rerun_triggers = frozenset({RerunTrigger.MTIME})
        workflow.dag_settings.force_incomplete = True
        computes = workflow.executor_plugin is not None and not workflow.dryrun and not workflow.touch
        if computes:
            limit_rounds(workflow)
            self.presence = Presence("local" if workflow.local_exec else workflow.executor_plugin.name)
            if self.presence.recover():
                logger.info("The last run was killed. Going on from what it finished.")
                Path(".snakemake/locks").mkdir()
            _wrap(workflow.persistence, "lock", self._run)
        scripts = {rule.name: Path(rule.basedir.get_path_or_uri(secret_free=True), rule.script) for rule in self.rules}
        self.revisions = revisions(scripts) if computes or os.path.exists("results") else {}
        self.judge = Judge(self.revisions if watch_code else None)
        _wrap(dag, "check_incomplete", self._judge_jobs)
        build()
        if computes and not workflow.local_exec:
            group_subject_jobs(dag)

    async def _judge_jobs(self, check_incomplete: Callable[[], Any]) -> None:
        await check_incomplete()
        dag = self.workflow.dag
        for job in dag.jobs:
            if job.rule not in self.rules:
                continue
            made = {str(file) for files in dag.dependencies[job].values() for file in files}
            if verdict := self._verdict(job, made):
                self.verdicts[job] = verdict
                _give_reason(dag.reason(job), job, verdict)
            else:
                for file in job.input:
                    if file not in made:  # its stamp has been compared; a date in the future would rerun it for ever
                        file.flags["ancient"] = True
        self.judge.remember()

    def _verdict(self, job: Any, made: set[str]) -> Verdict | None:
        outputs, inputs = [str(file) for file in job.output], [str(file) for file in job.input]
        if verdict := self.judge.outputs_verdict(outputs, {str(file) for file in job.temp_output}):
            return verdict
        for record in filter(None, map(self.judge.record, outputs)):
            if verdict := self.judge.verdict(job.rule.name, job.params.job, inputs, made, record):
                return verdict
        return None

    @contextmanager
    def _run(self, lock: Callable[[], Any]) -> Iterator[None]:
        """Around a run that computes, while it holds Snakemake's lock."""
        with self.presence.marked(), lock():
            dag, started = self.workflow.dag, time.time()
            due = [job for job in dag.needrun_jobs() if job.rule in self.rules]
            if due:
                run_state.save(run_state.REVISIONS, self.revisions)
            # First of all, so that no failure or kill leaves an old group result that looks like the answer.
            sweep.discard_all(str(file) for job in due if _is_group_step(job) for file in job.output)
            complete = any(rule.name == EVERYTHING for rule in dag.targetrules)
            unasked = self.unasked() if complete else []
            removed = sweep.discard_all(filter(self._shows_old_state, unasked))
            self.workflow.iocache.deactivate()
            try:
                yield
            finally:
                with suppress(OSError):  # on a full disk the first error is the one to show
                    self._conclude(due, unasked, removed, started)

    def _shows_old_state(self, path: str) -> bool:
        """For a result that was not asked for: has it left the report, or is it a group result with other settings?"""
        record = self.judge.record(path)
        in_report = path.startswith(REPORT)
        if not record or path.startswith(f"{REPORT}figures/"):
            return in_report
        if "subject" in record["settings"] and not in_report:
            return False
        try:
            job = self.workflow.async_run(self.workflow.dag.file2jobs(path))[0]
            made = {source["path"] for source in record["inputs"] if "lineage" in source}
            verdict = self.judge.verdict(job.rule.name, job.params.job, list(map(str, job.input)), made, record)
        except Exception:  # no rule makes it any more, and input functions fail in every way on what is gone
            return in_report
        return verdict is not None

    def _conclude(self, due: list[Any], unasked: list[str], removed: list[str], started: float) -> None:
        failed = self._failures(started)
        sweep.discard_all(str(file) for job in failed for file in job.output)
        if self.presence.is_alone():
            sweep.remove_partial_results()
            if due or removed:
                removed += sweep.discard_all(sweep.superseded())
        if removed := [path for path in removed if not os.path.exists(path)]:
            logger.info(f"Removed, as they showed an earlier state of the study: {listing(removed, 5)}.")
        if kept := [path for path in unasked if os.path.exists(path)]:
            logger.warning(f"{len(kept)} results are not asked for by the config. `eegstudy status` lists them.")
        if failed:
            waiting = [job for job in self.workflow.dag.needrun_jobs() if _is_group_step(job) and job not in failed]
            logger.error(failures.summary(list(failed.values()), len(waiting)))

    def _failures(self, started: float) -> dict[Any, failures.Failure]:
        found = {}
        for unit in getattr(self.workflow.scheduler, "failed", ()):
            jobs = [job for job in (unit.jobs if unit.is_group() else [unit]) if job.rule in self.rules]
            messages = {job: failures.logged_error(job.log[0], started - 2) for job in jobs}
            # In a cluster job, one step's message is also why the others did not finish.
            for job in [job for job in jobs if messages[job]] or jobs:
                subject = job.wildcards_dict.get("subject")
                found[job] = failures.Failure(
                    subject and unquote(subject), job.rule.name, str(job.log[0]), messages[job]
                )
        return found


def _wrap(owner: Any, name: str, wrapper: Callable[..., Any]) -> None:
    """Have `wrapper` called in a method's place, with that method first. Fails at once if Snakemake has dropped it."""
    method = getattr(owner, name)
    setattr(owner, name, lambda *args, **kwargs: wrapper(method, *args, **kwargs))


def _is_group_step(job: Any) -> bool:
    return "subject" not in job.wildcards_dict and bool(job.output) and bool(job.dag.dependencies[job])


def _give_reason(reason: Any, job: Any, verdict: Verdict) -> None:
    reason.derived = False
    if verdict.kind in ("missing", "damaged"):
        absent = [file for file in job.output if not os.path.exists(file)]
        reason.missing_output.update(absent)
        reason.forced = not absent
    elif verdict.kind == "settings":
        reason.params_changed = verdict.text
    elif verdict.kind == "inputs":
        reason.input_changed = True
    else:
        reason.code_changed = True


async def _accept_any_date(job: Any, outputs: Any) -> None:
    """Snakemake would fail a job whose recording is dated in the future, as by a lab computer's wrong clock."""


class JobFailed(WorkflowError):
    """Has no frames, as Snakemake would print them."""

    __traceback__ = property(lambda self: None, lambda self, frames: None)


def _without_traceback(run: Callable[..., None]) -> Callable[..., None]:
    """A script that fails has said why. Snakemake would add the command line and its own stack."""

    def quiet_run(*args: Any, **kwargs: Any) -> None:
        try:
            return run(*args, **kwargs)
        except subprocess.CalledProcessError as error:
            code = error.returncode
        raise JobFailed("See its message above." if code == 1 else f"It was killed (exit code {code}).")

    return quiet_run


def _with_plain_errors(call: Callable[..., Any], **arguments: Any) -> Any:
    """Snakemake wraps a user's mistake that a rule's function finds in an error of its own, with a traceback."""
    try:
        return call(**arguments)
    except Exception as error:
        cause: BaseException | None = error
        while cause and not isinstance(cause, StudyError):
            cause = cause.__cause__ or cause.__context__
        if cause:
            sys.exit(f"The study cannot run:\n{cause}")
        raise

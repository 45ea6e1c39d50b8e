"""What a run would do, asked of Snakemake itself so that the two cannot disagree."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from snakemake.api import SnakemakeApi
from snakemake.exceptions import MissingInputException, RuleException, WorkflowError
from snakemake.settings.types import OutputSettings, ResourceSettings

from eegstudy.bundle import SNAKEFILE
from eegstudy.errors import StudyError, listing
from eegstudy.reruns.verdicts import Verdict
from eegstudy.study.config import CONFIG_FILE


@dataclass(frozen=True)
class Due:
    rule: str
    subject: str | None
    outputs: list[str]
    verdict: Verdict | None  # None if only a step before it is due


@dataclass(frozen=True)
class Survey:
    due: list[Due]  # in an order in which they can run
    outputs: set[str]
    temporary: set[str]
    unasked: list[str]


def survey(folder: Path) -> Survey:
    if not (folder / CONFIG_FILE).is_file():
        raise StudyError(f"{folder.resolve()} is no study: it has no {CONFIG_FILE}. Name one with --directory.")
    logging.disable(logging.INFO)
    try:
        with SnakemakeApi(OutputSettings(dryrun=True)) as api:
            workflow_api = api.workflow(ResourceSettings(cores=1), snakefile=Path(SNAKEFILE), workdir=folder.resolve())
            workflow_api.dag()
            workflow = workflow_api._workflow
            workflow._prepare_dag(forceall=False, ignore_incomplete=False, lock_warn_only=True)
            workflow._build_dag()
            return _survey_of(workflow.dag, workflow.globals["RERUNS"])
    except (SystemExit, WorkflowError, RuleException, MissingInputException) as error:
        raise StudyError(str(error)) from None
    finally:
        logging.disable(logging.NOTSET)


def _survey_of(dag: Any, reruns: Any) -> Survey:
    due = []
    for level in dag.toposorted():
        for job in sorted(level, key=lambda job: list(map(str, job.output))):
            if dag.needrun(job) and job.output:
                subject = job.wildcards_dict.get("subject")
                verdict = reruns.verdicts.get(job) or _snakemakes_verdict(dag.reason(job))
                due.append(Due(job.rule.name, subject and unquote(subject), list(map(str, job.output)), verdict))
    outputs = {str(file) for job in dag.jobs for file in job.output}
    return Survey(due, outputs, {str(file) for job in dag.jobs for file in job.temp_output}, reruns.unasked())


def _snakemakes_verdict(reason: Any) -> Verdict | None:
    if reason.forced:
        return Verdict("damaged", "its last run was interrupted")
    if reason.updated_input:
        return Verdict("inputs", f"{listing(sorted(reason.updated_input), 4)} is newer")
    if reason.missing_output and not reason.updated_input_run:
        return Verdict("missing", "temporary, and needed again")
    return None

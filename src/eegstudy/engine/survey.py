"""What a run would do, asked of Snakemake itself so that the two cannot disagree."""

import logging
from dataclasses import dataclass
from pathlib import Path

from snakemake.api import SnakemakeApi
from snakemake.exceptions import MissingInputException, RuleException, WorkflowError
from snakemake.settings.types import DAGSettings, OutputSettings, ResourceSettings

from eegstudy.bundle import SNAKEFILE
from eegstudy.config.root import CONFIG_FILE
from eegstudy.engine.internals import Attachment, DueJob, build_graph, due_jobs
from eegstudy.errors import StudyError
from eegstudy.plan.plan import Plan

OWN_SNAKEFILES = ("Snakefile", "snakefile", "workflow/Snakefile", "workflow/snakefile")


@dataclass(frozen=True)
class Survey:
    """Paths start at the folder that was surveyed."""

    due: list[DueJob]  # in an order in which they can run
    outputs: set[str]
    temporary: set[str]
    unasked: list[str]
    plans: list[tuple[Plan, Path, list[str]]]  # each with its study's folder, and what it does not ask for there


def survey(folder: Path) -> Survey:
    """Of the study's own Snakefile, if it has one."""
    own = next((folder / name for name in OWN_SNAKEFILES if (folder / name).is_file()), None)
    if not own and not (folder / CONFIG_FILE).is_file():
        raise StudyError(f"{folder.resolve()} is no study: it has no {CONFIG_FILE}. Name one with --directory.")
    logging.disable(logging.INFO)
    try:
        with SnakemakeApi(OutputSettings(dryrun=True)) as api:
            snakefile = (own or Path(SNAKEFILE)).resolve()
            workflow = api.workflow(ResourceSettings(cores=1), snakefile=snakefile, workdir=folder.resolve())
            if not (attachments := build_graph(workflow, lambda targets: DAGSettings(targets=targets))):
                raise StudyError(f"{own} does not use eegstudy. Add the line `include: eegstudy.SNAKEFILE` to it.")
            return _survey_of(attachments)
    except (SystemExit, WorkflowError, RuleException, MissingInputException, SyntaxError) as error:
        raise StudyError(str(error)) from None
    finally:
        logging.disable(logging.NOTSET)


def _survey_of(attachments: list[Attachment]) -> Survey:
    files, plans = attachments[0].files(), []
    unasked: list[str] = []
    temporary: set[str] = set()
    for reruns in (each.reruns for each in attachments):
        own, rules = reruns.unasked(files), reruns.rules
        plans.append((reruns.plan, rules.folder, own))
        unasked += map(rules.outside, own)
        temporary |= {rules.outside(path) for key in reruns.judged if key.step.temporary for path in key.outputs}
    outputs = {
        each.reruns.rules.outside(path) for each in attachments for key in each.reruns.judged for path in key.outputs
    }
    return Survey(list(due_jobs(attachments)), outputs, temporary, unasked, plans)

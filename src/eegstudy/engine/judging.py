"""The judge of a study's results, for commands and the Python API. Most studies need no Snakemake for it."""

import re
from pathlib import Path

from eegstudy.config.root import CONFIG_FILE
from eegstudy.errors import StudyError
from eegstudy.plan.plan import Plan
from eegstudy.provenance.revisions import revisions
from eegstudy.provenance.staleness import Judge
from eegstudy.study.loading import load_study

OWN_SNAKEFILES = ("Snakefile", "snakefile", "workflow/Snakefile", "workflow/snakefile")
_GIVES_SETTINGS = re.compile(rb"(?m)^\s*(configfile\s*:|module\s|config\s*[\[.|=])")


def own_snakefile(folder: Path) -> Path | None:
    own = next((folder / name for name in OWN_SNAKEFILES if (folder / name).is_file()), None)
    if not own and not (folder / CONFIG_FILE).is_file():
        raise StudyError(f"{folder.resolve()} is no study: it has no {CONFIG_FILE}. Name one with --directory.")
    return own


def judge_of(folder: Path) -> Judge:
    """By the settings that a plain `snakemake` would use in a folder."""
    folder = folder.absolute()
    own = own_snakefile(folder)
    if own and _GIVES_SETTINGS.search(own.read_bytes()):
        from eegstudy.engine.survey import plans_in

        plan, *others = plans_in(folder)
        if others:
            raise StudyError(f"{own} uses eegstudy several times. Name the folder of one study with --directory.")
    else:
        plan = Plan(load_study(folder))
    return Judge(plan, revisions(folder=plan.study.folder))

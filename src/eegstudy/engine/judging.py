"""The judge of a study's results, for commands and the Python API. Most studies need no Snakemake for it."""

import re
from pathlib import Path

from eegstudy.engine.snakefiles import own_snakefile
from eegstudy.errors import StudyError
from eegstudy.plan.plan import Plan
from eegstudy.provenance.revisions import revisions
from eegstudy.provenance.staleness import Judge
from eegstudy.study.loading import load_study

_GIVES_SETTINGS = re.compile(rb"(?m)^\s*(configfile\s*:|module\s|config\s*[\[.|=])")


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

# The study, and what the topics share.

import re
import sys
from pathlib import Path

from eegstudy.bundle import BUNDLE
from eegstudy.errors import StudyError, listing, suggestion
from eegstudy.reruns.paths import suspend_path_variables
from eegstudy.study.config import CONFIG_FILE
from eegstudy.study.resources import Estimates
from eegstudy.study.spaces import SPACES
from eegstudy.study.study import load_study

OTHER_CONFIG = [*workflow.config_settings.config]
OTHER_CONFIG += [file for file in workflow.configfiles if Path(file).resolve() != Path(CONFIG_FILE).resolve()]
if OTHER_CONFIG:
    sys.exit(
        f"The study cannot run:\nsettings come from {CONFIG_FILE} alone, but --config or --configfile gave: "
        f"{listing(OTHER_CONFIG)}. Put them in that file; for a variant, copy the study."
    )

try:
    study = load_study()
except StudyError as error:
    sys.exit(f"The study cannot run:\n{error}")

suspend_path_variables(workflow)

ENVIRONMENT = str(BUNDLE / "envs" / "eegstudy.yaml")
ESTIMATES = Estimates(study)
memory, runtime = ESTIMATES.memory, ESTIMATES.runtime

# Each topic adds the files that the named targets build.
TARGETS = {"measures": [], "analyses": [], "report": []}

# Each topic adds its folders of pictures, as (section title, folder), for the report to show.
STUDY_FIGURES = []
SUBJECT_FIGURES = []  # folders with the wildcard {subject}

# Likewise its tables, as (section title, path of a .tsv).
STUDY_TABLES = []
SUBJECT_TABLES = []  # paths with the wildcard {subject}


def one_of(names):
    """A wildcard constraint."""
    return "|".join(map(re.escape, names)) or "(?!)"


def subject_of(wildcards):
    if wildcards.subject not in study.subject_in:
        raise StudyError(
            f"the study has no subject '{wildcards.subject}'. {suggestion(wildcards.subject, study.subject_in)}"
        )
    return study.subject_in[wildcards.subject]


wildcard_constraints:
    subject="[^/]+",
    space=one_of(SPACES),
    design=one_of(study.designs),

"""The study, and what the topics share."""

import re
import sys

from eegstudy.bundle import BUNDLE
from eegstudy.errors import StudyError
from eegstudy.study.resources import memory, runtime
from eegstudy.study.spaces import SPACES
from eegstudy.study.study import load_study

try:
    study = load_study()
except StudyError as error:
    sys.exit(f"The study cannot run:\n{error}")

ENVIRONMENT = str(BUNDLE / "envs" / "eegstudy.yaml")

# Each topic adds the files that the named targets build.
TARGETS = {"measures": [], "analyses": [], "report": []}

# Each topic adds its folders of pictures, as (section title, folder), for the report to show.
STUDY_FIGURES = []
SUBJECT_FIGURES = []  # folders with the wildcard {subject}


def one_of(names):
    """A wildcard constraint."""
    return "|".join(map(re.escape, names)) or "(?!)"


def subject_of(wildcards):
    return study.subject_in[wildcards.subject]


wildcard_constraints:
    subject="[^/]+",
    space=one_of(SPACES),
    design=one_of(study.designs),

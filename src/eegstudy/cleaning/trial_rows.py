"""A candidate trial's row of trials.tsv."""

from collections.abc import Mapping
from typing import TypedDict, cast

from eegstudy.formats.recording import Value


class TrialPlace(TypedDict):
    """All that a decision needs to find a trial."""

    trial: int  # counted from 1, over the subject's files
    file: str
    onset: float  # seconds


class TrialRow(TrialPlace):
    """It also has the trial's variables, whose names only the study knows: `row.get(name)`."""

    event: str
    event_index: int
    kept: bool
    reason: str


def with_variables(row: TrialRow, variables: Mapping[str, Value]) -> TrialRow:
    return cast(TrialRow, {**variables, **row})

"""Which jobs share a cluster job."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def subject_groups(due_before: Mapping[Node, Sequence[Node]], short_step_of: Mapping[Node, str]) -> dict[Node, str]:
    """Put a subject's short steps into one cluster job.

    `due_before` has every job, in an order in which they can run, with those that it waits for; `short_step_of` has
    the subject of each short one. A step that stays outside, such as a long one or one over all subjects, may lie
    between two of them. A cluster job cannot wait halfway, so the steps after it make a further group.
    """
    stage: dict[Node, int] = {}
    for job, before in due_before.items():
        stage[job] = max((stage[other] + (other not in short_step_of) for other in before), default=0)
    return {job: f"{plain_name(subject)}_{stage[job] + 1}" for job, subject in short_step_of.items()}


def plain_name(text: str) -> str:
    """For the names of cluster jobs and their logs. In those, SLURM takes % for a placeholder."""
    return re.sub(r"[^\w.-]", "_", text, flags=re.ASCII)

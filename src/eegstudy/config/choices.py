"""A person's decisions, as a job's settings hold them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Choice:
    """One row of the decisions table. It holds no line number, so that a new row reruns its own subject only."""

    kind: str
    item: str
    action: str
    reason: str


@dataclass(frozen=True)
class ClusterDecision:
    subject: str
    action: str  # `name` its cluster, or `move` it to the cluster of that name
    clustering: str
    component: str
    name: str

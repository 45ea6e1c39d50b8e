"""What a test and its follow-ups may be told besides the data and their layout."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from eegstudy.config.analyses import DEFAULT_PERMUTATIONS
from eegstudy.stats.comparisons import Families
from eegstudy.stats.layout import Weights


@dataclass(frozen=True)
class Options:
    method: str = "pearson"
    sphericity: str = "none"
    variances: str = "equal"
    contrasts: Mapping[str, Weights] = field(default_factory=dict)
    families: Families | None = None
    n_channels: int = 1  # of a test that compares patterns; the points are then (channel, ...) flattened
    permutations: int = DEFAULT_PERMUTATIONS
    seed: int = 0
    direction: int = 0  # the sign that a one-sided test expects

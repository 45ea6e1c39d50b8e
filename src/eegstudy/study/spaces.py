"""The spaces, and which measures exist in them."""

from eegstudy.study.measures.base import Measure

SPACES = ("channels",)
SCALP_SPACES = ("channels", "csd")


def spaces_of(measure: Measure) -> list[str]:
    return [space for space in SPACES if space in SCALP_SPACES or not measure.needs_scalp]

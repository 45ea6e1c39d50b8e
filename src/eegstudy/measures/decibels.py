"""Power in decibels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.notes import warn


def decibels(power: NDArray[Any], name: str) -> NDArray[Any]:
    """Zero power has no level: it becomes NaN, and is announced."""
    silent = power == 0
    if silent.any():
        warn(f"'{name}' is NaN at {silent.sum()} points without any power: a channel is flat, or is the reference.")
    return np.asarray(10 * np.log10(np.where(silent, np.nan, power)))

"""Power in decibels, and power that is not there."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Reals
from eegstudy.notes import warn

Number = TypeVar("Number", bound=np.inexact)


def announce_silence(silent: NDArray[np.bool_], name: str) -> None:
    if silent.any():
        warn(
            f"{name} is NaN at {silent.sum()} points without any power: a channel is flat, or is the reference, or "
            "nothing is left after subtracting the ERP."
        )


def decibels(power: Reals, name: str) -> Reals:
    """Zero power has no level: it becomes NaN, and is announced."""
    announce_silence(power == 0, f"'{name}'")
    return np.asarray(10 * np.log10(np.where(power == 0, np.nan, power)))


def ratio(numerator: NDArray[Number], denominator: NDArray[np.number]) -> NDArray[Number]:
    """NaN, and never infinity, where the denominator is 0."""
    with np.errstate(invalid="ignore"):
        return np.asarray(numerator / np.where(denominator == 0, np.nan, denominator))


def mean_of_known(values: NDArray[Number], axis: int = 0) -> NDArray[Number]:
    """The mean without NaNs; NaN, quietly, where nothing is known."""
    known = ~np.isnan(values)
    return ratio(np.where(known, values, 0).sum(axis=axis), known.sum(axis=axis).astype(values.real.dtype))

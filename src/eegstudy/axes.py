"""Seconds to samples, and limits to points on an axis: the conventions that every step shares."""

import math

import numpy as np

from eegstudy.arrays import Reals
from eegstudy.errors import StudyError
from eegstudy.notes import warn

SLACK = 1e-9  # limits typed in decimals must catch the samples that lie on them


def nearest_sample(position: float) -> int:
    """Round with halves away from zero, as MATLAB does."""
    return int(math.copysign(math.floor(abs(position) + 0.5 + SLACK), position))


def span(
    points: Reals, limits: tuple[float, float], key: str, unit: str, allowed: tuple[float, float] | None = None
) -> slice:
    """The points of an ascending axis from one limit to the other, both included.

    A limit may overshoot the axis by less than the next point would. Beyond that it is an error, or, inside
    `allowed` (an epoch whose edges a transform has lost), a warning.
    """
    low, high = limits
    inside = np.flatnonzero((points >= low - SLACK) & (points <= high + SLACK))
    first_step, last_step = (points[1] - points[0], points[-1] - points[-2]) if len(points) > 1 else (0, 0)
    asked = f"{key}: [{low:g}, {high:g}] {unit}"
    valid = f"{points[0]:.6g} to {points[-1]:.6g} {unit}"
    if low < points[0] - first_step - SLACK or high > points[-1] + last_step * 1.5 + SLACK:
        if not (allowed and inside.size and allowed[0] - SLACK <= low and high <= allowed[1] + SLACK):
            raise StudyError(f"{asked} reaches outside the data, which run from {valid}. Choose limits in that range.")
        warn(
            f"{asked} reaches into the transform's edge; only {points[inside[0]]:.6g} to "
            f"{points[inside[-1]]:.6g} {unit} is used."
        )
    if not inside.size:
        nearest = points[np.abs(points - (low + high) / 2).argmin()]
        raise StudyError(
            f"{asked} holds no point of the data ({valid}); the nearest is {nearest:.10g} {unit}. Widen it."
        )
    return slice(int(inside[0]), int(inside[-1]) + 1)

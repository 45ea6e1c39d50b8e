"""Find the channels that are bad for most of a file, before any reference spreads them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.cleaning.filters import without_trend
from eegstudy.cleaning.mending import Mask
from eegstudy.cleaning.splines import Matrix
from eegstudy.notes import describe
from eegstudy.study.settings.cleaning import BadChannels

N_NEIGHBOURS = 6
FAINT = 0.02  # of the median channel's amplitude
COHERENT = 0.6  # where the median channel correlates less with its neighbours, correlation tells nothing
UNLIKE = 1.5  # a channel beside the reference is small and correlates little, but stays like its neighbours


def find_bad_channels(
    signal: NDArray[Any], flat: Mask, rows: NDArray[np.intp], points: Matrix, settings: BadChannels
) -> dict[int, str]:
    """Judge the channels `rows` of pieces (piece, channel, time), and give the bad ones with the reason.

    `flat` is (piece, channel); `points` are the rows' places on the unit sphere, NaN where unknown. Each measure is
    the median over pieces, so a passing artifact leaves its channel good.
    """
    missing = np.array([~np.isfinite(piece[rows]).all(axis=-1) for piece in signal])
    lost = missing | flat[:, rows]
    live = lost.mean(axis=1) < 0.9  # a pause of the whole recording is no channel's fault
    if not live.any():
        return {}
    dead = lost[live].mean(axis=0) > 0.5
    reasons = {
        int(rows[i]): "samples are missing (NaN)" if missing[live, i].mean() > 0.25 else "flat"
        for i in np.flatnonzero(dead)
    }
    judged = ~dead & np.isfinite(points).all(axis=1)
    if judged.sum() < 4:
        return reasons
    rows, points, lost = rows[judged], points[judged], lost[:, judged]
    neighbours = np.argsort(np.eye(len(points)) * 9 - points @ points.T, axis=1, kind="stable")
    neighbours = neighbours[:, : min(N_NEIGHBOURS, len(points) - 1)]
    measures = np.array([_measure(signal[i][rows], lost[i], neighbours) for i in np.flatnonzero(live)])
    amplitude, slow, fast, correlation = np.nanmedian(measures, axis=0)
    slow, fast = (each / max(np.nanmedian(each), 1e-30) for each in (slow, fast))
    coherent = np.nanmedian(correlation) > COHERENT
    for i, row in enumerate(rows.tolist()):
        if amplitude[i] < FAINT * np.nanmedian(amplitude):
            reasons[row] = "flat"
        elif max(slow[i], fast[i]) > settings.noise:
            reasons[row] = f"noisy ({max(slow[i], fast[i]):.1f} times the typical difference from a neighbour)"
        elif coherent and correlation[i] < settings.correlation and slow[i] > UNLIKE:
            reasons[row] = f"uncorrelated with its neighbours (r = {correlation[i]:.2f})"
    return reasons


def _measure(piece: NDArray[Any], lost: Mask, neighbours: NDArray[np.intp]) -> Matrix:
    """Each channel's amplitude, and how it differs from, changes against and correlates with its likest neighbour.

    Differences between channels do not depend on the reference, and a bad neighbour spoils none of these.
    """
    signal = without_trend(np.where(lost[:, None], 0, piece))
    own = np.arange(len(signal))[:, None]
    level, change = signal @ signal.T, np.diff(signal) @ np.diff(signal).T
    power = np.where(lost, np.nan, np.maximum(np.diag(level), 1e-30))
    slow = power[own] + power[neighbours] - 2 * level[own, neighbours]
    fast = np.diag(change)[own] + np.diag(change)[neighbours] - 2 * change[own, neighbours] + 0 * slow
    correlation = level[own, neighbours] / np.sqrt(power[own] * power[neighbours])
    smallest = [np.sqrt(np.abs(np.fmin.reduce(each, axis=1))) for each in (slow, fast)]
    return np.array([np.sqrt(power), *smallest, np.fmax.reduce(correlation, axis=1)])


def describe_detection(settings: BadChannels) -> None:
    describe(
        "In each recording, before re-referencing, channels were interpolated if for most of the time they were flat, "
        f"differed from the most similar of their {N_NEIGHBOURS} neighbours more than {settings.noise:g} times as much "
        f"as the median channel, or correlated with none of them above {settings.correlation:g}."
    )

"""Find the channels that are bad for most of a file, before any reference spreads them."""

import warnings

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Mask, Reals
from eegstudy.cleaning.continuous.splines import Matrix
from eegstudy.config.cleaning import BadChannels
from eegstudy.notes import describe

N_NEIGHBOURS = 6
FAINT = 0.02  # of the median channel's amplitude
COHERENT = 0.6  # where the median channel correlates less with its neighbours, correlation tells nothing
ALONE = 2.2  # times the size of the median neighbour
UNLIKE = 2  # a channel beside the reference is small and correlates little, but stays like its neighbours


def find_bad_channels(
    signal: Reals, flat: Mask, rows: NDArray[np.intp], points: Matrix, settings: BadChannels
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
    measures = zip(*(_measure(signal[i][rows], lost[i], neighbours) for i in np.flatnonzero(live)), strict=True)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN")
        amplitude, sizes, differences, correlations = (np.nanmedian(each, axis=0) for each in measures)
        # Both are (2, channel): of the signal, and of its gradient.
        unlike = _relative(np.nanmin(differences, axis=-1))
        locally = sizes / np.maximum(np.nanmedian(sizes[:, neighbours], axis=-1), 1e-30)
        correlation = np.nanmax(correlations, axis=-1)
        coherent = np.nanmedian(correlation) > COHERENT
    excess = np.minimum(unlike, np.maximum(_relative(sizes), locally))
    # Blinks and muscles make a whole region large; there only twice the limit shows bad electrodes.
    noisy = (excess > settings.noise * np.where(locally > ALONE, 1, 2)).any(axis=0)
    faint = _relative(amplitude) < FAINT
    for i, row in enumerate(rows.tolist()):
        if faint[i]:
            reasons[row] = "flat"
        elif noisy[i]:
            reasons[row] = f"noisy ({excess[:, i].max():.1f} times the usual)"
        elif coherent and correlation[i] < settings.correlation and unlike[0, i] > UNLIKE:
            reasons[row] = f"uncorrelated with its neighbours (r = {correlation[i]:.2f})"
    return reasons


def _measure(piece: Reals, lost: Mask, neighbours: NDArray[np.intp]) -> tuple[Matrix, ...]:
    """Each channel's amplitude as recorded, its size against the median of the channels, and its difference from and
    correlation with each neighbour. Sizes and differences are of the signal and of its gradient; neither depends on the
    reference.
    """
    signal, unknown = np.where(lost[:, None], 0, piece).astype(np.float64), np.where(lost, np.nan, 0)
    signal -= signal.mean(axis=-1, keepdims=True)
    own = np.arange(len(signal))[:, None]
    centred = signal - np.median(signal[~lost], axis=0) if (~lost).any() else signal
    sizes = np.array([centred.std(axis=-1), np.diff(centred).std(axis=-1)]) + unknown
    products = np.array([each @ each.T for each in (signal, np.diff(signal))]) + unknown + unknown[:, None]
    powers, shared = np.maximum(np.diagonal(products, axis1=1, axis2=2), 1e-30), products[:, own, neighbours]
    differences = np.sqrt(np.abs(powers[:, own] + powers[:, neighbours] - 2 * shared))
    amplitude = np.sqrt(powers[0])
    return amplitude, sizes, differences, shared[0] / (amplitude[own] * amplitude[neighbours])


def _relative(values: Matrix) -> Matrix:
    return np.asarray(values / np.maximum(np.nanmedian(values, axis=-1, keepdims=True), 1e-30))


def describe_detection(settings: BadChannels) -> None:
    describe(
        "In each recording, before re-referencing, channels were interpolated if for most of the time they were flat, "
        f"noisy (more than {settings.noise:g} times the usual both in size and in their difference from the "
        f"most similar of {N_NEIGHBOURS} neighbours), or correlated with no neighbour above {settings.correlation:g}."
    )

"""How far a trial lies above a channel's own distribution, which the artifacts themselves must not widen."""

import warnings

import numpy as np
from numpy.typing import NDArray

MAD_TO_SD = 1.4826
TRIMMED_AT = 3.5  # SD
ROUNDS = 4


def robust_scores(values: NDArray[np.float64], least_spread: float) -> NDArray[np.float64]:
    """Scores in SD above the median, along the first axis of (trial, channel, ...). NaN takes no part, and scores 0.

    The first guess of median and spread comes from the lower half, since artifacts lie above. Both are then
    estimated again without the values far above. No channel's spread counts as less than the median channel's, which
    steadies it when trials are few.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN")
        low, centre = np.nanquantile(values, [0.1, 0.5], axis=0)
        spread = (centre - low) / 1.2816
        for _ in range(ROUNDS):
            spread = np.fmax(np.fmax(spread, np.nanmedian(spread, axis=0)), least_spread)
            usual = np.where(values <= centre + TRIMMED_AT * spread, values, np.nan)
            centre = np.nanmedian(usual, axis=0)
            spread = MAD_TO_SD * np.nanmedian(np.abs(usual - centre), axis=0)
        spread = np.fmax(np.fmax(spread, np.nanmedian(spread, axis=0)), least_spread)
    return np.asarray(np.nan_to_num((values - centre) / spread))

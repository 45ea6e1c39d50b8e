"""The jackknife for scores that only a grand average shows reliably (Miller, Patterson and Ulrich, 1998)."""

from collections.abc import Callable

import numpy as np

from eegstudy.arrays import Floats, Indices


def retrieved_scores(waves: Floats, groups: Indices, score: Callable[[Floats], Floats]) -> Floats:
    """(subject, ..., time) -> (subject, ...): values on which the usual t and F are the corrected ones.

    Each group's average is scored n times, each time without one subject, which gives J. That subject's value is
    n mean(J) - (n - 1) J (Smulders, 2010). These have the mean of J and n - 1 times its spread, so with equal groups
    F is that of J divided by (n - 1)², as in Ulrich and Miller (2001). A wave with NaN takes no part.
    """
    present = np.asarray(np.isfinite(waves).all(axis=-1))
    retrieved = np.full(waves.shape[:-1], np.nan)
    for group in np.unique(groups):
        has_wave = present[groups == group]
        own, n = np.where(has_wave[..., None], waves[groups == group], 0), has_wave.sum(axis=0)
        left_out = np.where(has_wave, score((own.sum(axis=0) - own) / np.maximum(n - 1, 1)[..., None]), 0)
        retrieved[groups == group] = np.where(has_wave & (n > 1), left_out.sum(axis=0) - (n - 1) * left_out, np.nan)
    return retrieved

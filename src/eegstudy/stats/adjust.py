"""Adjust a family of p values, as R's p.adjust. Importing statsmodels for this takes longer than a whole analysis."""

import numpy as np

from eegstudy.arrays import Floats

METHODS = ("holm", "bonferroni", "fdr_bh", "fdr_by")


def adjust(p: Floats, method: str) -> Floats:
    """A NaN is no part of the family, and stays."""
    order = np.argsort(p, kind="stable")[: np.isfinite(p).sum()]
    n, rank = len(order), np.arange(1, len(order) + 1)
    if method == "bonferroni":
        ascending = p[order] * n
    elif method == "holm":
        ascending = np.maximum.accumulate(p[order] * (n + 1 - rank))
    else:
        dependence = {"fdr_bh": 1, "fdr_by": (1 / rank).sum()}[method]
        ascending = np.minimum.accumulate((p[order] * n * dependence / rank)[::-1])[::-1]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(ascending, 1)
    return adjusted

"""Sphericity, as R's car package reports it. `products` are error cross-products (..., d, d) with n df."""

import math

import numpy as np
from scipy.special import chdtrc

from eegstudy.stats.layout import Floats


def epsilons(products: Floats, n: int) -> tuple[Floats, Floats]:
    """Greenhouse-Geisser, and Huynh-Feldt with Lecoutre's (1991) correction, not capped at 1."""
    d = products.shape[-1]
    with np.errstate(invalid="ignore", divide="ignore"):
        gg = np.trace(products, axis1=-2, axis2=-1) ** 2 / (d * (products**2).sum(axis=(-2, -1)))
        return gg, ((n + 1) * d * gg - 2) / (d * (n - d * gg))


def mauchly(products: Floats, n: int, n_cells: int) -> tuple[float, float]:
    """W and its p. Like car, the second-order term counts all within cells."""
    d = len(products)
    sign, log_w = np.linalg.slogdet(products / (np.trace(products) / d))
    if sign <= 0:
        return math.nan, math.nan
    rho = 1 - (2 * d**2 + d + 2) / (6 * d * n)
    z, df = max(0.0, -n * rho * log_w), d * (d + 1) / 2 - 1
    second_order = (d + 2) * (d - 1) * (d - 2) * (2 * d**3 + 6 * d**2 + 3 * n_cells + 2) / (288 * (n * d * rho) ** 2)
    return math.exp(log_w), min(1.0, float(chdtrc(df, z) + second_order * (chdtrc(df + 4, z) - chdtrc(df, z))))

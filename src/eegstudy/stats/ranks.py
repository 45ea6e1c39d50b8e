"""Rank tests on data of shape (subject, cell, point)."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, chdtri, ndtri

from eegstudy.stats.layout import Floats, Layout
from eegstudy.stats.linear_model import require_estimable
from eegstudy.stats.outcome import Draws, Outcome

TIE_WIDTH = 1e-9  # of the data's range, so that the unit changes nothing


def midranks(values: NDArray[Any], tolerance: Floats) -> Floats:
    """Rank the first axis from 1; neighbours no further apart than `tolerance` share their mean rank."""
    order = np.argsort(values, axis=0)
    gaps = np.diff(np.take_along_axis(values, order, axis=0), axis=0) > tolerance
    edge = np.ones_like(values[:1], bool)
    place = np.arange(1, len(values) + 1).reshape(-1, *[1] * (values.ndim - 1))
    first = np.maximum.accumulate(np.where(np.concatenate([edge, gaps]), place, 0), axis=0)
    last = np.minimum.accumulate(np.where(np.concatenate([gaps, edge]), place, len(values))[::-1], axis=0)[::-1]
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, (first + last) / 2, axis=0)
    return ranks


def label_draws(codes: NDArray[np.intp], n: int, rng: np.random.Generator) -> Draws:
    counts = np.bincount(codes).tolist()
    if math.factorial(len(codes)) // math.prod(map(math.factorial, counts)) > n:
        rows = rng.permuted(np.tile(codes, (n, 1)), axis=1)
        rows[0] = codes
        return Draws(rows, False, n)
    rows = np.zeros((1, len(codes)), np.intp)
    for label, count in enumerate(counts[1:], 1):
        grown = [(row, places) for row in rows for places in itertools.combinations(np.flatnonzero(row == 0), count)]
        rows = np.array([row for row, _ in grown])
        np.put_along_axis(rows, np.array([places for _, places in grown]), label, axis=1)
    return Draws(rows[np.argsort((rows != codes).any(axis=1), kind="stable")], True, len(rows))


class ShuffledGroups:
    """Kruskal-Wallis H under shuffled labels; with two groups its signed root, the rank-sum z."""

    scheme = "shuffled group labels"
    exact = True

    def __init__(self, values: NDArray[Any], codes: NDArray[np.intp]) -> None:
        centred = midranks(values, TIE_WIDTH * np.ptp(values, axis=0)) - (len(values) + 1) / 2
        spread = centred.std(axis=0, ddof=1)
        self.testable = (spread > 0) & np.isfinite(values).all(axis=0)
        self._scores = centred / np.where(self.testable, spread, np.inf)
        self._codes, self._counts = codes, np.bincount(codes)
        self.signed = len(self._counts) == 2

    def threshold(self, alpha: float) -> float:
        return float(ndtri(1 - alpha / 2) if self.signed else chdtri(len(self._counts) - 1, alpha))

    def draws(self, n: int, rng: np.random.Generator) -> Draws:
        return label_draws(self._codes, n, rng)

    def statistics(self, rows: NDArray[Any]) -> Floats:
        if self.signed:
            return np.asarray((rows == 0) * math.sqrt((1 / self._counts).sum()) @ self._scores)
        return np.asarray(
            sum(((rows == group) @ self._scores) ** 2 / count for group, count in enumerate(self._counts))
        )


def kruskal(data: NDArray[Any], layout: Layout) -> Iterator[Outcome]:
    require_estimable(layout)
    null = ShuffledGroups(data[:, 0], layout.groups)
    h = np.where(null.testable, null.statistics(layout.groups[None])[0] ** (2 if null.signed else 1), np.nan)
    df = int(layout.groups.max())
    yield Outcome(layout.effects()[0].name, "kruskal", h, chdtrc(df, h), lambda: null, {"df1": df})

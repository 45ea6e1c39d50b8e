"""Split-half reliability of scores of shape (subject, cell, 1)."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eegstudy.arrays import Reals
from eegstudy.notes import describe
from eegstudy.stats.layout import Layout
from eegstudy.stats.posthoc import fisher_interval
from eegstudy.values import Row

RELIABILITY_COLUMNS = "score n_subjects r reliability ci_low ci_high".split()


def half_scores(data: Reals, layout: Layout, factor: str) -> Iterator[tuple[str, Reals]]:
    """Each cell, and each difference of two marginal means, as (half, subject)."""
    cells = data.reshape(len(data), *map(len, layout.within.values()))
    halves = np.moveaxis(cells, 1 + list(layout.within).index(factor), 0).reshape(2, len(data), -1)
    rest = replace(layout, within={name: levels for name, levels in layout.within.items() if name != factor})
    for i, cell in enumerate(rest.cells()):
        yield " x ".join(cell.values()) or "all trials", halves[..., i]
    for name, levels in rest.within.items():
        for (a, first), (b, second) in itertools.combinations(zip(levels, np.eye(len(levels)), strict=True), 2):
            yield f"{a} - {b}", halves @ rest.cell_weights({name: first - second})[:, 0]


def reliability_rows(data: Reals, layout: Layout, factor: str) -> list[Row]:
    """The halves' correlation over subjects, and its Spearman-Brown step to the full length, with a 95% interval."""
    rows, n = [], len(data)
    for name, halves in half_scores(data, layout, factor):
        varies = n > 2 and np.ptp(halves, axis=1).min() > layout.resolution * np.abs(data).max()
        r = np.corrcoef(halves).ravel()[1] if varies else math.nan
        limits = np.append(r, fisher_interval(r, (n - 3) ** -0.5 if n > 3 else math.nan))
        with np.errstate(divide="ignore"):
            rows.append(dict(zip(RELIABILITY_COLUMNS, [name, n, r, *2 * limits / (1 + limits)], strict=True)))
    describe("Split-half reliability was the Spearman-Brown corrected correlation of the halves' scores over subjects.")
    return rows

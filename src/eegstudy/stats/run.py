"""Run a test by its name."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.errors import StudyError
from eegstudy.stats import parametric, ranks
from eegstudy.stats.correlation import correlation
from eegstudy.stats.layout import SINGLE_RESOLUTION, Layout, Weights
from eegstudy.stats.linear_model import require_estimable
from eegstudy.stats.outcome import Outcome
from eegstudy.study.fitting_tests import misfit


def tested_layout(test: str, layout: Layout, units: str = "subjects") -> Layout:
    """Refuse a layout that the test cannot take. A factor with one level only selects, and is dropped."""
    within = {name: levels for name, levels in layout.within.items() if len(levels) > 1}
    between = {name: factor for name, factor in layout.between.items() if len(factor.levels) > 1}
    n_levels = {name: len(levels) for name, levels in within.items()}
    if problem := misfit(test, n_levels, {name: len(f.levels) for name, f in between.items()}, list(layout.covariates)):
        raise StudyError(problem)
    layout = replace(layout, within=within, between=between)
    if test == "correlation":  # of each variable on its own
        for name, values in layout.covariates.items():
            require_estimable(replace(layout, covariates={name: values}), units)
    else:
        require_estimable(layout, units)
    return layout


def run_test(
    test: str,
    data: NDArray[Any],
    layout: Layout,
    *,
    method: str = "pearson",
    sphericity: str = "none",
    contrasts: Mapping[str, Weights] | None = None,
) -> Iterator[Outcome]:
    """Test data of shape (subject, cell, point): every effect, and then every planned contrast."""
    layout = tested_layout(test, layout)
    if data.dtype == np.float32:
        layout = replace(layout, resolution=SINGLE_RESOLUTION)
    if test in ("kruskal", "ranksum"):
        ranks.warn_of_unequal_spread(data, layout)
    tests: dict[str, Callable[[NDArray[Any], Layout], Iterator[Outcome]]] = {
        "anova": partial(parametric.anova, sphericity=sphericity),
        "t": parametric.t_test,
        "regression": parametric.regression,
        "correlation": partial(correlation, method=method),
        "kruskal": ranks.kruskal,
        "friedman": ranks.friedman,
        "signedrank": ranks.signedrank,
        "ranksum": ranks.ranksum,
    }
    yield from tests[test](data, layout)
    for name, weights in (contrasts or {}).items():
        yield parametric.contrast(name, data, layout, weights)

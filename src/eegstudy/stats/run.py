"""Run a test by its name."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from eegstudy.errors import StudyError
from eegstudy.stats.layout import Layout
from eegstudy.stats.outcome import Outcome
from eegstudy.stats.parametric import anova, t_test
from eegstudy.stats.ranks import kruskal
from eegstudy.study.fitting_tests import misfit

TESTS = {"anova": anova, "t": t_test, "kruskal": kruskal}


def run_test(test: str, data: NDArray[Any], layout: Layout) -> Iterator[Outcome]:
    """Test data of shape (subject, cell, point). A factor with one level only selects, and is no effect."""
    within = {name: levels for name, levels in layout.within.items() if len(levels) > 1}
    between = {name: factor for name, factor in layout.between.items() if len(factor.levels) > 1}
    n_levels = {name: len(levels) for name, levels in within.items()}
    if problem := misfit(test, n_levels, {name: len(f.levels) for name, f in between.items()}, list(layout.covariates)):
        raise StudyError(problem)
    return TESTS[test](data, replace(layout, within=within, between=between))

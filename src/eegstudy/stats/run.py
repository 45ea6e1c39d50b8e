"""Run a test by its name."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pkgutil import resolve_name

import numpy as np

from eegstudy.arrays import Reals
from eegstudy.config.statistical_tests import TESTS, misfit
from eegstudy.errors import StudyError
from eegstudy.stats import parametric
from eegstudy.stats.follow_up import FollowUp
from eegstudy.stats.layout import SINGLE_RESOLUTION, Layout
from eegstudy.stats.linear_model import require_estimable
from eegstudy.stats.options import Options
from eegstudy.stats.outcome import Outcome, sided_p

DEFAULTS = Options()


def tested_layout(test: str, layout: Layout, units: str = "subjects") -> Layout:
    """Refuse a layout that the test cannot take. A factor with one level only selects, and is dropped."""
    within = {name: levels for name, levels in layout.within.items() if len(levels) > 1}
    between = {name: factor for name, factor in layout.between.items() if len(factor.levels) > 1}
    n_levels = {name: len(levels) for name, levels in within.items()}
    if problem := misfit(test, n_levels, {name: len(f.levels) for name, f in between.items()}, list(layout.covariates)):
        raise StudyError(problem)
    layout = replace(layout, within=within, between=between)
    if TESTS[test].takes_covariates_singly:
        for name, values in layout.covariates.items():
            require_estimable(replace(layout, covariates={name: values}), units)
    else:
        require_estimable(layout, units)
    return layout


def run_test(test: str, data: Reals, layout: Layout, options: Options = DEFAULTS) -> Iterator[Outcome]:
    """Test data of shape (subject, cell, point), in any unit: every effect, and then every planned contrast."""
    declared, layout = TESTS[test], tested_layout(test, layout)
    if data.dtype == np.float32:
        layout = replace(layout, resolution=SINGLE_RESOLUTION)
    arguments = {name: getattr(options, name) for name in declared.arguments}
    contrasts = (
        parametric.contrast(name, data, layout, weights, variances=options.variances)
        for name, weights in options.contrasts.items()
    )
    for outcome in chain(resolve_name(declared.function)(data, layout, **arguments), contrasts):
        yield _sided(outcome, options.direction)


def _sided(outcome: Outcome, direction: int) -> Outcome:
    """A test whose statistic is discrete takes the direction itself."""
    if outcome.direction == direction:
        return outcome
    return replace(outcome, p=sided_p(outcome.p, outcome.score, direction), direction=direction)


def posthoc_rows(test: str, data: Reals, layout: Layout, options: Options = DEFAULTS) -> list[FollowUp]:
    """The follow-ups of data of shape (subject, cell, 1). `layout` is the one that `tested_layout` gives."""
    rows: list[FollowUp] = resolve_name(TESTS[test].follow_ups)(data, layout, options)
    return rows

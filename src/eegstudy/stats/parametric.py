"""ANOVA and t tests on data of shape (subject, cell, point)."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc, stdtr

from eegstudy.errors import StudyError
from eegstudy.stats.layout import Effect, Layout, subsets
from eegstudy.stats.linear_model import Fit, fit_effect, require_estimable
from eegstudy.stats.outcome import Outcome
from eegstudy.stats.sign_flips import SignFlips
from eegstudy.stats.sphericity import epsilons, mauchly


def anova(data: NDArray[Any], layout: Layout) -> Iterator[Outcome]:
    require_estimable(layout)
    all_error = sum(fit_effect(data, layout, Effect((), within)).ss_error for within in subsets(list(layout.within)))
    for effect in layout.effects():
        fit = fit_effect(data, layout, effect)
        ss = np.where(fit.testable, fit.ss, np.nan)
        columns = {"df1": fit.df1, "df2": fit.df2, "pes": ss / (ss + fit.ss_error), "ges": ss / (ss + all_error)}
        columns |= _sphericity(fit, data.shape[1])
        null = partial(SignFlips, data, layout, effect, fit.testable)
        yield Outcome(effect.name, "anova", fit.f, fdtrc(fit.df1, fit.df2, fit.f), null, columns)


def _sphericity(fit: Fit, n_cells: int) -> dict[str, Any]:
    if fit.error_products is None:
        return {}
    d = fit.error_products.shape[-1]
    n = fit.df2 // d
    if d > n:
        return {}
    gg, hf = epsilons(fit.error_products, n)
    capped = np.minimum(hf, 1)
    columns = {"gg_epsilon": gg, "p_gg": fdtrc(fit.df1 * gg, fit.df2 * gg, fit.f)}
    columns |= {"hf_epsilon": hf, "p_hf": fdtrc(fit.df1 * capped, fit.df2 * capped, fit.f)}
    if len(gg) == 1 and fit.testable[0]:
        columns["mauchly_w"], columns["mauchly_p"] = mauchly(fit.error_products[0], n, n_cells)
    return columns


def t_test(data: NDArray[Any], layout: Layout) -> Iterator[Outcome]:
    """One-sample, paired or Welch, as the layout has no factor, a within one or a between one."""
    require_estimable(layout)
    (effect,) = layout.effects()
    fit = fit_effect(data, layout, effect)
    df: Any = fit.df2
    t = fit.direction * np.sqrt(fit.f)
    if layout.between:
        groups = [data[layout.groups == group, 0].astype(np.float64) for group in (0, 1)]
        if min(map(len, groups)) < 2:
            raise StudyError(
                "Welch's t test needs two subjects or more in each group. Use anova, which pools the variance."
            )
        errors = [np.where(fit.testable, group.var(axis=0, ddof=1) / len(group), np.nan) for group in groups]
        t = (groups[0].mean(axis=0) - groups[1].mean(axis=0)) / np.sqrt(sum(errors))
        df = sum(errors) ** 2 / sum(error**2 / (len(group) - 1) for error, group in zip(errors, groups, strict=True))
    levels = [*layout.within.values(), *(factor.levels for factor in layout.between.values())]
    columns = {"df1": df, "contrast": " - ".join(levels[0]) if levels else None}
    yield Outcome(
        effect.name, "t", t, 2 * stdtr(df, -np.abs(t)), partial(SignFlips, data, layout, effect, fit.testable), columns
    )

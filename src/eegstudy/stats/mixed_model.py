"""A linear mixed model of single trials, with subjects as the random factor."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from eegstudy.arrays import Floats
from eegstudy.errors import StudyError, listing
from eegstudy.notes import warn
from eegstudy.stats.comparisons import Comparison
from eegstudy.stats.layout import Layout, subsets
from eegstudy.stats.posthoc import Row, t_columns


@dataclass(frozen=True)
class TrialTable:
    values: Floats
    subjects: NDArray[np.intp]  # each trial's row of the layout
    cells: NDArray[np.intp]
    predictors: dict[str, Floats]


class MixedModel:
    """The fixed effects are the ANOVA's, and a slope for each predictor.

    Subjects have random intercepts. With `slopes`, each within effect and predictor has a variance of its own too,
    independent of the others; on balanced data the tests are then those of the ANOVA of cell means.
    """

    def __init__(self, trials: TrialTable, layout: Layout, slopes: bool) -> None:
        self._layout, self._predictors = layout, trials.predictors
        contrasts = {within: layout.contrasts(within) for within in subsets(list(layout.within))}
        contrasts = {within: columns * math.sqrt(len(columns)) for within, columns in contrasts.items()}
        self._cell_basis = np.hstack(list(contrasts.values()))
        scaled = {name: _standardised(name, values, trials.subjects) for name, values in trials.predictors.items()}
        crossed = layout.model[trials.subjects][:, :, None] * self._cell_basis[trials.cells][:, None, :]
        fixed = np.hstack([crossed.reshape(len(crossed), -1), *scaled.values()])
        _require_estimable(trials, fixed, layout, slopes)
        random = {":".join(within): columns[trials.cells] for within, columns in contrasts.items() if within} | scaled
        random = {"": np.ones((len(fixed), 1))} | (random if slopes else {})

        unit = trials.values.std()
        residual, variances = _fit_variances(
            (trials.values - trials.values.mean()) / unit, fixed, random, trials.subjects
        )
        residual, variances = residual * unit**2, {name: value * unit**2 for name, value in variances.items()}
        self._estimates, self._covariance = _fixed_effects(trials, fixed, random, variances, residual)
        self.variances = {
            f"subject:{name}".rstrip(":"): value / (trials.predictors[name].var() if name in scaled else 1)
            for name, value in variances.items()
        } | {"residual": residual}
        self._subject_df = layout.n_subjects - layout.model.shape[1]
        self._trial_df = None if slopes else len(fixed) - fixed.shape[1] - self._subject_df

    def effect_rows(self) -> Iterator[Row]:
        """Wald F tests. The error df count subjects, unless intercepts alone are random and the effect is within."""
        layout = self._layout
        starts = dict(zip(layout.terms, np.cumsum([0, *(c.shape[1] for c in layout.terms.values())]), strict=False))
        for effect in layout.effects():
            start, width = starts[effect.between], layout.terms[effect.between].shape[1]
            of_cells = layout.contrasts(effect.within)
            rows = self._rows(np.eye(layout.model.shape[1])[:, start : start + width], of_cells)
            df = self._trial_df if effect.within and self._trial_df else of_cells.shape[1] * self._subject_df
            yield {"effect": effect.name} | self._wald(rows, df)
        for name in self._predictors:
            rows = self._slope_row(name)
            estimate = {"effect": name, "estimate": (rows @ self._estimates).item()}
            yield estimate | self._wald(rows, self._trial_df or layout.n_subjects - 1)

    def compare(self, comparison: Comparison) -> Row:
        layout, weights = self._layout, comparison.weights
        if comparison.slope_of in self._predictors:
            rows, df = self._slope_row(comparison.slope_of), self._trial_df or layout.n_subjects - 1
        else:
            of_cells = layout.cell_weights(weights)
            rows = self._rows(layout.model_weights(weights, comparison.slope_of), of_cells)
            is_within = np.abs(of_cells.sum(axis=0)).max() < 1e-9
            df = self._trial_df if is_within and self._trial_df else of_cells.shape[1] * self._subject_df
        if len(rows) > 1:
            return self._wald(rows, df) | {"test": "F", "df": df}
        return t_columns((rows @ self._estimates).item(), math.sqrt((rows @ self._covariance @ rows.T).item()), df)

    def _rows(self, of_model: Floats, of_cells: Floats) -> Floats:
        rows = np.kron(of_model, self._cell_basis.T @ of_cells).T
        return np.hstack([rows, np.zeros((len(rows), len(self._predictors)))])

    def _slope_row(self, name: str) -> Floats:
        row = np.zeros((1, len(self._estimates)))
        row[0, list(self._predictors).index(name) - len(self._predictors)] = 1 / self._predictors[name].std()
        return row

    def _wald(self, rows: Floats, df: int) -> Row:
        estimates = rows @ self._estimates
        f = estimates @ np.linalg.solve(rows @ self._covariance @ rows.T, estimates) / len(rows)
        return {"statistic": f, "df1": len(rows), "df2": df, "p": fdtrc(len(rows), df, f)}


def _standardised(name: str, values: Floats, subjects: NDArray[np.intp]) -> Floats:
    if all(np.ptp(values[subjects == subject]) == 0 for subject in np.unique(subjects)):
        raise StudyError(
            f"predictors: {name} is constant within each subject. Remove it, or make it a covariate of the design."
        )
    return np.asarray((values - values.mean()) / values.std())[:, None]


def _require_estimable(trials: TrialTable, fixed: Floats, layout: Layout, slopes: bool) -> None:
    if np.linalg.matrix_rank(fixed, rtol=1e-9) < fixed.shape[1]:
        raise StudyError(f"predictors: {listing(trials.predictors)} follow from the cells or each other. Remove one.")
    n_cells = len(layout.cells())
    if len(fixed) <= layout.n_subjects * (n_cells + slopes * len(trials.predictors)):
        raise StudyError(
            "a mixed model needs several trials in each subject's cells, and there are too few. Use anova."
        )
    _, firsts, members = np.unique(trials.subjects * n_cells + trials.cells, return_index=True, return_inverse=True)
    if np.abs(trials.values - trials.values[firsts][members]).max() <= layout.resolution * np.abs(trials.values).max():
        raise StudyError("the values have no variance over trials. Select other channels or times.")


def _fit_variances(
    values: Floats, fixed: Floats, random: dict[str, Floats], subjects: NDArray[np.intp]
) -> tuple[float, dict[str, float]]:
    """By REML: the residual variance, and that of each random term."""
    from statsmodels.regression.mixed_linear_model import MixedLM, VCSpec

    members = [subjects == subject for subject in np.unique(subjects)]
    slopes = {name: columns for name, columns in random.items() if name}
    components = VCSpec(
        list(slopes),
        [[list(map(str, range(columns.shape[1])))] * len(members) for columns in slopes.values()],
        [[columns[own] for own in members] for columns in slopes.values()],
    )
    model = MixedLM(values, fixed, subjects, exog_re=random[""], exog_vc=components)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of variances at zero, which are an answer like any other
        fit = model.fit(reml=True, method=["bfgs", "powell"])
    if not fit.converged:
        warn("The mixed model did not converge, so its tests are unreliable. Use fewer factors, or the test anova.")
    return float(fit.scale), dict(zip(random, [np.asarray(fit.cov_re).item(), *fit.vcomp], strict=True))


def _fixed_effects(
    trials: TrialTable, fixed: Floats, random: dict[str, Floats], variances: dict[str, float], residual: float
) -> tuple[Floats, Floats]:
    """Generalised least squares. statsmodels' own covariance breaks down when a variance is estimated as zero."""
    spread = np.hstack([columns * math.sqrt(variances[name] / residual) for name, columns in random.items()])
    both = np.column_stack([fixed, trials.values])
    products = both.T @ both
    for subject in np.unique(trials.subjects):
        own = spread[trials.subjects == subject]
        shared = own.T @ both[trials.subjects == subject]
        products -= shared.T @ np.linalg.solve(np.eye(own.shape[1]) + own.T @ own, shared)
    inverse = np.linalg.inv(products[:-1, :-1])
    return inverse @ products[:-1, -1], residual * inverse

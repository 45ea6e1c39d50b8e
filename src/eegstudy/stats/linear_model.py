"""The one engine: project each subject onto an effect's within contrasts, fit the between model, test by Type III."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.errors import StudyError, listing
from eegstudy.stats.layout import Effect, Floats, Layout

# Residuals this small beside the data are rounding error, as where a point is the same in all subjects.
NO_VARIANCE = 1e-12
POINTS_PER_STEP = 8192


@dataclass(frozen=True)
class Hypothesis:
    """Orthonormal bases over subjects."""

    tested: Floats  # what the term adds to the rest of the model
    others: Floats  # the rest

    @property
    def full(self) -> Floats:
        return np.hstack([self.tested, self.others])


@dataclass(frozen=True)
class Fit:
    """An effect at every point."""

    ss: Floats
    ss_error: Floats
    df1: int
    df2: int
    direction: Floats  # the sign of the estimate, which has a meaning where df1 is 1
    error_products: Floats | None  # (point, d, d), where there is more than one within contrast
    testable: NDArray[np.bool_]

    @property
    def f(self) -> Floats:
        return np.asarray((self.ss / self.df1) / np.where(self.testable, self.ss_error / self.df2, np.nan))


def require_estimable(layout: Layout) -> None:
    sizes = [len(factor.levels) for factor in layout.between.values()]
    counts = np.bincount(layout.groups, minlength=int(np.prod(sizes)))
    names = [listing(cell) for cell in itertools.product(*(factor.levels for factor in layout.between.values()))]
    if layout.between and not counts.all():
        empty = "; ".join(name for name, count in zip(names, counts, strict=True) if not count)
        raise StudyError(f"no subject is in the group {empty}. Remove or pool that level in the design.")
    columns = np.hstack(list(layout.terms.values()))
    if layout.n_subjects <= columns.shape[1]:
        raise StudyError(
            f"{layout.n_subjects} subjects are too few: this design needs at least {columns.shape[1] + 1}."
        )
    if np.linalg.matrix_rank(columns, tol=1e-8) < columns.shape[1]:
        raise StudyError(
            f"a covariate ({listing(layout.covariates)}) is constant, or follows from the groups or other "
            "covariates. Remove it."
        )


def hypothesis(layout: Layout, term: tuple[str, ...]) -> Hypothesis:
    others = [columns for name, columns in layout.terms.items() if name != term]
    basis, triangle = np.linalg.qr(np.hstack([*others, layout.terms[term]]))
    basis = basis * np.sign(np.diag(triangle))
    n_others = basis.shape[1] - layout.terms[term].shape[1]
    return Hypothesis(basis[:, n_others:], basis[:, :n_others])


def project(data: NDArray[Any], layout: Layout, effect: Effect) -> Floats:
    """(subject, cell, point) -> (subject, contrast, point)."""
    contrasts = layout.contrasts(effect.within)
    scores = np.empty((len(data), contrasts.shape[1], data.shape[2]))
    for subject, cells in enumerate(data):
        scores[subject] = contrasts.T @ cells
    return scores


def fit_effect(data: NDArray[Any], layout: Layout, effect: Effect) -> Fit:
    bases = hypothesis(layout, effect.between)
    full, n_tested = bases.full, bases.tested.shape[1]
    n_points, d = data.shape[2], layout.contrasts(effect.within).shape[1]
    ss, ss_error, direction, scale = np.empty((4, n_points))
    products = np.empty((n_points, d, d)) if d > 1 else None
    for start in range(0, n_points, POINTS_PER_STEP):
        points = slice(start, start + POINTS_PER_STEP)
        scores = project(data[..., points], layout, effect)
        estimates = np.tensordot(full, scores, (0, 0))
        residuals = scores - np.tensordot(full, estimates, 1)
        ss[points] = (estimates[:n_tested] ** 2).sum(axis=(0, 1))
        ss_error[points] = (residuals**2).sum(axis=(0, 1))
        direction[points] = np.sign(estimates[0, 0])
        scale[points] = np.einsum("scp,scp->p", data[..., points], data[..., points], dtype=np.float64)
        if products is not None:
            products[points] = residuals.transpose(2, 1, 0) @ residuals.transpose(2, 0, 1)
    df2 = d * (layout.n_subjects - full.shape[1])
    return Fit(ss, ss_error, d * n_tested, df2, direction, products, ss_error > NO_VARIANCE**2 * scale)

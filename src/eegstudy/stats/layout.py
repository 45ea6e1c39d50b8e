"""The factors of a test, and the effects and matrices that follow from them."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Grouping:
    levels: list[str]
    codes: NDArray[np.intp]  # each subject's level


@dataclass(frozen=True)
class Effect:
    between: tuple[str, ...]  # factors, or one covariate
    within: tuple[str, ...]

    @property
    def name(self) -> str:
        return ":".join(self.between + self.within) or "mean"


@dataclass(frozen=True)
class Layout:
    """Describes data of shape (subject, cell, point); over the cells the last within factor varies fastest."""

    n_subjects: int
    within: dict[str, list[str]] = field(default_factory=dict)
    between: dict[str, Grouping] = field(default_factory=dict)
    covariates: dict[str, Floats] = field(default_factory=dict)

    def effects(self) -> list[Effect]:
        """Every main effect and interaction; the mean, only where there is nothing else."""
        effects = [Effect(between, within) for within in subsets(list(self.within)) for between in self.terms]
        return effects[1:] or effects

    @cached_property
    def terms(self) -> dict[tuple[str, ...], Floats]:
        """The sum-coded columns of each term of the between model, the intercept first."""
        coded = {name: _sum_codes(len(factor.levels))[factor.codes] for name, factor in self.between.items()}
        ones = np.ones((self.n_subjects, 1))
        terms = {term: reduce(_row_products, (coded[name] for name in term), ones) for term in subsets(list(coded))}
        for name, values in self.covariates.items():
            terms[(name,)] = ((values - values.mean()) / (values.std() or 1))[:, None]
        return terms

    @cached_property
    def groups(self) -> NDArray[np.intp]:
        """Each subject's cell of the between factors."""
        codes = np.zeros(self.n_subjects, np.intp)
        for factor in self.between.values():
            codes = codes * len(factor.levels) + factor.codes
        return codes

    def contrasts(self, within: Sequence[str]) -> Floats:
        """Orthonormal contrasts (cell, d) for the interaction of these factors, averaged over the others."""
        parts = [
            _helmert(len(levels)) if name in within else np.full((len(levels), 1), 1 / math.sqrt(len(levels)))
            for name, levels in self.within.items()
        ]
        contrasts: Floats = np.ones((1, 1))
        for part in parts:
            contrasts = np.asarray(np.kron(contrasts, part), float)
        return contrasts


def subsets(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    return (subset for size in range(len(names) + 1) for subset in itertools.combinations(names, size))


def _sum_codes(n_levels: int) -> Floats:
    return np.vstack([np.eye(n_levels - 1), -np.ones(n_levels - 1)])


def _helmert(n_levels: int) -> Floats:
    """With two levels, the first minus the second."""
    columns = np.triu(np.ones((n_levels, n_levels - 1)))
    columns[np.arange(1, n_levels), np.arange(n_levels - 1)] = -np.arange(1, n_levels)
    return np.asarray(columns / np.linalg.norm(columns, axis=0))


def _row_products(left: Floats, right: Floats) -> Floats:
    return (left[:, :, None] * right[:, None, :]).reshape(len(left), -1)

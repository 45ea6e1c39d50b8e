"""Correct an effect's p over the points of a map."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from eegstudy.arrays import Floats
from eegstudy.notes import progress
from eegstudy.stats.adjust import adjust
from eegstudy.stats.extent import Extent
from eegstudy.stats.graph import Graph
from eegstudy.stats.outcome import Draws, Null, Outcome, towards

VALUES_PER_BATCH = 2**20
TIE = 1e-10  # a draw that equals the observed data up to rounding counts against it
SECONDS_BETWEEN_REPORTS = 10


@dataclass(frozen=True)
class Correction:
    method: str
    permutations: int = 5000
    cluster_alpha: float = 0.05
    tfce_step: float = 0.2
    seed: int = 0
    alpha: float = 0.05  # of `extent`
    extent: Extent | None = None


@dataclass(frozen=True)
class Corrected:
    p: Floats
    labels: NDArray[np.int32] | None = None  # clusters, numbered from 1 by falling mass
    masses: Floats | None = None
    scores: Floats | None = None  # TFCE
    columns: dict[str, Any] = field(default_factory=dict)  # of effects.tsv
    permuted: Floats | None = None  # the observed statistic of the permutations; between groups, Welch's


def correct(outcome: Outcome, correction: Correction, graph: Graph | None, threads: int = 1) -> Corrected:
    """A point without variance gets p = 1 and is no part of the family. Only `cluster` and `tfce` need the graph."""
    testable = np.isfinite(outcome.p)
    p = np.where(testable, outcome.p, 1.0)
    if correction.method == "none" or not testable.any():
        return Corrected(p)
    if correction.method in ("bonferroni", "holm", "fdr"):
        p[testable] = adjust(p[testable], correction.method.replace("fdr", "fdr_bh"))
        return Corrected(p)
    if correction.method == "extent":
        assert correction.extent is not None
        sides = [(p <= correction.alpha) & (np.signbit(outcome.score) == negative) for negative in (False, True)]
        return Corrected(np.where(np.logical_or(*map(correction.extent.surviving, sides)), p, 1.0))
    corrected = _by_permutation(outcome, correction, graph, threads)
    corrected.p[~testable] = 1
    return corrected


def find_clusters(values: Floats, threshold: float, graph: Graph) -> tuple[NDArray[np.int32], Floats]:
    """Label the connected points beyond ±threshold, from 1 by falling mass, and give the masses. Signs never join."""
    from eegstudy.stats import kernels

    labels, masses, stack = np.empty(len(values), np.int32), np.empty(len(values)), np.empty(len(values), np.int32)
    masses = masses[: kernels.label_clusters(values, threshold, graph, labels, masses, stack)]
    order = np.argsort(-np.abs(masses), kind="stable")
    return np.append(0, np.argsort(order) + 1).astype(np.int32)[labels], masses[order]


def _by_permutation(outcome: Outcome, correction: Correction, graph: Graph | None, threads: int) -> Corrected:
    from eegstudy.stats import kernels

    null, direction = outcome.null(), outcome.direction
    draws = null.draws(correction.permutations, np.random.default_rng(correction.seed))
    draws = draws.for_one_side() if direction else draws
    observed = null.statistics(draws.rows[:1])[0]
    columns = {"scheme": null.scheme, "exact": null.exact, "enumerated": draws.enumerated, "permutations": draws.count}

    def p_values(scores: Floats, largest: Callable[[Floats], Floats]) -> Floats:
        maxima = np.sort(_null_maxima(outcome.effect, null, draws, largest, len(observed), threads))
        as_large = len(maxima) - np.searchsorted(maxima, scores - TIE * np.abs(scores))
        return np.asarray(np.maximum(as_large, 1) / len(maxima))

    def tested_side(maps: Floats) -> Floats:
        return np.where(direction * maps > 0, maps, 0.0) if direction else maps

    if correction.method == "max":
        p = p_values(towards(direction, observed), lambda maps: towards(direction, maps).max(axis=1))
        return Corrected(p, columns=columns, permuted=observed)
    assert graph is not None
    if correction.method == "tfce":
        settings = (correction.tfce_step, null.signed, graph)
        scores = kernels.tfce(tested_side(observed), *settings)
        p = p_values(scores, lambda maps: np.array([kernels.tfce(one, *settings).max() for one in tested_side(maps)]))
        return Corrected(p, scores=scores, columns=columns, permuted=observed)
    threshold = max(0.0, null.threshold(min(1, correction.cluster_alpha * (2 if direction else 1))))
    labels, masses = find_clusters(tested_side(observed), threshold, graph)
    p = p_values(np.abs(masses), lambda maps: kernels.largest_masses(tested_side(maps), threshold, graph))
    columns |= {"cluster_threshold": threshold}
    return Corrected(np.append(1.0, p)[labels], labels, masses, columns=columns, permuted=observed)


def _null_maxima(
    name: str, null: Null, draws: Draws, largest: Callable[[Floats], Floats], n_points: int, threads: int
) -> Floats:
    """Batches depend on the map's size alone, so any number of threads gives the same numbers."""
    size = int(np.clip(VALUES_PER_BATCH // n_points, 8, 256))
    batches = [draws.rows[start : start + size] for start in range(0, len(draws.rows), size)]
    if len(batches) == 1:
        return largest(null.statistics(batches[0]))
    maxima: list[Floats] = []
    started = reported = time.monotonic()
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        for batch in pool.map(lambda rows: largest(null.statistics(rows)), batches):
            maxima.append(batch)
            if (now := time.monotonic()) - reported > SECONDS_BETWEEN_REPORTS:
                reported, share = now, len(maxima) / len(batches)
                progress(
                    f"{name}: {share:.0%} of the permutations done, about "
                    f"{(now - started) * (1 / share - 1):.0f} s left."
                )
    return np.concatenate(maxima)

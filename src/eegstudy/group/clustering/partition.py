"""K-means and Ward's linkage for points whose sign is arbitrary in some of their dimensions.

The distance between two components is the smaller one over the two signs that one of them can take. A rule that
fixed each sign beforehand would split every cluster that lies on the rule's boundary.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
Labels = NDArray[np.intp]

MAX_STEPS = 300
RESAMPLED_SHARE = 0.8


@dataclass(frozen=True)
class Cloud:
    points: Matrix  # (point, dimension)
    signed: NDArray[np.bool_]  # the dimensions that flip with the component

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "Cloud":
        return Cloud(self.points[rows], self.signed)

    @cached_property
    def _parts(self) -> tuple[Matrix, Matrix, Matrix]:
        return self.points[:, ~self.signed], self.points[:, self.signed], (self.points**2).sum(axis=1, keepdims=True)

    def squared_distances(self, centres: Matrix) -> Matrix:
        even, odd, squares = self._parts
        products = even @ centres[:, ~self.signed].T + np.abs(odd @ centres[:, self.signed].T)
        return np.asarray(np.maximum(squares + (centres**2).sum(axis=1) - 2 * products, 0))

    @cached_property
    def distances(self) -> Matrix:
        between = np.sqrt(self.squared_distances(self.points))
        np.fill_diagonal(between, 0)
        return np.asarray(between)

    def facing(self, centres: Matrix) -> Matrix:
        """The points, each with the sign that brings it nearer to its row of `centres`."""
        away = (self._parts[1] * centres[..., self.signed]).sum(axis=1, keepdims=True) < 0
        return np.where(away & self.signed, -self.points, self.points)

    def centre(self) -> Matrix:
        centre = np.zeros(len(self.signed))
        centre[self.signed] = main_direction(self._parts[1])
        for _ in range(10):
            centre = self.facing(centre).mean(axis=0)
        return centre


def main_direction(rows: Matrix) -> Matrix:
    """The axis along which rows of either sign agree most, pointing so that its largest entry is positive."""
    if not rows.size:
        return np.zeros(rows.shape[1])
    direction = np.linalg.svd(rows, full_matrices=False)[2][0]
    return np.asarray(direction * np.sign(direction[np.abs(direction).argmax()]))


def centres_of(cloud: Cloud, labels: Labels) -> Matrix:
    return np.array([cloud.take(labels == label).centre() for label in range(labels.max() + 1)])


def kmeans(cloud: Cloud, n_clusters: int, restarts: int, generator: np.random.Generator) -> Labels:
    results = [_lloyd(cloud, _spread_centres(cloud, n_clusters, generator)) for _ in range(restarts)]
    return min(results, key=lambda result: result[1])[0]


def hierarchical(cloud: Cloud, n_clusters: int) -> Labels:
    from scipy.cluster.hierarchy import linkage
    from scipy.spatial.distance import squareform

    labels = np.arange(len(cloud))
    if n_clusters < len(cloud):
        merges = linkage(squareform(cloud.distances, checks=False), "ward")
        for step, (first, second, *_) in enumerate(merges[: len(cloud) - n_clusters]):
            labels[(labels == first) | (labels == second)] = len(cloud) + step
    return np.unique(labels, return_inverse=True)[1]


def silhouettes(cloud: Cloud, labels: Labels) -> Matrix:
    """Of each point; NaN where there is one cluster, or one for each point."""
    from sklearn.metrics import silhouette_samples

    if not 1 < len(np.unique(labels)) < len(cloud):
        return np.full(len(cloud), np.nan)
    return np.asarray(silhouette_samples(cloud.distances, labels, metric="precomputed"))


def far_points(cloud: Cloud, labels: Labels, deviations: float) -> NDArray[np.bool_]:
    """Those unusually far from their centre. A point that has a cluster to itself is measured from the next one."""
    distances, rows = np.sqrt(cloud.squared_distances(centres_of(cloud, labels))), np.arange(len(cloud))
    alone = np.bincount(labels)[labels] == 1
    if alone.all():
        return ~alone
    own = distances[rows, labels]
    limit = own[~alone].mean() + deviations * own[~alone].std()
    distances[:, labels[alone]] = np.inf
    return np.asarray(np.where(alone, distances.min(axis=1), own) > limit + 1e-6 * np.abs(cloud.points).max())


def overlaps(labels: Labels, others: Labels, n_clusters: int) -> Matrix:
    """Each cluster's best Jaccard index with a cluster of another partition (Hennig, 2007); NaN if it has no point."""
    table = np.zeros((n_clusters, others.max() + 1))
    np.add.at(table, (labels, others), 1)
    own, other = table.sum(axis=1, keepdims=True), table.sum(axis=0)
    return np.where(own[:, 0] > 0, (table / np.maximum(own + other - table, 1)).max(axis=1), np.nan)


def _spread_centres(cloud: Cloud, n_clusters: int, generator: np.random.Generator) -> Matrix:
    """Greedy k-means++ (Arthur and Vassilvitskii, 2007)."""
    chosen = [int(generator.integers(len(cloud)))]
    nearest = cloud.squared_distances(cloud.points[chosen])[:, 0]
    while len(chosen) < n_clusters:
        draws = generator.random(2 + int(np.log(n_clusters))) * nearest.sum()
        candidates = np.searchsorted(np.cumsum(nearest), draws).clip(max=len(cloud) - 1)
        after = np.minimum(nearest[:, None], cloud.squared_distances(cloud.points[candidates]))
        best = after.sum(axis=0).argmin()
        chosen.append(int(candidates[best]))
        nearest = after[:, best]
    return cloud.points[chosen]


def _lloyd(cloud: Cloud, centres: Matrix) -> tuple[Labels, float]:
    rows, total = np.arange(len(cloud)), np.inf
    for _ in range(MAX_STEPS):
        squared = cloud.squared_distances(centres)
        labels = squared.argmin(axis=1)
        own = squared[rows, labels]
        for empty in np.flatnonzero(np.bincount(labels, minlength=len(centres)) == 0):
            farthest = np.where(np.bincount(labels)[labels] > 1, own, -1).argmax()
            labels[farthest], own[farthest] = empty, 0
        if own.sum() >= total * (1 - 1e-12):
            break
        total = own.sum()
        membership = (labels == np.arange(len(centres))[:, None]).astype(float)
        centres = membership @ cloud.facing(centres[labels]) / membership.sum(axis=1, keepdims=True)
    return labels, float(own.sum())

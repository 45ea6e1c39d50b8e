"""Turn components into points: each feature freed of the component's size, reduced, and weighted."""

from dataclasses import dataclass

import numpy as np

from eegstudy.arrays import Reals
from eegstudy.axes import SLACK, span
from eegstudy.config.axes import Axis
from eegstudy.config.clusterings import FEATURES, Feature, FeatureKind
from eegstudy.errors import StudyError, concerning
from eegstudy.group.alignment import require_same_axis, trial_axes
from eegstudy.group.clustering.members import counts_by_channel, flipped
from eegstudy.group.clustering.partition import Cloud, Matrix
from eegstudy.group.clustering.pool import Pool, unit_rows
from eegstudy.storage.dataset import Array, axis
from eegstudy.storage.store import Store

IMAGE_ROWS = 10
LONGEST = 3  # times the median distance from the middle


@dataclass(frozen=True)
class Measured:
    values: Matrix  # (component, *axes)
    axes: dict[str, Array]
    units: str


def scalp_maps(pool: Pool) -> Matrix:
    return pool.maps


def dipole_positions(pool: Pool) -> Matrix:
    pool.require("dipole_position", "the feature `dipole`")
    return pool.dipoles()[0]


def read_measured(stores: dict[str, Store], name: str, feature: Feature) -> Measured:
    """A variable for all subjects' components within a feature's ranges, pooled over the cells."""
    parts: list[Measured] = []
    for subject, store in stores.items():
        with concerning(subject):
            parts.append(_pooled(store, name, feature))
        for dim, own in parts[-1].axes.items():
            require_same_axis(dim, own.values, parts[0].axes[dim].values, subject, next(iter(stores)))
    return Measured(np.concatenate([part.values for part in parts]), parts[0].axes, parts[0].units)


def _pooled(store: Store, name: str, feature: Feature) -> Measured:
    """Pooling keeps differences between conditions, which an analysis will test, out of the clustering."""
    dims = store.dims(name)[len(store.attrs["within"]) + 1 :]
    region = {along.name: _range(store, name, along, feature) for along in FEATURES[name].axes}
    values = store.read(name, **region)
    if FEATURES[name].is_signed:  # the part that flips: all of it, unless trials are sorted by their values
        values = (values - flipped(store, name, **region)) / 2
    counts = counts_by_channel(store)
    values = values.reshape(-1, *values.shape[counts.ndim - 1 :])
    axes = {dim: axis(dim, store.read(dim)[part], store.array_attrs(dim).get("units")) for dim, part in region.items()}
    for rows in trial_axes(dims):
        values = np.array([[_few_rows(image) for image in cell] for cell in values])
        axes = {rows: axis(rows, np.arange(IMAGE_ROWS))} | axes
    weights = counts.reshape(*values.shape[:2], *[1] * len(dims))
    with np.errstate(invalid="ignore"):
        mean = (np.where(weights > 0, values, 0) * weights).sum(axis=0) / weights.sum(axis=0)
    return Measured(mean, axes, store.array_attrs(name).get("units", ""))


def _range(store: Store, name: str, along: Axis, feature: Feature) -> slice:
    points = store.read(along.name)
    if limits := feature.limits(along):
        allowed = store.attrs.get("epoch_limits") if along.is_time else None
        return span(points, limits, f"features.{name}.{along.selector}", along.unit, allowed)
    low, high = FEATURES[name].usual_limits.get(along.name, (-np.inf, np.inf))
    inside = np.flatnonzero((points >= low - SLACK) & (points <= high + SLACK))
    return slice(inside[0], inside[-1] + 1) if len(inside) > 1 else slice(None)


def _few_rows(image: Reals) -> Matrix:
    filled = np.nan_to_num(image[np.isfinite(image).any(axis=1)])
    if not len(filled):
        return np.zeros((IMAGE_ROWS, image.shape[1]))
    return np.asarray(np.repeat(filled, IMAGE_ROWS, axis=0).reshape(IMAGE_ROWS, len(filled), -1).mean(axis=1))


def build_cloud(raw: dict[str, Matrix], features: dict[str, Feature]) -> tuple[Cloud, list[str]]:
    """From each feature's (component, ...) values; with the feature that each dimension belongs to."""
    parts = {name: reduce_feature(FEATURES[name], values, features[name]) for name, values in raw.items()}
    owners = [name for name, part in parts.items() for _ in part.T]
    if not owners:
        raise StudyError("features: no feature differs between the components. Choose other features or ranges.")
    is_signed = np.array([FEATURES[name].is_signed for name in owners])
    return Cloud(np.concatenate(list(parts.values()), axis=1), is_signed), owners


def reduce_feature(kind: FeatureKind, values: Matrix, feature: Feature) -> Matrix:
    """Principal scores. A signed feature is not centred: with both signs of every component, its mean is zero."""
    rows = values.reshape(len(values), -1).astype(np.float64)
    if kind.is_logarithmic:
        rows = rows - rows.mean(axis=1, keepdims=True)
    if kind.is_signed:
        rows = unit_rows(rows)
    elif not kind.is_bounded:  # pull in the few extreme ones, which would each take a dimension and a cluster
        rows = rows - np.median(rows, axis=0)
        length = np.linalg.norm(rows, axis=1, keepdims=True)
        if (longest := LONGEST * np.median(length)) > 0:
            rows = rows * longest / np.maximum(length, longest)
    scale = np.abs(rows).max()
    left, sizes, _ = np.linalg.svd(rows if kind.is_signed else rows - rows.mean(axis=0), full_matrices=False)
    kept = min(feature.npca, int((sizes > 1e-9 * scale).sum()))
    scores = left[:, :kept] * sizes[:kept]
    if feature.normalise and kept:
        scores /= sizes[0] / np.sqrt(len(rows))
    return np.asarray(scores * feature.weight)

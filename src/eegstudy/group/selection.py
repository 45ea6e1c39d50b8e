"""What an analysis takes from the dimensions of a measure: points to test, or sets of points to average."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.axes import span
from eegstudy.errors import StudyError, suggestion
from eegstudy.storage.dataset import Array
from eegstudy.storage.store import Store
from eegstudy.study.names import channel_key
from eegstudy.study.settings.analyses import FACTOR_OF_DIMENSION, SELECTORS, Analysis

AUXILIARY_TYPES = ("eog", "ecg", "emg", "other")


@dataclass(frozen=True)
class Pick:
    """One dimension: each part is averaged to a level of `factor`, or, in a map, its one part is kept."""

    dim: str
    parts: dict[str, NDArray[np.intp]]
    kept: bool = False
    factor: str | None = None

    @property
    def points(self) -> NDArray[np.intp]:
        return np.concatenate(list(self.parts.values()))


def pick_dimensions(group: Store, analysis: Analysis, level_order: dict[str, list[str]]) -> list[Pick]:
    dims = group.dims(analysis.measure)[1 + len(group.attrs["within"]) :]
    coords = group.coords(without=["subject"])
    picks = []
    for dim in dims:
        wanted: Any = analysis.selector(dim)
        if isinstance(wanted, dict):
            parts = {level: _points(group, coords, dim, wanted[level]) for level in level_order[dim]}
            picks.append(Pick(dim, parts, factor=FACTOR_OF_DIMENSION[dim]))
            continue
        points = _points(group, coords, dim, wanted)
        if dim == "window" and dim not in analysis.average:
            picks.append(Pick(dim, {str(coords[dim].values[i]): np.array([i]) for i in points}, factor=dim))
        else:
            picks.append(Pick(dim, {"": points}, kept=dim not in analysis.average))
    return picks


def reduce_subject(values: NDArray[Any], picks: list[Pick]) -> NDArray[Any]:
    """(*cell, *dims) -> (cell, point), with the picks' factors after the design's."""
    n_leading = values.ndim - len(picks)
    for i, pick in enumerate(picks, n_leading):
        parts = [values.take(points, axis=i) for points in pick.parts.values()]
        values = parts[0] if pick.kept else np.stack([_mean(part, i, pick.dim) for part in parts], axis=i)
    kept = [i for i, pick in enumerate(picks, n_leading) if pick.kept]
    values = np.moveaxis(values, kept, range(-len(kept), 0))
    return values.reshape(-1, int(np.prod(values.shape[values.ndim - len(kept) :])))


def _mean(values: NDArray[Any], axis: int, dim: str) -> NDArray[Any]:
    if dim in ("y", "x"):  # a scalp map is NaN outside the head, for everyone
        return np.asarray(np.ma.masked_invalid(values).mean(axis=axis).filled(np.nan))
    return np.asarray(values.mean(axis=axis, dtype=np.float64))


def _points(group: Store, coords: dict[str, Array], dim: str, wanted: Any) -> NDArray[np.intp]:
    labels = coords[dim].values
    everything = np.arange(len(labels))
    if wanted is None:
        is_typed = dim == "channel" and "channel_type" in coords
        return everything[~np.isin(coords["channel_type"].values, AUXILIARY_TYPES)] if is_typed else everything
    if isinstance(wanted, tuple):
        allowed = group.attrs.get("epoch_limits") if dim == "time" else None
        return everything[span(labels, wanted, SELECTORS[dim], coords[dim].attrs["units"], allowed)]
    key = channel_key if dim == "channel" else str
    index = {key(label): i for i, label in enumerate(labels)}
    for name in wanted:
        if key(name) not in index:
            raise StudyError(f"{SELECTORS[dim]}: there is no {dim} '{name}'. {suggestion(name, labels.tolist())}")
    if len({key(name) for name in wanted}) < len(wanted):
        raise StudyError(f"{SELECTORS[dim]}: a {dim} is listed twice, in different spellings. List it once.")
    return np.array([index[key(name)] for name in wanted])

"""A subject's measure of components, seen as a measure of clusters."""

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Reals
from eegstudy.config.clusterings import OUTLIERS
from eegstudy.errors import StudyError
from eegstudy.group.alignment import resample_rows, trial_axes
from eegstudy.measures.in_space import IF_FLIPPED, OPPOSITE, SAME
from eegstudy.storage.attrs import without
from eegstudy.storage.dataset import Array, axis
from eegstudy.storage.store import Store
from eegstudy.storage.trials import SESSION
from eegstudy.storage.tsv import read_rows

Members = dict[str, list[dict[str, str]]]  # each cluster's label, with its rows of members.tsv


def read_members(files: dict[str, str]) -> Members:
    """From each clustering's members.tsv, which lists its clusters in order."""
    members: Members = {}
    for clustering, file in files.items():
        for row in read_rows(file):
            members.setdefault(f"{clustering}/{row['cluster']}", []).append(row)
    return members


def flipped(store: Store, name: str, **region: slice) -> Reals:
    """A variable as it would be if every component had the other sign."""
    answer = store.array_attrs(name).get(IF_FLIPPED, SAME)
    if answer in (SAME, OPPOSITE):
        return store.read(name, **region) if answer == SAME else -store.read(name, **region)
    return store.read(answer, **region)


def counts_by_channel(store: Store) -> NDArray[np.int64]:
    """`n_trials` as (*cell, channel), also where there is one session."""
    counts = store.read("n_trials")
    return (
        counts if "channel" in store.dims("n_trials") else np.repeat(counts[..., None], len(store.read("channel")), -1)
    )


class ClusterMeans:
    """Stands in for a subject's store in a group array. Each cluster is the mean of the subject's members."""

    def __init__(self, store: Store, subject: str, members: Members, clustered_on: dict[str, list[str]]) -> None:
        if "channel" not in store or "seed_point" in store.attrs:
            raise StudyError(
                f"{store.path.stem} relates named components, and two subjects' components are unrelated, "
                f"so it has no group array. Each subject's result is in a file such as {store.path}."
            )
        self._store, self._labels, self._within = store, list(members), tuple(store.attrs["within"])
        self.attrs = store.attrs | {"clustered_on": clustered_on}
        twins = {store.array_attrs(name).get(IF_FLIPPED) for name in store.variable_names}
        self.variable_names = [name for name in store.variable_names if name not in twins]
        row = {name: i for i, name in enumerate(store.read("channel").tolist())}
        self._members = [
            {row[each["component"]]: int(each["polarity"]) for each in rows if each["subject"] == subject}
            for rows in members.values()
        ]
        self._counts = counts_by_channel(store)

    def coords(self) -> dict[str, Array]:
        types = ["other" if label.endswith(f"/{OUTLIERS}") else "cluster" for label in self._labels]
        return self._store.coords(without=["channel"]) | {
            "channel": axis("channel", self._labels),
            "channel_type": Array(("channel",), np.array(types)),
            "channel_position": Array(("channel", "xyz"), np.full((len(types), 3), np.nan), {"units": "m"}),
        }

    def array(self, name: str) -> Array:
        if name == "n_trials":
            return Array((*self._within, "channel"), self._trials_of_clusters())
        own, n_factors = self._store.array(name), len(self._within)
        attrs = without(own.attrs, [IF_FLIPPED])
        if own.dims[:n_factors] != self._within and "channel" not in own.dims:
            return Array(own.dims, own.values, attrs)
        dims = own.dims if "channel" in own.dims else (*self._within, "channel", *own.dims[n_factors:])
        at = dims.index("channel")
        versions = {1: own.values, -1: flipped(self._store, name)}
        is_angle = attrs.get("wraps") and attrs.get("units") == "rad"
        if is_angle:
            versions = {polarity: np.exp(1j * values) for polarity, values in versions.items()}
        shape = [size for dim, size in zip(own.dims, own.values.shape, strict=True) if dim != "channel"]
        means = []
        for members in self._members:
            total, count = np.zeros(shape), np.zeros([1] * len(shape))
            for row, polarity in members.items():
                values = versions[polarity].take(row, at) if "channel" in own.dims else versions[polarity]
                for rows in trial_axes(dims) if SESSION in self._store else ():  # sessions differ in their trials
                    row_axis = [dim for dim in dims if dim != "channel"].index(rows)
                    values = resample_rows(values, row_axis, shape[row_axis])
                measured = self._counts[..., row] > 0
                measured = measured if dims[:n_factors] == self._within else np.asarray(measured.any())
                measured = np.reshape(measured, np.shape(measured) + (1,) * (len(shape) - np.ndim(measured)))
                total, count = total + np.where(measured, values, 0), count + measured
            mean = total * np.where(count > 0, 1 / np.maximum(count, 1), np.nan)
            means.append((np.angle(mean) if is_angle else mean).astype(np.result_type(own.values, np.float32)))
        return Array(dims, np.stack(means, axis=at), attrs)

    def _trials_of_clusters(self) -> NDArray[np.int64]:
        """Members of one session share their trials, which count once."""
        sessions = self._store.read(SESSION) if SESSION in self._store else np.zeros(self._counts.shape[-1])
        distinct = [list({sessions[row]: row for row in members}.values()) for members in self._members]
        return np.stack([self._counts[..., rows].sum(axis=-1) for rows in distinct], axis=-1)

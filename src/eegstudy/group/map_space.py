"""The points of an analysis's map, and which of them touch."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eegstudy.config.analyses import Analysis
from eegstudy.errors import StudyError
from eegstudy.group.neighbours import channel_adjacency
from eegstudy.group.sample import Sample
from eegstudy.notes import warn
from eegstudy.stats.extent import Extent
from eegstudy.stats.graph import Graph, map_graph
from eegstudy.storage.store import Store


class MapSpace:
    def __init__(self, sample: Sample, group: Store | None, analysis: Analysis) -> None:
        used_up = {"channel", "xyz"} if analysis.declared_test.compares_patterns else set()
        self.dims = tuple(dim for dim in sample.map_dims if dim not in used_up)
        self.coords = {name: array for name, array in sample.coords.items() if not used_up & set(array.dims)}
        self.shape = tuple(len(self.coords[dim].values) for dim in self.dims)
        self._group, self._analysis = group, analysis
        self._channels = next((pick.points for pick in sample.picks if pick.axis.neighbours == "space"), None)

    def is_named(self, dim: str) -> bool:
        return self.coords[dim].values.dtype.kind == "U"

    def cluster_columns(self) -> list[str]:
        columns = ["effect", "cluster", "sign", "mass", "p", "n_points"]
        for dim in self.dims:
            columns += [f"{dim}s"] if self.is_named(dim) else [f"{dim}_min", f"{dim}_max"]
        return [*columns, "peak_statistic", *(f"peak_{dim}" for dim in self.dims)]

    @cached_property
    def graph(self) -> Graph:
        """Where neighbours only serve to list significant points, channels without positions simply do not touch."""
        try:
            adjacency = [self._adjacency(dim) for dim in self.dims]
        except StudyError:
            if self._analysis.declared_correction.joins_neighbours or self._analysis.neighbours is not None:
                raise
            warn("Some tested channels have no position, so clusters.tsv lists each channel's points apart.")
            adjacency = [self._apart(dim) for dim in self.dims]
        return map_graph(self.shape, adjacency)

    def _adjacency(self, dim: str) -> NDArray[np.bool_] | None:
        if dim == "channel" and self._group is not None and self._channels is not None:
            return channel_adjacency(self._group, self._channels, self._analysis.neighbours)
        return self._apart(dim)

    def _apart(self, dim: str) -> NDArray[np.bool_] | None:
        return np.zeros((len(self.coords[dim].values),) * 2, bool) if self.is_named(dim) else None

    def extent(self) -> Extent:
        """Runs lie along time, or else along the last numeric dimension."""
        analysis = self._analysis
        runs = [i for i, dim in enumerate(self.dims) if not self.is_named(dim)]
        run_axis = self.dims.index("time") if "time" in self.dims else runs[-1] if runs else None
        if run_axis is not None and self.shape[run_axis] < analysis.min_samples:
            raise StudyError(
                f"min_samples: no run of {analysis.min_samples} fits the {self.shape[run_axis]} points of "
                f"{self.dims[run_axis]} that are tested. Lower it."
            )
        least = analysis.min_neighbours
        touching = self._adjacency("channel") if "channel" in self.dims and least != 0 else None
        if touching is not None:
            touching = touching & ~np.eye(len(touching), dtype=bool)
        most = 0 if touching is None else int(touching.sum(axis=1).max())
        if least is not None and least > most:
            raise StudyError(f"min_neighbours: no tested channel has more than {most} tested neighbours. Lower it.")
        warn("The correction extent guarantees no error rate. For one that does, use max, cluster or tfce.")
        if not most:
            return Extent(self.shape, run_axis, analysis.min_samples)
        return Extent(self.shape, run_axis, analysis.min_samples, self.dims.index("channel"), touching, least or 1)

"""EMEGS's filter on significant points (Peyk et al., 2011). It guarantees no error rate."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Mask


@dataclass(frozen=True)
class Extent:
    shape: tuple[int, ...]
    run_axis: int | None = None
    min_samples: int = 1
    channel_axis: int | None = None
    adjacency: NDArray[np.bool_] | None = None
    min_neighbours: int = 0

    def surviving(self, significant: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Filter a flat map until every point left has both its run and its neighbours among those left."""
        kept = significant.reshape(self.shape)
        while True:
            filtered = self._with_neighbours(self._in_runs(kept))
            if np.array_equal(filtered, kept):
                return kept.ravel()
            kept = filtered

    def _in_runs(self, kept: Mask) -> NDArray[np.bool_]:
        from scipy.ndimage import binary_opening

        if self.run_axis is None:
            return kept
        run = np.ones([self.min_samples if axis == self.run_axis else 1 for axis in range(kept.ndim)], bool)
        return np.asarray(binary_opening(kept, run))

    def _with_neighbours(self, kept: Mask) -> NDArray[np.bool_]:
        if self.channel_axis is None or self.adjacency is None:
            return kept
        others = (self.adjacency & ~np.eye(len(self.adjacency), dtype=bool)).astype(np.float32)
        counts = np.moveaxis(np.tensordot(others, kept, (1, self.channel_axis)), 0, self.channel_axis)
        return np.asarray(kept & (counts >= self.min_neighbours))

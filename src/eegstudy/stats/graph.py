"""Which points of a map touch."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Stored

# (each point's kind, where each kind's steps start, the steps from a point to its neighbours in the flat map)
Graph = tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]


def map_graph(shape: Sequence[int], adjacency: Sequence[NDArray[np.bool_] | None]) -> Graph:
    """Points touch if they differ along one axis only: by one step, or as that axis's adjacency matrix says.

    Points with the same surroundings share one list of steps, so the graph stays small for any size of map.
    """
    kinds: Stored = np.zeros((), np.int32)
    steps_by_axis = []
    for i, (size, touching) in enumerate(zip(shape, adjacency, strict=True)):
        stride = int(np.prod(shape[i + 1 :]))
        near = [
            [j for j in (k - 1, k + 1) if 0 <= j < size] if touching is None else np.flatnonzero(touching[k]).tolist()
            for k in range(size)
        ]
        steps = [tuple((j - k) * stride for j in others if j != k) for k, others in enumerate(near)]
        distinct = {step: kind for kind, step in enumerate(dict.fromkeys(steps))}
        kinds = kinds[..., None] * len(distinct) + np.array([distinct[step] for step in steps], np.int32)
        steps_by_axis.append(list(distinct))
    lists = [sum(parts, ()) for parts in itertools.product(*steps_by_axis)]
    bounds = np.cumsum([0, *map(len, lists)])
    return kinds.ravel().astype(np.int32), bounds.astype(np.int32), np.array(list(itertools.chain(*lists)), np.int32)

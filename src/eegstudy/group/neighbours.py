"""Which channels touch."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Floats, Indices, Mask
from eegstudy.config.channels import SENSOR_TYPES
from eegstudy.config.names import channel_key
from eegstudy.config.spaces import space_of
from eegstudy.errors import StudyError, listing, suggestion
from eegstudy.geometry import flatten
from eegstudy.notes import describe, warn
from eegstudy.storage.store import Store

Neighbours = float | Mapping[str, Sequence[str]] | str | None  # a table's path is replaced by its rows in the plan
SAME_PLACE = 1e-10  # m
SPARSE_CAP = 16  # with fewer channels, long thin triangles would join distant ones
LEAST_DETOUR = 1.05  # a channel lies between two others if the way through it is no longer than this


def channel_adjacency(group: Store, tested: Indices, neighbours: Neighbours = None) -> Mask:
    adjacency, sentence = find_neighbours(group, tested, neighbours)
    if sentence:
        describe(sentence)
    alone = ~(adjacency & ~np.eye(len(tested), dtype=bool)).any(axis=1)
    if neighbours is not None and len(tested) > 1 and alone.any():
        warn(f"neighbours: {listing(group.read('channel')[tested][alone], 8)} have none among the tested channels.")
    return adjacency


def find_neighbours(group: Store, tested: Indices, neighbours: Neighbours) -> tuple[Mask, str]:
    """Which tested channels touch, and the sentence that says how that was decided.

    The whole cap is triangulated before the tested channels are taken, so that leaving some out joins no distant ones.
    """
    touching, names, among = space_of(group.attrs).neighbours, group.read("channel"), np.ix_(tested, tested)
    if isinstance(neighbours, Mapping):
        return _listed(names.tolist(), neighbours)[among], "Neighbouring channels were given by a list."
    if touching == "none" and neighbours is not None:
        raise StudyError("neighbours: these signals have no positions, so no distance. List each one's neighbours.")
    if len(tested) == 1 or touching == "none":
        return np.zeros((len(tested), len(tested)), bool), ""
    positions = group.read("channel_position")
    placed = np.asarray(np.isfinite(positions).all(axis=1))
    if not placed[tested].all():
        raise StudyError(
            f"clusters over channels need positions, and {listing(names[tested][~placed[tested]], 8)} have none. "
            "Set channels.montage, list the `neighbours`, leave those channels out, or use the correction `max` or "
            "`fdr`."
        )
    if isinstance(neighbours, float):
        sentence = f"Neighbouring channels were those at most {100 * neighbours:g} cm apart."
        return _distances(positions[tested]) <= neighbours, sentence
    centred = positions - (group.read("origin") if "origin" in group else 0)
    if "shell" in group and touching == "shells":
        sentence = "Sources were neighbours within a shell by triangulation, and of the nearest in the next shells."
        return shell_adjacency(centred, group.read("shell"))[among], sentence
    cap = np.flatnonzero(
        placed & (np.isin(group.read("channel_type"), SENSOR_TYPES) | np.isin(np.arange(len(names)), tested))
    )
    joined = triangulate(positions[cap])
    sentence = "Neighbouring channels were those joined in a Delaunay triangulation of the cap's flattened positions"
    if (skipping := joined & _skips_a_channel(centred[cap])).any():
        joined, sentence = joined & ~skipping, f"{sentence}, unless another channel lay between them"
    adjacency = np.zeros((len(names), len(names)), bool)
    adjacency[np.ix_(cap, cap)] = joined
    return adjacency[among], f"{sentence}."


def _listed(names: list[str], neighbours: Mapping[str, Sequence[str]]) -> Mask:
    """Two channels touch if either lists the other. The list may be of a larger cap, but must know ours."""
    rows = {channel_key(name): row for row, name in enumerate(names)}
    adjacency = np.zeros((len(names), len(names)), bool)
    for name, others in neighbours.items():
        if channel_key(name) in rows:
            adjacency[rows[channel_key(name)], [rows[key] for key in map(channel_key, others) if key in rows]] = True
    written = dict.fromkeys(name for own, others in neighbours.items() for name in (own, *others))
    if unknown := [name for name in written if channel_key(name) not in rows]:
        message = f"neighbours: there is no channel {listing(unknown, 8)}. {suggestion(unknown[0], names)}"
        if not adjacency.any():
            raise StudyError(message)
        warn(message)
    return adjacency | adjacency.T


def _distances(points: Floats) -> Floats:
    return np.asarray(np.linalg.norm(points[:, None] - points, axis=-1))


def _skips_a_channel(centred: Floats) -> Mask:
    """The pairs with another channel between them, on the flat map or on the head; only in a sparse cap or a row."""
    flat = flatten(centred)
    extents = np.linalg.svd(flat - flat.mean(axis=0), compute_uv=False)
    skips = np.zeros((len(flat), len(flat)), bool)
    if len(flat) >= SPARSE_CAP and extents[-1] > 0.1 * extents[0]:
        return skips
    directions = centred / np.linalg.norm(centred, axis=1, keepdims=True)
    for apart in (_distances(flat), np.arccos((directions @ directions.T).clip(-1, 1))):
        for via in apart:
            skips |= (via[:, None] + via < LEAST_DETOUR * apart) & (np.maximum(via[:, None], via) < 0.95 * apart)
    return skips


def shell_adjacency(positions: NDArray[np.float64], shells: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For sources (n, 3) on concentric spheres, each with the radius of its own."""
    from scipy.spatial import ConvexHull

    adjacency = np.zeros((len(shells), len(shells)), bool)
    layers = [np.flatnonzero(shells == radius) for radius in np.unique(shells)]
    for layer in layers:
        triangles = layer[ConvexHull(positions[layer]).simplices]
        adjacency[triangles, np.roll(triangles, 1, axis=1)] = True
    for inner, outer in zip(layers, layers[1:], strict=False):
        distance = np.linalg.norm(positions[inner, None] - positions[outer], axis=-1)
        adjacency[inner, outer[distance.argmin(axis=1)]] = True
        adjacency[inner[distance.argmin(axis=0)], outer] = True
    return np.asarray(adjacency | adjacency.T)


def triangulate(positions: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Of positions (n, 3), as `mne.channels.find_ch_adjacency`, whose import takes a hundred times as long as this."""
    from scipy.spatial import Delaunay, QhullError

    if (np.triu(_distances(positions) < SAME_PLACE, 1)).any():
        raise StudyError("the channels' positions give no neighbours, as two are the same. Check channels.montage.")
    radius = np.sqrt((positions * positions).sum(axis=1))
    azimuth = np.arctan2(positions[:, 1], positions[:, 0])
    from_top = np.arccos(positions[:, 2] / np.where(radius > 0, radius, 1))
    flat = np.column_stack([from_top * np.cos(azimuth), from_top * np.sin(azimuth)]) * (radius / (np.pi / 2))[:, None]
    try:
        triangles = Delaunay(flat).simplices
    except QhullError:  # two channels, or all on one line: each touches the next
        place = np.argsort(np.argsort(positions[:, np.ptp(positions, axis=0).argmax()]))
        return np.asarray(np.abs(place[:, None] - place) == 1)
    joined = np.eye(len(positions), dtype=bool)
    joined[triangles, np.roll(triangles, 1, axis=1)] = True
    return joined | joined.T

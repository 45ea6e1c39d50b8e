"""Which channels touch."""

import numpy as np
from numpy.typing import NDArray

from eegstudy.config.channels import SENSOR_TYPES
from eegstudy.config.spaces import space_of
from eegstudy.errors import StudyError, listing
from eegstudy.notes import describe
from eegstudy.storage.store import Store


def channel_adjacency(group: Store, tested: NDArray[np.intp]) -> NDArray[np.bool_]:
    """Triangulate the whole cap and then take the tested channels, so that leaving some out joins no distant ones."""
    touching = space_of(group.attrs).neighbours
    if len(tested) == 1 or touching == "none":
        return np.zeros((len(tested), len(tested)), bool)
    if "shell" in group and touching == "shells":
        describe("Sources were neighbours within a shell by triangulation, and of the nearest in the next shells.")
        centred = group.read("channel_position") - group.read("origin")
        return shell_adjacency(centred, group.read("shell"))[np.ix_(tested, tested)]
    names, positions = group.read("channel"), group.read("channel_position")
    placed = np.asarray(np.isfinite(positions).all(axis=1))
    if not placed[tested].all():
        raise StudyError(
            f"clusters over channels need positions, and {listing(names[tested][~placed[tested]], 8)} have none. "
            "Set channels.montage, leave those channels out, or use the correction `max` or `fdr`."
        )
    cap = np.flatnonzero(
        placed & (np.isin(group.read("channel_type"), SENSOR_TYPES) | np.isin(np.arange(len(names)), tested))
    )
    adjacency = np.zeros((len(names), len(names)), bool)
    adjacency[np.ix_(cap, cap)] = triangulate(positions[cap])
    describe("Neighbouring channels were those joined in a Delaunay triangulation of the cap's flattened positions.")
    return adjacency[np.ix_(tested, tested)]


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
    import mne
    from scipy.spatial import QhullError

    mne.set_log_level("ERROR")
    info = mne.create_info(len(positions), 1.0, "eeg")
    info.set_montage(
        mne.channels.make_dig_montage(dict(zip(info.ch_names, positions, strict=True)), coord_frame="head")
    )
    try:
        return np.asarray(mne.channels.find_ch_adjacency(info, "eeg")[0].toarray(), bool)
    except QhullError:  # two channels, or all on one line: each touches the next
        place = np.argsort(np.argsort(positions[:, np.ptp(positions, axis=0).argmax()]))
        return np.asarray(np.abs(place[:, None] - place) == 1)
    except ValueError as error:
        raise StudyError(f"the channels' positions give no neighbours ({error}). Check channels.montage.") from None

"""The electrodes that a model of the head can use."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegstudy.errors import StudyError, listing
from eegstudy.geometry import Points
from eegstudy.notes import warn
from eegstudy.spaces.head import Head
from eegstudy.storage.dataset import Array

FEWEST = 8  # a dipole has six parameters, and the reference takes one more
HEAD_RADII = (0.03, 0.2)  # metres


@dataclass(frozen=True)
class Electrodes:
    rows: NDArray[np.intp]  # among the channels
    positions: Points
    head: Head


def placed_rows(coords: dict[str, Array]) -> NDArray[np.intp]:
    """The EEG channels that have a position, from the coordinates of a store."""
    return np.flatnonzero(
        (coords["channel_type"].values == "eeg") & np.isfinite(coords["channel_position"].values).all(axis=1)
    )


def placed_electrodes(coords: dict[str, Array], purpose: str) -> Electrodes:
    rows = placed_rows(coords)
    if len(rows) < FEWEST:
        raise StudyError(no_positions(purpose, len(rows)))
    if unplaced := np.setdiff1d(np.flatnonzero(coords["channel_type"].values == "eeg"), rows).tolist():
        names = listing(coords["channel"].values[unplaced])
        warn(f"{names} have no position and are left out of {purpose}. Set channels.montage to include them.")
    positions = coords["channel_position"].values[rows]
    head = Head.around(positions, coords["origin"].values)
    if not HEAD_RADII[0] < head.radius < HEAD_RADII[1]:
        raise StudyError(
            f"the electrodes lie {head.radius:.3g} m from the centre of the head, which is no head's radius, so "
            f"{purpose} would be wrong. Set channels.montage."
        )
    return Electrodes(rows, positions, head)


def no_positions(purpose: str, n_placed: int) -> str:
    return (
        f"for {purpose}, {FEWEST} EEG channels or more need positions, and {n_placed} have one. "
        "Set channels.montage to a montage's name, such as standard_1005, or to a file of positions."
    )

"""The electrodes that a model of the head can use."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegstudy.cleaning.electrodes import FEWEST, no_positions, placed_rows
from eegstudy.errors import StudyError, listing
from eegstudy.geometry import Points
from eegstudy.notes import warn
from eegstudy.spaces.head import Head
from eegstudy.storage.dataset import Array

HEAD_RADII = (0.03, 0.2)  # metres


@dataclass(frozen=True)
class Electrodes:
    rows: NDArray[np.intp]  # among the channels
    positions: Points
    head: Head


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

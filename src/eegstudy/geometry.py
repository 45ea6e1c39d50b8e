"""Electrode positions: the centre of the head, and the flat view from above."""

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]


def fit_origin(positions: Points) -> Points:
    """The centre of the least-squares sphere; the frame's own origin where the positions define no head."""
    known = positions[np.isfinite(positions).all(axis=1)]
    if len(known) < 6:
        return np.zeros(3)
    system = np.column_stack([2 * known, np.ones(len(known))])
    solution, _, rank, _ = np.linalg.lstsq(system, (known**2).sum(axis=1), rcond=1e-4)
    return np.asarray(solution[:3]) if rank == 4 else np.zeros(3)


def flatten(positions: Points) -> Points:
    """EEGLAB's view of positions (n, 3) around their centre: x right, y front, the equator at radius 0.5."""
    across = np.hypot(positions[:, 0], positions[:, 1])
    radius = np.arctan2(across, positions[:, 2]) / np.pi
    return np.asarray(positions[:, :2] * (radius / np.where(across == 0, 1, across))[:, None])


def spread_on_sphere(n_points: int) -> Points:
    """Nearly equidistant points of the unit sphere, from the top down, on a golden-angle spiral."""
    index = np.arange(n_points)
    height, azimuth = 1 - (2 * index + 1) / n_points, np.pi * (3 - np.sqrt(5)) * index
    across = np.sqrt(1 - height**2)
    return np.column_stack([across * np.cos(azimuth), across * np.sin(azimuth), height])

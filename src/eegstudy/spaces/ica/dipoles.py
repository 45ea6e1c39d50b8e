"""Fit one current dipole to each scalp map."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegstudy.geometry import Points
from eegstudy.spaces.head import RADII, Head

Matrix = NDArray[np.float64]

CLEARANCE = 0.005  # metres between a dipole and the brain's surface, as in MNE
GRID_STEPS = 8  # along a radius
N_STARTS = 3
N_ITERATIONS = 30


@dataclass(frozen=True)
class Dipoles:
    positions: Points  # in metres, in the frame of the electrodes
    moments: Points  # nAm for each µV of the map's scale
    residual_variance: NDArray[np.float64]  # 0 to 1, of the average-referenced map


def fit_dipoles(maps: Matrix, electrodes: Points, head: Head) -> Dipoles:
    """`maps` is (map, electrode), against any reference.

    The moment is linear given the position. So only positions are searched: on a grid, and then from the best few
    points by damped Gauss-Newton steps, for all maps at once.
    """
    reach = RADII[0] * head.radius - CLEARANCE
    centred = maps - maps.mean(axis=1, keepdims=True)
    size = np.linalg.norm(centred, axis=1, keepdims=True)
    unit = centred / np.where(size > 0, size, 1)

    def fields(offsets: Points) -> Matrix:
        field = head.lead_field(electrodes, head.origin + offsets)
        return np.asarray(field - field.mean(axis=1, keepdims=True))

    def residuals(offsets: Points, targets: Matrix) -> Matrix:
        basis = np.linalg.qr(fields(offsets))[0]
        return np.asarray(targets - np.einsum("mek,mk->me", basis, np.einsum("mek,me->mk", basis, targets)))

    grid = _grid(reach)
    explained = ((unit @ np.linalg.qr(fields(grid))[0]) ** 2).sum(axis=-1).T
    offsets, targets = _starts(grid, explained, reach).reshape(-1, 3), np.repeat(unit, N_STARTS, axis=0)
    misfit, damping = residuals(offsets, targets), np.full(len(offsets), 1e-2)
    active = np.arange(len(offsets))
    for _ in range(N_ITERATIONS):
        here, now = offsets[active], misfit[active]
        slopes = np.stack([(residuals(here + d, targets[active]) - now) / 1e-6 for d in 1e-6 * np.eye(3)], axis=-1)
        moved = _step(here, slopes, now, damping[active], reach)
        after = residuals(moved, targets[active])
        better = (after**2).sum(axis=1) < (now**2).sum(axis=1)
        offsets[active[better]], misfit[active[better]] = moved[better], after[better]
        damping[active] *= np.where(better, 0.3, 10)
        active = active[np.linalg.norm(moved - here, axis=1) > 1e-5]
        if not active.size:
            break
    variance = (misfit**2).sum(axis=1).reshape(-1, N_STARTS)
    best = offsets.reshape(-1, N_STARTS, 3)[np.arange(len(maps)), variance.argmin(axis=1)]
    moments = (np.linalg.pinv(fields(best)) @ centred[..., None])[..., 0]
    return Dipoles(head.origin + best, moments, np.where(size[:, 0] > 0, variance.min(axis=1), 1))


def _grid(reach: float) -> Points:
    steps = np.linspace(-reach, reach, 2 * GRID_STEPS + 1)
    points = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    return np.asarray(points[np.linalg.norm(points, axis=1) <= reach])


def _starts(grid: Points, explained: Matrix, reach: float) -> Matrix:
    """(map, start, xyz): the best points that lie well apart, since a map with two foci has two minima."""
    starts = []
    for _ in range(N_STARTS):
        starts.append(grid[explained.argmax(axis=1)])
        explained = np.where(np.linalg.norm(grid - starts[-1][:, None], axis=-1) < reach / 2, -1, explained)
    return np.stack(starts, axis=1)


def _step(offsets: Points, slopes: Matrix, misfit: Matrix, damping: Matrix, reach: float) -> Points:
    """A Levenberg step. A dipole that presses on the limit of its reach slides along it."""
    gradient = np.einsum("mek,me->mk", slopes, misfit)
    curvature = slopes.swapaxes(1, 2) @ slopes
    scale = np.trace(curvature, axis1=1, axis2=2) + 1e-12
    pressing = (np.linalg.norm(offsets, axis=1) > reach * (1 - 1e-9)) & ((gradient * offsets).sum(axis=1) < 0)
    wall = 1e6 * pressing[:, None, None] * offsets[:, :, None] * offsets[:, None] / reach**2
    system = curvature + scale[:, None, None] * (damping[:, None, None] * np.eye(3) + wall)
    moved = offsets - np.linalg.solve(system, gradient[..., None])[..., 0]
    return np.asarray(moved * reach / np.maximum(np.linalg.norm(moved, axis=1, keepdims=True), reach))

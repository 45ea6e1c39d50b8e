"""Dipoles in a spherical head, seen from above, from the right and from behind."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle
from numpy.typing import ArrayLike

from eegstudy.geometry import Points
from eegstudy.spaces.head import RADII

VIEWS = {"from above": (0, 1), "from the right": (1, 2), "from behind": (0, 2)}  # the axes across and up
SPACING = 2.35
STICK = 0.3
FONT_SIZE = 7


def draw_heads(axes: Axes) -> None:
    """Three heads of radius 1 in one axes."""
    for i, view in enumerate(VIEWS):
        axes.add_patch(Circle((i * SPACING, 0), 1, fill=False, linewidth=0.8))
        axes.add_patch(Circle((i * SPACING, 0), RADII[0], color="0.93", linewidth=0))
        axes.text(i * SPACING, -1.08, view, ha="center", va="top", fontsize=FONT_SIZE)
    noses = [
        [-0.15, 0, 0.15, np.nan, SPACING + 0.99, SPACING + 1.15, SPACING + 0.98],
        [0.99, 1.15, 0.99, 0, 0.1, -0.2, -0.2],
    ]
    axes.plot(*noses, color="black", linewidth=0.8)
    axes.set(xlim=(-1.1, 2 * SPACING + 1.1), ylim=(-1.35, 1.2), aspect="equal")
    axes.set_axis_off()


def draw_dipoles(
    axes: Axes, points: Points, moments: Points, colours: ArrayLike, size: float, names: list[str] | None = None
) -> None:
    """`points` (n, 3) are fractions of the head's radius around its centre. A stick shows each moment's direction."""
    tips = points + STICK * moments / np.maximum(np.linalg.norm(moments, axis=1, keepdims=True), 1e-300)
    for i, plane in enumerate(VIEWS.values()):
        starts, ends = (each[:, plane] + [i * SPACING, 0] for each in (points, tips))
        sticks = list(np.stack([starts, ends], axis=1))
        axes.add_collection(LineCollection(sticks, colors=colours, linewidths=size / 5), autolim=False)
        axes.scatter(starts[:, 0], starts[:, 1], size**2, color=colours, linewidths=0, zorder=3)
        if names:
            _name_points(axes, starts, names)


def _name_points(axes: Axes, points: Points, names: list[str]) -> None:
    """Each name takes the nearest place that covers no point and no other name, with a line to its point."""
    font = FONT_SIZE * np.ptp(axes.get_xlim()) / (72 * axes.bbox.width / axes.figure.dpi)  # in units of the axes
    offsets = font * np.outer(np.arange(1, 20), np.exp(2j * np.pi * np.arange(1, 17) / 16)).ravel()
    known = np.isfinite(points).all(axis=1)
    centres, sizes = points[known], np.full((known.sum(), 2), 0.6 * font)
    for name, point in zip(np.array(names)[known].tolist(), points[known], strict=True):
        size, places = font * np.array([0.65 * len(name), 1]), point + np.column_stack([offsets.real, offsets.imag])
        covered = (np.abs(places[:, None] - centres) < (size + sizes) / 2).all(axis=-1).sum(axis=1)
        place = places[covered.argmin()]
        centres, sizes = np.vstack([centres, place]), np.vstack([sizes, size])
        axes.plot(*np.transpose([point, place]), color="0.5", linewidth=0.3, scalex=False, scaley=False)
        backing = {"color": "white", "alpha": 0.75, "pad": 0, "linewidth": 0}
        axes.text(place[0], place[1], name, ha="center", va="center", fontsize=FONT_SIZE, bbox=backing, zorder=4)

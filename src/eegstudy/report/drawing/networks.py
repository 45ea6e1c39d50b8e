"""Values of pairs of channels: as a matrix, and as edges on the head."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.image import AxesImage

from eegstudy.arrays import Mask, Reals
from eegstudy.config.names import channel_key
from eegstudy.group.pairs import pair_ends
from eegstudy.report.drawing.scalp import (
    RADIUS,
    draw_head,
    flat_positions,
    placed,
    scale_colours,
    scalp_positions,
    source_positions,
)
from eegstudy.storage.dataset import Array
from eegstudy.storage.store import Store

MOST_NAMES, MOST_EDGES = 24, 2000
MIDLINE = 0.03  # of the head's width, to either side
ORDER = "Channels run from front to back: on the left, on the midline, on the right."


class Network:
    """The channels that some pairs join: those on the left first, then the midline, each from front to back."""

    def __init__(self, group: Store, coords: Mapping[str, Array]) -> None:
        names, sources = group.read("channel"), source_positions(group)
        row_of = {channel_key(name): row for row, name in enumerate(names)}
        rows = np.array([[row_of[end] for end in ends] for ends in pair_ends(coords)])
        if sources is None:
            places = flat_positions(scalp_positions(group))
        else:
            places = 0.9 * RADIUS * sources[:, :2] / np.linalg.norm(sources, axis=1).max()
        used = np.unique(rows)
        x, y = np.nan_to_num(places[used]).T
        used = used[np.lexsort((-y, np.sign(x) * (np.abs(x) > MIDLINE)))]
        self.names, self.places = names[used], places[used]
        self.ends = np.argsort(used)[np.searchsorted(np.sort(used), rows)]  # (pair, 2), among `names`

    @property
    def is_placed(self) -> bool:
        return bool(placed(self.places).all())

    def draw_matrix(
        self, axes: Axes, values: Reals, limits: tuple[float, float], marked: Mask | None = None
    ) -> AxesImage:
        """One value for each pair, on both sides of the diagonal. Marked pairs get a dot below it."""
        size = len(self.names)
        matrix = np.full((size, size), np.nan)
        matrix[tuple(self.ends.T)] = matrix[tuple(self.ends.T[::-1])] = values
        image = axes.imshow(matrix, scale_colours(limits), vmin=limits[0], vmax=limits[1], interpolation="none")
        if marked is not None:
            dots, width = np.sort(self.ends[marked], axis=1).T, min(3.0, 70 / size)
            axes.plot(*dots, "o", mfc="white", mec="black", ms=width, mew=width / 6, rasterized=size > 64)
        axes.set(xticks=[], yticks=[], frame_on=False)
        return image

    def name_channels(self, axes: Axes, across: bool = True, down: bool = True) -> None:
        at = np.arange(0, len(self.names), math.ceil(len(self.names) / MOST_NAMES))
        if across:
            axes.set_xticks(at, self.names[at].tolist(), rotation=90)
        if down:
            axes.set_yticks(at, self.names[at].tolist())
        axes.tick_params(labelsize=5.5, length=0, pad=1)

    def draw_edges(self, axes: Axes, values: Reals, limits: tuple[float, float], shown: Mask) -> None:
        """At most MOST_EDGES, the largest on top."""
        order = np.flatnonzero(shown)[np.argsort(np.abs(values[shown]))][-MOST_EDGES:]
        edges = LineCollection(
            list(self.places[self.ends[order]]),
            array=values[order],
            cmap=scale_colours(limits),
            norm=Normalize(*limits),
            linewidths=1.4 if len(order) < 100 else 0.6,
            rasterized=len(order) > 300,
        )
        axes.add_collection(edges)
        axes.plot(*self.places.T, ".", color="black", markersize=4 if len(self.names) < 70 else 1.5)
        for name, (x, y) in zip(self.names, self.places, strict=True) if len(self.names) <= 32 else ():
            axes.text(x, y + 0.018, name, ha="center", va="bottom", fontsize=6.5)
        draw_head(axes)

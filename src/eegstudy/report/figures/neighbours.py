"""The channels that an analysis takes for neighbours."""

from collections.abc import Iterator

import numpy as np
from matplotlib.collections import LineCollection

from eegstudy.config.analyses import Analysis
from eegstudy.group.neighbours import find_neighbours
from eegstudy.group.sample import Sample
from eegstudy.report.drawing.figure import Picture, new_figure
from eegstudy.report.drawing.scalp import draw_head, flat_positions, placed, scalp_positions
from eegstudy.storage.store import Store

MOST_LABELS = 70
LABEL_OFFSET = 0.007  # of the head's width


def neighbour_pictures(sample: Sample, group: Store, analysis: Analysis) -> Iterator[Picture]:
    """One, if the correction joins channels that lie on the scalp."""
    if "channel" not in sample.map_dims or not analysis.declared_correction.uses_neighbours:
        return
    tested, positions = next(pick.points for pick in sample.picks if pick.dim == "channel"), scalp_positions(group)
    if len(tested) < 2 or not placed(positions)[tested].all():
        return
    adjacency, sentence = find_neighbours(group, tested, analysis.neighbours)
    pairs, points = np.argwhere(np.triu(adjacency, 1)), flat_positions(positions)[tested]
    figure = new_figure(4.5, 4.5, constrained=False)
    axes = figure.add_axes((0.01, 0.01, 0.98, 0.98))
    draw_head(axes, "grey")
    axes.add_collection(LineCollection(list(points[pairs]), linewidths=0.7))
    axes.plot(*points.T, "o", color="black", markersize=3)
    if len(tested) <= MOST_LABELS:
        for name, (x, y) in zip(group.read("channel")[tested], points + LABEL_OFFSET, strict=True):
            axes.text(x, y, name, fontsize=6)
    yield Picture("neighbours", figure, f"{sentence} A channel has {2 * len(pairs) / len(tested):.1f} on average.")

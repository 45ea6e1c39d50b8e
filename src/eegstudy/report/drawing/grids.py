"""Square panels in named rows and columns, with a colour bar below each column."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from eegstudy.report.drawing.figure import WIDTH, new_figure

LEFT, TOP, BOTTOM = 1.3, 0.35, 0.75  # inches


def wrapped(label: str, width: int) -> str:
    """A count such as `(n = 4)` stays on one line."""
    return textwrap.fill(label.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"), width)


def labelled_grid(
    rows: list[str], columns: list[str], inches: float, label: str, gap: float = 0.06
) -> tuple[Figure, NDArray[np.object_], list[Axes]]:
    """The figure, its panels (row, column), and each column's axes for a colour bar. `gap` is a share of a panel."""
    inches = min(inches, (WIDTH - LEFT) / len(columns))
    width, height = LEFT + inches * len(columns) + 0.1, TOP + inches * len(rows) + BOTTOM
    figure = new_figure(width, height, constrained=False)

    def add(x: float, y: float, across: float, up: float) -> Axes:
        return figure.add_axes((x / width, y / height, across / width, up / height))

    side = inches * (1 - gap)
    lefts = LEFT + inches * (np.arange(len(columns)) + gap)
    bottoms = BOTTOM + inches * (np.arange(len(rows))[::-1] + gap)
    panels = np.array([[add(x, y, side, side) for x in lefts] for y in bottoms])
    bars = [add(x + 0.08 * side, BOTTOM - 0.2, 0.84 * side, 0.08) for x in lefts]
    for x, name, bar in zip(lefts, columns, bars, strict=True):
        figure.text((x + side / 2) / width, 1 - (TOP - 0.08) / height, name, ha="center")
        bar.tick_params(labelsize=7)
    for y, name in zip(bottoms, rows, strict=True):
        figure.text((LEFT - 0.05) / width, (y + side / 2) / height, wrapped(name, 17), ha="right", va="center")
    figure.text((LEFT + width) / 2 / width, 0.1 / height, label, ha="center")
    return figure, panels, bars

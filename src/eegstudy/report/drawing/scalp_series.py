"""Rows of scalp maps on one scale."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from eegstudy.arrays import Reals
from eegstudy.geometry import Points
from eegstudy.report.drawing.figure import WIDTH, Picture, colour_limits, new_figure
from eegstudy.report.drawing.grids import labelled_grid, wrapped
from eegstudy.report.drawing.scalp import (
    EDGE,
    RADIUS,
    draw_scalp,
    flat_positions,
    head_outline,
    placed,
    scale_colours,
    scalp_grid,
)

PITCH = 1.2  # from one head to the next, in head widths


def draw_series(
    axes: Axes,
    values: Reals,
    positions: Points,
    rows: list[str],
    columns: list[str],
    label: str,
    *,
    limits: tuple[float, float] | None = None,
    marked: NDArray[np.bool_] | None = None,
) -> None:
    """Maps of values (row, column, channel), with a colour bar. They share one axes, which draws much faster."""
    limits = limits or colour_limits(values[..., placed(positions)])
    flat, outlines, marks = flat_positions(positions), [], []
    for row, column in np.ndindex(values.shape[:2]):
        x, y = PITCH * column, -PITCH * row
        image = axes.imshow(
            scalp_grid(values[row, column], positions),
            origin="lower",
            extent=(x - EDGE, x + EDGE, y - EDGE, y + EDGE),
            vmin=limits[0],
            vmax=limits[1],
            cmap=scale_colours(limits),
            interpolation="none",
        )
        image.set_clip_path(Circle((x, y), RADIUS, transform=axes.transData))
        outlines += [head_outline() + [x, y], [[np.nan, np.nan]]]
        marks.append(flat[marked[row, column] if marked is not None else []] + [x, y])
    axes.plot(*np.concatenate(outlines).T, color="black", linewidth=0.7)
    axes.plot(
        *np.concatenate(marks).T, "o", color="white", markersize=2.8, markeredgecolor="black", markeredgewidth=0.5
    )
    for column, name in enumerate(columns):
        axes.text(PITCH * column, 0.62, wrapped(name, 18), ha="center", va="bottom", fontsize=8)
    for row, name in enumerate(rows):
        axes.text(-0.62, -PITCH * row, wrapped(name, 17), ha="right", va="center", fontsize=8)
    right, bottom = PITCH * (len(columns) - 1), -PITCH * (len(rows) - 1)
    lines = max(len(textwrap.wrap(name, 18)) for name in columns)
    axes.set(xlim=(-1.9 if any(rows) else -0.6, right + 1.5), ylim=(bottom - 0.55, 0.68 + 0.15 * lines), aspect="equal")
    axes.set_axis_off()
    reach = 0.45 if len(rows) == 1 else 0.9
    bar = axes.inset_axes((right + 0.72, bottom / 2 - reach, 0.08, 2 * reach), transform=axes.transData)
    axes.figure.colorbar(image, cax=bar).set_label(textwrap.fill(label, 16 if len(rows) == 1 else 30), fontsize=8)
    bar.tick_params(labelsize=7)


def series_picture(
    name: str,
    caption: str,
    values: Reals,
    positions: Points,
    rows: list[str],
    columns: list[str],
    label: str,
    marked: NDArray[np.bool_] | None = None,
    centred: bool = True,
) -> Picture:
    across, down = PITCH * len(columns) + (2.2 if any(rows) else 0.9), PITCH * len(rows) + 0.4
    inches = min(1.35, WIDTH / across)
    figure = new_figure(inches * across, inches * down, constrained=False)
    limits = colour_limits(values[..., placed(positions)], centred)
    draw_series(figure.add_axes((0, 0, 1, 1)), values, positions, rows, columns, label, limits=limits, marked=marked)
    return Picture(name, figure, caption)


def scaled_columns_picture(
    name: str, caption: str, values: Reals, positions: Points, rows: list[str], columns: list[str], label: str
) -> Picture:
    """For columns that differ in size, as bands of power do."""
    figure, panels, bars = labelled_grid(rows, columns, 1.35, label)
    for column, bar in enumerate(bars):
        limits = colour_limits(values[:, column, placed(positions)], centred=False)
        for row, axes in enumerate(panels[:, column]):
            image = draw_scalp(axes, values[row, column], positions, limits=limits, electrodes=False)
        figure.colorbar(image, cax=bar, orientation="horizontal", ticks=MaxNLocator(3))
    return Picture(name, figure, f"{caption} Each column has its own scale.")

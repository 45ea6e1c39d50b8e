"""Figures of a subject's chains of coherence, and of the trials' influence."""

import itertools
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from eegstudy.plan.jobs.report import InfluenceTable, TimefFiguresJob
from eegstudy.report.drawing.figure import COLOURS, Picture, new_figure
from eegstudy.report.drawing.planes import MOST_CELLS
from eegstudy.report.drawing.scalp import draw_head, flat_positions, has_scalp, scalp_positions
from eegstudy.storage.store import Store
from eegstudy.storage.tsv import read_rows

Rows = list[dict[str, str]]
ALPHA = 0.05


def table_pictures(settings: TimefFiguresJob) -> Iterator[Picture]:
    for i, chain in enumerate(settings.tracking):
        if cells := _by_cell(read_rows(chain.table), "step"):
            yield _chains(f"tracking_{i + 1}", chain.name, cells, Store(chain.epochs))
    for i, entry in enumerate(settings.influence):
        if cells := _by_cell(read_rows(entry.table), "trial"):
            yield _influence(f"influence_{i + 1}", entry, cells)


def _by_cell(rows: Rows, first_column: str) -> dict[str, Rows]:
    """The factors are the columns before the table's own."""
    factors = list(itertools.takewhile(lambda name: name != first_column, rows[0] if rows else []))
    groups = itertools.groupby(rows, lambda row: ", ".join(row[factor] for factor in factors) or "all trials")
    return {label: list(group) for label, group in groups}


def _numbers(rows: Rows, column: str) -> NDArray[np.float64]:
    return np.array([float(row[column] or "nan") for row in rows])


def _more(cells: dict[str, Rows]) -> str:
    return f" Only the first {MOST_CELLS} cells are shown." if len(cells) > MOST_CELLS else ""


def _chains(file: str, name: str, cells: dict[str, Rows], epochs: Store) -> Picture:
    positions, shown = scalp_positions(epochs), list(cells.items())[:MOST_CELLS]
    places = dict(zip(epochs.read("channel").tolist(), flat_positions(positions), strict=True))
    heights = [3, 2] if has_scalp(positions) else [2]
    figure = new_figure(min(11, 1 + 3.4 * len(shown)), sum(heights) + 0.6)
    axes = figure.subplots(len(heights), len(shown), squeeze=False, height_ratios=heights, sharex="row", sharey="row")
    for column, (label, rows) in enumerate(shown):
        if has_scalp(positions):
            draw_head(axes[0, column])
            axes[0, column].plot(*np.transpose(list(places.values())), ".", color="grey", markersize=2)
            _draw_chain(axes[0, column], np.array([places[row["channel"]] for row in rows]), rows)
        plane = axes[-1, column]
        _draw_chain(plane, np.column_stack([_numbers(rows, "time"), _numbers(rows, "freq")]), rows)
        plane.margins(0.2)
        plane.set_xlabel("Time (s)")
        axes[0, column].set_title(label)
    axes[-1, 0].set_ylabel("Frequency (Hz)")
    return Picture(
        file,
        figure,
        f"The chain {name}: from the ITC maximum (0) to its most coherent point elsewhere, and onward. Darker arrows "
        f"are more coherent; dashed ones and open points miss p = {ALPHA:g} after correction for the points searched, "
        f"and may be chance.{_more(cells)}",
    )


def _draw_chain(axes: Axes, points: NDArray[np.float64], rows: Rows) -> None:
    reliable, strengths = _numbers(rows, "p_corrected") <= ALPHA, _numbers(rows, "coherence")
    for step, (point, row) in enumerate(zip(points, rows, strict=True)):
        if not np.isfinite(point).all():
            continue
        fill = COLOURS[4] if reliable[step] else "white"
        axes.plot(*point, "o", markersize=11, color=fill, markeredgecolor=COLOURS[1])
        axes.text(point[0], point[1], str(step), ha="center", va="center", fontsize=7)
        axes.annotate(row["channel"], point, (0, 8), textcoords="offset points", ha="center", fontsize=7)
        if step and np.isfinite(points[step - 1]).all():
            arrow = {"arrowstyle": "-|>", "shrinkA": 6, "shrinkB": 6, "connectionstyle": "arc3,rad=0.15"}
            arrow |= {"color": str(0.85 * (1 - min(1, strengths[step]))), "linestyle": "-" if reliable[step] else "--"}
            axes.annotate("", point, points[step - 1], arrowprops=arrow)


def _influence(file: str, entry: InfluenceTable, cells: dict[str, Rows]) -> Picture:
    shown = list(cells.items())[:MOST_CELLS]
    figure = new_figure(min(11, 1.5 + 3.4 * len(shown)), 4.2)
    axes = figure.subplots(2, len(shown), squeeze=False, sharex="col")
    for column, (label, rows) in enumerate(shown):
        trials, without, (top, bottom) = _numbers(rows, "trial"), _numbers(rows, "without"), axes[:, column]
        value, low, high = (_numbers(rows, name)[0] for name in ("value", "bootstrap_low", "bootstrap_high"))
        top.plot(trials, without, ".")
        top.axhline(value, color=COLOURS[1], linewidth=0.8)
        for limit in without.mean() + np.array([-2, 2]) * without.std(ddof=1):
            top.axhline(limit, color="grey", linewidth=0.6, linestyle=":")
        for i in np.argsort(-np.abs(without - value))[:2]:
            top.annotate(rows[i]["trial"], (trials[i], without[i]), (3, 0), textcoords="offset points", fontsize=7)
        top.set_title(f"{label}\n{value:.3g} (95%: {low:.3g} to {high:.3g})")
        bottom.vlines(trials, 0, _numbers(rows, "bootstrap_influence"))
        bottom.set_xlabel("Trial")
    axes[0, 0].set_ylabel("Without the trial")
    axes[1, 0].set_ylabel("Bootstrap influence")
    return Picture(
        file,
        figure,
        f"{entry.name}: {entry.about}. Above, its value without each trial, against that of all (line) and two "
        "standard deviations (dotted). Below, its mean in the bootstrap samples with each trial, less that in those "
        f"without.{_more(cells)}",
    )

"""Panels of curves and of means."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from eegstudy.arrays import Floats, Reals
from eegstudy.report.cohort import Cohort, half_interval, mean_of_present
from eegstudy.report.drawing.figure import COLOURS, colour_limits
from eegstudy.report.drawing.scalp import head_layout
from eegstudy.report.wording import quantity

DASHES = ["-", "--", ":", "-."]


def relative(label: str, word: str) -> str:
    """An axis's label for differences of its quantity, in which a reference cancels."""
    units = re.search(r"\(.*\)", label)
    return f"{word} {re.sub(r' re .*', ')', units[0])}" if units else word


def colour(i: int) -> str:
    return COLOURS[i % len(COLOURS)]


def label_curves(axes: Axes, x: Reals, dim: str, label: str) -> None:
    axes.set(xlabel=quantity(dim), ylabel=label)
    if len(x) > 1:
        axes.set_xlim(x[0], x[-1])
    if dim == "time" and x[0] < 0 < x[-1]:
        axes.axvline(0, color="0.7", linewidth=0.6, zorder=0)
    low, high = axes.get_ylim()
    if low < 0 < high and dim == "time":
        axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)


def legend(axes: Axes, lines: list[Any], names: list[str]) -> None:
    """Above the panel, where it covers no data."""
    width = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    columns = int(np.clip(width // (0.45 + 0.056 * max(map(len, names), default=1)), 1, 4))
    axes.legend(lines, names, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, fontsize=8, borderaxespad=0.2)


def _band(axes: Axes, x: Reals, mean: Reals, half: Reals, shade: str, dash: str) -> Any:
    axes.fill_between(x, mean - half, mean + half, color=shade, alpha=0.16, linewidth=0, rasterized=len(x) > 300)
    return axes.plot(x, mean, color=shade, linestyle=dash, linewidth=1.2, marker="o" if len(x) == 1 else "")[0]


def draw_curves(axes: Axes, cohort: Cohort, x: Reals, dim: str, label: str) -> None:
    """Each cell's mean and interval. Cells differ in colour and groups in dashes; lone groups in colour."""
    lines, names, lone = [], [], len(cohort.cells) == 1
    for g, (group, values) in enumerate(cohort.groups()):
        means, halves = mean_of_present(values), half_interval(values)
        for c, cell in enumerate(cohort.cells):
            if n := int(np.isfinite(values[:, c]).any(axis=1).sum()):
                dash = "-" if lone else DASHES[(g + c // len(COLOURS)) % len(DASHES)]
                lines.append(_band(axes, x, means[c], halves[c], colour(g if lone else c), dash))
                names.append(f"{' / '.join(filter(None, [group, cell])) or 'all'} (n = {n})")
    label_curves(axes, x, dim, label)
    legend(axes, lines, names)


def differences(cohort: Cohort) -> Cohort | None:
    """For each within factor, its first level minus each other one, averaged over the other factors."""
    waves, names = [], []
    for factor, levels in cohort.within.items():
        values = cohort.marginal([factor]).values
        for i, level in enumerate(levels[1:], 1):
            if np.isfinite(values[:, 0] - values[:, i]).any():
                waves.append(values[:, 0] - values[:, i])
                names.append(f"{levels[0]} − {level}")
    return Cohort(np.stack(waves, axis=1), {"difference": names}, cohort.between) if waves else None


def draw_differences(axes: Axes, waves: Cohort, x: Reals, dim: str, label: str) -> None:
    """Each difference has its own interval, so that one that leaves out zero is a paired t test's."""
    lines, names = [], []
    for g, (group, values) in enumerate(waves.groups()):
        for c, name in enumerate(waves.cells):
            own = values[:, [c]]
            shade = colour(-2 - c)  # not a colour of the cells beside it
            lines.append(_band(axes, x, mean_of_present(own)[0], half_interval(own)[0], shade, DASHES[g % len(DASHES)]))
            names.append(f"{group + ': ' if group else ''}{name} (n = {np.isfinite(own).any(axis=(1, 2)).sum()})")
    axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    label_curves(axes, x, dim, label)
    legend(axes, lines, names)


def draw_means(axes: Axes, cohort: Cohort, label: str) -> None:
    """One value per subject and cell, beside each group's mean and interval."""
    groups, cells, lines, names = list(cohort.groups()), cohort.cells, [], []
    slot = 0.8 / len(groups)
    for g, (group, values) in enumerate(groups):
        x = np.arange(len(cells)) - 0.4 + slot * (g + 0.5)
        spread = x + slot * np.linspace(-0.3, 0, len(values))[:, None]
        faint = {"color": colour(g), "alpha": 0.45 if len(values) < 50 else 0.2}
        if len(groups) == 1 and len(cells) > 1:
            pairs = np.stack([spread, values[..., 0]], axis=-1)
            axes.add_collection(LineCollection(list(pairs), linewidth=0.5, color=colour(g), alpha=0.2))
        axes.plot(spread.ravel(), values.ravel(), "o", markersize=3.5, markeredgewidth=0, **faint)  # type: ignore[arg-type]
        mean, half = mean_of_present(values)[:, 0], half_interval(values)[:, 0]
        lines.append(axes.errorbar(x + 0.16 * slot, mean, np.nan_to_num(half), fmt="D", color=colour(g), capsize=3))
        names.append(f"{group or 'all'} (n = {len(values)})")
    ticks = [cell.replace(" / ", "\n") for cell in cells]
    longest = max(len(line) for tick in ticks for line in tick.split("\n"))
    room = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi / len(cells)
    if 0.075 * longest > room:
        axes.set_xticks(range(len(cells)), cells, rotation=40, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(range(len(cells)), ticks)
    axes.set(xlabel=" / ".join(cohort.within), ylabel=label, xlim=(-0.6, len(cells) - 0.4))
    low, high = axes.get_ylim()
    if low < 0 < high:
        axes.axhline(0, color="0.7", linewidth=0.6, zorder=0)
    legend(axes, lines, names)


def draw_butterfly(axes: Axes, values: Reals, x: Reals, dim: str, label: str, field_power: bool) -> None:
    """All channels of values (channel, point); the field power is their standard deviation."""
    lines = np.stack(np.broadcast_arrays(x, values), axis=-1)
    alpha, width = (0.45, 0.4) if len(values) > 32 else (0.8, 0.6)
    axes.add_collection(LineCollection(list(lines), linewidth=width, color=COLOURS[0], alpha=alpha, rasterized=True))
    if field_power and len(values) > 1:
        axes.plot(x, np.sqrt(mean_of_present((values - mean_of_present(values)) ** 2)), color="black", linewidth=1.1)
    axes.autoscale_view()
    label_curves(axes, x, dim, label)


def draw_on_head(
    axes: Axes, curves: Reals, x: Reals, channels: list[str], positions: Floats, centred: bool
) -> tuple[list[Any], tuple[float, float]]:
    """Curves (series, channel, point) in one box for each channel. Returns a line per series, and the boxes' scale."""
    boxes, (low, high) = head_layout(positions), colour_limits(curves, centred)

    def place(across: Reals, up: Reals) -> list[Reals]:
        page_x = boxes[:, [0]] + boxes[:, [2]] * (across - x[0]) / ((x[-1] - x[0]) or 1)
        page_y = boxes[:, [1]] + boxes[:, [3]] * (up - low) / (high - low)
        return list(np.stack(np.broadcast_arrays(page_x, page_y), axis=-1))

    cross_x, cross_y = np.clip(0, x[0], x[-1]), 0 if centred else low
    frame = place(x[[0, -1]], np.array([cross_y] * 2)) + place(np.array([cross_x] * 2), np.array([low, high]))
    axes.add_collection(LineCollection(frame, color="0.75", linewidth=0.5))
    lines = []
    for i, series in enumerate(curves):
        lines.append(LineCollection(place(x, series), color=colour(i), linewidth=0.5, rasterized=series.size > 8000))
        axes.add_collection(lines[-1])
    for name, (left, bottom, width, height) in zip(channels, boxes, strict=True):
        axes.text(
            left + width / 2, bottom + height, name, ha="center", va="bottom", fontsize=8 if len(boxes) < 100 else 5
        )
    axes.set(xlim=(boxes[:, 0].min() - 0.01, (boxes[:, 0] + boxes[:, 2]).max() + 0.01), ylim=(0, 1))
    axes.set_axis_off()
    return lines, (low, high)

"""Figures of a decomposition: its components, its core, and the dendrogram of what it was fitted to."""

import itertools
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from scipy.cluster.hierarchy import dendrogram, linkage
from scipy.spatial.distance import squareform

from eegstudy.arrays import Reals, Texts
from eegstudy.config.spaces import space_of
from eegstudy.report.drawing.figure import COLOURS, Picture, colour_limits, new_figure
from eegstudy.report.drawing.planes import AXIS_LABELS, draw_plane
from eegstudy.report.drawing.scalp import draw_scalp, has_scalp, scalp_positions
from eegstudy.storage.store import Store

PER_FIGURE = 5
MOST_LEAVES = 120
MOST_TICKS = 24


def decomposition_pictures(result: Store) -> Iterator[Picture]:
    count = len(result.read("component"))
    for first in range(0, count, PER_FIGURE):
        yield _components(result, range(first, min(count, first + PER_FIGURE)))
    if result.attrs["model"] == "tucker":
        yield _core(result)
    if "distance" in result and len(result.read("measurement")) > 2:
        yield _dendrogram(result)


def _components(result: Store, shown: range) -> Picture:
    maps, planes, loadings = (result.read(name) for name in ("component_map", "component_plane", "loadings"))
    figure = new_figure(11, 0.3 + 2.2 * len(shown))
    grid = figure.subplots(len(shown), 3, squeeze=False, width_ratios=[1.1, 2, 1.6])
    for (head, plane, cells), i in zip(grid, shown, strict=True):
        _draw_map(head, maps[:, i], result)
        head.set_title(f"Component {i + 1}")
        _draw_pattern(plane, planes[..., i], result)
        _draw_loadings(cells, loadings[..., i], result, legend=i == shown[0])
    numbers = {name: float(result.read(name)) for name in ("explained_variance", "agreement", "core_consistency")}
    quality = f"It explains {numbers['explained_variance']:.1%} of the sum of squares"
    quality += f"; the other starts agree by {numbers['agreement']:.2f}" if np.isfinite(numbers["agreement"]) else ""
    quality += (
        f"; core consistency is {numbers['core_consistency']:.0f}%" if np.isfinite(numbers["core_consistency"]) else ""
    )
    return Picture(
        f"components_{shown[0] + 1}",
        figure,
        f"The {result.attrs['model']} model of {result.attrs['of']}: each component's map and plane, as weights "
        f"without a unit, and its loadings. {quality}. Decompositions are exploratory.",
    )


def _draw_map(axes: Axes, values: Reals, result: Store) -> None:
    dim = result.dims("component_map")[0]
    if dim == "channel" and space_of(result.attrs).on_scalp and has_scalp(scalp_positions(result)):
        image = draw_scalp(axes, values, scalp_positions(result), limits=colour_limits(values, centred=False))
        axes.figure.colorbar(image, ax=axes, shrink=0.7)
        return
    strongest = np.sort(np.argsort(-values)[: MOST_TICKS // 2])
    axes.barh(range(len(strongest)), values[strongest], tick_label=result.read(dim)[strongest])
    axes.tick_params(labelsize=7)
    axes.invert_yaxis()


def _draw_pattern(axes: Axes, values: Reals, result: Store) -> None:
    dims = result.dims("component_plane")[:-1]
    if len(dims) == 1:
        axes.plot(result.read(dims[0]), values)
    else:
        limits = colour_limits(values, centred=False)
        axes.figure.colorbar(draw_plane(axes, result.read(dims[1]), result.read(dims[0]), values, limits), ax=axes)
        axes.set_ylabel(AXIS_LABELS[dims[0]])
    axes.set_xlabel(AXIS_LABELS[dims[-1]])


def _draw_loadings(axes: Axes, values: Reals, result: Store, legend: bool) -> None:
    dims = result.dims("loadings")[:-1]
    if dims == ("effect",):
        labels = [effect.replace(":", ":\n") for effect in result.read("effect")]
        axes.bar(range(len(values)), values)
    else:
        labels = ["\n".join(cell) or "all" for cell in itertools.product(*map(result.read, dims[1:]))]
        values, groups, handles = values.reshape(len(values), -1), _groups(result), []
        names = list(dict.fromkeys(groups))
        for i, name in enumerate(names):
            own, colour = values[groups == name], COLOURS[i % len(COLOURS)]
            x = np.arange(len(labels)) + 0.5 * ((i + 0.5) / len(names) - 0.5)
            axes.plot(x, own.T, ".-", color=colour, alpha=0.3, linewidth=0.6)
            handles += axes.plot(x, own.mean(axis=0), "D", color=colour)
        if legend and len(names) > 1:
            axes.legend(handles, names, fontsize=7)
    step = -(-len(labels) // MOST_TICKS)
    axes.set_xticks(range(0, len(labels), step), labels[::step], fontsize=7, rotation=90 * (len(labels) > 6))
    axes.set(ylabel="Loading", xlim=(-0.5, len(labels) - 0.5), ylim=(0, None))


def _groups(result: Store) -> Texts:
    columns = [result.read(name) for name in result.attrs["between"]]
    return np.array([", ".join(column[i] for column in columns) for i in range(len(result.read("subject")))])


def _core(result: Store) -> Picture:
    core, modes = result.read("core"), result.attrs["modes"]
    shares = 100 * core.ravel() ** 2 / (core**2).sum()
    largest = np.argsort(-shares, kind="stable")[: MOST_TICKS // 2]
    labels = [", ".join(str(i + 1) for i in np.unravel_index(entry, core.shape)) for entry in largest]
    figure = new_figure(7, 3)
    axes = figure.subplots()
    axes.bar(range(len(largest)), shares[largest], tick_label=labels)
    axes.tick_params("x", labelsize=7)
    axes.set(xlabel=f"Factor of {', '.join(modes)}", ylabel="Share of the core (%)")
    caption = (
        "The largest entries of the core, by their squares. A component above is all that shares one timefreq factor."
    )
    return Picture("core", figure, caption)


def _dendrogram(result: Store) -> Picture:
    labels = result.read("measurement").tolist()
    figure = new_figure(min(11, 4 + 0.15 * len(labels)), 4.5)
    axes = figure.subplots()
    tree = linkage(squareform(result.read("distance"), checks=False), "average")
    style = {"leaf_rotation": 90, "leaf_font_size": 7 if len(labels) < 70 else 5, "color_threshold": 0}
    dendrogram(tree, MOST_LEAVES, "lastp", labels=labels, ax=axes, above_threshold_color=COLOURS[0], **style)
    lowest = max(0, tree[0, 2] - 0.2 * (tree[-1, 2] - tree[0, 2]))  # noise sets all far apart; show how they differ
    axes.set(ylabel="Euclidean distance", ylim=(lowest, tree[-1, 2] + 0.05 * (tree[-1, 2] - lowest) + 1e-12))
    what = "effects" if "effect" in result else "subjects and cells"
    merged = " A number in brackets counts the leaves merged there." if len(labels) > MOST_LEAVES else ""
    return Picture("dendrogram", figure, f"The {what} joined by average linkage of their whole arrays.{merged}")

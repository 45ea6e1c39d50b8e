"""The figures of an analysis."""

from collections.abc import Iterator

import numpy as np

from eegstudy.group.sample import Sample
from eegstudy.report.figure import COLOURS, DIVERGING, SEQUENTIAL, Picture, new_figure
from eegstudy.storage.store import Store


def cell_means(sample: Sample, measure: str) -> Picture:
    layout, values = sample.layout, sample.data[..., 0]
    figure = new_figure(max(4.5, min(14, 1.1 * values.shape[1] + 2)), 3.6)
    axes = figure.subplots()
    groups = np.unique(layout.groups)
    for i, group in enumerate(groups):
        members = np.flatnonzero(layout.groups == group)
        x, colour = np.arange(values.shape[1]) + 0.5 * ((i + 0.5) / len(groups) - 0.5), COLOURS[i % len(COLOURS)]
        name = ", ".join(factor.levels[factor.codes[members[0]]] for factor in layout.between.values()) or "all"
        axes.plot(x, values[members].T, ".-", color=colour, alpha=0.25, linewidth=0.6)
        axes.plot(x, values[members].mean(axis=0), "D", color=colour, label=f"{name} (n = {len(members)})")
    axes.set_xticks(range(values.shape[1]), ["\n".join(cell.values()) for cell in sample.cells()])
    axes.set(xlabel=" / ".join(layout.within), ylabel=f"{measure} ({sample.units})", xlim=(-0.5, values.shape[1] - 0.5))
    figure.legend(loc="outside upper center", ncols=3)
    return Picture("means", figure, "Cell means (diamonds) and each subject's value (dots).")


def statistic_maps(maps: Store, alpha: float) -> Iterator[Picture]:
    dims = maps.dims("statistic")[1:]
    for i, effect in enumerate(maps.read("effect")):
        statistic, significant = maps.read("statistic", effect=i), maps.read("p_corrected", effect=i) <= alpha
        title, shown = str(effect), dims
        while len(shown) > 2:
            best = (
                np.nan_to_num(np.abs(statistic) * (significant + 1e-6)).reshape(len(statistic), -1).sum(axis=1).argmax()
            )
            title += f" at {maps.read(shown[0])[best]}"
            statistic, significant, shown = statistic[best], significant[best], shown[1:]
        figure = new_figure(7, 6.5 if shown[0] == "channel" and len(shown) == 2 else 3.5)
        axes = figure.subplots()
        x = maps.read(shown[-1])
        if len(shown) == 1:
            axes.plot(x, statistic)
            axes.plot(x[significant], statistic[significant], "o", color=COLOURS[1])
        else:
            limit, signed = np.abs(np.nan_to_num(statistic)).max(), (statistic < 0).any()
            style = {
                "cmap": DIVERGING if signed else SEQUENTIAL,
                "vmin": -limit * signed,
                "vmax": limit,
                "rasterized": True,
            }
            axes.pcolormesh(x, maps.read(shown[0]), statistic, alpha=0.3, **style)
            figure.colorbar(
                axes.pcolormesh(x, maps.read(shown[0]), np.where(significant, statistic, np.nan), **style),
                label="statistic",
            )
            axes.tick_params("y", labelsize=6 if shown[0] == "channel" else 9)
        axes.set(title=title, xlabel=shown[-1], ylabel=shown[0] if len(shown) == 2 else "statistic")
        yield Picture(
            f"effect_{i + 1}",
            figure,
            f"The statistic of {effect}. Points with a corrected p of {alpha:g} or less stand out.",
        )

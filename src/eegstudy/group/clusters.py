"""The rows of clusters.tsv."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.group.sample import Sample
from eegstudy.stats.corrections import Corrected
from eegstudy.stats.graph import Graph
from eegstudy.stats.outcome import Outcome


def cluster_columns(sample: Sample) -> list[str]:
    columns = ["effect", "cluster", "sign", "mass", "p", "n_points"]
    for dim in sample.map_dims:
        columns += [f"{dim}s"] if sample.coords[dim].values.dtype.kind == "U" else [f"{dim}_min", f"{dim}_max"]
    return [*columns, "peak_statistic", *(f"peak_{dim}" for dim in sample.map_dims)]


def cluster_rows(
    outcome: Outcome, corrected: Corrected, sample: Sample, graph: Graph, alpha: float
) -> tuple[NDArray[np.int32], list[dict[str, Any]]]:
    if corrected.labels is None or corrected.masses is None:
        return np.zeros(len(corrected.p), np.int32), []
    order = np.argsort(corrected.labels, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(corrected.labels))[:-1])[1:]
    rows = []
    for number, (points, mass) in enumerate(zip(members, corrected.masses, strict=True), 1):
        peak = np.abs(outcome.statistic[points]).argmax()
        row = {"effect": outcome.effect, "cluster": number, "sign": int(np.sign(mass)), "mass": mass}
        row |= {
            "p": corrected.p[points].min(),
            "n_points": len(points),
            "peak_statistic": outcome.statistic[points[peak]],
        }
        for dim, index in zip(sample.map_dims, np.unravel_index(points, sample.map_shape), strict=True):
            labels = sample.coords[dim].values
            row[f"peak_{dim}"] = labels[index[peak]]
            if labels.dtype.kind == "U":
                row[f"{dim}s"] = ", ".join(labels[np.unique(index)])
            else:
                row[f"{dim}_min"], row[f"{dim}_max"] = labels[index.min()], labels[index.max()]
        rows.append(row)
    return corrected.labels, rows

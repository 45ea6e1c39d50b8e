"""Run an analysis: on one number for each subject and cell, or point by point."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eegstudy.group.clusters import cluster_rows
from eegstudy.group.neighbours import channel_adjacency
from eegstudy.group.sample import Sample
from eegstudy.notes import warn
from eegstudy.stats.corrections import Correction, correct
from eegstudy.stats.graph import Graph, map_graph
from eegstudy.stats.outcome import Outcome
from eegstudy.stats.run import run_test
from eegstudy.storage.dataset import Array, Dataset, axis
from eegstudy.storage.store import Store
from eegstudy.study.settings.analyses import Analysis

Row = dict[str, Any]
EFFECT_COLUMNS = (
    "effect test statistic df1 df2 p gg_epsilon p_gg hf_epsilon p_hf mauchly_w mauchly_p pes ges contrast "
    "correction scheme exact enumerated permutations cluster_threshold n_subjects left_out"
).split()


@dataclass(frozen=True)
class MapResult:
    effects: list[Row]
    maps: Dataset
    clusters: list[Row]


def value_rows(sample: Sample) -> list[Row]:
    layout = sample.layout
    return [
        {"subject": subject}
        | {name: factor.levels[factor.codes[i]] for name, factor in layout.between.items()}
        | {name: values[i] for name, values in layout.covariates.items()}
        | cell
        | {"n_trials": sample.n_trials[i, j], "value": sample.data[i, j, 0]}
        for i, subject in enumerate(sample.subjects)
        for j, cell in enumerate(sample.cells())
    ]


def analyse_values(sample: Sample, analysis: Analysis) -> list[Row]:
    return [_effect_row(outcome, 0, sample) for outcome in run_test(analysis.test, sample.data, sample.layout)]


def analyse_map(sample: Sample, group: Store, analysis: Analysis, seed: int, threads: int) -> MapResult:
    correction = Correction(
        analysis.correction, analysis.permutations, analysis.cluster_alpha, analysis.tfce_step, seed
    )
    graph = _graph(sample, group, analysis)
    effects, clusters = [], []
    maps: dict[str, list[Any]] = {}
    for outcome in run_test(analysis.test, sample.data, sample.layout):
        corrected = correct(outcome, correction, graph, threads)
        untestable = ~np.isfinite(outcome.statistic)
        peak = int(np.lexsort((-np.nan_to_num(np.abs(outcome.statistic)), corrected.p))[0])
        effects.append(
            _effect_row(outcome, peak, sample)
            | {"p": corrected.p[peak], "correction": analysis.correction}
            | corrected.columns
        )
        labels, rows = cluster_rows(outcome, corrected, sample, graph, analysis.alpha)
        clusters += rows
        layers = {"statistic": outcome.statistic, "p": np.where(untestable, 1, outcome.p), "p_corrected": corrected.p}
        layers |= {"cluster": labels, "untestable": untestable} | (
            {"tfce": corrected.scores} if corrected.scores is not None else {}
        )
        for name, values in layers.items():
            maps.setdefault(name, []).append(values.reshape(sample.map_shape))
    variables = {name: Array(("effect", *sample.map_dims), np.stack(values)) for name, values in maps.items()}
    coords = sample.coords | {"effect": axis("effect", [row["effect"] for row in effects])}
    return MapResult(
        effects, Dataset(variables, coords, {"subjects": sample.subjects, "left_out": sample.left_out}), clusters
    )


def _graph(sample: Sample, group: Store, analysis: Analysis) -> Graph:
    adjacency: list[Any] = []
    for pick in (pick for pick in sample.picks if pick.kept):
        if pick.dim == "channel" and analysis.correction in ("cluster", "tfce"):
            adjacency.append(channel_adjacency(group, pick.points))
        elif sample.coords[pick.dim].values.dtype.kind == "U":
            adjacency.append(np.zeros((len(pick.points),) * 2, bool))
        else:
            adjacency.append(None)
    return map_graph(sample.map_shape, adjacency)


def _effect_row(outcome: Outcome, point: int, sample: Sample) -> Row:
    if n_untestable := int((~np.isfinite(outcome.statistic)).sum()):
        warn(
            f"{outcome.effect}: {n_untestable} of {outcome.statistic.size} points have no variance or a "
            "missing value, and are not tested."
        )
    columns = {"statistic": outcome.statistic, "p": outcome.p} | outcome.columns
    row = {name: value[point] if isinstance(value, np.ndarray) else value for name, value in columns.items()}
    return row | {
        "effect": outcome.effect,
        "test": outcome.test,
        "n_subjects": len(sample.subjects),
        "left_out": ", ".join(sample.left_out),
    }

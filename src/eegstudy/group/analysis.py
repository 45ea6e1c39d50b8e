"""Run an analysis: on one number for each subject and cell, or point by point."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eegstudy.arrays import Reals
from eegstudy.config.analyses import PERMUTATION_CORRECTIONS, Analysis
from eegstudy.config.follow_ups import follow_up_problems
from eegstudy.errors import StudyError, listing
from eegstudy.group import analysis_methods
from eegstudy.group.clusters import cluster_rows
from eegstudy.group.map_space import MapSpace
from eegstudy.group.null_value import NullValue
from eegstudy.group.sample import Sample
from eegstudy.notes import warn
from eegstudy.stats.cautions import Caution, add_cautions, note_caution
from eegstudy.stats.comparisons import Families
from eegstudy.stats.corrections import Corrected, Correction, correct
from eegstudy.stats.layout import Layout, Weights
from eegstudy.stats.options import Options
from eegstudy.stats.outcome import Outcome, towards
from eegstudy.stats.posthoc import Row
from eegstudy.stats.run import posthoc_rows, run_test, tested_layout
from eegstudy.storage.dataset import Array, Dataset, axis
from eegstudy.storage.store import Store

EFFECT_COLUMNS = (
    "effect test statistic df1 df2 p gg_epsilon p_gg hf_epsilon p_hf mauchly_w mauchly_p pes ges kendall_w contrast "
    "estimate p_permutation correction scheme exact enumerated permutations cluster_threshold n_subjects left_out note "
    "alternative against"
).split()
ESTIMATE_COLUMNS = ("kind", "contrast", "estimate", "se", "ci_low", "ci_high")


@dataclass(frozen=True)
class MapResult:
    effects: list[Row]
    maps: Dataset
    clusters: list[Row]
    cluster_columns: list[str]


def value_rows(sample: Sample) -> list[Row]:
    layout, rows = sample.layout, []
    labels = itertools.product(*(sample.coords[dim].values for dim in sample.map_dims))
    points = [dict(zip(sample.map_dims, point, strict=True)) for point in labels]
    for i, unit in enumerate(sample.subjects):
        own: Row = {"subject": unit} if sample.case is None else {"subject": sample.case, "trial": unit}
        own |= {name: factor.levels[factor.codes[i]] for name, factor in layout.between.items()}
        own |= {name: values[i] for name, values in layout.covariates.items()}
        for j, cell in enumerate(sample.cells()):
            rows += [
                own | cell | point | {"n_trials": sample.n_trials[i, j], "value": sample.data[i, j, k]}
                for k, point in enumerate(points)
            ]
    return rows


def checked_layout(sample: Sample, analysis: Analysis) -> Layout:
    """The factors that are tested. Refuses what the test, the contrasts or the follow-ups cannot take."""
    try:
        layout = tested_layout(analysis.test, sample.layout, "subjects" if sample.case is None else "trials")
    except StudyError as error:
        left_out = listing((f"{subject} ({why})" for subject, why in sample.left_out.items()), 10)
        raise StudyError(f"{error} Left out: {left_out}." if sample.left_out else str(error)) from None
    if problems := list(follow_up_problems(analysis, layout.levels, layout.covariates)):
        raise StudyError("\n".join(problems))
    return layout


def planned_contrasts(analysis: Analysis, layout: Layout) -> dict[str, Weights]:
    contrasts: dict[str, Weights] = {}
    for name, factors in sorted(analysis.contrasts.items()):
        contrasts[name] = {
            factor: np.array([weights.get(level, 0.0) for level in layout.levels[factor]])
            for factor, weights in factors.items()
        }
        for factor, weights in contrasts[name].items():
            if np.count_nonzero(weights) > 1 and abs(weights.sum()) > 1e-9 * np.abs(weights).sum():
                warn(
                    f"contrasts.{name}: the weights of {factor} sum to {weights.sum():g}, so this tests a weighted "
                    "sum against 0, and no pure difference. For a difference, make them sum to 0."
                )
    return contrasts


def chosen_families(analysis: Analysis) -> Families | None:
    return None if analysis.posthoc is None else [(family.factor, family.by) for family in analysis.posthoc]


def _options(sample: Sample, layout: Layout, analysis: Analysis, seed: int) -> Options:
    return Options(
        analysis.method,
        analysis.sphericity,
        planned_contrasts(analysis, layout),
        chosen_families(analysis),
        sample.map_shape[0] if analysis.declared_test.compares_patterns else 1,
        analysis.n_permutations,
        seed,
        analysis.direction,
    )


def _outcomes(sample: Sample, layout: Layout, analysis: Analysis, seed: int) -> Iterator[Outcome]:
    null, options = NullValue(sample, layout, analysis), _options(sample, layout, analysis, seed)
    if sample.model:  # the contrasts of a single value are among its follow-ups
        return map(null.applied_to, sample.model.outcomes(options.contrasts if sample.map_dims else {}))
    return map(null.applied_to, run_test(analysis.test, null.subtracted_from(sample.data), layout, options))


def _cautions(sample: Sample, layout: Layout, analysis: Analysis) -> list[Caution]:
    return [*NullValue(sample, layout, analysis).cautions(), *sample.cautions]


def analyse_values(sample: Sample, analysis: Analysis, seed: int = 0) -> list[Row]:
    """With one point, every correction by permutation is the plain permutation test."""
    layout, rows = checked_layout(sample, analysis), []
    permutes = analysis.permutations is not None or analysis.correction in PERMUTATION_CORRECTIONS
    if analysis.correction not in ("none", *PERMUTATION_CORRECTIONS):
        warn(
            f"Everything is averaged, so the correction {analysis.correction} has no points to correct over and "
            "changes nothing. posthoc.tsv has the adjusted p of the follow-ups."
        )
    cautions = _cautions(sample, layout, analysis)
    for outcome in _outcomes(sample, layout, analysis, seed):
        rows.append(effect_row(outcome, 0, sample, layout, analysis))
        cautions += _raised_by(outcome)
        if permutes and np.isfinite(outcome.p[0]):
            corrected = correct(outcome, Correction("max", analysis.n_permutations, seed=seed), None)
            p = outcome.p if analysis.declared_test.compares_patterns else corrected.p
            rows[-1] |= corrected.columns | {"p_permutation": p[0]}
    add_cautions(rows, cautions)
    analysis_methods.describe_test(sample, layout, analysis)
    analysis_methods.describe_permutations(rows, seed)
    return rows


def follow_up_rows(sample: Sample, analysis: Analysis, seed: int = 0) -> list[Row]:
    layout = checked_layout(sample, analysis)
    null, options = NullValue(sample, layout, analysis), _options(sample, layout, analysis, seed)

    def follow_up(data: Reals, options: Options) -> list[Row]:
        return (
            sample.model.follow_up_rows(options) if sample.model else posthoc_rows(analysis.test, data, layout, options)
        )

    untested = {name: weights for name, weights in options.contrasts.items() if null.withholds(name)}
    tested = {name: weights for name, weights in options.contrasts.items() if name not in untested}
    rows = follow_up(null.subtracted_from(sample.data), replace(options, contrasts=tested))
    if untested:
        rows += follow_up(sample.data, replace(options, contrasts=untested, families=[]))[: len(untested)]
    cautions = _cautions(sample, layout, analysis)
    for i, row in enumerate(rows):
        effect = _effect_behind(row)
        if null.withholds(effect):
            rows[i] = {name: row[name] for name in ESTIMATE_COLUMNS if name in row}
        for caution in (caution for caution in cautions if caution.concerns(effect)):
            note_caution(rows[i], caution.reason)
    return rows


def _effect_behind(follow_up: Row) -> str:
    return str(follow_up.get("factor") or follow_up["contrast"])


def _raised_by(outcome: Outcome) -> list[Caution]:
    return [replace(caution, effects=[outcome.effect]) for caution in outcome.cautions]


def analyse_map(sample: Sample, group: Store | None, analysis: Analysis, seed: int, threads: int) -> MapResult:
    """`group` holds the channels' positions."""
    layout, space = checked_layout(sample, analysis), MapSpace(sample, group, analysis)
    extent = space.extent() if analysis.correction == "extent" else None
    correction = Correction(
        analysis.correction,
        analysis.n_permutations,
        analysis.cluster_alpha,
        analysis.tfce_step,
        seed,
        analysis.alpha,
        extent,
    )
    graph = space.graph if analysis.correction in ("cluster", "tfce") else None
    effects, clusters = [], []
    null, cautions = NullValue(sample, layout, analysis), _cautions(sample, layout, analysis)
    maps: dict[str, list[Any]] = {}
    for outcome in _outcomes(sample, layout, analysis, seed):
        corrected = correct(outcome, correction, graph, threads)
        untestable = ~np.isfinite(outcome.statistic)
        score = np.where(untestable, np.nan, outcome.score if corrected.permuted is None else corrected.permuted)
        peak = int(np.lexsort((-towards(outcome.direction, score), corrected.p))[0])
        p = np.where(untestable, 1, outcome.p)
        if null.withholds(outcome.effect):
            p, corrected = outcome.p, Corrected(outcome.p)
        row = effect_row(outcome, peak, sample, layout, analysis)
        effects.append(row | {"p": corrected.p[peak], "correction": analysis.correction} | corrected.columns)
        cautions += _raised_by(outcome)
        labels, rows = cluster_rows(outcome, score, corrected, space, analysis.alpha)
        clusters += rows
        layers = {"statistic": outcome.statistic, "p": p, "p_corrected": corrected.p}
        layers |= {"score": score, "cluster": labels, "untestable": untestable}
        layers["estimate"] = outcome.columns.get("estimate", np.full(len(score), np.nan))
        if analysis.correction == "tfce":
            layers["tfce"] = np.zeros(len(score)) if corrected.scores is None else corrected.scores
        for name, values in layers.items():
            maps.setdefault(name, []).append(values.reshape(space.shape))
    add_cautions(effects, cautions)
    analysis_methods.describe_test(sample, layout, analysis)
    analysis_methods.describe_correction(analysis, space, extent, effects)
    analysis_methods.describe_permutations(effects, seed)
    variables = {name: Array(("effect", *space.dims), np.stack(maps.pop(name))) for name in list(maps)}
    coords = space.coords | {"effect": axis("effect", [row["effect"] for row in effects])}
    attrs = {"subjects": sample.subjects if sample.case is None else [sample.case], "left_out": sample.left_out}
    return MapResult(effects, Dataset(variables, coords, attrs), clusters, space.cluster_columns())


def effect_row(outcome: Outcome, point: int, sample: Sample, layout: Layout, analysis: Analysis) -> Row:
    columns = {"statistic": outcome.statistic, "p": outcome.p} | outcome.columns
    row = {name: value[point] if isinstance(value, np.ndarray) else value for name, value in columns.items()}
    if analysis.direction:
        row["alternative"] = analysis.alternative
    if not NullValue(sample, layout, analysis).withholds(outcome.effect) and (flag := _untested(outcome, sample)):
        warn(f"{outcome.effect}: {flag}, and cannot become significant.")
        row["note"] = "; ".join(filter(None, [flag, row.get("note")]))
    return row | {"effect": outcome.effect, "test": outcome.test} | sample_columns(sample)


def sample_columns(sample: Sample) -> Row:
    return {"n_subjects": len(sample.subjects) if sample.case is None else 1, "left_out": ", ".join(sample.left_out)}


def _untested(outcome: Outcome, sample: Sample) -> str:
    """Why points were not tested. Those that nobody has, as outside a scalp map's head, are no news."""
    untested = ~np.isfinite(outcome.statistic)
    if not untested.any():
        return ""
    if len(untested) == 1:
        return "the values have no variance"
    filled = (cells[counts > 0] for cells, counts in zip(sample.data, sample.n_trials, strict=True))
    present = np.array([np.isfinite(cells).reshape(-1, len(untested)).all(axis=0) for cells in filled])
    partial = present.any(axis=0) & ~present.all(axis=0)
    lacking = listing(np.array(sample.subjects)[~present[:, partial].all(axis=1)], 8)
    counts = {"have no variance": (untested & present.all(axis=0)).sum(), f"lack a value in {lacking}": partial.sum()}
    if not present.any():
        counts["lack a value in everyone"] = len(untested)
    return " and ".join(f"{count} of {len(untested)} points {why}" for why, count in counts.items() if count)

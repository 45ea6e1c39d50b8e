"""Run an analysis: on one number for each subject and cell, or point by point."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from eegstudy.arrays import Reals, Stored
from eegstudy.config.analyses import Analysis
from eegstudy.config.follow_ups import crossed_levels, follow_up_problems, option_misfits
from eegstudy.errors import StudyError, listing
from eegstudy.group import analysis_methods
from eegstudy.group.clusters import cluster_rows
from eegstudy.group.effect_rows import as_map_row, deciding_p, effect_row, finish_rows, with_deciding_p
from eegstudy.group.map_space import MapSpace
from eegstudy.group.null_value import NullValue
from eegstudy.group.sample import Sample
from eegstudy.group.validity import Validity
from eegstudy.notes import warn
from eegstudy.stats.cautions import with_caution
from eegstudy.stats.comparisons import Families
from eegstudy.stats.corrections import Corrected, Correction, correct
from eegstudy.stats.follow_up import FollowUp
from eegstudy.stats.layout import Layout, Weights
from eegstudy.stats.options import Options
from eegstudy.stats.outcome import Outcome, towards
from eegstudy.stats.run import posthoc_rows, run_test, tested_layout
from eegstudy.storage.attrs import StoreAttrs
from eegstudy.storage.dataset import Array, Dataset, axis
from eegstudy.storage.store import Store
from eegstudy.values import Row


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
    between = {name: factor.levels for name, factor in layout.between.items()}
    problems = list(follow_up_problems(analysis, layout.levels, layout.covariates))
    problems += option_misfits(analysis, between, layout.within, layout.covariates)
    if problems:
        raise StudyError("\n".join(problems))
    return layout


def planned_contrasts(analysis: Analysis, layout: Layout) -> dict[str, Weights]:
    contrasts: dict[str, Weights] = {}
    for name, factors in sorted(analysis.contrasts.items()):
        contrasts[name] = {
            factor: np.reshape(
                [weights.get(level, 0.0) for level in crossed_levels(factor, layout.levels)],
                [len(layout.levels[part]) for part in factor.split(":")],
            )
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
        analysis.variances,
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


def _validity(sample: Sample, layout: Layout, analysis: Analysis) -> Validity:
    return Validity(sample, layout, analysis, planned_contrasts(analysis, layout))


def analyse_values(sample: Sample, analysis: Analysis, seed: int = 0) -> list[Row]:
    layout, rows = checked_layout(sample, analysis), []
    if analysis.correction != "none" and not analysis.declared_correction.by_permutation:
        warn(
            f"Everything is averaged, so the correction {analysis.correction} has no points to correct over and "
            "changes nothing. posthoc.tsv has the adjusted p of the follow-ups."
        )
    validity = _validity(sample, layout, analysis)
    cautions = validity.cautions()
    for outcome in _outcomes(sample, layout, analysis, seed):
        row = effect_row(outcome, 0, sample, layout, analysis)
        if analysis.permutes and np.isfinite(outcome.p[0]):
            corrected = correct(outcome, Correction("max", analysis.n_permutations, seed=seed), None)
            p = outcome.p if analysis.declared_test.compares_patterns else corrected.p
            row |= corrected.columns | {"p_permutation": p[0]}
        rows.append(with_deciding_p(row, analysis))
        cautions += validity.of_result(outcome, deciding_p(rows[-1]))
    finish_rows(rows, cautions, analysis.alpha)
    analysis_methods.describe_test(sample, layout, analysis)
    analysis_methods.describe_permutations(rows, seed)
    return rows


def _estimate_alone(row: FollowUp) -> FollowUp:
    kept: FollowUp = {"kind": row["kind"], "contrast": row["contrast"], "estimate": row["estimate"]}
    if "se" in row:  # a rank test has none
        kept |= {"se": row["se"], "ci_low": row["ci_low"], "ci_high": row["ci_high"]}
    return kept


def follow_up_rows(sample: Sample, analysis: Analysis, seed: int = 0) -> list[FollowUp]:
    """Each has the cautions of the effect that it follows up. Without a null value it keeps only its estimate."""
    layout = checked_layout(sample, analysis)
    options = _options(sample, layout, analysis, seed)
    null = NullValue(sample, replace(layout, covariates={}), analysis)  # beside covariates, the mean is a follow-up too

    def follow_up(data: Reals, options: Options) -> list[FollowUp]:
        return (
            sample.model.follow_up_rows(options) if sample.model else posthoc_rows(analysis.test, data, layout, options)
        )

    untested = {name: weights for name, weights in options.contrasts.items() if null.withholds(name)}
    tested = {name: weights for name, weights in options.contrasts.items() if name not in untested}
    rows = follow_up(null.subtracted_from(sample.data), replace(options, contrasts=tested))
    if untested:  # apart, so that they are no part of the others' family
        rows += follow_up(sample.data, replace(options, contrasts=untested, families=[]))[: len(untested)]
    parametric = analysis.model_copy(update={"permutations": None, "correction": "none"})
    cautions = [*_validity(sample, layout, parametric).cautions(), *null.cautions()]
    for i, row in enumerate(rows):
        effect = row.get("factor") or row["contrast"]
        if null.withholds(effect):
            rows[i] = _estimate_alone(row)
        for caution in (caution for caution in cautions if caution.concerns(effect)):
            rows[i]["note"] = with_caution(rows[i].get("note", ""), caution.reason)
    return rows


def analyse_map(sample: Sample, group: Store | None, analysis: Analysis, seed: int, threads: int) -> MapResult:
    """`group` holds the channels' positions."""
    layout, space = checked_layout(sample, analysis), MapSpace(sample, group, analysis)
    extent = space.extent() if "min_samples" in analysis.declared_correction.keys else None
    correction = Correction(
        analysis.correction,
        analysis.n_permutations,
        analysis.cluster_alpha,
        analysis.tfce_step,
        seed,
        analysis.alpha,
        extent,
    )
    graph = space.graph if analysis.declared_correction.joins_neighbours else None
    effects, clusters = [], []
    null, validity = NullValue(sample, layout, analysis), _validity(sample, layout, analysis)
    cautions = validity.cautions()
    maps: dict[str, list[Stored]] = {}
    for outcome in _outcomes(sample, layout, analysis, seed):
        corrected = correct(outcome, correction, graph, threads)
        untestable = ~np.isfinite(outcome.statistic)
        score = np.where(untestable, np.nan, outcome.score if corrected.permuted is None else corrected.permuted)
        peak = int(np.lexsort((-towards(outcome.direction, score), corrected.p))[0])
        p = np.where(untestable, 1, outcome.p)
        if null.withholds(outcome.effect):
            p, corrected = outcome.p, Corrected(outcome.p)
        row = as_map_row(effect_row(outcome, peak, sample, layout, analysis))
        effects.append(row | {"p": corrected.p[peak], "correction": analysis.correction} | corrected.columns)
        cautions += validity.of_result(outcome, corrected.p[peak])
        labels, rows = cluster_rows(outcome, score, corrected, space, analysis.alpha)
        clusters += rows
        layers = {"statistic": outcome.statistic, "p": p, "p_corrected": corrected.p}
        layers |= {"score": score, "cluster": labels, "untestable": untestable}
        layers["estimate"] = outcome.at_points("estimate")
        if name := analysis.declared_correction.scores:
            layers[name] = np.zeros(len(score)) if corrected.scores is None else corrected.scores
        for name, values in layers.items():
            maps.setdefault(name, []).append(values.reshape(space.shape))
    finish_rows(effects, cautions, analysis.alpha)
    analysis_methods.describe_test(sample, layout, analysis)
    analysis_methods.describe_correction(analysis, layout, space, extent, effects)
    analysis_methods.describe_permutations(effects, seed)
    variables = {name: Array(("effect", *space.dims), np.stack(maps.pop(name))) for name in list(maps)}
    coords = space.coords | {"effect": axis("effect", [str(row["effect"]) for row in effects])}
    attrs: StoreAttrs = {
        "subjects": sample.subjects if sample.case is None else [sample.case],
        "left_out": sample.left_out,
    }
    return MapResult(effects, Dataset(variables, coords, attrs), clusters, space.cluster_columns())

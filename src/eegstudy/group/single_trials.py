"""Analyses of single-trial values: a case study, and a mixed model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Counts, Floats, Reals
from eegstudy.config.analyses import Analysis
from eegstudy.errors import StudyError, listing
from eegstudy.group.analysis import checked_layout, chosen_families, planned_contrasts, sample_columns, value_rows
from eegstudy.group.analysis_methods import describe_test
from eegstudy.group.arrays import excluded_subjects
from eegstudy.group.enrolment import Enrolment
from eegstudy.group.sample import Sample, draw_sample, with_picked_factors
from eegstudy.group.selection import Pick, map_coords, pick_from
from eegstudy.measures.cells import warn_of_unmatched
from eegstudy.notes import warn
from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.stats.comparisons import Comparison, follow_ups
from eegstudy.stats.layout import SINGLE_RESOLUTION, Grouping, Layout
from eegstudy.stats.mixed_model import MixedModel, TrialTable
from eegstudy.stats.posthoc import Row, family_rows
from eegstudy.storage.store import Store


@dataclass(frozen=True)
class _OwnTrials:
    numbers: Counts
    values: Reals
    cells: NDArray[np.intp]
    predictors: dict[str, Floats]


@dataclass(frozen=True)
class MixedResult:
    effects: list[Row]
    values: list[Row]
    posthoc: list[Row]
    trials: list[Row]
    variances: list[Row]


def sample_of(store: Store, settings: AnalysisJob) -> Sample:
    """From the one input of an analysis: a group array, a PCA, or a case study's trials."""
    return draw_sample(store, settings) if settings.analysis.subject is None else _case_sample(store, settings)


def _complete_trials(store: Store, analysis: Analysis) -> _OwnTrials:
    values = store.read("value")
    predictors = {name: store.read(f"predictor_{i}") for i, name in enumerate(analysis.predictors)}
    known = {name: np.isfinite(column) for name, column in predictors.items()}
    known[analysis.measure] = np.asarray(np.all(np.isfinite(values).any(axis=2), axis=1))
    for name, has_value in known.items():
        if not has_value.all():
            warn(f"{store.attrs['subject']}: {(~has_value).sum()} trials have no value of '{name}', and are left out.")
    kept = np.logical_and.reduce(list(known.values()))
    predictors = {name: column[kept] for name, column in predictors.items()}
    return _OwnTrials(store.read("trial")[kept], values[kept], store.read("cell")[kept], predictors)


def _picks(store: Store, settings: AnalysisJob) -> list[Pick]:
    coords = store.coords(without=["trial"])
    return pick_from(coords, store.attrs, settings)


def _enrol(stores: list[Store], own: list[_OwnTrials], settings: AnalysisJob) -> tuple[Enrolment, Layout, Counts]:
    """Cells are matched by their levels, which differ where they come from events that a subject lacks."""
    subjects = [store.attrs["subject"] for store in stores]
    within: dict[str, list[str]] = {}
    for factor, levels in (item for store in stores for item in store.attrs["levels"]):
        within[factor] = list(dict.fromkeys([*within.get(factor, []), *levels]))
    cells = Layout(0, within).cells()
    counts = np.zeros((len(stores), len(cells)), int)
    for row, store, trials in zip(counts, stores, own, strict=True):
        places = np.array([cells.index(cell) for cell in Layout(0, dict(store.attrs["levels"])).cells()])
        trials.cells[:] = places[trials.cells]
        row[:] = np.bincount(trials.cells, minlength=len(cells))
    warn_of_unmatched(store.attrs.get("unmatched_values", []) for store in stores)
    enrolment = Enrolment(
        settings.name,
        subjects,
        settings.variables,
        settings.between,
        settings.covariates,
        excluded_subjects(stores, subjects),
    )
    enrolment.require_trials(
        within, counts, stores[0].attrs["occurring_values"], settings.analysis.design, settings.min_trials
    )
    return enrolment, enrolment.close(within), counts


def _case_sample(store: Store, settings: AnalysisJob) -> Sample:
    """Trials take the place of subjects, and the design's cells that of groups."""
    analysis = settings.analysis
    trials, picks = _complete_trials(store, analysis), _picks(store, settings)
    factors = _enrol([store], [trials], settings.model_copy(update={"between": {}, "covariates": []}))[1].within
    codes = np.unravel_index(trials.cells, [*map(len, factors.values()), 1])
    between = {name: Grouping(levels, codes[i]) for i, (name, levels) in enumerate(factors.items())}
    within = with_picked_factors({}, picks, [*factors, *analysis.predictors])
    return Sample(
        [str(number) for number in trials.numbers],
        Layout(len(trials.cells), within, between, trials.predictors, SINGLE_RESOLUTION),
        trials.values,
        np.ones(trials.values.shape[:2], int),
        picks,
        tuple(pick.dim for pick in picks if pick.kept),
        map_coords(store.coords(without=["trial"]), picks),
        store.array_attrs("value")["units"],
        {},
        analysis.subject,
        settings.variable,
    )


def mixed_sample(stores: list[Store], settings: AnalysisJob) -> tuple[Sample, TrialTable, Counts]:
    """The cell means, the trials, and the trials' numbers."""
    analysis = settings.analysis
    own = [_complete_trials(store, analysis) for store in stores]
    enrolment, layout, counts = _enrol(stores, own, settings)
    stores, own, counts = [stores[i] for i in enrolment.rows], [own[i] for i in enrolment.rows], counts[enrolment.rows]
    picks = [_picks(store, settings) for store in stores]
    regions = {frozenset(store.read("channel")[own[0].points]) for store, own in zip(stores, picks, strict=True)}
    if len(regions) > 1:
        lacking = sorted(frozenset.union(*regions) - frozenset.intersection(*regions))
        raise StudyError(f"only some subjects have the channels {listing(lacking)}. List the region under `channels`.")
    table = TrialTable(
        np.concatenate([trials.values[:, 0, 0] for trials in own]).astype(np.float64),
        np.repeat(np.arange(len(own)), counts.sum(axis=1)),
        np.concatenate([trials.cells for trials in own]),
        {name: np.concatenate([trials.predictors[name] for trials in own]) for name in analysis.predictors},
    )
    sums = np.bincount(table.subjects * counts.shape[1] + table.cells, table.values).reshape(counts.shape)
    subjects, units = [store.attrs["subject"] for store in stores], stores[0].array_attrs("value")["units"]
    sample = Sample(subjects, layout, (sums / counts)[..., None], counts, picks[0], (), {}, units, enrolment.left_out)
    return sample, table, np.concatenate([trials.numbers for trials in own])


def analyse_mixed(stores: list[Store], settings: AnalysisJob) -> MixedResult:
    analysis = settings.analysis
    sample, table, numbers = mixed_sample(stores, settings)
    layout, means = checked_layout(sample, analysis), value_rows(sample)
    model = MixedModel(table, layout, analysis.random == "slopes")
    if analysis.random == "intercepts" and (layout.within or analysis.predictors):
        warn("With random intercepts alone, p is too small for an effect whose size differs between subjects.")
    slopes = [Comparison("slope", {}, {"factor": name, "contrast": name}, name) for name in analysis.predictors]
    families = [*follow_ups(layout, chosen_families(analysis), planned_contrasts(analysis, layout)), slopes]
    trials = [
        {name: value for name, value in means[cell].items() if name not in ("n_trials", "value")}
        | {"trial": numbers[i]}
        | {name: column[i] for name, column in table.predictors.items()}
        | {"value": table.values[i]}
        for i, cell in enumerate(table.subjects * sample.data.shape[1] + table.cells)
    ]
    describe_test(sample, layout, analysis)
    return MixedResult(
        [row | {"test": analysis.test} | sample_columns(sample) for row in model.effect_rows()],
        means,
        family_rows(families, model.compare),
        trials,
        [{"term": term, "variance": variance, "sd": variance**0.5} for term, variance in model.variances.items()],
    )

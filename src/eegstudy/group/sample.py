"""The data that an analysis tests: its subjects, their cells and the selected points."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from eegstudy.arrays import Counts, Reals
from eegstudy.config.variables import Variable
from eegstudy.errors import StudyError, listing
from eegstudy.group.enrolment import Enrolment
from eegstudy.group.selection import (
    Pick,
    is_resolved,
    map_coords,
    pick_dimensions,
    reduce_subject,
    zero_where_cancelled,
)
from eegstudy.measures.derivation import MOST_TRIALS
from eegstudy.notes import warn
from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.stats.cautions import Caution
from eegstudy.stats.layout import Layout
from eegstudy.storage.dataset import Array
from eegstudy.storage.store import Store

if TYPE_CHECKING:
    from eegstudy.stats.mixed_model import MixedModel

UNEQUAL_MEAN_COUNTS, UNEQUAL_OWN_COUNTS = 1.5, 2
ANY_NUMBER = Variable("value", (), null=0)


@dataclass(frozen=True)
class Sample:
    subjects: list[str]  # in a case study, the trials' numbers
    layout: Layout
    data: Reals  # (subject, cell, point)
    n_trials: Counts  # (subject, cell)
    picks: list[Pick]
    map_dims: tuple[str, ...]
    coords: dict[str, Array]  # of the map's dimensions
    units: str
    left_out: dict[str, str]  # subject: why
    case: str | None = None  # the subject of a case study
    variable: Variable = ANY_NUMBER
    cautions: tuple[Caution, ...] = ()  # what the measure or the selection raises, whatever the test
    model: "MixedModel | None" = None  # fitted to the rows behind `data`, it stands in for a test's function

    @property
    def map_shape(self) -> tuple[int, ...]:
        return tuple(len(self.coords[dim].values) for dim in self.map_dims)

    def cells(self) -> list[dict[str, str]]:
        return self.layout.cells()


def draw_sample(group: Store, settings: AnalysisJob) -> Sample:
    picks = pick_dimensions(group, settings)
    enrolment, counts = enrol(group, picks, settings)
    data = _read(group, settings, picks, enrolment, counts)
    within = {factor: group.read(factor).tolist() for factor in group.attrs["within"]}
    layout = enrolment.close(with_picked_factors(within, picks, [*settings.between, *settings.covariates]))
    sample = Sample(
        [enrolment.subjects[i] for i in enrolment.rows],
        layout,
        data,
        counts[enrolment.rows],
        picks,
        tuple(pick.dim for pick in picks if pick.kept),
        map_coords(group.coords(without=["subject"]), picks),
        group.array_attrs(settings.tested.name).get("units", ""),
        enrolment.left_out,
        variable=settings.tested,
    )
    _warn_of_the_measure(group, settings, sample)
    return sample


def with_picked_factors(within: dict[str, list[str]], picks: list[Pick], others: list[str]) -> dict[str, list[str]]:
    for pick in picks:
        if taken := set(pick.factors) & {*within, *others}:
            raise StudyError(
                f"the selection makes the factor {listing(taken)}, but a variable has that name. Rename it."
            )
        within = within | pick.factors
    return within


def enrol(group: Store, picks: list[Pick], settings: AnalysisJob) -> tuple[Enrolment, Counts]:
    """Who has the trials and variables that the design asks for, and the counts (subject, cell with picked factors)."""
    subjects = group.read("subject").tolist()
    variables = {name: group.read(name).tolist() for name in [*settings.between, *settings.covariates]}
    enrolment = Enrolment(
        settings.name, subjects, variables, settings.between, settings.covariates, group.attrs.get("excluded", {})
    )
    within = {factor: group.read(factor).tolist() for factor in group.attrs["within"]}
    stored = group.read("n_trials")
    counts = stored.reshape(len(subjects), int(np.prod([len(levels) for levels in within.values()])), -1)
    by_channel = "channel" in group.dims("n_trials")
    for pick in picks:
        if by_channel and pick.dim == "channel":
            labels = group.read("channel")[pick.points]
            for i, has_member in enumerate(counts[..., pick.points].sum(axis=1) > 0):
                if not has_member.all():
                    enrolment.leave_out(i, f"no member in cluster {listing(labels[~has_member])}")
    picked = counts[:, :, None]
    for pick in picks:
        if by_channel and pick.dim == "channel":
            picked = np.stack([picked[..., points].min(axis=-1) for points in pick.parts.values()], axis=-1)[..., None]
        else:
            picked = np.repeat(picked[..., None, :], len(pick.parts), axis=-2)
    picked = picked.max(axis=-1).reshape(*counts.shape[:2], -1)
    is_kept = enrolment.require_trials(
        within,
        picked.min(axis=-1),
        group.attrs.get("occurring_values", {}),
        settings.analysis.design,
        settings.min_trials,
        settings.analysis.incomplete == "keep",
    )
    return enrolment, np.where(is_kept[..., None], picked, 0).reshape(len(subjects), -1)


def _read(group: Store, settings: AnalysisJob, picks: list[Pick], enrolment: Enrolment, counts: Counts) -> Reals:
    """One subject at a time, straight into the array that the tests read. A cell with no value loses its count."""
    averages = any(len(points) > 1 for pick in picks if not pick.kept for points in pick.parts.values())
    rows, count = enrolment.rows, 0
    data, resolved = np.empty((0, 0, 0)), np.array(not averages)
    for i in rows:
        stored = group.read(settings.tested.name, subject=i)
        values = reduce_subject(stored, picks)
        has_value = np.asarray(np.isfinite(values).any(axis=1))
        if settings.analysis.incomplete == "keep" and (has_value & (counts[i] > 0)).any():
            if lost := np.count_nonzero(counts[i, ~has_value]):
                warn(f"{enrolment.subjects[i]}: {lost} cells have no value of '{settings.analysis.measure}'.")
            counts[i, ~has_value] = 0
            values = np.where(counts[i, :, None] > 0, values, np.nan)
        elif not has_value.all():
            why = f": {settings.variable.if_missing}" if settings.variable.if_missing else ""
            enrolment.leave_out(i, f"a cell has no value of '{settings.analysis.measure}'{why}")
            continue
        if count == 0:
            data = np.empty((len(rows), *values.shape), values.dtype)
        data[count] = values
        count += 1
        if not resolved.all():
            resolved = resolved | is_resolved(values, reduce_subject(np.abs(stored), picks))
    if count:
        zero_where_cancelled(data, resolved)
    return data[:count]


def _warn_of_the_measure(group: Store, settings: AnalysisJob, sample: Sample) -> None:
    if group.array_attrs(settings.tested.name).get("wraps"):
        warn(
            f"'{settings.analysis.measure}' wraps around, but is averaged and tested as linear, which holds only away "
            "from ±π."
        )
    clustered_on = group.attrs.get("clustered_on", {})
    for pick in (pick for pick in sample.picks if clustered_on and pick.dim == "channel"):
        for name in sorted({label.partition("/")[0] for label in group.read("channel")[pick.points]}):
            if clustered_on.get(name):
                warn(
                    f"{listing(clustered_on[name])} was also a feature of the clustering {name}, so the test of "
                    f"'{settings.analysis.measure}' is not independent of how the members were chosen."
                )
    if settings.variable.biased_by_trial_count:
        _warn_of_unequal_counts(settings, sample, _compared_counts(group, sample))


def _compared_counts(group: Store, sample: Sample) -> Counts:
    """(subject, count). A difference compares cells of its own, so those count too."""
    if MOST_TRIALS not in group:
        return sample.n_trials
    subjects, n_factors = group.read("subject").tolist(), len(group.attrs["within"])
    most = group.read(MOST_TRIALS)[[subjects.index(subject) for subject in sample.subjects]]
    most = np.nan_to_num(most).max(axis=tuple(range(1 + n_factors, most.ndim)))
    return np.hstack([sample.n_trials, most.reshape(len(most), -1).astype(int)])


def _warn_of_unequal_counts(settings: AnalysisJob, sample: Sample, counts: Counts) -> None:
    groups = sample.layout.groups
    means = np.array([counts[groups == group].mean(axis=0) for group in np.unique(groups)])
    uneven = np.array(sample.subjects)[counts.max(axis=1) >= UNEQUAL_OWN_COUNTS * counts.min(axis=1)]
    if means.max() >= UNEQUAL_MEAN_COUNTS * means.min():
        found = f"the cells' mean counts run from {means.min():.3g} to {means.max():.3g}"
    elif uneven.size:
        found = f"one cell has at least twice the trials of another in {listing(uneven, 8)}"
    else:
        return
    unbiased = settings.variable.unbiased_form
    warn(
        f"'{settings.analysis.measure}' is biased by the number of trials, and the trial counts are very "
        f"unequal: {found}. "
        f"Set designs.{settings.analysis.design}.equal_counts: true to make each subject's cells equal."
        + (f" Or test '{unbiased}', which has no such bias." if unbiased else "")
    )

"""The data that an analysis tests: its subjects, their cells and the selected points."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.errors import StudyError, listing
from eegstudy.group.selection import Pick, pick_dimensions, reduce_subject
from eegstudy.notes import warn
from eegstudy.stats.layout import Grouping, Layout
from eegstudy.storage.dataset import Array
from eegstudy.storage.store import Store
from eegstudy.study.names import as_number
from eegstudy.study.settings.analyses import Analysis


@dataclass(frozen=True)
class Sample:
    subjects: list[str]
    layout: Layout
    data: NDArray[Any]  # (subject, cell, point)
    n_trials: NDArray[Any]  # (subject, cell)
    picks: list[Pick]
    map_dims: tuple[str, ...]
    coords: dict[str, Array]  # of the map's dimensions
    units: str
    left_out: dict[str, str]  # subject: why

    @property
    def map_shape(self) -> tuple[int, ...]:
        return tuple(len(self.coords[dim].values) for dim in self.map_dims)

    def cells(self) -> list[dict[str, str]]:
        within = self.layout.within
        return [dict(zip(within, levels, strict=True)) for levels in itertools.product(*within.values())]


def draw_sample(group: Store, settings: dict[str, Any]) -> Sample:
    analysis = Analysis.model_validate(settings["analysis"])
    picks = pick_dimensions(group, analysis, settings["level_order"])
    subjects = group.read("subject").tolist()
    within = {factor: group.read(factor).tolist() for factor in group.attrs["within"]}
    counts = group.read("n_trials").reshape(len(subjects), -1)
    left_out = _with_empty_cells(group, subjects, within, counts, analysis.design)
    codes, covariates = _subject_variables(group, subjects, settings, left_out)
    within |= {pick.factor: list(pick.parts) for pick in picks if pick.factor}

    present = [i for i, subject in enumerate(subjects) if subject not in left_out]
    data = np.empty((0, 0, 0))
    for row, i in enumerate(present):
        values = reduce_subject(group.read(analysis.measure, subject=i), picks)
        if row == 0:
            data = np.empty((len(present), *values.shape), values.dtype)
        data[row] = values
    usable = np.array([np.isfinite(cells).any(axis=1).all() for cells in data], bool)
    left_out |= {subjects[i]: f"a cell has no value of '{analysis.measure}'" for i in np.array(present, int)[~usable]}
    for subject, reason in left_out.items():
        warn(f"{subject} is left out of {settings['name']}: {reason}.")
    if not usable.any():
        raise StudyError(f"no subject is left: {listing(f'{subject} ({why})' for subject, why in left_out.items())}.")
    rows = np.array(present)[usable]
    between = {
        name: Grouping([level for level, _ in levels], codes[name][rows])
        for name, levels in settings["between"].items()
    }
    layout = Layout(len(rows), within, between, {name: values[rows] for name, values in covariates.items()})
    return Sample(
        [subjects[i] for i in rows],
        layout,
        data if usable.all() else data[usable],
        np.repeat(counts[rows], data.shape[1] // counts.shape[1], axis=1),
        picks,
        tuple(pick.dim for pick in picks if pick.kept),
        _map_coords(group, picks),
        group.array_attrs(analysis.measure).get("units", ""),
        dict(sorted(left_out.items())),
    )


def _with_empty_cells(
    group: Store, subjects: list[str], within: dict[str, list[str]], counts: NDArray[Any], design: str
) -> dict[str, str]:
    names = np.array([" x ".join(cell) or "of this design" for cell in itertools.product(*within.values())])
    if not counts.any(axis=0).all():
        found = "; ".join(f"{name}: {listing(values)}" for name, values in group.attrs["occurring_values"].items())
        raise StudyError(
            f"the cell {listing(names[~counts.any(axis=0)])} is empty for every subject. "
            f"The trials have {found}. Correct the levels or `where` of designs.{design}."
        )
    return {
        subject: f"no trials in the cell {listing(names[row == 0])}"
        for subject, row in zip(subjects, counts, strict=True)
        if not row.all()
    }


def _subject_variables(
    group: Store, subjects: list[str], settings: dict[str, Any], left_out: dict[str, str]
) -> tuple[dict[str, NDArray[np.intp]], dict[str, NDArray[np.float64]]]:
    """Each subject's level codes and covariates; those without one are added to `left_out`."""
    codes, covariates = {}, {}
    for name, levels in settings["between"].items():
        code_of = {value: code for code, (_, values) in enumerate(levels) for value in values}
        values = group.read(name).tolist()
        codes[name] = np.array([code_of.get(value, -1) for value in values])
        for i in np.flatnonzero(codes[name] < 0):
            left_out.setdefault(subjects[i], f"their {name}, '{values[i]}', is no level of the design")
    for name in settings["covariates"]:
        covariates[name] = np.array([as_number(value) for value in group.read(name).tolist()], float)
        for i in np.flatnonzero(np.isnan(covariates[name])):
            left_out.setdefault(subjects[i], f"their {name} is missing")
    return codes, covariates


def _map_coords(group: Store, picks: list[Pick]) -> dict[str, Array]:
    kept = {pick.dim: pick.points for pick in picks if pick.kept}
    coords = {}
    for name, array in group.coords(without=["subject"]).items():
        if array.dims[0] in kept:
            coords[name] = Array(array.dims, array.values[kept[array.dims[0]]], array.attrs)
        elif array.dims == ("xyz",) and "channel" in kept:
            coords[name] = array
    return coords

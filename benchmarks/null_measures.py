"""Nulls that run the measures of resting state, one for every variable that they declare."""

from functools import cache, partial
from pkgutil import resolve_name

import numpy as np
from null_data import MAX, Null, NullStudy, T, stored, study, trials_of
from numpy.random import Generator

from eegstudy.config.measures.base import FittedMeasure, Measure
from eegstudy.config.measures.catalogue import own_measures
from eegstudy.measures.cells import Cells
from eegstudy.storage.dataset import Array, Dataset
from eegstudy.storage.trials import Trials

N_SUBJECTS, DEALS = 24, 24  # a study takes one of the deals of each of its subjects' pieces
SLOW = ("aperiodic", "aperiodic with a knee")  # taken at one channel, and in half as many deals
SETTINGS = {
    "bands": {"bands": {"theta": [4, 8], "alpha": [8, 13], "beta": [13, 30]}, "ratios": {"tb": ["theta", "beta"]}},
    "aperiodic with a knee": {"knee": True},
    "aperiodic": {},
    "connectivity": {"bands": {"alpha": [8, 13]}},
    "microstates": {"restarts": 2},
}


def settings_of(name: str) -> Measure:
    measure = own_measures()[name.split()[0]].model_validate(SETTINGS.get(name, {}))
    return measure.model_copy(update={other: settings_of(other) for other in measure.borrowed()}).for_jobs(0)


def _first_channel(trials: Trials) -> Trials:
    def cut(array: Array) -> Array:
        kept = array.values.take([0], array.dims.index("channel")) if "channel" in array.dims else array.values
        return Array(array.dims, kept, array.attrs)

    coords = {name: cut(array) for name, array in trials.store.coords().items()}
    return Trials(stored(Dataset({"signal": cut(trials.store.array("signal"))}, coords, trials.store.attrs)).path)


@cache
def resting_values(name: str) -> dict[str, np.ndarray]:
    """Each variable as (subject, deal, cell, ...), from 24 and 6 of the arithmetic study's resting pieces."""
    measure, rng, subjects = settings_of(name), np.random.default_rng(0), trials_of("arithmetic")
    deals = range(DEALS // 2 if name in SLOW else DEALS)
    if name in SLOW:
        subjects = [_first_channel(trials) for trials in subjects]
    at_rest = [np.flatnonzero(trials.variable("task", "") == "rest") for trials in subjects]
    further = {}
    if isinstance(measure, FittedMeasure):
        fit = resolve_name(measure.subject_fit)
        fits = {str(i): stored(fit(subjects[i], Cells({}, [own]), measure)) for i, own in enumerate(at_rest)}
        further["fit"] = stored(resolve_name(measure.group_fit)(fits, measure))
    results = []
    for trials, own in zip(subjects, at_rest, strict=True):
        members = [np.sort(part) for _ in deals for part in np.split(rng.permutation(own), [len(own) - 6])]
        cells = Cells({"deal": list(map(str, deals)), "cell": ["a", "b"]}, members)
        results.append(resolve_name(measure.function)(trials, cells, measure, **further).variables)
    return {variable: np.array([own[variable].values for own in results]) for variable in measure.variables()}


def resting_cells(rng: Generator, measure: str, variable: str) -> NullStudy:
    """As in an analysis, a subject who lacks the value in a cell is left out."""
    values = resting_values(measure)[variable]
    values = values[rng.choice(len(values), N_SUBJECTS, replace=False), rng.integers(values.shape[1], size=N_SUBJECTS)]
    values = values.reshape(N_SUBJECTS, 2, -1)
    values = values[np.isfinite(values).any(axis=2).all(axis=1)]
    return study(values, counts=(24, 6), variable=settings_of(measure).variables()[variable])


def _measure_of_each_variable() -> dict[str, str]:
    """Of two settings that give a variable, the later."""
    return {variable: name for name in SETTINGS for variable in settings_of(name).variables()}


RESTING_NULLS = [
    Null(
        f"arithmetic `{variable}`; 24 and 6 pieces",
        "t, max",
        partial(resting_cells, measure=measure, variable=variable),
        "cell",
        T | MAX,
    )
    for variable, measure in _measure_of_each_variable().items()
]

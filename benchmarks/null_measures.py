"""Nulls that run a measure's own function."""

from functools import cache
from pkgutil import resolve_name

import numpy as np
from null_data import NullStudy, dealt, picture_trials, stored, study, trials_of
from numpy.random import Generator

from eegstudy.config.measures.base import FittedMeasure, Measure
from eegstudy.config.measures.catalogue import own_measures, usual_variables
from eegstudy.measures.cells import Cells
from eegstudy.measures.scores import Window, score_waves
from eegstudy.stats.jackknife import retrieved_scores
from eegstudy.storage.dataset import Array, Dataset
from eegstudy.storage.trials import Trials

DEALS = 6  # of each subject's pieces. A study takes one deal of each of 12 subjects
SLOW = ("aperiodic",)  # taken at one channel
SETTINGS = {
    "bands": {"bands": {"theta": [4, 8], "alpha": [8, 13], "beta": [13, 30]}, "ratios": {"tb": ["theta", "beta"]}},
    "aperiodic": {},
    "connectivity": {"bands": {"alpha": [8, 13]}},
    "microstates": {"restarts": 2},
}


def settings_of(name: str) -> Measure:
    measure = own_measures()[name].model_validate(SETTINGS.get(name, {}))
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
        members = [np.sort(part) for _ in range(DEALS) for part in np.split(rng.permutation(own), [len(own) - 6])]
        cells = Cells({"deal": list(map(str, range(DEALS))), "cell": ["a", "b"]}, members)
        results.append(resolve_name(measure.function)(trials, cells, measure, **further).variables)
    return {variable: np.array([own[variable].values for own in results]) for variable in measure.variables()}


def resting_cells(rng: Generator, measure: str, variable: str) -> NullStudy:
    values = resting_values(measure)[variable]
    values = values[rng.choice(len(values), 12, replace=False), rng.integers(DEALS, size=12)]
    return study(values.reshape(12, 2, -1), counts=(24, 6), variable=settings_of(measure).variables()[variable])


@cache
def _occipital_trials() -> np.ndarray:
    """(subject, trial, time) at O1 and O2, from 0.1 to 0.26 s."""
    return picture_trials()[:, :, np.isin(trials_of("pictures")[0].store.read("channel"), ["O1", "O2"]), :42].mean(2)


def jackknife(rng: Generator, score: str) -> NullStudy:
    """Of the N1."""
    waves, window = dealt(rng, _occipital_trials(), (15, 15)), Window(np.arange(42) / 256, slice(3, 39), sign=-1)
    values = retrieved_scores(waves, np.zeros(20, int), lambda means: score_waves(means, window)[score])
    return study(values, counts=15, variable=usual_variables()[score])

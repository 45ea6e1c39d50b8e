"""Run the two fits that a measure needs before it can be taken."""

from pkgutil import resolve_name

from eegstudy.config.measures.base import FittedMeasure
from eegstudy.measures.cells import sort_trials
from eegstudy.measures.run import require_single_trials
from eegstudy.plan.jobs.measures import GroupFitJob, MeasureJob
from eegstudy.storage.dataset import Dataset
from eegstudy.storage.store import Store
from eegstudy.storage.trials import Trials


def fit_subject(trials: Trials, settings: MeasureJob) -> Dataset:
    measure = settings.measure
    assert isinstance(measure, FittedMeasure)
    require_single_trials(trials, measure)
    fit: Dataset = resolve_name(measure.subject_fit)(trials, sort_trials(trials, settings.cells), measure)
    return fit


def fit_group(fits: list[Store], settings: GroupFitJob) -> Dataset:
    measure = settings.measure
    assert isinstance(measure, FittedMeasure)
    fit: Dataset = resolve_name(measure.group_fit)(dict(zip(settings.subjects, fits, strict=True)), measure)
    return fit

"""A mixed model of an analysis: of single trials where the measure has them, and otherwise of the cells' values."""

from dataclasses import replace

import numpy as np

from eegstudy.config.analyses import Analysis
from eegstudy.config.follow_ups import interaction_problems
from eegstudy.errors import StudyError, listing
from eegstudy.group.analysis import checked_layout, value_rows
from eegstudy.group.null_value import NullValue
from eegstudy.group.sample import Sample, draw_sample
from eegstudy.group.single_trials import sample_of, trial_sample
from eegstudy.notes import warn
from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.stats.mixed_cautions import model_cautions
from eegstudy.stats.mixed_model import MixedModel
from eegstudy.stats.mixed_terms import TrialTable, subject_means
from eegstudy.storage.store import Store
from eegstudy.values import Row

VARIANCE_COLUMNS = ("term", "variance", "sd")


def mixed_sample(stores: list[Store], settings: AnalysisJob) -> tuple[Sample, TrialTable]:
    """The cells' means, and the rows that the model takes."""
    if not settings.of_cells:
        return trial_sample(stores, settings)
    sample = draw_sample(stores[0], settings)
    subjects, cells = np.nonzero(sample.n_trials)
    return sample, TrialTable(sample.data[subjects, cells][:, None], subjects, cells)


def tested_sample(stores: list[Store], settings: AnalysisJob) -> Sample:
    """That of any analysis, with its model if it has one."""
    if not settings.analysis.declared_test.on_single_trials:
        return sample_of(stores[0], settings)
    return with_model(*mixed_sample(stores, settings), settings.analysis)


def store_of(sample: Sample, stores: list[Store]) -> Store:
    """The one whose channels the sample's picks count: that of its first subject, or the only one."""
    return next((store for store in stores if store.attrs.get("subject") == sample.subjects[0]), stores[0])


def with_model(sample: Sample, table: TrialTable, analysis: Analysis) -> Sample:
    if analysis.predictor_means:
        sample = _with_predictor_means(sample, table)
    layout = checked_layout(sample, analysis)
    if problems := list(interaction_problems(analysis, layout.levels)):
        raise StudyError("\n".join(problems))
    if table.items is not None and (counts := np.bincount(table.items)).max() > 1 and (once := (counts == 1).sum()):
        warn(
            f"items: {once} of {len(counts)} values of {analysis.items} are seen only once. They are kept, but tell "
            "little of how items vary. Check that each item is spelt alike in all subjects."
        )
    values = NullValue(sample, layout, analysis).subtracted_from(table.values)
    table = replace(table, values=values, repeated=tuple(name for name in table.repeated if name in layout.within))
    model = MixedModel(table, layout, analysis.random == "slopes", analysis.has_satterthwaite_df, analysis.interactions)
    is_permuted = bool(sample.map_dims) and analysis.declared_correction.by_permutation
    cautions = model_cautions(model, analysis.contrasts, is_permuted)
    return replace(sample, model=model, cautions=(*sample.cautions, *cautions))


def _with_predictor_means(sample: Sample, table: TrialTable) -> Sample:
    means = {f"mean_{name}": subject_means(values, table.subjects) for name, values in table.predictors.items()}
    if taken := means.keys() & {*sample.layout.levels, *sample.layout.covariates, *table.predictors}:
        raise StudyError(f"predictor_means: this makes {listing(taken)}, but a variable has that name. Rename it.")
    return replace(sample, layout=replace(sample.layout, covariates=sample.layout.covariates | means))


def variance_rows(sample: Sample) -> list[Row]:
    assert sample.model
    return [{"term": term, "variance": value, "sd": value**0.5} for term, value in sample.model.variances.items()]


def trial_rows(sample: Sample, analysis: Analysis) -> list[Row]:
    """What the model was fitted to, with the predictors as they were recorded."""
    assert sample.model
    table, means, rows = sample.model.trials, value_rows(sample), []
    null = NullValue(sample, sample.model.layout, analysis)
    values = table.values.reshape(len(table.cells), -1) + ((null.value or 0) if null.effects else 0)
    for i, first in enumerate(table.subjects * sample.data.shape[1] + table.cells * values.shape[1]):
        own = {name: column[i] for name, column in (table.labels | table.predictors).items()}
        for level, value in enumerate(values[i]):
            cell = {name: entry for name, entry in means[first + level].items() if name not in ("n_trials", "value")}
            rows.append(cell | own | {"value": value})
    return rows

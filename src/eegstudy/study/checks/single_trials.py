"""What the config alone shows to be wrong with a case study or a mixed model."""

from collections.abc import Iterator

from eegstudy.config.analyses import Analysis
from eegstudy.config.measures.catalogue import usual_variables
from eegstudy.config.spaces import SPACES
from eegstudy.config.variables import Variable
from eegstudy.errors import listing, suggestion
from eegstudy.study.study import Study


def reads_trials(analysis: Analysis, study: Study) -> bool:
    """A mixed model takes each cell's value where there are no single trials."""
    return analysis.on_single_trials and not _why_no_trials(analysis, study, study.variable(analysis.measure))


def _why_no_trials(analysis: Analysis, study: Study, variable: Variable) -> str | None:
    if not (variable.of_single_trial or variable.of_trial_variable):
        fitting = [name for name, other in usual_variables().items() if other.of_single_trial]
        return f"'{analysis.measure}' has no value for a single trial. Use {listing(fitting)}."
    if study.designs[analysis.design].is_derived:
        return f"the cells of the design {analysis.design} are derived from averages, and have no single trials."
    if analysis.subject is not None:
        return None
    if analysis.pca:
        return "the scores of a PCA are of subjects' averages, not of single trials."
    if analysis.space in SPACES and SPACES[analysis.space].is_clustered:
        return "clusters of components have no single trials. Use the measure `slopes`."
    return None


def single_trial_problems(analysis: Analysis, study: Study, variable: Variable) -> Iterator[str]:
    if not analysis.on_single_trials:
        return
    if reason := _why_no_trials(analysis, study, variable):
        if analysis.subject is not None:
            yield f"measure: {reason}"
        for key in (key for key in ("items", "predictors") if getattr(analysis, key) and analysis.subject is None):
            yield f"{key}: this needs single trials, but {reason}"
    design = study.designs[analysis.design]
    for name in analysis.predictor_variables:
        if name in study.subject_columns:
            yield f"predictors: '{name}' is a variable of subjects. Move it to the design's `covariates`."
        elif name in design.within and name in analysis.predictors:
            yield f"predictors: '{name}' is a factor of the design too. Keep one use."
        elif "*" in name:
            yield f"predictors: write '{name}' as '{name.replace('*', ':')}', which brings the lower terms too."
    if analysis.items in ("subject", *study.subject_columns):
        yield f"items: '{analysis.items}' is a variable of subjects. Name the trial variable of the stimulus."
    elif analysis.items in (*design.within, *analysis.predictor_variables):
        yield f"items: '{analysis.items}' is a factor or a predictor too. Name the variable of the single stimulus."
    if analysis.subject is None:
        return
    if analysis.subject not in study.subjects:
        yield f"subject: there is no subject '{analysis.subject}'. {suggestion(analysis.subject, study.subjects)}"
    if refusal := analysis.declared_test.if_case_study:
        yield f"subject: {refusal}"
    elif analysis.interactions:
        yield "predictors: a case study takes no interactions of predictors. Name each variable alone."

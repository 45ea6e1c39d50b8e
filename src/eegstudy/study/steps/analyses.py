"""The settings and files of the analyses."""

from typing import Any

from eegstudy.study.analysis_problems import with_cluster_labels
from eegstudy.study.jobs import job_param
from eegstudy.study.names import folder_name
from eegstudy.study.settings.analyses import FACTOR_OF_DIMENSION, SELECTORS, SINGLE_TRIAL_SOURCES, Analysis
from eegstudy.study.steps.group import design_subjects
from eegstudy.study.steps.measures import cell_plan, ordered_levels
from eegstudy.study.study import Study

CHECK_FILES = ("assumptions.tsv", "bayes.tsv")
SELECTION_KEYS = ("measure", "average", "mirror", "predictors", *SELECTORS.values())


def is_map(study: Study, name: str) -> bool:
    analysis = study.config.analyses[name]
    return bool(analysis.map_dims(study.measure_with(analysis.measure).variables()[analysis.measure]))


def group_file(study: Study, name: str) -> str:
    analysis = study.config.analyses[name]
    return f"results/group/{analysis.space}/{analysis.design}/{study.measure_with(analysis.measure).name}.zarr"


def analysed_files(study: Study, name: str) -> list[str]:
    """What the test reads: a group array, a PCA's scores, or subjects' single-trial values."""
    analysis = study.config.analyses[name]
    if analysis.pca:
        return [f"results/analyses/{name}/pca.zarr"]
    if not analysis.on_single_trials:
        return [group_file(study, name)]
    subjects = design_subjects(study, analysis.design) if analysis.subject is None else [analysis.subject]
    return [f"results/subjects/{folder_name(subject)}/trial_values/{name}.zarr" for subject in subjects]


def trials_file(study: Study, name: str, folder: str) -> str:
    analysis = study.config.analyses[name]
    return f"results/subjects/{folder}/{analysis.space}/{SINGLE_TRIAL_SOURCES[analysis.measure]}.zarr"


def result_files(study: Study, name: str) -> list[str]:
    analysis = study.config.analyses[name]
    files = ["effects.tsv", *["pca.zarr"] * bool(analysis.pca)]
    if is_map(study, name):
        files += ["maps.zarr", "clusters.tsv"]
    else:
        files += ["values.tsv", "posthoc.tsv"]
        if analysis.test == "mixed":
            files += ["trials.tsv", "variances.tsv"]
        elif analysis.test != "dissimilarity":
            files += CHECK_FILES if analysis.test in ("anova", "t", "regression") else []
            files += ["reliability.tsv"] * bool(study.designs[analysis.design].split and analysis.subject is None)
    return [f"results/analyses/{name}/{file}" for file in files]


def analyses_with(study: Study, file: str) -> list[str]:
    """The analyses that have a result of this name."""
    names = sorted(study.config.analyses)
    return [name for name in names if f"results/analyses/{name}/{file}" in result_files(study, name)]


def sample_settings(study: Study, name: str, analysis: Analysis) -> dict[str, Any]:
    """What `draw_sample` and the tests read."""
    design, analysis = study.designs[analysis.design], with_cluster_labels(analysis, study)
    return {
        "name": name,
        "analysis": analysis.plain(),
        "level_order": _level_order(analysis),
        "between": ordered_levels(design.between),
        "covariates": design.covariates,
        "min_trials": design.min_trials,
        "seed": study.config.seed,
    }


def _level_order(analysis: Analysis) -> dict[str, list[str]]:
    named = {dim: analysis.selector(dim) for dim in FACTOR_OF_DIMENSION}
    return {dim: list(levels) for dim, levels in named.items() if isinstance(levels, dict)}


def analysis_job(study: Study, name: str) -> str:
    analysis = study.config.analyses[name]
    settings = sample_settings(study, name, analysis)
    if analysis.test == "mixed":
        design, subjects = study.designs[analysis.design], design_subjects(study, analysis.design)
        settings["subjects"] = subjects
        settings["variables"] = {
            variable: [study.subject_variables(subject)[variable] for subject in subjects]
            for variable in [*design.between, *design.covariates]
        }
    return job_param("analysis", settings)


def pca_job(study: Study, name: str) -> str:
    """Nothing of the test, so that another test leaves the components alone."""
    settings = sample_settings(study, name, study.config.analyses[name])
    analysis = settings["analysis"]
    kept = ["design", "measure", "clustering", SELECTORS[analysis["pca"]["over"]]]
    settings["analysis"] = {key: analysis[key] for key in kept}
    return job_param("pca", settings | {"pca": analysis["pca"] | {"component": None}, "level_order": {}, "seed": None})


def trial_values_job(study: Study, name: str, subject: str) -> str:
    analysis = study.config.analyses[name]
    return job_param(
        "trial_values",
        {
            "subject": subject,
            "name": name,
            "analysis": {key: value for key, value in analysis.plain().items() if key in SELECTION_KEYS},
            "level_order": _level_order(analysis),
            "cells": cell_plan(study, analysis.design),
        },
    )

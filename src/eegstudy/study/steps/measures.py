"""The settings of a subject's measures."""

from collections.abc import Callable
from typing import Any

from eegstudy.errors import StudyError
from eegstudy.study.jobs import job_param
from eegstudy.study.measures.timef import Timef
from eegstudy.study.settings.designs import Design
from eegstudy.study.study import Study


def cell_plan(study: Study, name: str) -> dict[str, Any]:
    """The part of a design that sorts one subject's trials: nothing of groups, so they can change freely."""
    design = study.designs[name]
    return {
        "design": name,
        "within": ordered_levels(design.within) if study.levels_are_known(name) else None,
        "where": split_where(study, design)[0],
    } | design.recoding(study.config.seed)


def ordered_levels(factors: dict[str, dict[str, list[str]]]) -> dict[str, list[tuple[str, list[str]]]]:
    return {factor: list(levels.items()) for factor, levels in factors.items()}


def split_where(study: Study, design: Design) -> tuple[dict[str, Any], dict[str, Any]]:
    """A design's conditions on trials, and those on subjects."""
    where = design.plain()["where"]
    of_subjects = {name: where.pop(name) for name in list(where) if name in ["subject", *study.subject_columns]}
    return where, of_subjects


def measure_job(study: Study, measure: str, subject: str, design: str, space: str = "channels") -> str:
    settings = study.measure(measure).in_space(study, space)
    if settings is None:
        raise StudyError(f"measures.{measure} names nothing that the space '{space}' has. Use another space.")
    values = settings.cell_settings()
    if "seed" in values and values["seed"] is None:
        values |= {"seed": study.config.seed}
    return job_param(
        measure,
        {
            "subject": subject,
            "model": f"{type(settings).__module__}:{type(settings).__name__}",
            "measure": values,
            "cells": cell_plan(study, design),
        },
    )


def transform_job(study: Study, subject: str) -> str:
    timef = study.measure("timef")
    assert isinstance(timef, Timef)
    return job_param("single_trial_timef", {"subject": subject, "transform": timef.transform_settings()})


def measure_param(study: Study, measure: str) -> Callable[[Any], str]:
    """For rules made in a loop, where a lambda would see the loop's last measure."""
    return lambda wildcards: measure_job(
        study, measure, study.subject_in[wildcards.subject], wildcards.design, wildcards.space
    )

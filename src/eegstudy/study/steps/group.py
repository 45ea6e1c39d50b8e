"""The settings of the group arrays."""

from collections.abc import Mapping
from typing import Any

from eegstudy.errors import StudyError
from eegstudy.study.jobs import job_param
from eegstudy.study.matching import matches
from eegstudy.study.names import folder_name
from eegstudy.study.spaces import chosen_clustering
from eegstudy.study.steps.clusterings import clustered_on, members_file
from eegstudy.study.steps.measures import split_where
from eegstudy.study.study import Study


def design_subjects(study: Study, design: str) -> list[str]:
    """The subjects that a design's `where` keeps."""
    where: Mapping[str, Any] = split_where(study, study.designs[design])[1]
    kept = [
        subject
        for subject in study.subjects
        if all(
            matches(name, (study.subject_variables(subject) | {"subject": subject})[name], wanted)
            for name, wanted in where.items()
        )
    ]
    if not kept:
        raise StudyError(f"designs.{design}.where: no subject is left. Loosen it.")
    return kept


def subject_measure_files(study: Study, space: str, design: str, measure: str) -> list[str]:
    return [
        f"results/subjects/{folder_name(subject)}/{space}/{design}/{measure}.zarr"
        for subject in design_subjects(study, design)
    ]


def member_files(study: Study, space: str) -> list[str]:
    """In `components`, a group array holds the clusters of every clustering."""
    if space != "components":
        return []
    if not study.config.clusterings:
        chosen_clustering(study)
    return [members_file(name) for name in sorted(study.config.clusterings)]


def group_job(study: Study, space: str, design: str, measure: str) -> str:
    subjects = design_subjects(study, design)
    variables = [study.subject_variables(subject) for subject in subjects]
    names = [*study.subject_columns, *study.designs[design].between, *study.designs[design].covariates]
    columns = {name: [row[name] for row in variables] for name in names}
    settings = {"design": design, "subjects": subjects, "variables": columns}
    clusters = {"clustered_on": clustered_on(study, measure)} if space == "components" else {}
    return job_param("group_array", settings | clusters)

"""Read the tables of `subject_variables`."""

from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath

from eegstudy.plan.jobs.analyses import AnalysisJob
from eegstudy.storage.store import Store
from eegstudy.storage.tsv import read_rows


def measured_covariates(inputs: Mapping[str, list[str]], subjects: Sequence[str]) -> dict[str, list[str]]:
    """From a job's inputs, as text in the order of `subjects`; empty for a subject without a value."""
    columns = {}
    for table in inputs.get("covariates", []):
        values = {row["subject"]: row["value"] for row in read_rows(table)}
        columns[PurePosixPath(table).stem] = [values.get(subject, "") for subject in subjects]
    return columns


def with_measured_covariates(
    settings: AnalysisJob, inputs: Mapping[str, list[str]], stores: list[Store]
) -> AnalysisJob:
    """For a test of the subjects' single trials, which are in `stores`."""
    if "covariates" not in inputs:
        return settings
    measured = measured_covariates(inputs, [store.attrs["subject"] for store in stores])
    return settings.model_copy(update={"variables": settings.variables | measured})


def covariate_units(inputs: Mapping[str, list[str]]) -> dict[str, str]:
    return {PurePosixPath(table).stem: read_rows(table)[0]["units"] for table in inputs.get("covariates", [])}

"""The settings of ICA and of the other spaces."""

from eegstudy.study.jobs import job_param
from eegstudy.study.study import Study


def operator_job(study: Study, subject: str, space: str) -> str:
    return job_param(f"{space}_epochs", {"subject": subject, space: getattr(study.config, space).plain()})

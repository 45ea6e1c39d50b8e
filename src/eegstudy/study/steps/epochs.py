"""The settings of a subject's epochs."""

from dataclasses import asdict
from typing import Any

from eegstudy.study.jobs import job_param
from eegstudy.study.steps.reading import subject_files
from eegstudy.study.study import Study


def epochs_settings(study: Study, subject: str) -> dict[str, Any]:
    config = study.config
    return {
        "subject": subject,
        "recordings": [asdict(row) for row in study.recordings[subject]],
        "channels": config.channels.plain(),
        "preprocess": config.preprocess.plain(),
        "epochs": config.epochs.plain(),
    }


def epochs_job(study: Study, subject: str) -> str:
    stamped = [] if study.config.simulation else subject_files(study, subject)
    return job_param("epochs", epochs_settings(study, subject), stamped)

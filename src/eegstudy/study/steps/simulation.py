"""The settings of simulated recordings."""

from eegstudy.study.jobs import job_param
from eegstudy.study.settings.channels import Channels
from eegstudy.study.study import Study


def simulated_files(study: Study) -> dict[str, str]:
    """Each simulated recording's subject."""
    if not study.config.simulation:
        return {}
    return {row.file: subject for subject, rows in study.recordings.items() for row in rows}


def montage_files(study: Study) -> list[str]:
    file = Channels(montage=study.config.simulation.montage).montage_file() if study.config.simulation else None
    return [file] if file else []


def simulation_job(study: Study, subject: str, file: str) -> str:
    assert study.config.simulation
    row = next(row for row in study.recordings[subject] if row.file == file)
    variables = study.subject_variables(subject) | row.variables | {"subject": subject}
    used = {
        name for source in study.config.simulation.sources.values() for gain in source.effects for name in gain.where
    }
    return job_param(
        "simulate",
        {
            "subject": subject,
            "file": file,
            "variables": {name: value for name, value in variables.items() if name in used},
            "simulation": study.config.simulation.plain(),
            "seed": study.config.seed,
        },
    )

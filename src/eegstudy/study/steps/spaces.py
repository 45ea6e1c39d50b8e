"""The settings of ICA and of the other spaces."""

from typing import Any

from eegstudy.study.jobs import job_param
from eegstudy.study.settings.spaces import Ica
from eegstudy.study.steps.epochs import signal_inputs, signal_settings, trial_settings
from eegstudy.study.steps.removal import removal_settings
from eegstudy.study.study import Study


def operator_job(study: Study, subject: str, space: str) -> str:
    return job_param(f"{space}_epochs", {"subject": subject, space: getattr(study.config, space).plain()})


def ica_of(study: Study, subject: str) -> Ica:
    return study.for_subject(subject).config.ica or Ica()


def ica_inputs(study: Study, subject: str) -> list[str]:
    return list(
        dict.fromkeys(
            [
                *signal_inputs(study, subject, trials=False),
                *ica_of(study, subject).weights_files(study, subject).values(),
            ]
        )
    )


def ica_job(study: Study, subject: str) -> str:
    ica = ica_of(study, subject)
    own: dict[str, Any] = {"ica": ica.fit_settings(), "weights_files": ica.weights_files(study, subject)}
    if ica.method != "imported":
        own["seed"] = study.config.seed
    return job_param("ica", signal_settings(study, subject) | own)


def components_job(study: Study, subject: str) -> str:
    return job_param("component_epochs", trial_settings(study, subject))


def contributions_job(study: Study, subject: str) -> str:
    own = {key: value for key, value in ica_of(study, subject).contributions.plain().items() if key != "rank_by"}
    return job_param("contributions", trial_settings(study, subject) | {"contributions": own})


def component_figures_job(study: Study, subject: str) -> str:
    ica = ica_of(study, subject)
    return job_param(
        "component_figures",
        {
            "subject": subject,
            "removal": removal_settings(study, subject),
            "sheets": ica.sheets,
            "rank_by": ica.contributions.rank_by,
        },
    )

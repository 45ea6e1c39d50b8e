"""The settings of a subject's signal and trials. Each function adds to the one before."""

from typing import Any

from eegstudy.study.jobs import job_param
from eegstudy.study.names import channel_key
from eegstudy.study.settings.cleaning import BadChannels
from eegstudy.study.steps.reading import reading_settings, subject_files
from eegstudy.study.steps.removal import removal_inputs, removal_settings
from eegstudy.study.study import Study

STUDY_CHANNELS = "results/cleaning/channels.tsv"


def signal_settings(study: Study, subject: str) -> dict[str, Any]:
    """For filtering, mending and referencing, which know nothing of events."""
    study = study.for_subject(subject)
    config, preprocess = study.config, study.config.preprocess.plain()
    if config.artifacts and config.artifacts.method == "statistical":
        switched_off = "bad_channels" in config.preprocess.model_fields_set and not config.preprocess.bad_channels
        preprocess["bad_channels"] = None if switched_off else preprocess["bad_channels"] or BadChannels().plain()
    eyes = {channel_key(name) for name in config.channels.eog}
    return reading_settings(study, subject, trials=False) | {
        "preprocess": preprocess,
        "bipolar": [
            [name, *pair, channel_key(name) in eyes] for name, pair in sorted(preprocess.pop("bipolar").items())
        ],
        "study_channels": STUDY_CHANNELS if _needs_study_channels(study) else None,
        "decisions": study.decisions_of(subject, "channel", "span"),
    }


def signal_inputs(study: Study, subject: str, trials: bool = True) -> list[str]:
    """The files that a job with `trial_settings` reads or, without `trials`, one with `signal_settings`."""
    study = study.for_subject(subject)
    return subject_files(study, subject, trials) + [STUDY_CHANNELS] * _needs_study_channels(study)


def trial_settings(study: Study, subject: str) -> dict[str, Any]:
    """For the trials before anything is removed from them."""
    return signal_settings(study, subject) | reading_settings(study, subject)


def epochs_settings(study: Study, subject: str) -> dict[str, Any]:
    study = study.for_subject(subject)
    config = study.config
    steps = {"eog_regression": config.eog_regression, "artifacts": config.artifacts, "exclude": config.exclude}
    settings = trial_settings(study, subject) | {name: step.plain() for name, step in steps.items() if step}
    settings["trial_decisions"] = study.decisions_of(subject, "subject", "trial")
    marked = config.preprocess.drop_marked
    settings["drop_marked"] = config.artifacts is not None if marked is None else marked
    if removal_inputs(study, subject):
        settings["ica"] = removal_settings(study, subject)
    if config.plugins.cleaning:
        settings["plugins"] = [plugin.job(study.folder) for plugin in config.plugins.cleaning]
    return settings


def epochs_job(study: Study, subject: str) -> str:
    stamped = [] if study.config.simulation else subject_files(study, subject)
    return job_param("epochs", epochs_settings(study, subject), stamped)


def _needs_study_channels(study: Study) -> bool:
    """A channel that a subject lacks is placed by the montage, or else by the others' files."""
    wanted = study.config.preprocess.interpolate_missing
    return wanted is True or bool(wanted and not study.config.channels.montage)

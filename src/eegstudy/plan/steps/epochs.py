"""From a subject's recordings to their trials. Each function's settings add to those of the one before."""

from eegstudy.config.cleaning import BadChannels
from eegstudy.config.names import channel_key
from eegstudy.plan.jobs.cleaning import EpochsJob, Removal, SignalJob, TrialsJob
from eegstudy.plan.paths import ANY_SUBJECT, PATHS, Paths
from eegstudy.plan.step import PlannedJob, Step, Topic
from eegstudy.plan.steps.reading import reading_settings, subject_files
from eegstudy.study.plugin_code import plugin_call
from eegstudy.study.study import Study

ACCOUNT_TABLES = ("trials", "bad_channels", "interpolations", "noise", "eog_weights")


def topic(study: Study, paths: Paths) -> Topic:
    def job(subject: str) -> PlannedJob:
        settings = epochs_settings(study, subject, paths)
        inputs = {"files": signal_inputs(study, paths, subject), "ica": [paths.ica(subject)] if settings.ica else []}
        return PlannedJob(settings, inputs)

    log = paths.log("subjects/{subject}/channels/epochs")
    return Topic([Step("epochs", epochs_outputs(paths, ANY_SUBJECT), log, job)])


def epochs_outputs(paths: Paths, subject: str) -> dict[str, str]:
    return {"epochs": paths.trials(subject)} | {name: paths.account(subject, name) for name in ACCOUNT_TABLES}


def signal_settings(study: Study, subject: str, paths: Paths = PATHS) -> SignalJob:
    study = study.for_subject(subject)
    config, preprocess = study.config, study.config.preprocess
    bad_channels = preprocess.bad_channels
    if (
        config.artifacts
        and config.artifacts.method == "statistical"
        and "bad_channels" not in preprocess.model_fields_set
    ):
        bad_channels = BadChannels()
    eyes = {channel_key(name) for name in config.channels.eog}
    return SignalJob(
        **dict(reading_settings(study, subject, trials=False, paths=paths)),
        preprocess=preprocess.model_copy(update={"bad_channels": bad_channels, "bipolar": {}}),
        bipolar=[(name, *pair, channel_key(name) in eyes) for name, pair in sorted(preprocess.bipolar.items())],
        study_channels=paths.cleaning("channels.tsv") if _needs_study_channels(study) else None,
        decisions=study.decisions_of(subject, "channel", "span"),
    )


def signal_inputs(study: Study, paths: Paths, subject: str, trials: bool = True) -> list[str]:
    """The files that a job with `trial_settings` reads or, without `trials`, one with `signal_settings`."""
    files = subject_files(study, subject, trials, paths)
    return [*files, paths.cleaning("channels.tsv")] if _needs_study_channels(study.for_subject(subject)) else files


def trial_settings(study: Study, subject: str, paths: Paths = PATHS) -> TrialsJob:
    return TrialsJob(
        **dict(signal_settings(study, subject, paths)) | dict(reading_settings(study, subject, paths=paths))
    )


def removal_settings(study: Study, subject: str) -> Removal:
    ica = study.for_subject(subject).config.ica
    return Removal(remove=ica.remove if ica else {}, decisions=study.decisions_of(subject, "component"))


def epochs_settings(study: Study, subject: str, paths: Paths = PATHS) -> EpochsJob:
    config, removal = study.for_subject(subject).config, removal_settings(study, subject)
    marked = config.preprocess.drop_marked
    return EpochsJob(
        **dict(trial_settings(study, subject, paths)),
        trial_decisions=study.decisions_of(subject, "subject", "trial"),
        main_decisions=study.whole.decisions_of(subject, "trial") if study.epoch_set else [],
        drop_marked=config.artifacts is not None if marked is None else marked,
        ica=removal
        if removal.remove or removal.decisions
        else None,  # the channels wait for no fit that they do not use
        eog_regression=config.eog_regression,
        plugins=[plugin_call(plugin, study.folder) for plugin in config.plugins.cleaning],
        artifacts=config.artifacts,
        exclude=config.exclude,
    )


def _needs_study_channels(study: Study) -> bool:
    """A channel that a subject lacks is placed by the montage, or else by the others' files."""
    wanted = study.config.preprocess.interpolate_missing
    return wanted is True or bool(wanted and not study.config.channels.montage)

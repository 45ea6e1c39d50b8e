"""One subject's recordings and trials, kept in memory between requests."""

from functools import lru_cache
from pathlib import Path

from eegstudy.cleaning.pipeline import unrepaired_trials
from eegstudy.cleaning.trials.trial_set import TrialSet
from eegstudy.errors import StudyError, listing
from eegstudy.formats.subject import Run, open_runs
from eegstudy.plan.jobs.cleaning import SignalJob, TrialsJob
from eegstudy.plan.paths import PATHS
from eegstudy.plan.steps.epochs import signal_settings, trial_settings
from eegstudy.storage.store import Store
from eegstudy.study.study import Study


@lru_cache(maxsize=1)
def _trials(settings: str, continuous: str, _digest: str) -> TrialSet:
    return unrepaired_trials(TrialsJob.model_validate_json(settings), None, Store(continuous) if continuous else None)


@lru_cache(maxsize=1)
def _runs(settings: str) -> list[Run]:
    return open_runs(TrialsJob.model_validate_json(settings))


def trials_of(study: Study, subject: str) -> TrialSet:
    stored = continuous_of(study, subject)
    source = (str(stored.path), stored.provenance["sha256"]) if stored else ("", "")
    return _trials(trial_settings(study, subject).model_dump_json(), *source)


def continuous_of(study: Study, subject: str) -> Store | None:
    """The stored signal, if the subject has steps that only a run applies. It has the decisions of the last run."""
    settings, path = signal_settings(study, subject), PATHS.continuous(subject)
    if not settings.whole_steps():
        return None
    if Path(path).exists():
        stored = Store(path)
        then = SignalJob.model_validate(stored.provenance["settings"])
        if then.model_copy(update={"decisions": settings.decisions}).plain() == settings.plain():
            return stored
    raise StudyError(
        f"{listing(settings.whole_steps())}: the cleaned signal is not up to date. Run `snakemake {path}`."
    )


def runs_of(study: Study, subject: str) -> list[Run]:
    return _runs(trial_settings(study, subject).model_copy(update={"decisions": []}).model_dump_json())


def uses_ica(study: Study, subject: str) -> bool:
    return bool(study.for_subject(subject).config.ica or study.config.clusterings)


def ica_of(study: Study, subject: str) -> Store | None:
    path = Path(PATHS.ica(subject))
    return Store(path) if uses_ica(study, subject) and path.exists() else None

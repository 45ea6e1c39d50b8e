"""The review page's questions and their answers. Paths start at the working directory, which is the study."""

from functools import lru_cache
from typing import Any

import numpy as np

from eegstudy.cleaning.components import read_decompositions
from eegstudy.cleaning.pipeline import unrepaired_trials
from eegstudy.cleaning.trials.trial_set import TrialSet
from eegstudy.errors import StudyError
from eegstudy.formats.subject import Run, open_runs
from eegstudy.plan.jobs.cleaning import TrialsJob
from eegstudy.plan.steps.epochs import trial_settings
from eegstudy.report.cohort import mean_of_present
from eegstudy.report.figures.subject import power_density
from eegstudy.report.pages.packing import pack
from eegstudy.review import rejections, signals
from eegstudy.review.decision_table import DecisionTable
from eegstudy.storage.store import Store
from eegstudy.study.decisions import span_item, split_item
from eegstudy.study.loading import load_study
from eegstudy.study.study import Study

MAX_SECONDS, MAX_TRIALS_SHOWN, MAX_EVENTS, MAX_IMAGE = 120, 20, 500, 400
Answer = dict[str, Any]


@lru_cache(maxsize=1)
def _trials(settings: str) -> TrialSet:
    return unrepaired_trials(TrialsJob.model_validate_json(settings))


@lru_cache(maxsize=1)
def _runs(settings: str) -> list[Run]:
    return open_runs(TrialsJob.model_validate_json(settings))


def _within(index: str, length: int) -> int:
    if not 0 <= int(index) < length:
        raise StudyError(f"there is no number {index} among {length}. Load the page again.")
    return int(index)


class ReviewSession:
    """Each `get_` and `post_` method answers one address. A subject is named, and never a path."""

    def __init__(self) -> None:
        self.study: Study = load_study()
        self.decision_table = DecisionTable()

    def _settings(self, subject: str) -> str:
        if subject not in self.study.subjects:
            raise StudyError(f"there is no subject '{subject}' in the study.")
        return trial_settings(self.study, subject).model_dump_json()

    def _ica(self, subject: str) -> Store | None:
        path = rejections.result_path(subject, "ica.zarr")
        return Store(path) if self.study.config.ica and path.exists() else None

    def get_study(self) -> Answer:
        return {"subjects": list(self.study.participants.recordings), "file": self.study.decisions_file}

    def get_subject(self, subject: str) -> Answer:
        study = self.study = load_study()
        own = rejections.status(subject, "", "", next(iter(study.decisions_of(subject, "subject")), None))
        answer: Answer = {"subject": own, "undo": len(self.decision_table.history)}
        if subject in study.dropped_subjects:
            return answer
        trials, runs, ica = _trials(self._settings(subject)), _runs(self._settings(subject)), self._ica(subject)
        return answer | {
            "has_run": rejections.result_path(subject, "trials.tsv").exists(),
            "units": trials.units,
            "times": [trials.times[0], trials.times[-1]],
            "scale": float(6 * np.median(trials.signal[:: -(-len(trials.signal) // 20)].std(axis=-1))) or 1,
            "files": [
                {
                    "name": run.file,
                    "seconds": run.recording.n_samples / run.recording.sfreq,
                    "continuous": run.recording.kind == "continuous",
                }
                for run in runs
            ],
            "trial": rejections.trial_statuses(study, subject, trials),
            "channel": rejections.channel_statuses(study, subject, trials.channels.names),
            "component": rejections.component_statuses(study, subject, ica) if ica else [],
            "span": [
                rejections.status(span.item, span.item, "", span)
                | dict(zip(("file", "limits"), split_item(span.item), strict=True))
                for span in study.decisions_of(subject, "span")
            ],
        }

    def get_trials(self, subject: str, first: str, count: str) -> Answer:
        trials, runs = (
            _trials(self._settings(subject)),
            {run.file: run.recording for run in _runs(self._settings(subject))},
        )
        start, n_shown = _within(first, len(trials.signal)), min(max(1, int(count)), MAX_TRIALS_SHOWN)
        events = []
        for row in trials.kept_rows()[start : start + n_shown]:
            recording = runs[row["file"]]
            times = ((event.sample / recording.sfreq - row["onset"], event.name) for event in recording.events)
            events.append([own for own in times if trials.times[0] <= own[0] <= trials.times[-1]][:MAX_EVENTS])
        shown = signals.envelope(trials.signal[start : start + n_shown], signals.MAX_COLUMNS // n_shown)
        return {"signal": pack(shown, 32), "events": events}

    def get_continuous(self, subject: str, file: str, start: str, seconds: str) -> Answer:
        runs = _runs(self._settings(subject))
        recording = runs[_within(file, len(runs))].recording
        first = _within(str(round(float(start) * recording.sfreq)), recording.n_samples)
        stop = min(recording.n_samples, first + max(2, round(min(float(seconds), MAX_SECONDS) * recording.sfreq)))
        signal = recording.read(range(len(recording.channels.names)), first, stop)
        events = [
            (event.sample / recording.sfreq, event.name) for event in recording.events if first <= event.sample < stop
        ]
        return {
            "signal": pack(signals.envelope(signal - mean_of_present(signal, 1)[:, None]), 32),
            "channels": recording.channels.names,
            "limits": [first / recording.sfreq, stop / recording.sfreq],
            "events": events[:MAX_EVENTS],
        }

    def get_summary(self, subject: str, metric: str) -> Answer:
        return {"values": pack(signals.summarise(_trials(self._settings(subject)).signal, metric), 32)}

    def get_plane(self, subject: str, trial: str, channel: str) -> Answer:
        trials = _trials(self._settings(subject))
        own = trials.signal[:, _within(channel, trials.signal.shape[1])]
        freqs, power = signals.trial_plane(own, _within(trial, len(own)), trials.sfreq)
        stride = -(-len(trials.times) // MAX_IMAGE)
        return {
            "freqs": freqs.tolist(),
            "times": trials.times[::stride].tolist(),
            "power": pack(power[:, ::stride], 16),
        }

    def get_maps(self, subject: str) -> Answer:
        self._settings(subject)
        ica = self._ica(subject)
        return {"maps": pack(ica.read("topography"), 8) if ica else None}

    def get_component(self, subject: str, component: str, trial: str) -> Answer:
        """Its activity, and one trial before and after removing it along with those that are dropped now."""
        trials, ica = _trials(self._settings(subject)), self._ica(subject)
        if ica is None:
            raise StudyError(f"{subject} has no components. Set `ica` in the config, and run snakemake.")
        listed = rejections.component_statuses(self.study, subject, ica)
        index = _within(component, len(listed))
        name, names = listed[index]["name"], trials.channels.names
        ica_part = next(own for own in read_decompositions(ica) if name in own.names)
        own_trials = np.flatnonzero(ica_part.own_trials(trials.kept_rows()))
        if not own_trials.size:
            raise StudyError(f"the session of {name} has no trials.")
        weights, rows = ica_part.unmixing[ica_part.names.index(name)], ica_part.rows(names)
        activity = np.stack([weights @ trials.signal[i, rows] for i in own_trials])
        shown = int(own_trials[np.abs(own_trials - int(trial)).argmin()])
        gone = {own["name"] for own in listed if own["dropped"]} | {name}
        after = ica_part.without(
            trials.signal[shown], names, [i for i, own in enumerate(ica_part.names) if own in gone]
        )
        freqs, density = power_density(activity[:, None], trials.sfreq)
        stride = -(-len(trials.times) // MAX_IMAGE)
        return {
            "trial": shown,
            "before": pack(signals.envelope(trials.signal[shown]), 32),
            "after": pack(signals.envelope(after), 32),
            "times": trials.times[::stride].tolist(),
            "image": pack(activity[:, ::stride], 8),
            "freqs": freqs.tolist(),
            "density": pack(density, 32),
        }

    def post_decide(self, subject: str, kind: str, items: list[Any], action: str | None, reason: str = "") -> Answer:
        """A new span comes as [file, start, end]."""
        self.study = load_study()
        named = [item if isinstance(item, str) else span_item(*item) for item in items]
        self.decision_table.decide(self.study, subject, kind, named, action, str(reason))
        return {}

    def post_undo(self) -> Answer:
        self.study = load_study()
        self.decision_table.undo(self.study)
        return {}

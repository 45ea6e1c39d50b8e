"""From a subject's recordings to their trials, in the order of the steps."""

from collections import Counter
from typing import Any

import numpy as np

from eegstudy.axes import span
from eegstudy.cleaning.cutting import cut_trials, place_trials, sample_window
from eegstudy.cleaning.reference import rereference
from eegstudy.cleaning.trial_set import TrialSet
from eegstudy.errors import StudyError, concerning, listing
from eegstudy.formats.subject import Run, absent_events, open_runs
from eegstudy.notes import describe, warn
from eegstudy.study.names import channel_key
from eegstudy.study.settings.cleaning import Preprocess
from eegstudy.study.settings.epochs import Epochs

DOUBLE_PRECISION_BYTES = 512 * 2**20


def prepare_trials(settings: dict[str, Any]) -> TrialSet:
    """Filter, cut and reference."""
    preprocess, epochs = Preprocess.model_validate(settings["preprocess"]), Epochs.model_validate(settings["epochs"])
    runs = open_runs(settings)
    attrs = absent_events(runs, epochs)
    channels = runs[0].recording.channels
    sfreq = preprocess.resample or runs[0].recording.sfreq
    with concerning(runs[0].file):
        window = sample_window(runs[0].recording, epochs.window, sfreq)
    rows: list[dict[str, Any]] = []
    placed = []
    for run in runs:
        with concerning(run.file):
            _require_same_times(run, runs[0], preprocess, epochs)
        placements = place_trials(run.recording, run.candidates, window, sfreq)
        placed.append([placement for placement in placements if not placement.reason])
        for candidate, placement in zip(run.candidates, placements, strict=True):
            origin = {
                "trial": len(rows) + 1,
                "file": run.file,
                "onset": round(candidate.sample / run.recording.sfreq, 6),
            }
            event = {"event": candidate.event, "event_index": candidate.event_index}
            rows.append(
                origin | event | candidate.variables | {"kept": not placement.reason, "reason": placement.reason}
            )
    shape = (sum(map(len, placed)), len(channels.names), len(window))
    if not all(shape):
        reasons = listing(f"{reason} ({n})" for reason, n in Counter(row["reason"] for row in rows).items())
        raise StudyError(f"no trial is left: {reasons}. Check epochs.events and epochs.window.")
    signal = np.empty(shape, np.float64 if 8 * np.prod(shape) < DOUBLE_PRECISION_BYTES else np.float32)
    done = 0
    for run, placements in zip(runs, placed, strict=True):
        with concerning(run.file):
            cut_trials(
                run.recording, _rows_like(run, runs[0]), placements, preprocess, signal[done : done + len(placements)]
            )
        done += len(placements)
    if preprocess.reference:
        rereference(signal, channels, preprocess.reference)
    describe(
        f"Epochs ran from {window.start / sfreq:.4g} to {window.stop / sfreq:.4g} s around the event, at {sfreq:g} Hz."
    )
    return TrialSet(signal, channels, sfreq, np.array(window) / sfreq, rows, attrs)


def finish_trials(trials: TrialSet, settings: dict[str, Any]) -> TrialSet:
    """Drop unusable trials, and subtract the baseline."""
    finite = np.array([np.isfinite(trial).all() for trial in trials.signal])
    if not finite.any():
        raise StudyError("every trial has missing samples (NaN). Put the channel at fault in channels.ignore.")
    if not finite.all():
        for row in np.array(trials.kept_rows())[~finite]:
            row.update(kept=False, reason="samples are missing (NaN)")
        trials.signal = trials.signal[finite]
        warn(f"{(~finite).sum()} trials have missing samples (NaN) and were dropped.")
    if baseline := Epochs.model_validate(settings["epochs"]).baseline:
        samples = span(trials.times, baseline, "epochs.baseline", "s")
        trials.signal -= trials.signal[..., samples].mean(axis=-1, keepdims=True, dtype=np.float64)
        describe(f"The mean from {baseline[0]:g} to {baseline[1]:g} s was subtracted from each trial and channel.")
    return trials


def _require_same_times(run: Run, first: Run, preprocess: Preprocess, epochs: Epochs) -> None:
    sfreq = preprocess.resample or first.recording.sfreq
    if not preprocess.resample and run.recording.sfreq != sfreq:
        raise StudyError(f"has {run.recording.sfreq:g} Hz, but {first.file} has {sfreq:g} Hz. Set preprocess.resample.")
    if sample_window(run.recording, epochs.window, sfreq) != sample_window(first.recording, epochs.window, sfreq):
        raise StudyError(
            f"its trials cover other times than those of {first.file}. Set epochs.window to what they share."
        )


def _rows_like(run: Run, first: Run) -> list[int]:
    """The run's channels in the order of the first run's."""
    own, wanted = ({channel_key(name): name for name in r.recording.channels.names} for r in (run, first))
    if different := [name for key, name in (own | wanted).items() if key not in own or key not in wanted]:
        raise StudyError(
            f"only one of this file and {first.file} has {listing(different)}. Put them in channels.ignore."
        )
    rows = {key: row for row, key in enumerate(own)}
    return [rows[key] for key in wanted]

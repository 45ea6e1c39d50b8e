"""From a subject's recordings to their trials, in the order of the steps."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from eegstudy.axes import span
from eegstudy.cleaning.account import report_flaws, settle_account
from eegstudy.cleaning.cutter import Cut
from eegstudy.cleaning.cutting import place_trials, sample_window
from eegstudy.cleaning.preparation import MISSING, Preparation
from eegstudy.cleaning.trial_set import TrialSet
from eegstudy.cleaning.verdicts import decided, decided_trials, marked_label
from eegstudy.errors import StudyError, concerning, listing
from eegstudy.formats.subject import Run, absent_events, open_runs
from eegstudy.notes import describe, warn
from eegstudy.study.decisions import ONSET_DECIMALS, trial_item
from eegstudy.study.settings.epochs import Epochs

DOUBLE_PRECISION_BYTES = 512 * 2**20
NEEDS_TRIALS = ("artifacts", "eog_regression", "ica")


def prepare_trials(settings: dict[str, Any]) -> TrialSet:
    """Filter, mend bad channels, reference and cut. Only trials with missing samples are dropped yet."""
    runs = open_runs(settings)
    attrs = absent_events(runs, Epochs.model_validate(settings["epochs"]))
    if runs[0].recording.kind == "averaged":
        attrs["averaged"] = True
        for key in filter(settings.get, NEEDS_TRIALS):
            raise StudyError(f"{key}: needs single trials, but the recordings are averages. Remove the setting.")
    preparation = Preparation(runs, settings)
    sfreq, window = preparation.sfreq, shared_window(runs, preparation.sfreq)
    rows: list[dict[str, Any]] = []
    placed, histories = [], {}
    for run in runs:
        placements = place_trials(run.recording, run.candidates, window, sfreq)
        judged = preparation.judge_spans(run, run.candidates, window, settings.get("drop_marked", False))
        placed.append([(each, history) for each, history in zip(placements, judged, strict=True) if not each.reason])
        for candidate, placement, history in zip(run.candidates, placements, judged, strict=True):
            origin = {"trial": len(rows) + 1, "file": run.file, "onset": round(candidate.onset, ONSET_DECIMALS)}
            event = {"event": candidate.event, "event_index": candidate.event_index}
            rows.append(
                origin | event | candidate.variables | {"kept": not placement.reason, "reason": placement.reason}
            )
            histories[len(rows)] = history
    if settings.get("drop_marked") is False and preparation.preprocess.drop_marked is None:
        _warn_of_marked_spans(runs, (window.start / sfreq, window.stop / sfreq))
    rates = {run.file: run.recording.sfreq for run in runs}
    for number, decision in decided_trials(rows, settings.get("trial_decisions", []), rates).items():
        histories[number].wanted = decision["action"] == "keep"
        histories[number].refusal = "" if histories[number].wanted else decided(decision)
    shape = (sum(map(len, placed)), len(preparation.channels.names), len(window))
    signal = np.empty(shape, np.float64 if 8 * np.prod(shape) < DOUBLE_PRECISION_BYTES else np.float32)
    times, units = np.array(window) / sfreq, runs[0].recording.units
    trials = TrialSet(signal, preparation.channels, sfreq, times, rows, attrs, units, preparation, histories)
    _require_trials(trials, "Check epochs.events and epochs.window.")
    done = 0
    for run, own in zip(runs, placed, strict=True):
        cut = Cut([placement for placement, _ in own], signal[done : done + len(own)])
        preparation.fill(run, cut, [history for _, history in own])
        done += len(own)
    if preparation.filters:
        attrs["filters"] = preparation.filters
    describe(
        f"Epochs ran from {window.start / sfreq:.4g} to {window.stop / sfreq:.4g} s around the event, at {sfreq:g} Hz."
    )
    report_flaws(trials)
    names = np.array(trials.channels.names)
    missing = [history.missing for history in trials.kept_histories()]
    trials.drop([f"{MISSING}: {listing(names[each], 6)}" if each else "" for each in missing], even_wanted=True)
    _require_trials(
        trials,
        f"Put {listing(names[[row for row, _ in Counter(sum(missing, [])).most_common(6)]])} in channels.ignore, "
        "or set preprocess.bad_channels to interpolate them.",
    )
    return trials


def finish_trials(trials: TrialSet, settings: dict[str, Any]) -> TrialSet:
    """Remove eye activity, mend or drop trials with artifacts, and subtract the baseline.

    A trial that a person dropped still counts towards the limits, so that the decision changes no other trial's fate.
    """
    samples = _baseline_samples(trials, settings)
    trials.drop([history.flaw for history in trials.kept_histories()])
    if "eog_regression" in settings and len(trials.signal):
        from eegstudy.cleaning.eog import regress_eog

        regress_eog(trials, settings)
    if "plugins" in settings and len(trials.signal):
        from eegstudy.cleaning.plugged import run_plugins

        run_plugins(trials, settings["plugins"])
    if "artifacts" in settings:
        from eegstudy.cleaning.artifacts import control_artifacts

        control_artifacts(trials, settings, samples)
    trials.drop([history.refusal for history in trials.kept_histories()])
    for row in trials.rows:
        history = trials.histories[row["trial"]]
        row["reason"] = history.refusal or row["reason"]
        if history.wanted and not row["kept"]:
            warn(f"The trial {trial_item(row['file'], row['onset'])} cannot be kept as decided: {row['reason']}.")
    _subtract_baseline(trials, samples, settings)
    settle_account(trials, settings)
    if "excluded" not in trials.attrs:
        _require_trials(
            trials,
            "Loosen the settings under `artifacts`, for all or under `overrides`; set preprocess.bad_channels if a "
            "channel is at fault; or leave the subject out, by `exclude: {min_trials: 1}` or in decisions.tsv.",
        )
    return trials


def unrepaired_trials(settings: dict[str, Any], numbers: Iterable[int] | None = None) -> TrialSet:
    """The trials with these numbers, or all that can be cut: baselined, with nothing removed and no artifact mended."""
    trials = prepare_trials(settings)
    if numbers is not None:
        wanted = set(map(int, numbers))
        trials.drop(["" if row["trial"] in wanted else "not kept" for row in trials.kept_rows()], even_wanted=True)
    _subtract_baseline(trials, _baseline_samples(trials, settings), settings)
    return trials


def _baseline_samples(trials: TrialSet, settings: dict[str, Any]) -> slice | None:
    baseline = Epochs.model_validate(settings["epochs"]).baseline
    return span(trials.times, baseline, "epochs.baseline", "s") if baseline else None


def _subtract_baseline(trials: TrialSet, samples: slice | None, settings: dict[str, Any]) -> None:
    if samples:
        trials.signal -= trials.signal[..., samples].mean(axis=-1, keepdims=True, dtype=np.float64)
        start, end = settings["epochs"]["baseline"]
        describe(f"The mean from {start:g} to {end:g} s was subtracted from each trial and channel.")


def _require_trials(trials: TrialSet, remedy: str) -> None:
    if not len(trials.signal):
        counts = Counter(row["reason"].partition(":")[0] for row in trials.rows)
        raise StudyError(
            f"no trial is left: {listing((f'{why} ({n})' for why, n in counts.most_common()), 5)}. {remedy}"
        )


def shared_window(runs: list[Run], sfreq: float) -> range:
    windows: list[range] = []
    for run in runs:
        with concerning(run.file):
            windows.append(sample_window(run.recording, run.window, sfreq))
            if windows[-1] != windows[0]:
                raise StudyError(
                    f"its trials cover other times than those of {runs[0].file}. Set epochs.window to what they share."
                )
        start = run.recording.first_time * run.recording.sfreq
        if abs(start - round(start)) > 0.05:
            warn(
                f"{run.file}: time 0 falls between two stored samples. The nearer was taken for it, which shifts all "
                f"times by {1000 * (round(start) - start) / run.recording.sfreq:+.2g} ms."
            )
    return windows[0]


def _warn_of_marked_spans(runs: list[Run], limits: tuple[float, float]) -> None:
    labels = [label for run in runs for each in run.candidates if (label := marked_label(run, each, limits))]
    if labels:
        warn(
            f"{len(labels)} trials reach into spans that their file marks as bad ({listing(sorted(set(labels)), 5)}), "
            "and were not dropped for it. Set `preprocess: {drop_marked: true}` to drop them."
        )

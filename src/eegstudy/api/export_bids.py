"""Export the cleaned data as BIDS derivatives."""

from collections import Counter
from pathlib import Path

from eegstudy.api.export_signals import kept_subjects
from eegstudy.api.files import ResultFiles
from eegstudy.errors import StudyError
from eegstudy.formats.exporters import bids
from eegstudy.formats.exporters.brainvision import write_brainvision
from eegstudy.formats.exporters.sweeps import Sweeps
from eegstudy.formats.recording import Value
from eegstudy.notes import warn
from eegstudy.storage.tsv import read_rows
from eegstudy.study.study import Study

DEFAULT_TASK = "eeg"


def export_bids(files: ResultFiles, subjects: list[str] | None, root: Path, destination: Path) -> None:
    """Into the empty folder `root`, whose files will move to `destination`."""
    if bids.is_foreign(destination):
        raise StudyError(f"{destination} is a BIDS set of its own. Choose a folder such as derivatives/eegstudy in it.")
    study, labels = files.study, bids.labels(files.study.subjects)
    kept = list(kept_subjects(files, subjects or study.subjects))
    for subject in kept:
        sweeps = files.trial_sweeps(subject)
        if sweeps.units != "µV":
            raise StudyError("BIDS derivatives are written for EEG only. Export the epochs as fif.")
        for file, name in _names(study, subject, labels[subject]).items():
            rows = [row for row, own in enumerate(sweeps.variables["original_file"]) if own == file]
            if not rows:
                warn(f"{subject}: {file} has no kept trial, so no epochs are written for it.")
                continue
            _write_trials(root, name, sweeps.take(rows), _bad_channels(files, subject, file))
    rows_of = {labels[subject]: {"subject": subject} | study.subject_variables(subject) for subject in kept}
    bids.write_description(root, files.folder.resolve().name, rows_of)


def _names(study: Study, subject: str, label: str) -> dict[str, bids.BidsName]:
    """By the recording's file. Runs keep their numbers if those tell the files of a session and task apart."""
    everyone = [row for rows in study.recordings.values() for row in rows]
    sessions, tasks = (bids.labels(row.variables.get(key, "") for row in everyone) for key in ("session", "task"))
    has_sessions = any(sessions)
    groups: dict[tuple[str, str], dict[str, str]] = {}
    for row in study.recordings[subject]:
        session, task = (row.variables.get(key, "") for key in ("session", "task"))
        key = (sessions[session] if has_sessions else "", tasks[task] if task else DEFAULT_TASK)
        groups.setdefault(key, {})[row.file] = row.variables.get("run", "")
    names = {}
    for key, runs in groups.items():
        uses = Counter(int(run) for run in runs.values() if run.isascii() and run.isdecimal())
        for number, (file, run) in enumerate(runs.items(), 1):
            own = run if len(uses) == len(runs) else str(number) if len(runs) > 1 else ""
            names[file] = bids.BidsName(label, *key, own)
    return names


def _bad_channels(files: ResultFiles, subject: str, file: str) -> dict[str, str]:
    """Each with what was done to it, and why. One that a person decided to keep is good."""
    rows = read_rows(files.built(files.paths.account(subject, "bad_channels")))
    done = {"interpolated": "interpolated", "reported": "not interpolated"}
    return {
        row["channel"]: f"{done[row['action']]}: {row['reason']}"
        for row in rows
        if row["file"] == file and row["action"] in done
    }


def _write_trials(root: Path, name: bids.BidsName, sweeps: Sweeps, bad: dict[str, str]) -> None:
    stem, length = name.path(root, "eeg", "epochs"), len(sweeps.times)
    write_brainvision(sweeps, stem)
    events = [
        bids.BidsEvent(sample, sweeps.names[i], {variable: values[i] for variable, values in sweeps.variables.items()})
        for i, sample in enumerate(sweeps.event_samples())
    ]
    timing: dict[str, Value] = {
        "RecordingType": "epoched",
        "EpochLength": length / sweeps.sfreq,
        "RecordingDuration": len(events) * length / sweeps.sfreq,
    }
    bids.write_sidecars(stem, name.task, sweeps.channels, bad, events, sweeps.sfreq, sweeps.processing, timing)
    bids.write_electrodes(root, name, sweeps.channels)

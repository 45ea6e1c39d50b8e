"""Open a file as it is stored."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
from numpy.typing import NDArray

from eegstudy.config.events import Events
from eegstudy.config.file_formats import FORMATS
from eegstudy.config.plugins import PluginCall
from eegstudy.config.reading import Reading
from eegstudy.errors import StudyError, concerning
from eegstudy.formats.events.markers import with_markers
from eegstudy.formats.events.sources import choose_events
from eegstudy.formats.events.tables import is_event_table, table_as_recording
from eegstudy.formats.limits import MAX_CHANNELS, MAX_EVENTS, MAX_SAMPLES, counted, unreadable
from eegstudy.formats.readers.detection import detect_format, is_recording
from eegstudy.formats.readers.sidecars import with_sidecars
from eegstudy.formats.recording import Recording, StoredTrial

__all__ = ["describe_recording", "is_recording", "open_recording"]


def open_recording(path: Path, settings: Reading | None = None, plugin: PluginCall | None = None) -> Recording:
    """With the file's own markers and all its channels. A file that is cut off opens, and says so in `shortfall`."""
    settings = settings or Reading()
    with unreadable(), warnings.catch_warnings(action="ignore"):
        recording = _through_plugin(path, plugin) if plugin else _stored(path, detect_format(path), settings)
        if recording.kind == "annotations-only":
            return recording
        counted(len(recording.channels.names), "channels", MAX_CHANNELS)
        counted(recording.n_samples * recording.n_trials, "samples", MAX_SAMPLES, 0)
        counted(len(recording.events), "events", MAX_EVENTS, 0)
        recording = with_markers(_as_told(recording, settings), recording.events)
    stored_read = recording.read

    def read(rows: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        if stop <= start or not len(rows):
            return np.empty((len(rows), max(0, stop - start)))
        with unreadable():
            return stored_read(rows, start, stop)

    return replace(recording, read=read)


def describe_recording(path: Path, settings: Reading | None = None, events: Events | None = None) -> Recording:
    """With its BIDS sidecars, and the events that a study would use."""
    recording = open_recording(path, settings)
    if recording.kind == "annotations-only":
        return recording
    return choose_events(with_sidecars(recording, path), events or Events(), path, None)


def _stored(path: Path, name: str, settings: Reading) -> Recording:
    """Each reader is imported when it is needed: most need neither MNE nor SciPy."""
    form, known = FORMATS[name], {"name": name, "settings": settings, **dict(settings)}
    if settings.reader == "mne" and not form.is_read_by_mne:
        from eegstudy.formats.readers.second_opinion import open_by_mne

        return open_by_mne(path, form, settings)
    recording: Recording = resolve_name(f"{__package__}.{form.reader}")(path, *(known[key] for key in form.arguments))
    return recording


def open_matlab(path: Path, settings: Reading) -> Recording:
    from eegstudy.formats.readers import eeglab, matrices

    return eeglab.open_set(path) if path.suffix.lower() == ".set" else matrices.open_mat(path, settings)


def open_text(path: Path, settings: Reading) -> Recording:
    from eegstudy.formats.readers.text_matrix import open_text_matrix

    return table_as_recording(path) if is_event_table(path) else open_text_matrix(path, settings)


def _through_plugin(path: Path, plugin: PluginCall) -> Recording:
    from eegstudy.formats.readers.through_mne import from_mne
    from eegstudy.notes import describe
    from eegstudy.study.plugin_code import call_plugin, methods_name

    content = call_plugin(plugin, path)
    describe(f"Recordings were read by {methods_name(plugin)}.")
    with concerning(plugin.function):
        return from_mne(content, "plug-in")


def _as_told(recording: Recording, settings: Reading) -> Recording:
    """Apply what the settings say of a file that does not say it itself."""
    if settings.sfreq and not math.isclose(settings.sfreq, recording.sfreq, rel_tol=1e-6):
        raise StudyError(
            f"reading.sfreq is {settings.sfreq:g} Hz, but the file says {recording.sfreq:g} Hz. Remove the key, or "
            "move it under per_file; to change the rate, use preprocess.resample."
        )
    if settings.kind == "continuous":
        if recording.n_trials > 1:
            raise StudyError(f"reading.kind is 'continuous', but the file has {recording.n_trials} trials. Remove it.")
        recording = replace(recording, kind="continuous", stored_trials=[])
    if settings.kind == "averaged":
        trials = recording.stored_trials or [StoredTrial()] * recording.n_trials
        recording = replace(recording, kind="averaged", stored_trials=trials)
    if recording.kind == "continuous":
        return replace(recording, first_time=0.0)
    return recording if settings.first_time is None else replace(recording, first_time=settings.first_time)

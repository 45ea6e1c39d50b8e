"""A continuous recording with its events, breaks and bad spans: as MNE's Raw, and in files."""

from pathlib import Path

import mne
import numpy as np

from eegstudy.arrays import Floats
from eegstudy.formats.events.markers import is_break, is_stimulus
from eegstudy.formats.exporters.fif import TO_SI, mne_info
from eegstudy.formats.recording import BadSpan, Event, Recording


def mne_scales(recording: Recording) -> Floats:
    """For each channel, the factor to SI units."""
    return np.array([TO_SI.get(kind, 1e-6) for kind in recording.channels.types])


def plain_events(recording: Recording) -> list[Event]:
    """Without those that only mark a break or a bad span, or lie outside."""
    return [event for event in recording.events if is_stimulus(event) and 0 <= event.sample < recording.n_samples]


def bad_name(span: BadSpan) -> str:
    """As MNE and our readers know a bad span."""
    is_known = span.label.upper().startswith("BAD_") and not is_break(Event(span.label, 0))
    return (
        span.label
        if is_known
        else f"BAD_span {span.label}"
        if span.label.upper().startswith("BAD")
        else f"BAD_{span.label}"
    )


def as_raw(recording: Recording) -> mne.io.RawArray:
    """MNE's filters stop at its breaks."""
    signal = recording.read(range(len(recording.channels.names)), 0, recording.n_samples)
    signal *= mne_scales(recording)[:, None]
    raw = mne.io.RawArray(signal, mne_info(recording.channels, recording.sfreq), verbose="ERROR")
    raw.info["bads"] = list(recording.channels.bad)
    notes = [(event.sample, event.duration, event.name) for event in plain_events(recording)]
    notes += [(span.start, span.stop - span.start, bad_name(span)) for span in recording.bad_spans]
    notes += [(edge, 0, name) for edge in recording.boundaries for name in ("BAD boundary", "EDGE boundary")]
    onsets, durations = np.array([note[:2] for note in notes], float).reshape(-1, 2).T / recording.sfreq
    raw.set_annotations(mne.Annotations(onsets, durations, [note[2] for note in notes]), verbose="ERROR")
    return raw


def write_raw_fif(recording: Recording, stem: Path) -> None:
    as_raw(recording).save(f"{stem}_raw.fif", verbose="ERROR")

"""Continuous recordings, through MNE's readers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np
from numpy.typing import NDArray

from eegstudy.axes import nearest_sample
from eegstudy.errors import StudyError, listing
from eegstudy.formats.recording import ChannelSet, Event, Recording

READERS = {".edf": "read_raw_edf", ".bdf": "read_raw_bdf", ".vhdr": "read_raw_brainvision", ".fif": "read_raw_fif"}
BREAKS = ("boundary", "bad boundary", "edge boundary", "new segment", "bad_acq_skip")


def open_with_mne(path: Path) -> Recording:
    if path.suffix.lower() not in READERS:
        raise StudyError(f"files ending in '{path.suffix}' cannot be read. Use .set, {listing(READERS)}.")
    mne.set_log_level("ERROR")
    raw = getattr(mne.io, READERS[path.suffix.lower()])(path)
    sfreq = float(raw.info["sfreq"])
    kinds = raw.get_channel_types()
    signals = [i for i, kind in enumerate(kinds) if kind != "stim"]
    events, boundaries = [], []
    for note in raw.annotations:
        sample = (note["onset"] - raw.first_time) * sfreq
        if note["description"].casefold().split("/")[0] in BREAKS:
            boundaries += [nearest_sample(sample), nearest_sample(sample + note["duration"] * sfreq)]
        else:
            events.append(Event(str(note["description"]), sample))
    if not events:
        events = _triggers(raw, [i for i, kind in enumerate(kinds) if kind == "stim"])
    positions = np.array([raw.info["chs"][i]["loc"][:3] for i in signals])
    positions[~positions.any(axis=1)] = np.nan
    types = [kinds[i] if kinds[i] in ("eeg", "eog", "ecg", "emg") else "other" for i in signals]

    def read(rows: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        return np.asarray(raw.get_data([signals[row] for row in rows], start, stop) * 1e6)

    channels = ChannelSet([raw.ch_names[i] for i in signals], types, positions)
    return Recording("continuous", channels, sfreq, int(raw.n_times), read, events, boundaries)


def _triggers(raw: Any, channels: list[int]) -> list[Event]:
    if not channels:
        return []
    codes = raw.get_data(channels[:1])[0].astype(np.int64) & 0xFFFF
    onsets = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
    return [Event(str(codes[sample]), float(sample)) for sample in onsets]

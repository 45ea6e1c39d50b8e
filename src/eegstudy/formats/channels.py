"""Apply the `channels` settings to a recording."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from eegstudy.errors import StudyError, listing, suggestion
from eegstudy.formats.recording import ChannelSet, Recording
from eegstudy.notes import warn
from eegstudy.study.names import channel_key
from eegstudy.study.settings.channels import Channels


def set_up_channels(recording: Recording, settings: Channels) -> Recording:
    """Drop, type, place and respell the channels."""
    stored = recording.channels
    keys = [channel_key(name) for name in stored.names]
    for name in settings.eog:
        if channel_key(name) not in keys:
            raise StudyError(f"channels.eog: there is no channel '{name}'. {suggestion(name, stored.names)}")
    if absent := [name for name in settings.ignore if channel_key(name) not in keys]:
        warn(f"channels.ignore names {listing(absent)}, which a recording does not have.")
    ignored, eog = ({channel_key(name) for name in names} for names in (settings.ignore, settings.eog))
    kept = [i for i, key in enumerate(keys) if key not in ignored]
    keys = [keys[i] for i in kept]
    if twice := sorted({key for key in keys if keys.count(key) > 1}):
        raise StudyError(f"several channels are called {listing(twice)}. Put them in channels.ignore.")
    channels = stored.take(kept)
    names = [name.strip(" .") for name in channels.names]
    types = ["eog" if key in eog else kind for key, kind in zip(keys, channels.types, strict=True)]
    channels = replace(channels, names=names, types=types)
    if settings.montage:
        channels = _place(channels, _montage(settings.montage, bool(settings.files())))

    def read(rows: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        return recording.read([kept[row] for row in rows], start, stop)

    return replace(recording, channels=channels, read=read)


def _place(channels: ChannelSet, montage: dict[str, NDArray[np.float64]]) -> ChannelSet:
    spelling = {channel_key(name): name for name in montage}
    names = [spelling.get(channel_key(name), name) for name in channels.names]
    unplaced = [name for name, kind in zip(names, channels.types, strict=True) if kind == "eeg" and name not in montage]
    if unplaced:
        raise StudyError(
            f"channels.montage has no position for {listing(unplaced)}. "
            "List them under channels.ignore or channels.eog, or choose another montage."
        )
    return ChannelSet(names, channels.types, np.array([montage.get(name, [np.nan] * 3) for name in names]))


@cache
def _montage(name: str, is_file: bool) -> dict[str, NDArray[np.float64]]:
    import mne

    mne.set_log_level("ERROR")
    own_name = name.replace("standard_", "colin27_")  # MNE has renamed these
    if not is_file and own_name not in mne.channels.get_builtin_montages():
        raise StudyError(
            f"channels.montage: there is no montage '{name}'. {suggestion(name, mne.channels.get_builtin_montages())}"
        )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Fiducial point")
        montage = mne.channels.read_custom_montage(name) if is_file else mne.channels.make_standard_montage(own_name)
        montage.apply_trans(mne.channels.compute_native_head_t(montage))
    return dict(montage.get_positions()["ch_pos"])

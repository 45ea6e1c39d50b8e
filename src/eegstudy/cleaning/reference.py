"""Change the reference."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.errors import StudyError, listing, suggestion
from eegstudy.formats.recording import ChannelSet
from eegstudy.notes import describe
from eegstudy.study.names import channel_key


def rereference(signal: NDArray[Any], channels: ChannelSet, reference: str | list[str]) -> None:
    """Subtract the reference from the EEG channels of `signal` (trial, channel, time), in place."""
    scalp = np.flatnonzero(np.array(channels.types) == "eeg")
    if reference == "average":
        rows = scalp.tolist()
        describe("EEG channels were referenced to their average.")
    else:
        keys = [channel_key(name) for name in channels.names]
        for name in reference:
            if channel_key(name) not in keys:
                raise StudyError(
                    f"preprocess.reference: there is no channel '{name}'. {suggestion(name, channels.names)}"
                )
        rows = [keys.index(channel_key(name)) for name in reference]
        describe(f"EEG channels were referenced to the mean of {listing(reference)}.")
    for trial in signal:
        trial[scalp] -= trial[rows].mean(axis=0, dtype=np.float64)

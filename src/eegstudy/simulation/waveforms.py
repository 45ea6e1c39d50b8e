"""What a source does in one trial."""

import numpy as np
from numpy.typing import NDArray

from eegstudy.config.simulation import Source

REACH = 6  # widths from the middle, where the envelope is below 2e-8


def half_length(source: Source, sfreq: float) -> float:
    """In seconds."""
    return len(source.samples) / sfreq / 2 if source.samples else REACH * source.width


def waveform(source: Source, times: NDArray[np.float64], phase: float, sfreq: float) -> NDArray[np.float64]:
    """A peak, burst or chirp of height 1, at `times` from its middle; `phase` is the middle's, in radians."""
    if source.samples:
        own = (np.arange(len(source.samples) + 2) - (len(source.samples) + 1) / 2) / sfreq
        return np.asarray(np.interp(times, own, [0, *source.samples, 0]))
    envelope = np.exp(-0.5 * (times / source.width) ** 2)
    if not source.freq:
        return np.asarray(envelope)
    first, last = source.freq if isinstance(source.freq, tuple) else (source.freq, source.freq)
    sweep = (last - first) / (4 * source.width)  # Hz per second
    return np.asarray(envelope * np.cos(2 * np.pi * ((first + last) / 2 * times + sweep / 2 * times**2) + phase))

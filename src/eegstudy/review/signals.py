"""The numbers behind the review page's views."""

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Reals
from eegstudy.errors import StudyError

MAX_COLUMNS = 3000  # of samples sent for one screen
N_FREQS, LOWEST_CYCLES, REFERENCE_TRIALS = 30, 3, 20
METRICS = ("variance", "range", "kurtosis")


def envelope(signal: Reals, most: int = MAX_COLUMNS) -> Reals:
    """Thin the last axis to each stretch's lowest and highest sample, so that no spike is lost."""
    if signal.shape[-1] <= most:
        return signal
    starts = np.linspace(0, signal.shape[-1], max(1, most // 2), endpoint=False).astype(int)
    ends = [extreme.reduceat(signal, starts, axis=-1) for extreme in (np.fmin, np.fmax)]
    return np.stack(ends, axis=-1).reshape(*signal.shape[:-1], -1)


def summarise(signal: Reals, metric: str) -> NDArray[np.float64]:
    """(trial, channel, time) -> (channel, trial). Kurtosis is 3 for Gaussian noise, and NaN for a flat channel."""
    if metric not in METRICS:
        raise StudyError(f"there is no metric '{metric}'.")
    columns = []
    for trial in signal:
        squares = (trial - trial.mean(axis=1, keepdims=True, dtype=np.float64)) ** 2
        if metric == "kurtosis":
            with np.errstate(invalid="ignore"):
                columns.append((squares**2).mean(axis=1) / squares.mean(axis=1) ** 2)
        else:
            columns.append(squares.mean(axis=1) if metric == "variance" else np.ptp(trial, axis=1))
    return np.column_stack(columns)


def trial_plane(channel: Reals, trial: int, sfreq: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Frequencies, and one trial's power (freq, time) in dB against the typical trial of a channel (trial, time)."""
    from mne.time_frequency import tfr_array_morlet

    lowest = max(2.0, 1.8 * LOWEST_CYCLES * sfreq / channel.shape[1])  # MNE's wavelets must fit into the trial
    if lowest >= 0.4 * sfreq:
        raise StudyError("the trials are too short for a time-frequency plane.")
    freqs = np.linspace(lowest, min(0.45 * sfreq, max(100, 2 * lowest)), N_FREQS)
    some = channel[[trial, *range(0, len(channel), -(-len(channel) // REFERENCE_TRIALS))], None].astype(np.float64)
    cycles = LOWEST_CYCLES * np.sqrt(freqs / lowest)
    power = tfr_array_morlet(
        some - some.mean(axis=-1, keepdims=True), sfreq, freqs, cycles, output="power", verbose="ERROR"
    )[:, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        return freqs, 10 * np.log10(power[0] / np.median(power[1:].mean(axis=-1), axis=0)[:, None])

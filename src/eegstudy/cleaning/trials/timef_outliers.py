"""Trials whose power in a band stands out, after ERPWAVELAB. Normalising lets the weak high frequencies count."""

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Reals
from eegstudy.cleaning.continuous.filters import without_trend
from eegstudy.cleaning.trials.robust import robust_scores

BAND = (20.0, 60.0)
N_FREQS, CYCLES = 8, 7.0
SMOOTHING = 0.1  # seconds
LEAST_SPREAD = 0.3  # of the logarithm of peak power


def peak_power(signal: Reals, sfreq: float, band: tuple[float, float], samples: slice) -> NDArray[np.float64]:
    """From one channel's (trial, time), each trial's largest normalised Morlet power, averaged over the band.

    Each frequency is divided by its median over trials and times.
    """
    n_samples = signal.shape[-1]
    detrended = without_trend(signal)
    spectrum = np.fft.rfft(np.concatenate([detrended, detrended[:, ::-1]], axis=-1))  # mirrored, so no edge is a step
    freqs = np.fft.rfftfreq(2 * n_samples, 1 / sfreq)
    # A wavelet passes a narrow band, so its power can be had from those bins alone, at fewer times.
    width = int(np.searchsorted(freqs, 8 * band[1] / CYCLES)) + 2
    length = 1 << width.bit_length()
    times = np.arange(length // 2) * 2 * n_samples / length
    total = np.zeros((len(signal), len(times)))
    for freq in np.geomspace(*band, N_FREQS):
        first = max(1, int(np.searchsorted(freqs, freq * (1 - 4 / CYCLES))))
        bins = slice(first, first + width)
        wavelet = np.exp(-0.5 * ((freqs[bins] - freq) * CYCLES / freq) ** 2)
        power = np.abs(np.fft.ifft(spectrum[:, bins] * wavelet, length)[:, : len(times)]) ** 2
        total += power / max(np.median(power[:, ::4]), 1e-30) / N_FREQS
    start, stop, _ = samples.indices(n_samples)
    first = min(int(np.searchsorted(times, start)), len(times) - 1)
    total = total[:, first : max(first + 1, int(np.searchsorted(times, stop)))]
    size = int(np.clip(round(SMOOTHING * sfreq * length / (2 * n_samples)), 1, total.shape[-1]))
    sums = np.pad(np.cumsum(total, axis=-1), [(0, 0), (1, 0)])
    return np.asarray((sums[:, size:] - sums[:, :-size]).max(axis=-1) / size)


def outlier_scores(peaks: NDArray[np.float64]) -> NDArray[np.float64]:
    """(trial, channel) of peak power, in robust SD of its logarithm."""
    return robust_scores(np.log(np.where(peaks > 1e-6, peaks, np.nan)), LEAST_SPREAD)

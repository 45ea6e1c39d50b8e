"""Polyphase resampling."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from eegstudy.cleaning.continuous.filters import Signal, bridge_gaps

HALF_LENGTH = 20  # of the kernel, in samples of the slower rate
EXACT = 1e-11  # the error of a ratio at which the longest recording drifts by a fiftieth of a sample
OVERSAMPLING, SPLINE_ORDER, SPLINE_REACH = 4, 5, 5  # between the samples, such a spline errs by less than -90 dB


class Resampler:
    """Where no fraction is the ratio of the rates, the signal is oversampled and read off at the exact times."""

    def __init__(self, sfreq: float, new_sfreq: float) -> None:
        self.ratio, slower = new_sfreq / sfreq, min(sfreq, new_sfreq)
        fraction = Fraction(self.ratio).limit_denominator(20_000)
        self.is_exact = math.isclose(fraction, self.ratio, rel_tol=EXACT)
        if self.is_exact:
            self.up, self.down = fraction.numerator, fraction.denominator
            self._period: float = max(self.up, self.down)  # of the slower rate, in samples of the kernel
        else:
            self.down = max(1, int(sfreq / slower / OVERSAMPLING))
            # SciPy would not filter at 1 to 1.
            self.up = max(2, math.ceil(OVERSAMPLING * slower / sfreq)) if self.down == 1 else 1
            self._period = self.up * sfreq / slower
        reach = (HALF_LENGTH + (1 if self.is_exact else SPLINE_REACH)) * (self._period / self.up)
        self.reach = 0 if self.is_exact and fraction == 1 else math.ceil(reach)

    @cached_property
    def _kernel(self) -> Signal:
        from scipy.signal import firwin

        length = 2 * math.ceil(HALF_LENGTH * self._period) + 1
        return np.asarray(firwin(length, 1 / self._period, window=("kaiser", 8.6)))

    def apply(self, signal: Signal, first: int) -> tuple[Signal, int]:
        """Resample (channel, time), which starts `first` samples after a moment that both rates share.

        Returns the result, and how many of its own samples after that moment it starts.
        """
        if not self.reach:
            return signal, first
        from scipy.signal import resample_poly

        signal, first = np.pad(signal, [(0, 0), (first % self.down, 0)], "edge"), first - first % self.down
        missing = ~np.isfinite(signal)
        gappy = np.flatnonzero(missing.any(axis=-1))
        for row in gappy:
            signal[row] = bridge_gaps(signal[row])
        offset = signal.mean(axis=-1, keepdims=True)  # a large offset would leak through the kernel's ripple
        result = resample_poly(signal - offset, self.up, self.down, axis=-1, window=self._kernel, padtype="edge")
        new_first = first // self.down * self.up
        if not self.is_exact:
            result, new_first = self._at_exact_times(result, first, first + signal.shape[-1])
        for row in gappy:
            lost = np.round((first + np.flatnonzero(missing[row])) * self.ratio).astype(int) - new_first
            result[row, lost.clip(0, result.shape[-1] - 1)] = np.nan
        return result + offset, new_first

    def _at_exact_times(self, oversampled: Signal, first: int, stop: int) -> tuple[Signal, int]:
        from scipy.ndimage import map_coordinates

        samples = np.arange(math.floor(first * self.ratio), math.ceil(stop * self.ratio))
        places = [(samples / self.ratio - first) * self.up / self.down]
        rows = [map_coordinates(row, places, order=SPLINE_ORDER, mode="nearest") for row in oversampled]
        return np.array(rows), int(samples[0])

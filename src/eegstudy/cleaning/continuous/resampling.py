"""Polyphase resampling."""

import math
from fractions import Fraction
from functools import cached_property

import numpy as np

from eegstudy.cleaning.continuous.filters import Signal, bridge_gaps

HALF_LENGTH = 20  # of the kernel, in samples of the slower rate


class Resampler:
    def __init__(self, sfreq: float, new_sfreq: float) -> None:
        ratio = Fraction(new_sfreq / sfreq).limit_denominator(20_000)
        self.up, self.down = ratio.numerator, ratio.denominator
        self.reach = 0 if ratio == 1 else math.ceil((HALF_LENGTH + 1) * max(1.0, self.down / self.up))

    @cached_property
    def _kernel(self) -> Signal:
        from scipy.signal import firwin

        longer = max(self.up, self.down)
        return np.asarray(firwin(2 * HALF_LENGTH * longer + 1, 1 / longer, window=("kaiser", 8.6)))

    def apply(self, signal: Signal, first: int) -> tuple[Signal, int]:
        """Resample (channel, time), which starts `first` samples after a moment that both rates share.

        Returns the result, and how many of its own samples after that moment it starts.
        """
        if not self.reach:
            return signal, first
        from scipy.signal import resample_poly

        signal = np.pad(signal, [(0, 0), (first % self.down, 0)], "edge")
        missing = ~np.isfinite(signal)
        gappy = np.flatnonzero(missing.any(axis=-1))
        for row in gappy:
            signal[row] = bridge_gaps(signal[row])
        offset = signal.mean(axis=-1, keepdims=True)  # a large offset would leak through the kernel's ripple
        result = resample_poly(signal - offset, self.up, self.down, axis=-1, window=self._kernel, padtype="edge")
        for row in gappy:
            lost = np.flatnonzero(missing[row]) * self.up / self.down
            result[row, np.minimum(np.round(lost).astype(int), result.shape[-1] - 1)] = np.nan
        return result + offset, first // self.down * self.up

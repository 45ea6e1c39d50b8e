"""Filter and resample one unbroken stretch of signal."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from eegstudy.errors import StudyError
from eegstudy.notes import describe
from eegstudy.study.settings.cleaning import Preprocess

Signal = NDArray[np.float64]


def filter_stretch(signal: Signal, sfreq: float, settings: Preprocess) -> Signal:
    """Zero-phase FIR filters of MNE's default design, along the last axis."""
    if not (settings.highpass or settings.lowpass):
        return signal
    import mne

    for key, cutoff in (("highpass", settings.highpass), ("lowpass", settings.lowpass)):
        if cutoff and cutoff >= sfreq / 2:
            raise StudyError(
                f"preprocess.{key}: {cutoff:g} Hz is not below the Nyquist frequency, {sfreq / 2:g} Hz. Lower it."
            )
        if cutoff:
            describe(f"Data were {key[:-4]}-pass filtered at {cutoff:g} Hz (zero-phase FIR, Hamming window).")
    return np.asarray(mne.filter.filter_data(signal, sfreq, settings.highpass, settings.lowpass, verbose="ERROR"))


def resample_stretch(signal: Signal, sfreq: float, new_sfreq: float) -> Signal:
    """Polyphase resampling: sample k of the result lies exactly k / new_sfreq after the first."""
    if new_sfreq == sfreq:
        return signal
    from scipy.signal import firwin, resample_poly

    ratio = Fraction(new_sfreq / sfreq).limit_denominator(20_000)
    longer = max(ratio.numerator, ratio.denominator)
    kernel = firwin(40 * longer + 1, 1 / longer, window=("kaiser", 8.6))
    describe(f"Data were resampled from {sfreq:g} to {new_sfreq:g} Hz (polyphase, with an anti-aliasing filter).")
    offset = signal.mean(axis=-1, keepdims=True)  # a large offset would leak through the kernel's ripple
    centred = resample_poly(signal - offset, ratio.numerator, ratio.denominator, axis=-1, window=kernel, padtype="edge")
    return np.asarray(centred + offset)

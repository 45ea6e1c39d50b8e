"""The power spectrum."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.axes import nearest_sample, span
from eegstudy.measures.cells import Cells
from eegstudy.measures.decibels import decibels
from eegstudy.measures.per_cell import Output, per_cell
from eegstudy.measures.trials import Trials
from eegstudy.notes import describe
from eegstudy.storage.dataset import Dataset, axis
from eegstudy.study.measures.spectrum import Spectrum


def welch(signal: NDArray[Any], sfreq: float, length: int) -> NDArray[np.float64]:
    """Density in unit²/Hz along the last axis, as EEGLAB's spectopo: Hamming windows, no overlap, no detrending."""
    n_segments = signal.shape[-1] // length
    segments = signal[..., : n_segments * length].reshape(*signal.shape[:-1], n_segments, length)
    window = np.hamming(length)
    density = (np.abs(np.fft.rfft(segments * window)) ** 2).mean(axis=-2) / (sfreq * (window**2).sum())
    density[..., 1 : (length + 1) // 2] *= 2
    return np.asarray(density)


def spectrum(trials: Trials, cells: Cells, settings: Spectrum) -> Dataset:
    length = min(nearest_sample(trials.sfreq), len(trials.times))
    freqs = np.arange(length // 2 + 1) * trials.sfreq / length
    kept = span(freqs, settings.freqs, "measures.spectrum.freqs", "Hz") if settings.freqs else slice(None)
    result = per_cell(
        trials,
        cells,
        lambda signal, _: {"spectrum": welch(signal, trials.sfreq, length).mean(axis=0)[:, kept]},
        {"spectrum": Output({"freq": len(freqs[kept])}, f"dB re 1 {trials.units}²/Hz", "sum")},
    )
    result.variables["spectrum"].values = decibels(result.variables["spectrum"].values, "spectrum")
    result.coords["freq"] = axis("freq", freqs[kept], "Hz")
    describe(
        f"Spectra were estimated by Welch's method (Hamming windows of {length / trials.sfreq:.3g} s, no overlap)."
    )
    return result

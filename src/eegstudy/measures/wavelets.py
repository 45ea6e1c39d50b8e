"""Morlet wavelets by EEGLAB's conventions (Delorme and Makeig, 2004), with the usual sign of phase."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.axes import SLACK, nearest_sample
from eegstudy.errors import StudyError
from eegstudy.study.measures.timef import WAVELET_SIGMAS, Transform

DEFAULT_N_TIMES = 200


@dataclass(frozen=True)
class KernelBank:
    freqs: NDArray[np.float64]
    times: NDArray[np.float64]
    starts: NDArray[np.intp]  # the first sample under the kernels, at each output time
    kernels: NDArray[np.complex64]  # (sample, freq)

    def apply(self, signal: NDArray[Any]) -> NDArray[np.complex64]:
        """(..., time) -> (..., freq, output time), by float32 matrix products at the output times only."""
        rows = signal.reshape(-1, signal.shape[-1])
        rows = (rows - rows.mean(axis=1, keepdims=True)).astype(np.float32)  # an offset would cost precision
        windows = np.lib.stride_tricks.sliding_window_view(rows, len(self.kernels), axis=1)
        interleaved = self.kernels.view(np.float32)
        out = np.empty((len(rows), len(self.freqs), len(self.starts)), np.complex64)
        batch = max(1, 2**20 // (len(self.starts) * len(self.kernels)))
        for first in range(0, len(rows), batch):
            part = windows[first : first + batch, self.starts]
            products = (part.reshape(-1, len(self.kernels)) @ interleaved).view(np.complex64)
            out[first : first + batch] = products.reshape(len(part), len(self.starts), -1).transpose(0, 2, 1)
        return out.reshape(*signal.shape[:-1], *out.shape[1:])


def morlet_bank(settings: Transform, times: NDArray[np.float64], sfreq: float) -> KernelBank:
    if settings.freqs[1] > sfreq / 2:
        raise StudyError(
            f"measures.timef.freqs: {settings.freqs[1]:g} Hz is above the Nyquist frequency, {sfreq / 2:g} Hz. "
            "Lower it."
        )
    spaced = np.geomspace if settings.spacing == "log" else np.linspace
    freqs = spaced(*settings.freqs, settings.n_freqs)
    sigmas = spaced(*settings.cycle_range(), settings.n_freqs) * sfreq / (2 * np.pi * freqs)
    halves = np.floor(WAVELET_SIGMAS * sigmas).astype(int)
    half = int(halves.max())
    if 2 * half + 1 >= len(times):
        raise StudyError(
            f"measures.timef: the wavelet at {freqs[halves.argmax()]:g} Hz lasts {(2 * half + 1) / sfreq:.3g} "
            "s, longer than "
            f"the epoch ({len(times) / sfreq:.3g} s). Raise the lowest of freqs, use fewer cycles, or cut "
            "longer epochs."
        )
    offsets = np.arange(-half, half + 1)[:, None]
    inside = np.abs(offsets) <= halves
    kernels: NDArray[Any] = inside * np.exp(-(offsets**2) / (2 * sigmas**2) - 2j * np.pi * freqs * offsets / sfreq)
    kernels /= np.sqrt(sigmas * np.sqrt(np.pi))
    kernels -= inside * kernels.sum(axis=0) / inside.sum(axis=0)  # equals removing each window's mean from the signal
    if settings.step:
        output_times, centres = _multiples(settings.step, times, sfreq, half)
    else:
        centres = _eeglab_centres(settings.n_times or DEFAULT_N_TIMES, times, sfreq, 2 * half + 1)
        output_times = times[centres]
    return KernelBank(freqs, output_times, centres - half, np.ascontiguousarray(kernels, np.complex64))


def _multiples(
    step: float, times: NDArray[np.float64], sfreq: float, half: int
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    if step * sfreq < 1 - SLACK:
        raise StudyError(f"measures.timef.step: {step:g} s is less than a sample ({1 / sfreq:g} s). Raise it.")
    low, high = times[half], times[-1 - half]
    multiples = np.arange(math.ceil(low / step - SLACK), math.floor(high / step + SLACK) + 1) * step
    if not multiples.size:
        raise StudyError(
            f"measures.timef.step: no multiple of {step:g} s lies in {low:.3g} to {high:.3g} s, where the "
            "wavelets fit. Lower it."
        )
    centres = np.array([nearest_sample(time * sfreq) for time in multiples]) - nearest_sample(times[0] * sfreq)
    return multiples.round(12), centres


def _eeglab_centres(n_times: int, times: NDArray[np.float64], sfreq: float, width: int) -> NDArray[np.intp]:
    """Some centres fall on exact halves, so EEGLAB's order of operations, in milliseconds, decides them."""
    n_samples = len(times)
    count = min(n_times, n_samples - width)
    first = times[0] * 1000
    last = first + (n_samples - 1) / sfreq * 1000
    rate = 1000 * (n_samples - 1) / (last - first)
    low, high = first + 500 * width / rate, last - 500 * width / rate
    index, step = np.arange(count), (high - low) / max(count - 1, 1)
    wanted = np.where(index < count / 2, low + index * step, high - (count - 1 - index) * step)
    if count % 2:
        wanted[count // 2] = (low + high) / 2
    return np.asarray(np.floor((wanted * 0.001 - first * 0.001) * rate + 1 + 0.5).astype(np.intp) - 1)

"""Filter each unbroken stretch of a run and cut its trials, a block of channels at a time."""

import bisect
import math
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from eegstudy.axes import nearest_sample
from eegstudy.cleaning.filters import filter_stretch, resample_stretch
from eegstudy.errors import StudyError
from eegstudy.formats.candidates import Candidate
from eegstudy.formats.recording import Recording
from eegstudy.storage.store import blocks
from eegstudy.study.settings.cleaning import Preprocess

READ_BYTES = 256 * 2**20


@dataclass(frozen=True)
class Placement:
    stretch: tuple[int, int]  # in samples of the file
    start: int  # of the trial within the stretch, at the final rate
    reason: str  # why it cannot be cut


def sample_window(recording: Recording, window: tuple[float, float] | None, sfreq: float) -> range:
    """The samples of a trial, counted from time 0 at the final rate."""
    if recording.kind == "continuous":
        assert window
        return range(nearest_sample(window[0] * sfreq), nearest_sample(window[1] * sfreq))
    first = nearest_sample(recording.first_time * sfreq)
    stored = range(first, first + _resampled_length(recording.n_samples, sfreq / recording.sfreq))
    wanted = range(*(nearest_sample(limit * sfreq) for limit in window)) if window else stored
    if wanted.start < stored.start or wanted.stop > stored.stop:
        raise StudyError(
            f"epochs.window reaches outside the stored trials, [{stored.start / sfreq:g}, {stored.stop / sfreq:g}] s. "
            "Choose a window inside them, or leave it out."
        )
    return wanted


def place_trials(recording: Recording, candidates: list[Candidate], window: range, sfreq: float) -> list[Placement]:
    stretches = recording.stretches()
    starts = [start for start, _ in stretches]
    ratio = sfreq / recording.sfreq
    placements = []
    for candidate in candidates:
        # A trial need not contain its event, so its own middle says which stretch it belongs to.
        middle = candidate.sample + (window.start + window.stop - 1) / 2 / ratio
        start, stop = stretches[max(0, bisect.bisect_right(starts, middle + 0.5) - 1)]
        first = nearest_sample((candidate.sample - start) * ratio) + window.start
        early, late = first < 0, first + len(window) > _resampled_length(stop - start, ratio)
        reason = candidate.reason
        if (early and start == 0) or (late and stop == stretches[-1][1]):
            reason = reason or "the window reaches outside the recording"
        elif early or late or (recording.kind == "continuous" and not start - 0.5 <= candidate.sample < stop):
            reason = reason or "the window spans a boundary"
        placements.append(Placement((start, stop), first, reason))
    return placements


def cut_trials(
    recording: Recording, rows: list[int], placements: list[Placement], settings: Preprocess, out: NDArray[Any]
) -> None:
    """Fill `out` (trial, channel, time) with the channels `rows`."""
    by_stretch: dict[tuple[int, int], list[int]] = {}
    for trial, placement in enumerate(placements):
        by_stretch.setdefault(placement.stretch, []).append(trial)
    for (start, stop), trials in by_stretch.items():
        for block in blocks(len(rows), max(1, READ_BYTES // (8 * (stop - start)))):
            signal = filter_stretch(recording.read(rows[block], start, stop), recording.sfreq, settings)
            signal = resample_stretch(signal, recording.sfreq, settings.resample or recording.sfreq)
            for trial in trials:
                first = placements[trial].start
                out[trial, block] = signal[:, first : first + out.shape[-1]]


def _resampled_length(n_samples: int, ratio: float) -> int:
    return math.ceil(n_samples * ratio - 1e-6)

"""Where in a recording its trials lie, at the final sampling rate."""

import bisect
import math
from dataclasses import dataclass

from eegstudy.axes import nearest_sample
from eegstudy.errors import StudyError
from eegstudy.formats.events.candidates import Candidate
from eegstudy.formats.recording import Recording


@dataclass(frozen=True)
class Stretch:
    """Samples recorded without a break."""

    start: int  # in samples of the file
    stop: int
    origin: int  # the sample of the file that the final rate shares: the first, or a stored trial's time 0
    samples: range  # at the final rate, counted from the origin


@dataclass(frozen=True)
class Placement:
    stretch: Stretch
    samples: range  # of the trial, counted as the stretch's
    reason: str  # why it cannot be cut

    def shortened(self, length: int) -> "Placement":
        return Placement(self.stretch, self.samples[:length], self.reason)


def sample_window(
    recording: Recording, window: tuple[float, float] | None, sfreq: float, is_moved: bool = False
) -> range:
    """The samples of a trial, counted from time 0 at the final rate."""
    if recording.kind == "continuous" or is_moved:
        assert window
        wanted = range(nearest_sample(window[0] * sfreq), nearest_sample(window[1] * sfreq))
    else:
        stored = _stretch(recording, 0, recording.n_samples, sfreq).samples
        wanted = range(*(nearest_sample(limit * sfreq) for limit in window)) if window else stored
        if wanted.start < stored.start or wanted.stop > stored.stop:
            raise StudyError(
                f"epochs.window reaches outside the stored trials, [{stored.start / sfreq:g}, "
                f"{stored.stop / sfreq:g}] s. Choose a window inside them, or leave it out."
            )
    if not wanted:
        raise StudyError(f"a trial holds no sample at {sfreq:g} Hz. Widen epochs.window, or raise preprocess.resample.")
    return wanted


def place_trials(recording: Recording, candidates: list[Candidate], window: range, sfreq: float) -> list[Placement]:
    stretches = stretches_of(recording, sfreq)
    starts = [stretch.start for stretch in stretches]
    ratio, continuous = sfreq / recording.sfreq, recording.kind == "continuous"
    placements = []
    for candidate in candidates:
        # A trial need not contain its event, so its own middle says which stretch it belongs to.
        moment = candidate.sample + candidate.shift * recording.sfreq
        middle = moment + (window.start + window.stop - 1) / 2 / ratio
        if candidate.stored_trial is not None and not continuous:
            first = candidate.stored_trial * recording.n_samples
            middle = min(max(middle, first), first + recording.n_samples - 1)
        stretch = stretches[max(0, bisect.bisect_right(starts, middle + 0.5) - 1)]
        zero = nearest_sample((moment - stretch.origin) * ratio if continuous else candidate.shift * sfreq)
        samples = range(zero + window.start, zero + window.stop)
        early, late = samples.start < stretch.samples.start, samples.stop > stretch.samples.stop
        reason = candidate.reason
        if (early and stretch is stretches[0]) or (late and stretch is stretches[-1]):
            reason = reason or "the window reaches outside the recording"
        elif early or late or (continuous and not stretch.start - 0.5 <= candidate.sample < stretch.stop):
            reason = reason or "the window spans a boundary"
        placements.append(Placement(stretch, samples, reason))
    return placements


def stretches_of(recording: Recording, sfreq: float) -> list[Stretch]:
    return [_stretch(recording, start, stop, sfreq) for start, stop in recording.stretches()]


def _stretch(recording: Recording, start: int, stop: int, sfreq: float) -> Stretch:
    ratio, origin = sfreq / recording.sfreq, start
    if recording.kind != "continuous":
        origin = start - start % recording.n_samples - nearest_sample(recording.first_time * recording.sfreq)
    samples = range(nearest_sample((start - origin) * ratio), math.ceil((stop - origin) * ratio - 1e-6))
    return Stretch(start, stop, origin, samples)

"""Read, filter, resample and cut a recording, a long chunk of all channels at a time.

Most files interleave their channels, so this reads them once. A chunk takes in as much before and after as its
filters reach, and so gives what filtering the whole stretch would.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Reals
from eegstudy.axes import nearest_sample
from eegstudy.cleaning.continuous.filters import Design, Signal, apply_filters, design_filters, without_trend
from eegstudy.cleaning.continuous.placement import Placement, Stretch
from eegstudy.cleaning.continuous.resampling import Resampler
from eegstudy.config.cleaning import Preprocess
from eegstudy.errors import StudyError
from eegstudy.formats.recording import Recording
from eegstudy.notes import describe, warn
from eegstudy.storage.store import blocks

READ_BYTES = 192 * 2**20
FILTER_BYTES = 8 * 2**20
DROPOUT = 0.25  # seconds without any change


@dataclass
class Cut:
    """Pieces of one length, and the array (piece, channel, time) that takes them."""

    placements: Sequence[Placement]
    signal: Reals
    flat: NDArray[np.bool_] = field(init=False)  # (piece, channel), as recorded: a filter would hide it
    dropout: NDArray[np.bool_] = field(init=False)  # flat for a while

    def __post_init__(self) -> None:
        self.flat, self.dropout = np.zeros((2, *self.signal.shape[:2]), bool)


@dataclass(frozen=True)
class _Need:
    cut: Cut
    index: int
    padded: range


class ChunkedFilter:
    def __init__(self, recording: Recording, settings: Preprocess) -> None:
        self.recording, self.settings = recording, settings
        self.sfreq = settings.resample or recording.sfreq
        self.resampler = Resampler(recording.sfreq, self.sfreq)
        self.on_trials = settings.filter_on == "trials"
        self.designs = design_filters(settings, self.sfreq if self.on_trials else recording.sfreq)
        low, high = settings.passband()
        if low and low >= self.sfreq / 2:
            raise StudyError(
                f"preprocess.resample: its Nyquist frequency, {self.sfreq / 2:g} Hz, lies below the high-pass at "
                f"{low:g} Hz, so nothing would be left. Raise the rate."
            )
        if high and high > self.sfreq / 2:
            warn(
                f"The low-pass at {high:g} Hz lies above the Nyquist frequency of preprocess.resample, so the data end "
                f"at {self.sfreq / 2:g} Hz."
            )
        self._describe()

    def fill(self, cuts: Sequence[Cut], rows: Sequence[int], further: Sequence[Design] = ()) -> None:
        """Put the recording's channels into these `rows` of the cuts. `further` filters act at the final rate."""
        by_stretch: dict[Stretch, list[_Need]] = {}
        for cut in cuts:
            for index, placement in enumerate(cut.placements):
                by_stretch.setdefault(placement.stretch, []).append(_Need(cut, index, self._padded(placement)))
        early = [] if self.on_trials else self.designs
        step = self.recording.sfreq / self.sfreq
        margin = sum(design.reach for design in early) + self.resampler.reach
        margin += math.ceil(step * sum(design.reach for design in further))
        budget = READ_BYTES // (8 * len(rows))
        length = budget - 2 * margin if budget > 4 * margin else 4 * margin
        for stretch, needs in by_stretch.items():
            line = self._line(stretch, budget) if self.settings.detrend == "continuous" else None
            for near in _chunks(needs, length / step):
                start = max(stretch.start, stretch.origin + math.floor(near[0].padded.start * step) - margin)
                last = max(need.padded.stop for need in near)
                stop = min(stretch.stop, stretch.origin + math.ceil(last * step) + margin)
                for block, signal in self._read(start, stop):
                    self._find_flat(signal, near, rows[block], start - stretch.origin)
                    if line is not None:
                        signal = signal - line[block] @ _line_basis(stretch, start, stop)
                    signal, first = self.resampler.apply(apply_filters(signal, early), start - stretch.origin)
                    self._distribute(apply_filters(signal, further), first, near, rows[block])

    def warn_of_long_filters(self, placements: Sequence[Placement]) -> None:
        """A filter longer than its signal cannot be as steep as it was designed."""
        for design in self.designs:
            # A recursive filter is taken to last until its response has fallen to a hundredth.
            duration = design.reach / design.sfreq * (2 if design.type == "fir" else 0.25)
            lengths = [len(self._padded(each) if self.on_trials else each.stretch.samples) for each in placements]
            if short := [length / self.sfreq for length in lengths if length / self.sfreq < duration]:
                warn(
                    f"The {design.band} filter lasts {duration:.3g} s, but {len(short)} trials have only up to "
                    f"{max(short):.3g} s of signal to filter, so their edges are distorted. Use a gentler filter"
                    + (", or more preprocess.padding." if self.on_trials else ", or longer unbroken recordings.")
                )

    def _read(self, start: int, stop: int) -> Iterator[tuple[slice, Signal]]:
        """Reading goes by large blocks of channels and filtering by small ones, as it needs several copies."""
        n_channels, row_bytes = len(self.recording.channels.names), 8 * (stop - start)
        for large in blocks(n_channels, max(1, int(1.1 * READ_BYTES / row_bytes))):
            signal = self.recording.read(range(large.start, large.stop), start, stop)
            for small in blocks(len(signal), max(1, FILTER_BYTES // row_bytes)):
                yield slice(large.start + small.start, large.start + small.stop), signal[small]

    def _padded(self, placement: Placement) -> range:
        samples, whole = placement.samples, placement.stretch.samples
        extra = max(0, nearest_sample((self.settings.padding or 0) * self.sfreq) - len(samples))
        return range(max(whole.start, samples.start - (extra + 1) // 2), min(whole.stop, samples.stop + extra // 2))

    def _distribute(self, signal: Signal, first: int, needs: list[_Need], rows: Sequence[int]) -> None:
        for need in needs:
            samples, padded = need.cut.placements[need.index].samples, need.padded
            piece = signal[:, padded.start - first : padded.stop - first]
            piece = apply_filters(piece, self.designs) if self.on_trials else piece
            piece = piece[:, samples.start - padded.start : samples.stop - padded.start]
            with np.errstate(invalid="ignore", over="ignore"):
                need.cut.signal[need.index, rows] = without_trend(piece) if self.settings.detrend == "trials" else piece

    def _find_flat(self, signal: Signal, needs: list[_Need], rows: Sequence[int], first: int) -> None:
        step, size = self.recording.sfreq / self.sfreq, max(8, round(DROPOUT * self.recording.sfreq))
        unchanged = signal[:, 1:] == signal[:, :-1]
        for need in needs:
            samples = need.cut.placements[need.index].samples
            own = unchanged[:, max(0, round(samples.start * step) - first) : round(samples.stop * step) - first - 1]
            need.cut.flat[need.index, rows] = own.all(axis=-1) & (own.shape[-1] >= 8)
            parts = own[:, : own.shape[-1] // size * size].reshape(len(own), own.shape[-1] // size, size)
            need.cut.dropout[need.index, rows] = parts.all(axis=-1).any(axis=-1)

    def _line(self, stretch: Stretch, length: int) -> Signal:
        """Each channel's level and slope, (channel, 2), fitted to the samples that it has."""
        n_channels = len(self.recording.channels.names)
        gram, products = np.zeros((n_channels, 4)), np.zeros((n_channels, 2))
        for start in range(stretch.start, stretch.stop, length):
            stop = min(start + length, stretch.stop)
            basis = _line_basis(stretch, start, stop)
            squares = (basis[:, None] * basis).reshape(4, -1)
            for block, signal in self._read(start, stop):
                known = np.isfinite(signal)
                gram[block] += known @ squares.T
                products[block] += np.where(known, signal, 0) @ basis.T
        return np.asarray((np.linalg.pinv(gram.reshape(-1, 2, 2)) @ products[..., None])[..., 0])

    def _describe(self) -> None:
        settings, sentences = self.settings, []
        if self.resampler.reach:
            sentences.append(
                f"Data were resampled from {self.recording.sfreq:g} to {self.sfreq:g} Hz "
                "(polyphase, with an anti-aliasing filter)."
            )
        what = "Continuous data were" if self.recording.kind == "continuous" else "Each stored epoch was"
        if self.on_trials:
            what = f"Each trial, padded to {settings.padding:g} s, was" if settings.padding else "Each trial was"
        filters = [f"{what} passed through a {design.wording()}." for design in self.designs]
        sentences = sentences + filters if self.on_trials else filters + sentences
        if settings.detrend == "continuous":
            sentences.insert(0, "A linear trend was subtracted from each unbroken stretch of the recordings.")
        elif settings.detrend:
            sentences.append("A linear trend was subtracted from each trial.")
        for sentence in sentences:
            describe(sentence)


def _chunks(needs: list[_Need], length: float) -> Iterator[list[_Need]]:
    near: list[_Need] = []
    for need in sorted(needs, key=lambda need: need.padded.start):
        if near and need.padded.stop - near[0].padded.start > length:
            yield near
            near = []
        near.append(need)
    yield near


def _line_basis(stretch: Stretch, start: int, stop: int) -> Signal:
    ramp = (np.arange(start, stop) - stretch.start) / (stretch.stop - stretch.start) - 0.5
    return np.stack([np.ones_like(ramp), ramp])

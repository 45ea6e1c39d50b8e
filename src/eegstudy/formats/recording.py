"""A recording as every reader returns it: the header at once, the signal on request."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Value = str | float


@dataclass(frozen=True)
class Event:
    name: str
    sample: float  # counted from 0 and not rounded; in an epoched file the trials lie end to end
    fields: dict[str, Value] = field(default_factory=dict)
    number: int | None = None  # in the original recording, from 1, where the file keeps it


@dataclass(frozen=True)
class ChannelSet:
    names: list[str]
    types: list[str]  # eeg, eog, ecg, emg, other; for MEG mag, grad
    positions: NDArray[np.float64]  # (channel, 3) in metres: x right, y front, z up; NaN where unknown
    origin: NDArray[np.float64] | None = None  # the centre of the head, where the file defines one

    def take(self, rows: Sequence[int]) -> "ChannelSet":
        return ChannelSet(
            [self.names[i] for i in rows], [self.types[i] for i in rows], self.positions[list(rows)], self.origin
        )


@dataclass(frozen=True)
class Recording:
    kind: Literal["continuous", "epoched", "averaged"]
    channels: ChannelSet
    sfreq: float
    n_samples: int  # per trial
    read: Callable[[Sequence[int], int, int], NDArray[np.float64]]  # (channels, start, stop) -> (channel, sample), µV
    events: list[Event]  # in order of time
    boundaries: list[int] = field(default_factory=list)  # the first sample after each break
    n_trials: int = 1
    first_time: float = 0.0  # of a trial's first sample, in seconds

    def stretches(self) -> list[tuple[int, int]]:
        """The (start, stop) of each run of samples that was recorded without a break."""
        total = self.n_samples * self.n_trials
        edges = sorted({*range(0, total + 1, self.n_samples), *(edge for edge in self.boundaries if 0 < edge < total)})
        return list(zip(edges, edges[1:], strict=False))

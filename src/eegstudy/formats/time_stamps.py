"""Turn a time stamp for each sample into a sampling rate and the breaks at which samples were dropped.

Stamps jitter, and often arrive in bursts. Only a delay that is never made up means that samples are missing.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from eegstudy.arrays import Floats
from eegstudy.errors import StudyError

WINDOW = 128  # samples over which the least delay is taken
WANDER = 12  # a step must be this many times the usual change of that least delay
LONGEST_JITTER = 1.0  # seconds; a longer wait is a break whatever follows
SAME_RATE = 1e-3  # a measured rate this near to a round one is taken as that


@dataclass(frozen=True)
class SampleClock:
    sfreq: float  # as measured
    starts: list[int]  # of the unbroken stretches
    times: Floats  # of each sample, on a straight line through each stretch
    jitter: float  # the furthest that a stamp lies from that line, in samples, outliers aside

    def dropped(self) -> str:
        """In words; empty if nothing was."""
        if not (breaks := np.array(self.starts[1:], int)).size:
            return ""
        lost = ((self.times[breaks] - self.times[breaks - 1]) * self.sfreq - 1).clip(0).sum()
        return (
            f"its time stamps show {len(breaks)} gaps, with about {lost:.0f} dropped samples "
            f"({lost / self.sfreq:.3g} s) in all. They are breaks, which no trial may span"
        )

    def samples_at(self, times: Floats) -> Floats:
        """A time within a gap goes to the break, so that no trial is cut around it."""
        starts, stops = np.array(self.starts), np.array([*self.starts[1:], len(self.times)])
        begins = np.maximum.accumulate(self.times[starts])
        own = (np.searchsorted(begins, times + 0.5 / self.sfreq, "right") - 1).clip(0)
        lengths = self.times[stops - 1] - self.times[starts]
        rates = np.divide(stops - 1 - starts, lengths, out=np.full(len(starts), self.sfreq), where=lengths > 0)
        samples = starts[own] + (times - self.times[starts[own]]) * rates[own]
        return np.asarray(np.where(own < len(starts) - 1, np.minimum(samples, stops[own] - 0.51), samples).round(6))


def sample_clock(stamps: Floats) -> SampleClock:
    """From two or more stamps in seconds."""
    period = _usual_period(stamps) if np.isfinite(stamps).all() else 0
    if not period > 0:
        raise StudyError("its time stamps are missing or do not advance, so they give no sampling rate.")
    starts = [0, *_breaks(stamps, period)]
    index = np.arange(len(stamps))
    stretch = np.searchsorted(starts, index, "right") - 1

    def centred(values: Floats) -> Floats:
        return np.asarray(values - (np.bincount(stretch, values) / np.bincount(stretch))[stretch])

    steps, seconds = centred(index.astype(float)), centred(stamps - stamps[0])
    products, squares = np.bincount(stretch, steps * seconds), np.bincount(stretch, steps**2)
    period = products.sum() / squares.sum() if squares.any() else period
    periods = np.divide(products, squares, out=np.full(len(starts), period), where=np.bincount(stretch) > WINDOW)
    misfit = seconds - steps * periods[stretch]
    return SampleClock(1 / period, starts, stamps - misfit, float(np.quantile(np.abs(misfit), 0.99) / period))


def _usual_period(stamps: Floats) -> float:
    steps = np.diff(stamps)
    regular = np.abs(steps - np.median(steps)) < 0.5 * np.median(steps)
    if regular.mean() > 0.95:
        return float(steps[regular].mean())
    lag = max(1, min(2 * WINDOW, len(stamps) // 4))
    spans = stamps[lag:] - stamps[:-lag]
    return float(spans[np.abs(spans - np.median(spans)) <= 0.25 * abs(np.median(spans))].mean() / lag)


def _breaks(stamps: Floats, period: float) -> list[int]:
    """The first sample after each lasting step in the stamps' delay."""
    delay = stamps - stamps[0] - period * np.arange(len(stamps))
    excess = np.diff(delay)
    is_small = np.abs(excess) < 0.6 * period
    is_regular = is_small.mean() > 0.9  # then frequent gaps need not be taken for wander
    steady = np.cumsum(np.where(is_small, excess, 0)) if is_regular else delay
    floors = np.minimum.reduceat(steady, np.arange(0, len(steady), WINDOW))
    wander = np.median(np.abs(np.diff(floors))) if len(floors) > 4 else 0
    least = max((0.6 if is_regular else 2) * period, WANDER * wander)
    breaks = [0]
    for at in (np.flatnonzero(np.abs(excess) > least) + 1).tolist():
        step = delay[at : at + WINDOW].min() - delay[max(breaks[-1], at - WINDOW) : at].min()
        if (step > least and excess[at - 1] > step / 2) or abs(excess[at - 1]) > max(LONGEST_JITTER, 2 * period):
            breaks.append(at)
    # Just before a break or the end, a late stamp has no time to be made up; it counts only if no other was as late.
    usual = np.delete(excess, np.array(breaks[1:], int) - 1).max(initial=0)
    return [
        at
        for at, following in itertools.pairwise([*breaks[1:], len(stamps)])
        if following - at > WINDOW // 2 or abs(excess[at - 1]) > usual + least
    ]

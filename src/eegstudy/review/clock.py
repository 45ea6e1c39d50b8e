"""A recording has two times: that of its stored samples, and the original one, which also counts its pauses.

The page scrolls through the first. Spans are in the second.
"""

import bisect
from dataclasses import dataclass
from statistics import median

from eegstudy.cleaning.decisions import original_times, pauses
from eegstudy.errors import StudyError
from eegstudy.formats.subject import Run

Limits = tuple[float, float]
JITTER = 0.02  # seconds by which a trial's onset may differ from its place on the screen


@dataclass(frozen=True)
class Stretch:
    start: float  # in stored seconds
    end: float
    offset: float  # original minus stored time


class Clock:
    def __init__(self, run: Run) -> None:
        self.run, sfreq = run, run.recording.sfreq
        edges = run.recording.stretches()
        starts = [start for start, _ in edges]
        # Spans are compared with the trials' original times, so those set the clock wherever there are any.
        of_trials: dict[int, list[float]] = {}
        self._trials = list(zip(run.candidates, original_times(run), strict=True))
        for trial, time in self._trials:
            own = max(0, bisect.bisect_right(starts, trial.sample + 0.5) - 1)
            of_trials.setdefault(own, []).append(time - trial.sample / sfreq)
        of_events = pauses(run.recording)
        self.stretches = [
            Stretch(start / sfreq, stop / sfreq, median(of_trials.get(i, [of_events[i]])))
            for i, (start, stop) in enumerate(edges)
        ]

    def original(self, stored: float, is_end: bool = False) -> float:
        """An end that falls on a break belongs to the stretch before it."""
        place = (bisect.bisect_left if is_end else bisect.bisect_right)([own.start for own in self.stretches], stored)
        return stored + self.stretches[max(0, place - 1)].offset

    def stored(self, start: float, end: float) -> list[Limits]:
        """Where a span of original time lies among the samples."""
        parts = ((max(own.start, start - own.offset), min(own.end, end - own.offset)) for own in self.stretches)
        return [(first, last) for first, last in parts if first < last]

    def span(self, start: float, end: float) -> Limits:
        """The original time of what was dragged over, unless that would take other trials than those on the screen."""
        first, last = self.original(start), self.original(end, is_end=True)
        before, after = self.run.window or (0, 0)
        for trial, time in self._trials:
            stored = trial.sample / self.run.recording.sfreq
            seen = min(end - stored - before, stored + after - start)
            taken = min(last - time - before, time + after - first)
            in_a_gap = any(stored + before < own.start < stored + after for own in self.stretches)
            if not in_a_gap and min(seen, taken) < -JITTER and max(seen, taken) > JITTER:
                raise StudyError(
                    f"the event times of {self.run.file} do not follow its samples here, so this span would reject "
                    "other trials than you see. Reject them under Trials."
                )
        return round(first, 3), round(last, 3)

"""Fit the clock of a log to that of a recording, from events that both have."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]
Kinds = NDArray[np.int64]
MAX_DRIFT = 0.002  # quartz clocks differ by about 0.0001
ANCHORS, NEIGHBOURS, FOLLOWED = 12, 40, 12
MAX_CANDIDATES = 20_000


@dataclass(frozen=True)
class ClockFit:
    offset: float  # recording time = offset + slope * log time
    slope: float
    pairs: NDArray[np.intp]  # (pair, 2): an event of the log, and its marker
    misfit: Times  # of each pair, in seconds

    def apply(self, times: Times) -> Times:
        return self.offset + self.slope * times


def fit_clocks(log: Times, log_kinds: Kinds, markers: Times, marker_kinds: Kinds, tolerance: float) -> list[ClockFit]:
    """The distinct ways to lay a log's events on markers of the same kind, the one with most pairs first.

    Either side may have events that the other lacks. Each offset that puts an event of the log on a marker is tried
    on that event's neighbours; the best are followed outwards while the line through the pairs is refitted.
    """
    apart = 4 * (np.ptp(log) + np.ptp(markers) + tolerance)  # kinds are moved this far from each other
    order = np.argsort(markers + marker_kinds * apart)
    spread = (markers + marker_kinds * apart)[order]

    def nearest(times: Times, rows: NDArray[np.intp]) -> tuple[NDArray[np.intp], Times]:
        moved = times + log_kinds[rows] * apart
        right = np.searchsorted(spread, moved).clip(0, len(spread) - 1)
        left = (right - 1).clip(0)
        closest = np.where(np.abs(spread[left] - moved) < np.abs(spread[right] - moved), left, right)
        return order[closest], np.abs(spread[closest] - moved)

    def follow(anchor: int, offset: float) -> ClockFit:
        by_distance, slope, count = np.argsort(np.abs(log - log[anchor]), kind="stable"), 1.0, 8
        while True:
            rows = by_distance[:count]
            found, distance = nearest(offset + slope * log[rows], rows)
            close = np.flatnonzero(distance <= tolerance)
            close = close[np.argsort(distance[close], kind="stable")]
            close = close[np.unique(found[close], return_index=True)[1]]  # a marker has one partner
            pairs = np.column_stack([rows[close], found[close]])
            if len(pairs):
                offset, slope = _line(log[pairs[:, 0]], markers[pairs[:, 1]], tolerance)
            if count > 4 * len(log):
                return ClockFit(offset, slope, pairs, markers[pairs[:, 1]] - offset - slope * log[pairs[:, 0]])
            count *= 2

    in_time = np.argsort(log, kind="stable")
    sample = in_time[np.unique(np.linspace(0, len(log) - 1, NEIGHBOURS).astype(int))]
    n_anchors = ANCHORS * max(1, min(20, len(log) // len(markers)))
    tried = []
    for anchor in in_time[np.unique(np.linspace(0, len(log) - 1, n_anchors).astype(int))]:
        offsets = np.sort(markers[marker_kinds == log_kinds[anchor]])[:MAX_CANDIDATES] - log[anchor]
        rows = np.concatenate([np.argsort(np.abs(log - log[anchor]), kind="stable")[:NEIGHBOURS], sample])
        scores = (nearest(offsets[:, None] + log[rows], rows)[1] <= tolerance).sum(axis=1)
        tried += [(-int(scores[i]), int(anchor), float(offsets[i])) for i in np.argsort(-scores, kind="stable")[:3]]
    # With evenly spaced events every offset scores alike, and only the two ends tell them apart.
    ends = [(int(in_time[0]), markers.min() - log.min()), (int(in_time[-1]), markers.max() - log.max())]
    fits = [follow(anchor, offset) for anchor, offset in [*ends, *(entry[1:] for entry in sorted(tried)[:FOLLOWED])]]
    distinct: list[ClockFit] = []
    for fit in sorted((fit for fit in fits if len(fit.pairs)), key=lambda fit: (-len(fit.pairs), fit.misfit.std())):
        middle = log[fit.pairs[:, 0]].mean(keepdims=True)
        if all(abs(fit.apply(middle) - other.apply(middle))[0] > 2 * tolerance for other in distinct):
            distinct.append(fit)
    return distinct


def _line(x: Times, y: Times, tolerance: float) -> tuple[float, float]:
    """Over a short time, jitter would be taken for drift."""
    centred = x - x.mean()
    slope = (centred @ (y - y.mean())) / (centred @ centred) if np.ptp(x) > 500 * tolerance else 1.0
    slope = float(np.clip(slope, 1 - MAX_DRIFT, 1 + MAX_DRIFT))
    return float(y.mean() - slope * x.mean()), slope

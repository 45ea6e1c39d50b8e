"""Doubts about a test of ERP scores that come from how the scores were taken."""

from collections.abc import Iterator

import numpy as np

from eegstudy.config.axes import WINDOW
from eegstudy.errors import listing
from eegstudy.group.selection import Pick
from eegstudy.measures.scores import CENTRED_WINDOWS
from eegstudy.stats.cautions import Caution
from eegstudy.stats.layout import Effect
from eegstudy.storage.store import Store

ROUGHNESS = "{}_roughness"  # beside a jackknifed score that noise can make jump; infinite if it always jumps
MOST_ROUGHNESS = 0.7  # up to here the jackknife keeps its level in benchmarks/jackknife.py


def score_cautions(group: Store, name: str, picks: list[Pick]) -> Iterator[Caution]:
    chosen = [window for pick in picks if pick.axis == WINDOW for window in group.read(pick.dim)[pick.points]]
    if centred := [window for window in chosen if window in group.attrs.get(CENTRED_WINDOWS, [])]:
        yield Caution(
            "centred window",
            f"the window {listing(centred)} was centred on a peak of these data, which biases a test of the mean",
            "Compare cells or groups, or fix the window beforehand.",
            [Effect((), ()).name],
        )
    if ROUGHNESS.format(name) not in group:
        return
    selected = group.read(ROUGHNESS.format(name))
    for axis, pick in enumerate(picks, -len(picks)):
        selected = selected.take(pick.points, axis)
    if np.isinf(selected).any():
        reason = f"'{name}' jumps from sample to sample, so the jackknife's p can be too small"
        yield Caution("jackknife", reason, "Take area_latency, or test the subjects' own scores.")
    elif (selected > MOST_ROUGHNESS).any():
        reason = "a grand average is too noisy for its rise to be smooth, so the jackknife's p can be too small"
        yield Caution("jackknife", reason, "Set preprocess.lowpass lower, such as 10 Hz, or take area_latency.")

"""Doubts about a test of ERP scores that come from how the scores were taken."""

from collections.abc import Iterator

import numpy as np

from eegstudy.arrays import Floats
from eegstudy.config.axes import WINDOW
from eegstudy.errors import listing
from eegstudy.group.selection import Pick
from eegstudy.measures.scores import CENTRED_WINDOWS
from eegstudy.stats.cautions import Caution
from eegstudy.stats.layout import Effect
from eegstudy.storage.store import Store

ROUGHNESS = "{}_roughness"  # beside a jackknifed score that noise can make jump; infinite if it always jumps
MOST_ROUGHNESS = 0.7  # up to here the jackknife keeps its level in benchmarks/jackknife.py and error_rates.py


def centred_windows(group: Store, picks: list[Pick]) -> tuple[str, ...]:
    chosen = [window for pick in picks if pick.axis == WINDOW for window in group.read(pick.dim)[pick.points]]
    return tuple(window for window in chosen if window in group.attrs.get(CENTRED_WINDOWS, []))


def score_cautions(group: Store, name: str, picks: list[Pick]) -> Iterator[Caution]:
    if centred := centred_windows(group, picks):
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
    yield from jackknife_cautions(name, selected)


def jackknife_cautions(name: str, roughness: Floats) -> Iterator[Caution]:
    if np.isinf(roughness).any():
        reason = f"'{name}' jumps from sample to sample, so the jackknife's p can be too small"
        yield Caution("jackknife", reason, "Take area_latency, or test the subjects' own scores.")
    elif (roughness > MOST_ROUGHNESS).any():
        yield Caution(
            "jackknife",
            f"a grand average is too noisy for '{name}' to change smoothly, so the jackknife's p can be too small",
            "Choose channels and a window that hold one clear wave, or set preprocess.lowpass lower, such as 10 Hz. "
            "Of the latencies, area_latency is the steadiest.",
        )

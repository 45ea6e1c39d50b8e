"""Time-frequency measures over trials (Delorme and Makeig, 2004; Mørup et al., 2007)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.axes import SLACK, span
from eegstudy.measures.cells import Cells
from eegstudy.measures.decibels import decibels
from eegstudy.measures.per_cell import Output, per_cell
from eegstudy.measures.trials import Trials
from eegstudy.notes import describe, warn
from eegstudy.storage.dataset import Array, Dataset
from eegstudy.study.measures.timef import Timef


def over_trials(coefficients: NDArray[np.complex64]) -> dict[str, NDArray[Any]]:
    """Reduce the first axis. A zero coefficient has no phase, and does not count towards `itc`."""
    modulus = np.abs(coefficients)
    power = np.einsum("t...,t...->...", modulus, modulus, dtype=np.float64) / len(modulus)
    wtav = modulus.mean(axis=0, dtype=np.float64)
    avwt = np.abs(coefficients.mean(axis=0, dtype=np.complex128))
    has_phase = modulus > 0
    weights = np.divide(1, modulus, out=np.zeros_like(modulus), where=has_phase)
    with np.errstate(invalid="ignore"):
        itc = np.abs((coefficients * weights).sum(axis=0, dtype=np.complex128)) / has_phase.sum(axis=0)
        return {"power": power, "wtav": wtav, "avwt": avwt, "itc": itc, "itlc": avwt / np.sqrt(power)}


def timef(trials: Trials, cells: Cells, settings: Timef) -> Dataset:
    baseline = _baseline(trials, settings)
    sizes = {dim: trials.sizes[dim] for dim in ("freq", "time")}
    amplitude, ratio = Output(sizes, trials.units, "norm", np.float32), Output(sizes, "1", "mean", np.float32)
    outputs = {"power": Output(sizes, f"{trials.units}²", "sum", np.float32), "wtav": amplitude, "avwt": amplitude}
    result = per_cell(trials, cells, lambda block, _: over_trials(block), outputs | {"itc": ratio, "itlc": ratio})
    power, wtav, avwt = (result.variables[name] for name in ("power", "wtav", "avwt"))
    with np.errstate(invalid="ignore", divide="ignore"):
        level = power.values[..., baseline].mean(axis=-1, keepdims=True)
        relative = np.where(level == 0, 0, power.values / level)
    result.variables["ersp"] = Array(power.dims, decibels(relative, "ersp"), {"units": "dB"})
    result.variables["induced"] = Array(power.dims, wtav.values - avwt.values, wtav.attrs)
    used = trials.times[baseline]
    describe(f"Each cell's mean power was expressed in dB relative to its mean from {used[0]:.3g} to {used[-1]:.3g} s.")
    return result


def _baseline(trials: Trials, settings: Timef) -> slice:
    if settings.baseline:
        return span(trials.times, settings.baseline, "measures.timef.baseline", "s", trials.store.attrs["epoch_limits"])
    n_before = int((trials.times < -SLACK).sum())
    if not n_before:
        warn(
            "No time-frequency output lies before 0 s, so all times are the baseline of `ersp`. Set "
            "measures.timef.baseline."
        )
    return slice(n_before or None)

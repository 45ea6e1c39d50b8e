"""The event-related potential."""

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Reals
from eegstudy.config.measures.erp import Erp
from eegstudy.measures.cells import Cells
from eegstudy.measures.per_cell import Output, per_cell
from eegstudy.notes import describe, warn
from eegstudy.storage.dataset import Dataset
from eegstudy.storage.trials import Trials


def mean_and_error(signal: Reals) -> dict[str, NDArray[np.float64]]:
    """The mean over the first axis, and its standard error, which one trial does not have."""
    mean = signal.mean(axis=0, dtype=np.float64)
    if len(signal) == 1:
        return {"erp": mean, "sem": np.full_like(mean, np.nan)}
    return {"erp": mean, "sem": signal.std(axis=0, ddof=1, dtype=np.float64) / np.sqrt(len(signal))}


def pooled_averages(averages: Reals, counts: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The mean of all the trials that went into the averages. Their spread is lost, and so is its standard error."""
    mean = np.tensordot(counts / counts.sum(), averages, axes=1)
    return {"erp": mean, "sem": np.full_like(mean, np.nan)}


def erp(trials: Trials, cells: Cells, settings: Erp) -> Dataset:
    outputs = dict.fromkeys(["erp", "sem"], Output({"time": len(trials.times)}, trials.units, "norm"))
    if not trials.store.attrs.get("averaged"):
        describe("ERPs were the mean of the trials of each subject and cell.")
        return per_cell(trials, cells, lambda signal, _: mean_and_error(signal), outputs)
    counts = trials.variable("n_averaged", "measures.erp").astype(float)
    if np.isnan(counts).any():
        warn("the averages do not all say how many trials they hold, so each counts as one.")
        counts = np.ones_like(counts)
    describe("The recordings were averages. Several in one cell were pooled, weighted by their numbers of trials.")
    result = per_cell(trials, cells, lambda signal, members: pooled_averages(signal, counts[members]), outputs)
    result.variables["n_trials"].values[...] = np.reshape(
        [counts[members].sum() for members in cells.members], cells.shape
    )
    return result

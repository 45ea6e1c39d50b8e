"""The event-related potential."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.measures.cells import Cells
from eegstudy.measures.per_cell import Output, per_cell
from eegstudy.measures.trials import Trials
from eegstudy.notes import describe
from eegstudy.storage.dataset import Dataset
from eegstudy.study.measures.erp import Erp


def mean_and_error(signal: NDArray[Any]) -> dict[str, NDArray[np.float64]]:
    """The mean over the first axis, and its standard error, which one trial does not have."""
    mean = signal.mean(axis=0, dtype=np.float64)
    if len(signal) == 1:
        return {"erp": mean, "sem": np.full_like(mean, np.nan)}
    return {"erp": mean, "sem": signal.std(axis=0, ddof=1, dtype=np.float64) / np.sqrt(len(signal))}


def erp(trials: Trials, cells: Cells, settings: Erp) -> Dataset:
    describe("ERPs were the mean of the trials of each subject and cell.")
    output = Output({"time": len(trials.times)}, trials.units, "norm")
    return per_cell(trials, cells, lambda signal, _: mean_and_error(signal), {"erp": output, "sem": output})

"""Run a reduction on every cell and block of channels, so that a measure knows neither design nor space."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike, NDArray

from eegstudy.arrays import Numbers, Stored
from eegstudy.measures.cells import Cells
from eegstudy.storage.dataset import Array, Dataset, axis
from eegstudy.storage.trials import Trials

# (one cell's trials of some channels, their numbers among all trials) -> arrays that start with the channel axis
Reduction = Callable[[Stored, NDArray[np.intp]], Mapping[str, Numbers]]


@dataclass(frozen=True)
class Output:
    sizes: dict[str, int]  # the dimensions after `channel`
    units: str
    combine: Literal["norm", "sum", "mean"]  # how a space joins rows of one channel: amplitudes, powers, ratios
    dtype: DTypeLike = np.float64


def per_cell(trials: Trials, cells: Cells, reduce: Reduction, outputs: dict[str, Output]) -> Dataset:
    """Give each output the dims (*cell, channel, ...). An empty cell stays NaN."""
    n_channels = trials.sizes["channel"]
    results = {
        name: np.full((len(cells.members), n_channels, *output.sizes.values()), np.nan, output.dtype)
        for name, output in outputs.items()
    }
    for channels, block in trials.oriented_blocks():
        for cell, members in enumerate(cells.members):
            if members.size:
                for name, values in reduce(block[members], members).items():
                    results[name][cell, channels] = _combined(values, trials.n_orientations, outputs[name])
    variables = {
        name: Array(
            (*cells.dims, "channel", *outputs[name].sizes),
            values.reshape(cells.shape + values.shape[1:]),
            {"units": outputs[name].units},
        )
        for name, values in results.items()
    }
    return cell_dataset(trials, cells, variables)


def _combined(values: Numbers, n_orientations: int, output: Output) -> Numbers:
    """Join the rows of each channel, after the trials were reduced: noise then averages out before any modulus."""
    if n_orientations == 1:
        return values
    rows = values.reshape(-1, n_orientations, *values.shape[1:])
    if output.combine == "norm":
        return np.asarray(np.linalg.norm(rows, axis=1))
    return np.asarray(rows.sum(axis=1) if output.combine == "sum" else rows.mean(axis=1))


def cell_dataset(trials: Trials, cells: Cells, variables: dict[str, Array]) -> Dataset:
    """Add `n_trials`, the levels, and those coordinates of the trials that the variables use."""
    used = {"xyz", *(dim for array in variables.values() for dim in array.dims)}
    coords = {name: array for name, array in trials.coords.items() if set(array.dims) <= used}
    coords |= {factor: axis(factor, levels) for factor, levels in cells.levels.items()}
    counts = np.array([members.size for members in cells.members]).reshape(cells.shape)
    attrs = trials.store.attrs | {"within": list(cells.dims)}
    return Dataset(variables | {"n_trials": Array(cells.dims, counts)}, coords, attrs)

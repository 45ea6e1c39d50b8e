"""What components ask of every measure, done here once: each session on its own trials, and an arbitrary sign."""

from collections.abc import Callable
from typing import Final, TypeVar

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Numbers
from eegstudy.config.measures.base import Measure
from eegstudy.config.spaces import space_of
from eegstudy.errors import listing
from eegstudy.measures.cells import Cells
from eegstudy.notes import warn
from eegstudy.storage.dataset import Array, Dataset
from eegstudy.storage.trials import SESSION, Trials

# A variable's attribute: what it would be if the component had the other sign. SAME, OPPOSITE, or a variable's name.
IF_FLIPPED: Final = "if_flipped"
SAME, OPPOSITE = "same", "opposite"

M = TypeVar("M", bound=Measure)


def measure_in_space(
    function: Callable[[Trials, Cells, M], Dataset], trials: Trials, cells: Cells, settings: M
) -> Dataset:
    def measured(view: Trials) -> Dataset:
        if SESSION not in view.store:
            return function(view, cells, settings)
        sessions = [(function(own, cells.keeping(kept), settings), mask) for own, mask, kept in view.by_session()]
        return _join_sessions(sessions, tuple(sessions[0][0].attrs["within"]))

    result = measured(trials)
    if space_of(trials.store.attrs).is_clustered and "channel" in result.coords:
        _note_flips(result, measured(trials.negated()))
    return result


def _note_flips(result: Dataset, flipped: Dataset) -> None:
    """Find out how each variable answers a change of sign, so that a cluster can align its members."""
    for name, other in flipped.variables.items():
        own = result.variables[name]
        if own.values.dtype.kind != "f":
            answer = SAME if np.array_equal(own.values, other.values) else ""
        else:
            answer = SAME if _equal(own.values, other.values) else OPPOSITE if _equal(-own.values, other.values) else ""
        if not answer:
            answer = f"{name}_flipped"
            result.variables[answer] = other
        own.attrs = own.attrs | {IF_FLIPPED: answer}


def _equal(first: Numbers, second: Numbers) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-6, atol=0, equal_nan=True)


def _join_sessions(sessions: list[tuple[Dataset, NDArray[np.bool_]]], within: tuple[str, ...]) -> Dataset:
    """Take each channel or pair from its own session. What had neither dimension, as `n_trials`, gains it."""
    parts = [part for part, _ in sessions]
    dim = "channel" if "channel" in parts[0].coords else "pair"
    owned = [mask if dim == "channel" else _filled(part, dim) for part, mask in sessions]
    if nowhere := parts[0].coords[dim].values[~np.any(owned, axis=0)].tolist():
        warn(f"{listing(nowhere)} is NaN: a pair of components needs both from one session, and trials in it.")
    joined = Dataset(attrs=parts[0].attrs)
    for name in parts[0].coords:
        joined.coords[name] = max((part.coords[name] for part in parts), key=lambda array: array.values.size)
    for name, first in parts[0].variables.items():
        arrays = [part.variables[name].values for part in parts]
        dims = first.dims
        if dim not in dims:
            at = len(within)
            if dims[:at] != within:
                joined.variables[name] = first
                continue
            dims = (*dims[:at], dim, *dims[at:])
            arrays = [np.repeat(np.expand_dims(values, at), len(owned[0]), at) for values in arrays]
        shape = np.max([values.shape for values in arrays], axis=0)  # an ERP image has as many rows as trials
        out = np.zeros(shape, np.result_type(*arrays))
        if out.dtype.kind == "f":
            out[...] = np.nan
        for values, mask in zip(arrays, owned, strict=True):
            index = tuple(mask if d == dim else slice(size) for d, size in zip(dims, values.shape, strict=True))
            out[index] = values[index]
        joined.variables[name] = Array(dims, out, first.attrs)
    return joined


def _filled(part: Dataset, dim: str) -> NDArray[np.bool_]:
    """Other sessions' channels read as NaN, so a pair has values in its own session only."""
    array = next(array for array in part.variables.values() if dim in array.dims and array.values.dtype.kind == "f")
    others = tuple(i for i, name in enumerate(array.dims) if name != dim)
    return np.asarray(np.isfinite(array.values).any(axis=others))

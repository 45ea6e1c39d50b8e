"""A measure that the user wrote: their function is called once for each cell."""

import numpy as np
import xarray as xr

from eegstudy.config.axes import SELECTABLE
from eegstudy.config.measures.plugin import PluginMeasureCall
from eegstudy.errors import StudyError, concerning, listing
from eegstudy.measures.cells import Cells
from eegstudy.measures.per_cell import cell_dataset
from eegstudy.notes import describe, warn
from eegstudy.storage.dataset import Array, Dataset, axis
from eegstudy.storage.store import blocks
from eegstudy.storage.trials import Trials
from eegstudy.study.plugin_code import call_plugin, methods_name

CHANNELS_PER_READ = 64


def plugin_measure(trials: Trials, cells: Cells, call: PluginMeasureCall) -> Dataset:
    describe(f"The measure {call.variable} was computed for each subject and cell by {methods_name(call.plugin)}.")
    signal = _labelled(trials)
    dims = call.variables()[call.variable].dims
    # Where every cell is empty, the function still has to say what the axes are.
    filled = {cell: members for cell, members in enumerate(cells.members) if members.size}
    results = {}
    for cell, members in (filled or {-1: np.arange(trials.sizes["trial"])}).items():
        returned = call_plugin(call.plugin, signal.isel(trial=members))
        with concerning(f"plugins.measures.{call.variable}"):
            results[cell] = _checked(returned, dims, signal)
    first = next(iter(results.values()))
    values = np.full((len(cells.members), *first.shape), np.nan)
    measured = np.isfinite(signal.values[:, :, 0])
    for cell, members in filled.items():
        if not all(results[cell][dim].equals(first[dim]) for dim in dims):
            raise StudyError(f"plugins.measures.{call.variable}: the axes differ between cells. Return the same ones.")
        values[cell] = np.where(np.isfinite(results[cell]), results[cell], np.nan)
        expected = values[cell][measured[members].any(axis=0)] if call.plugin.per_channel else values[cell]
        if np.isnan(expected).any():
            warn(f"{call.variable} has values that are not finite for {cells.label(cell)}; they are stored as NaN.")
    stored = Array((*cells.dims, *dims), values.reshape(cells.shape + first.shape), {"units": call.plugin.units})
    result = cell_dataset(trials, cells, {call.variable: stored})
    for dim in call.plugin.dims:
        labels = first[dim].values
        units = SELECTABLE[dim].unit if dim in SELECTABLE else None
        result.coords[dim] = axis(dim, labels.astype(str) if labels.dtype.kind in "OUT" else labels, units)
    return result


def _labelled(trials: Trials) -> xr.DataArray:
    signal = np.empty([trials.sizes[dim] for dim in ("trial", "channel", "time")])
    for block in blocks(signal.shape[1], CHANNELS_PER_READ):
        signal[:, block] = trials.read(block)
    coords = {name: array for name, array in trials.coords.items() if array.dims in [("channel",), ("time",)]}
    coords |= {name: trials.store.array(name) for name in trials.variable_names}
    array = Array(("trial", "channel", "time"), signal, {"units": trials.units, "sfreq": trials.sfreq})
    return Dataset({"signal": array}, coords).to_xarray()["signal"]


def _checked(returned: object, dims: tuple[str, ...], signal: xr.DataArray) -> xr.DataArray:
    if not dims and isinstance(returned, int | float | np.number):
        returned = xr.DataArray(returned)
    if isinstance(returned, np.ndarray) and returned.shape == tuple(signal.sizes.get(dim) for dim in dims):
        returned = xr.DataArray(returned, {dim: signal[dim].values for dim in dims}, dims)
    if not isinstance(returned, xr.DataArray):
        found = f"{type(returned).__name__} {getattr(returned, 'shape', '')}".strip()
        raise StudyError(f"the function returned {found}. Return an xarray.DataArray over {listing(dims)}.")
    if set(returned.dims) != set(dims):
        raise StudyError(
            f"the function's result has the dimensions {listing(returned.dims)}, not {listing(dims)}. "
            "Reduce `trial`, keep `channel` or set `per_channel: false`, and list the others under `dims`."
        )
    if returned.dtype.kind not in "fiub":
        raise StudyError(f"the function returned {returned.dtype} values. Return real numbers.")
    for dim in (dim for dim in dims if dim in SELECTABLE and SELECTABLE[dim].unit):
        if dim not in returned.coords or returned[dim].dtype.kind not in "fiu" or (np.diff(returned[dim]) <= 0).any():
            raise StudyError(f"the result's `{dim}` needs ascending coordinates, in seconds or Hz. Assign them.")
    if "channel" not in dims:
        return returned.transpose(*dims).reset_coords(drop=True)
    channels = signal["channel"].values
    if "channel" not in returned.coords and returned.sizes["channel"] == len(channels):
        returned = returned.assign_coords(channel=channels)
    if sorted(map(str, returned["channel"].values)) != sorted(channels):
        raise StudyError("the result lacks channels, or has others. Return all, and select them in an analysis.")
    result: xr.DataArray = returned.sel(channel=channels).transpose(*dims).reset_coords(drop=True)
    return result

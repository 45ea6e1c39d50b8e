"""ERP images: sorted and smoothed single trials (Jung et al., 2001)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.measures.cells import Cells
from eegstudy.measures.per_cell import Output, per_cell
from eegstudy.measures.trials import Trials
from eegstudy.notes import describe, warn
from eegstudy.storage.dataset import Array, Dataset, axis
from eegstudy.study.measures.erpimage import ErpImage
from eegstudy.study.names import as_number, natural_order


def sorted_rows(values: NDArray[Any], keys: NDArray[np.float64], smooth: int) -> NDArray[np.float64]:
    """Sort the first axis by `keys`, and average each run of `smooth` trials: n - smooth + 1 rows."""
    sums = np.cumsum(values[np.argsort(keys, kind="stable")], axis=0, dtype=np.float64)
    sums = np.concatenate([np.zeros_like(sums[:1]), sums])
    return np.asarray((sums[smooth:] - sums[:-smooth]) / smooth)


def erpimage(trials: Trials, cells: Cells, settings: ErpImage) -> Dataset:
    keys = _sort_keys(trials, settings.sort_by)
    if np.isnan(keys).any():
        warn(f"{np.isnan(keys).sum()} trials have no '{settings.sort_by}' and are left out of the ERP image.")
    cells = cells.keeping(~np.isnan(keys))
    for cell, members in enumerate(cells.members):
        if 0 < members.size < settings.smooth:
            warn(
                f"The ERP image of {cells.label(cell)} is empty: {members.size} trials are fewer than "
                "measures.erpimage.smooth."
            )
    n_rows = max(1, max(members.size for members in cells.members) - settings.smooth + 1)

    def padded(values: NDArray[Any], members: NDArray[np.intp]) -> NDArray[np.float64]:
        out = np.full((n_rows, *values.shape[1:]), np.nan)
        if members.size >= settings.smooth:
            out[: members.size - settings.smooth + 1] = sorted_rows(values, keys[members], settings.smooth)
        return out

    result = per_cell(
        trials,
        cells,
        lambda signal, members: {"erpimage": padded(signal, members).swapaxes(0, 1)},
        {"erpimage": Output({"row": n_rows, "time": len(trials.times)}, trials.units, "norm", np.float32)},
    )
    sort_values = np.array([padded(keys[members], members) for members in cells.members])
    result.variables["sort_value"] = Array((*cells.dims, "row"), sort_values.reshape(*cells.shape, n_rows))
    result.coords["row"] = axis("row", np.arange(n_rows))
    describe(
        f"ERP images were sorted by {settings.sort_by or 'order of recording'} and smoothed over "
        f"{settings.smooth} trials."
    )
    return result


def _sort_keys(trials: Trials, sort_by: str | None) -> NDArray[np.float64]:
    values = trials.variable(sort_by or "trial", "measures.erpimage.sort_by").tolist()
    numbers = [as_number(value) for value in values]
    if None not in numbers:
        return np.array(numbers, dtype=float)
    rank = {text: i for i, text in enumerate(sorted(set(values) - {""}, key=natural_order))}
    return np.array([rank.get(value, np.nan) for value in values], dtype=float)

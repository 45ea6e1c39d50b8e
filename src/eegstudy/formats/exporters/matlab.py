"""Python values as MATLAB's cells and struct arrays."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.io import savemat
from scipy.io.matlab import MatWriteError

from eegstudy.errors import StudyError

Array = NDArray[np.generic]  # of numbers, or a cell or struct array
Field = str | float | list[float] | Array
Fields = dict[str, Field]
EMPTY = np.zeros((0, 0))


def _value(value: Field) -> Field:
    """MATLAB code expects doubles, and [] for what is missing."""
    if isinstance(value, int | float):
        return EMPTY if math.isnan(value) else float(value)
    return value


def cell(values: Sequence[Field]) -> Array:
    array = np.empty((1, len(values)) if len(values) else (0, 0), object)
    for i, value in enumerate(values):
        array[0, i] = _value(value)
    return array


def struct(rows: Sequence[Mapping[str, Field]]) -> Array:
    if not rows or not rows[0]:
        return EMPTY
    array = np.empty((1, len(rows)), [(name, object) for name in rows[0]])
    for i, row in enumerate(rows):
        for name, value in row.items():
            array[name][0, i] = _value(value)
    return array


def write_mat(path: Path, name: str, fields: Mapping[str, Field]) -> None:
    try:
        savemat(str(path), {name: struct([fields])}, appendmat=False, long_field_names=True)
    except (MatWriteError, OverflowError):
        raise StudyError(f"{path.name} would exceed the 4 GB that a MAT file holds. Export as set or fif.") from None

"""Labelled arrays in memory. Importing xarray costs a job more than most measures do, so jobs pass these."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from eegstudy.arrays import Stored
from eegstudy.storage.attrs import ArrayAttrs, StoreAttrs

if TYPE_CHECKING:
    import xarray as xr


@dataclass
class Array:
    dims: tuple[str, ...]
    values: Stored
    attrs: ArrayAttrs = field(default_factory=ArrayAttrs)

    def __post_init__(self) -> None:
        self.values = np.asarray(self.values)
        if self.values.ndim != len(self.dims):
            raise ValueError(f"dims {self.dims} do not fit the shape {self.values.shape}")


def axis(name: str, values: ArrayLike, units: str | None = None) -> Array:
    """The labels of a dimension."""
    return Array((name,), np.asarray(values), {"units": units} if units else {})


@dataclass
class Dataset:
    variables: dict[str, Array] = field(default_factory=dict)
    coords: dict[str, Array] = field(default_factory=dict)
    attrs: StoreAttrs = field(default_factory=StoreAttrs)

    def to_xarray(self) -> "xr.Dataset":
        import xarray as xr

        variables, coords = (
            {name: (array.dims, array.values, array.attrs) for name, array in arrays.items()}
            for arrays in (self.variables, self.coords)
        )
        return xr.Dataset(variables, coords, self.attrs)

"""A subject's stored single trials, in whatever space, a block of channels at a time."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.errors import StudyError, suggestion
from eegstudy.storage.dataset import Array
from eegstudy.storage.store import Store, blocks


class Trials:
    """An epochs.zarr, or the timef.zarr made from it."""

    def __init__(self, path: Path | str) -> None:
        self.store = Store(path)
        self.name = "signal" if "signal" in self.store else "coefficients"
        self.sizes = self.store.sizes(self.name)
        self.sfreq: float = self.store.attrs["sfreq"]
        self.units: str = self.store.array_attrs(self.name)["units"]
        self.variable_names = [name for name in self.store.coord_names if self.store.dims(name) == ("trial",)]

    @cached_property
    def coords(self) -> dict[str, Array]:
        """All but those of trials: the channels with their types and positions, `time`, and `freq` if any."""
        return self.store.coords(without=["trial"])

    @property
    def times(self) -> NDArray[np.float64]:
        return self.coords["time"].values

    def variable(self, name: str, key: str) -> NDArray[Any]:
        """A trial variable that the config names under `key`."""
        if name not in self.variable_names:
            raise StudyError(f"{key}: the trials have no variable '{name}'. {suggestion(name, self.variable_names)}")
        return self.store.read(name)

    def read(self, channels: slice) -> NDArray[Any]:
        """(trial, channel, time), or (trial, channel, freq, time)."""
        return self.store.read(self.name, channel=channels)

    def blocks(self) -> Iterator[tuple[slice, NDArray[Any]]]:
        for block in blocks(self.sizes["channel"], self.store.chunks(self.name)["channel"]):
            yield block, self.read(block)

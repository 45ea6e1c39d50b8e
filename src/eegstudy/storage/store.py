"""Read and write Zarr stores that plain xarray opens."""

import itertools
import json
import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import DTypeLike, NDArray
from zarr.codecs import Crc32cCodec

from eegstudy.errors import StudyError
from eegstudy.storage.dataset import Array, Dataset
from eegstudy.storage.digests import digest, root_digest
from eegstudy.storage.provenance import FORMAT_VERSION, Record

BLOCK_BYTES = 32 * 2**20
MOST_CHUNKS = 32  # of a measure, since cluster file systems count files


def block_length(n_items: int, bytes_per_item: int) -> int:
    """How many channels (or the like) make one chunk, and one block of work."""
    return max(1, min(n_items, BLOCK_BYTES // max(1, bytes_per_item)))


def blocks(n_items: int, length: int) -> list[slice]:
    return [slice(start, min(start + length, n_items)) for start in range(0, n_items, length)]


def channel_chunks(array: Array) -> dict[str, int]:
    """An array that is larger than a block is split over its channels."""
    if "channel" not in array.dims or array.values.nbytes <= BLOCK_BYTES:
        return {}
    n_channels = array.values.shape[array.dims.index("channel")]
    length = block_length(n_channels, array.values.nbytes // n_channels)
    return {"channel": max(length, math.ceil(n_channels / MOST_CHUNKS))}


class StoreWriter:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.attrs: dict[str, Any] = {}
        self._group = zarr.open_group(path, mode="w", zarr_format=3)
        self._arrays: dict[str, Any] = {}
        self._coords: list[str] = []

    def declare(
        self,
        name: str,
        dims: Sequence[str],
        shape: Sequence[int],
        dtype: DTypeLike,
        chunks: dict[str, int] | None = None,
        attrs: dict[str, Any] | None = None,
    ) -> None:
        """Make an array that `write` then fills, all of it. `chunks` names the dimensions that are split."""
        if name in self._arrays:
            raise StudyError(f"the name '{name}' is used for two things in one result. Rename your variable.")
        kind = np.dtype(dtype).kind
        self._arrays[name] = self._group.create_array(
            name,
            shape=tuple(shape),
            dtype=str if kind in "OUT" else np.dtype(dtype),
            chunks=tuple(max(1, (chunks or {}).get(dim, size)) for dim, size in zip(dims, shape, strict=True)),
            dimension_names=tuple(dims),
            attributes=attrs,
            # Signals hardly compress. The checksum shows a damaged chunk, and as all are written, a gap is a loss.
            compressors=[Crc32cCodec()],
            config={"write_empty_chunks": True},
        )

    def write(self, name: str, values: NDArray[Any], /, **region: slice | int) -> None:
        """Give it one chunk at a time: Zarr copies all of them at once, and goes on writing others after a failure."""
        array = self._arrays[name]
        array[tuple(region.get(dim, slice(None)) for dim in array.metadata.dimension_names or ())] = values

    def add(self, dataset: Dataset) -> None:
        for name, array in [*dataset.coords.items(), *dataset.variables.items()]:
            chunks = channel_chunks(array)
            self.declare(name, array.dims, array.values.shape, array.values.dtype, chunks, array.attrs)
            if not chunks:
                self.write(name, array.values)
                continue
            at = array.dims.index("channel")
            for block in blocks(array.values.shape[at], chunks["channel"]):
                self.write(name, array.values[(slice(None),) * at + (block,)], channel=block)
        self._coords += [name for name, array in dataset.coords.items() if array.dims != (name,)]
        self.attrs |= dataset.attrs

    def finish(self, provenance: Record) -> Record:
        """Close the store. Returns the record as it was stored, with the store's digests."""
        attrs = self.attrs | {"format_version": FORMAT_VERSION}
        if self._coords:
            # xarray splits this attribute at spaces; a name with one opens there as a variable instead.
            attrs["coordinates"] = " ".join(name for name in self._coords if len(name.split()) == 1)
        self._group.update_attributes(attrs | {"coordinate_names": self._coords})
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata")
            zarr.consolidate_metadata(self.path)
        root = json.loads((self.path / "zarr.json").read_bytes())
        record = provenance | {"sha256": digest(self.path), "metadata_sha256": root_digest(root)}
        root["attributes"]["provenance"] = record
        (self.path / "zarr.json").write_text(json.dumps(root), encoding="utf-8")
        return record


class Store:
    """A finished store. Reading refuses a lost or damaged chunk, where Zarr would give the fill value."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        try:
            root = json.loads((self.path / "zarr.json").read_bytes())
            group = zarr.open_consolidated(self.path, mode="r", zarr_format=3)
            self._arrays: dict[str, Any] = dict(sorted(group.arrays()))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise self._damaged(f"it cannot be opened ({error})") from None
        self.attrs: dict[str, Any] = dict(group.attrs)
        version = self.attrs.pop("format_version", None)
        if version != FORMAT_VERSION:
            raise StudyError(
                f"{path} has format version {version}; this release reads {FORMAT_VERSION}. Upgrade eegstudy."
            )
        self.provenance: dict[str, Any] = self.attrs.pop("provenance", {})
        if self.provenance.get("metadata_sha256") != root_digest(root):
            raise self._damaged(f"{self.path / 'zarr.json'} was changed after it was written")
        self.attrs.pop("coordinates", None)
        listed = self.attrs.pop("coordinate_names")
        self.coord_names = [name for name in self._arrays if self.dims(name) == (name,)] + listed
        self.variable_names = [name for name in self._arrays if name not in self.coord_names]

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    def dims(self, name: str) -> tuple[str, ...]:
        return tuple(self._arrays[name].metadata.dimension_names or ())

    def sizes(self, name: str) -> dict[str, int]:
        return dict(zip(self.dims(name), self._arrays[name].shape, strict=True))

    def chunks(self, name: str) -> dict[str, int]:
        return dict(zip(self.dims(name), self._arrays[name].chunks, strict=True))

    def array_attrs(self, name: str) -> dict[str, Any]:
        return dict(self._arrays[name].attrs)

    def read(self, name: str, /, **region: slice | int) -> NDArray[Any]:
        array = self._arrays[name]
        index = tuple(region.get(dim, slice(None)) for dim in self.dims(name))
        chunks = self._chunks_under(name, index)
        if lost := [file for file in chunks if not file.is_file()]:
            raise self._damaged(f"the chunk {lost[0]} is missing")
        try:
            values = np.asarray(array[index])
        except (OSError, ValueError) as error:
            culprit = next((file for file, place in chunks.items() if not _readable(array, place)), self.path / name)
            raise self._damaged(f"the chunk {culprit} cannot be read ({str(error)[:60]})") from None
        return np.array(values.tolist(), dtype=str) if values.dtype.kind in "OT" else values

    def array(self, name: str) -> Array:
        return Array(self.dims(name), self.read(name), self.array_attrs(name))

    def coords(self, without: Sequence[str] = ()) -> dict[str, Array]:
        """The coordinates that have none of the dimensions `without`."""
        return {name: self.array(name) for name in self.coord_names if not set(without) & set(self.dims(name))}

    def dataset(self, variables: Sequence[str] | None = None) -> Dataset:
        names = self.variable_names if variables is None else variables
        return Dataset({name: self.array(name) for name in names}, self.coords(), dict(self.attrs))

    def check_chunks(self) -> None:
        """Read everything, a chunk at a time."""
        for name, array in self._arrays.items():
            for region in itertools.product(*map(blocks, array.shape, array.chunks)):
                self.read(name, **dict(zip(self.dims(name), region, strict=True)))

    def _chunks_under(self, name: str, index: tuple[slice | int, ...]) -> dict[Path, tuple[int, ...]]:
        """The files that hold a region, each with its place in the grid of chunks."""
        array = self._arrays[name]
        touched = []
        for part, size, length in zip(index, array.shape, array.chunks, strict=True):
            span = range(size)[part]
            first, stop = (span.start, span.stop) if isinstance(span, range) else (span, span + 1)
            touched.append(range(first // length, math.ceil(stop / length)))
        return {self.path.joinpath(name, "c", *map(str, place)): place for place in itertools.product(*touched)}

    def _damaged(self, cause: str) -> StudyError:
        return StudyError(f"{self.path} is damaged: {cause}. Delete {self.path} and run snakemake again.")


def _readable(array: Any, place: tuple[int, ...]) -> bool:
    try:
        array[tuple(i * length for i, length in zip(place, array.chunks, strict=True))]
    except (OSError, ValueError):
        return False
    return True

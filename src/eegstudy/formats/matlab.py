"""MAT files of every version, in one form.

A struct array is a list of dicts, a cell array a list, text a str, numbers an array of two or more dimensions, and
anything else None. Version 5 to 7 is parsed here because SciPy sizes arrays by what the file claims, can crash on a
damaged one, and loads a signal whole.
"""

import math
import mmap
import struct
import zlib
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import DTypeLike, NDArray

from eegstudy.arrays import Samples
from eegstudy.errors import StudyError
from eegstudy.formats.recording import Value

if TYPE_CHECKING:
    import h5py

MAX_DEPTH = 100
MAX_ELEMENTS = 10_000_000
MAX_EXPANSION, ALWAYS_ALLOWED_BYTES = 100, 256 * 2**20  # of compressed data; EEG shrinks by less than 10
LAZY_VALUES = 2**20
MATRIX, COMPRESSED = 14, 15
CELL, STRUCT, CHAR, NUMERIC = 1, 2, 4, range(6, 16)
DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}


class LazyArray:
    """A large array of a version 7.3 file, whose axes HDF5 stores in reverse."""

    def __init__(self, dataset: "h5py.Dataset") -> None:
        self.dataset = dataset
        self.shape: tuple[int, ...] = dataset.shape[::-1]

    def __getitem__(self, index: tuple[slice | int, ...]) -> Samples:
        return self.dataset[index[::-1]].T

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Samples:
        return np.asarray(self.dataset[()].T, dtype)


Matrix: TypeAlias = Samples | LazyArray
Struct: TypeAlias = dict[str, "MatValue"]
MatValue: TypeAlias = Matrix | str | Struct | Sequence["MatValue"] | None


def read_mat(path: Path, skip: Collection[str] = ()) -> Struct:
    """The variables, without any variable or field that is named in `skip`."""
    with path.open("rb") as stream:
        head = stream.read(128)
        if head.startswith(b"MATLAB 7.3") or head.startswith(b"\x89HDF"):
            return _Hdf5(path, skip).variables()
        if head[126:] not in (b"IM", b"MI"):
            raise StudyError("it is not a MAT file of version 5 or later. Save it in MATLAB or Octave with -v7.")
        content = memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ))
    return _Version5("<" if head[126:] == b"IM" else ">", skip, len(content)).variables(content[128:])


def scalar(value: MatValue) -> Value | None:
    """A single number or text; None for anything else, or NaN."""
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, str):
        return value.strip(" \0") or None
    if isinstance(value, np.ndarray) and value.size == 1 and not math.isnan(number := float(value.item())):
        return number
    return None


def structs(value: MatValue) -> list[Struct]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def first_struct(value: MatValue) -> Struct:
    return next(iter(structs(value)), {})


def scalar_rows(value: MatValue) -> list[dict[str, Value]]:
    """A struct array as rows of its single values, without the empty ones."""
    return [{name: cell for name, item in row.items() if (cell := scalar(item)) is not None} for row in structs(value)]


def is_numbers(value: MatValue) -> TypeGuard[Matrix]:
    return isinstance(value, np.ndarray | LazyArray) and math.prod(value.shape) > 0


def _damaged() -> StudyError:
    return StudyError("the MAT file is cut off or damaged. Copy it again.")


class _Reader:
    def __init__(self, skip: Collection[str]) -> None:
        self.skip, self.n_elements = skip, 0

    def count(self, n_elements: int, depth: int) -> None:
        self.n_elements += n_elements
        if depth > MAX_DEPTH or self.n_elements > MAX_ELEMENTS:
            raise StudyError(
                f"the MAT file has over {MAX_DEPTH} levels or {MAX_ELEMENTS:,} fields and cells. Save the data alone."
            )


def _too_dense() -> StudyError:
    return StudyError(
        f"the MAT file declares over {MAX_EXPANSION} times the data that it holds. Save it without compression."
    )


def _text(codes: NDArray[np.integer]) -> str | list[str]:
    """From (row, character)."""
    rows = [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in codes]
    return rows[0] if len(rows) == 1 else rows


class _Version5(_Reader):
    def __init__(self, order: str, skip: Collection[str], size: int) -> None:
        super().__init__(skip)
        self.order, self.tag = order, struct.Struct(f"{order}II")
        self.room = max(ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * size)

    def variables(self, content: memoryview) -> Struct:
        found = {}
        for kind, body in self.elements(content):
            if kind == COMPRESSED:
                kind, body = next(self.elements(self.inflated(body)), (0, body))
            if kind != MATRIX:
                raise _damaged()
            name, value = self.matrix(body, 0)
            if name and name not in self.skip:
                found[name] = value
        return found

    def inflated(self, body: memoryview) -> memoryview:
        inflater, out = zlib.decompressobj(), bytearray()
        try:
            for at in range(0, len(body), 2**15):
                out += inflater.decompress(body[at : at + 2**15])
                if len(out) > self.room:
                    raise _too_dense()
        except zlib.error:
            raise _damaged() from None
        self.room -= len(out)
        return memoryview(out)

    def elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at + 8 <= len(content):
            kind, size = self.tag.unpack_from(content, at)
            if kind >> 16:  # up to four bytes share the tag
                yield kind & 0xFFFF, content[at + 4 : at + 4 + min(4, kind >> 16)]
                at += 8
                continue
            # Octave counts four bytes too many for some text.
            if at + 8 + size > len(content) + (4 if kind == MATRIX else 0):
                raise _damaged()
            yield kind, content[at + 8 : at + 8 + size]
            at += 8 + (size if kind == COMPRESSED else -(-size // 8) * 8)

    def part(self, parts: Iterator[tuple[int, memoryview]]) -> tuple[int, memoryview]:
        if (found := next(parts, None)) is None:
            raise _damaged()
        return found

    def matrix(self, body: memoryview, depth: int) -> tuple[str, MatValue]:
        if not body:
            return "", np.empty((0, 0))
        parts = self.elements(body)
        flags = int.from_bytes(self.part(parts)[1][:4], "little" if self.order == "<" else "big")
        kind, is_complex = flags & 0xFF, flags & 0x800
        if is_complex or not (kind in (CELL, STRUCT, CHAR) or kind in NUMERIC):
            return "", None
        sizes = self.part(parts)[1]
        if not 8 <= len(sizes) <= 128:
            raise _damaged()
        shape = struct.unpack_from(f"{self.order}{len(sizes) // 4}I", sizes)
        name, size = bytes(self.part(parts)[1]).decode("latin-1"), math.prod(shape)
        if name in self.skip:
            return name, None
        if not size:
            return name, "" if kind == CHAR else np.empty((0, 0)) if kind in NUMERIC else []
        if size > len(body) and kind != STRUCT:
            raise _damaged()
        if kind == CELL:
            self.count(size, depth)
            return name, [self.matrix(self.part(parts)[1], depth + 1)[1] for _ in range(size)]
        if kind == STRUCT:
            return name, self.struct_array(parts, size, depth)
        stored, raw = self.part(parts)
        return name, self.text(stored, raw, shape) if kind == CHAR else self.numbers(stored, raw, shape)

    def struct_array(self, parts: Iterator[tuple[int, memoryview]], size: int, depth: int) -> list[Struct]:
        width = int.from_bytes(self.part(parts)[1], "little" if self.order == "<" else "big")
        raw = bytes(self.part(parts)[1])
        names = [raw[at : at + width].partition(b"\0")[0].decode("latin-1") for at in range(0, len(raw), width or 1)]
        self.count(size * len(names), depth)
        rows = []
        for _ in range(size if names else 0):
            bodies = [(name, self.part(parts)[1]) for name in names]
            rows.append({name: self.matrix(body, depth + 1)[1] for name, body in bodies if name not in self.skip})
        return rows

    def numbers(self, stored: int, raw: memoryview, shape: tuple[int, ...]) -> Matrix:
        if stored not in DTYPES or len(raw) != math.prod(shape) * int(DTYPES[stored][1]):
            raise _damaged()
        return np.frombuffer(raw, self.order + DTYPES[stored]).reshape(shape, order="F")

    def text(self, stored: int, raw: memoryview, shape: tuple[int, ...]) -> str | list[str]:
        end = "le" if self.order == "<" else "be"
        code = {4: f"utf-16-{end}", 17: f"utf-16-{end}", 18: f"utf-32-{end}", 16: "utf-8"}.get(stored, "latin-1")
        text = bytes(raw).decode(code, "replace")
        return text if shape[0] == 1 else [text[row :: shape[0]] for row in range(shape[0])]


class _Hdf5(_Reader):
    def __init__(self, path: Path, skip: Collection[str]) -> None:
        import h5py

        super().__init__(skip)
        try:
            self.h5py, self.file = h5py, h5py.File(path, "r", locking=False)
        except OSError:
            raise _damaged() from None

    def variables(self) -> Struct:
        return {name: self.value(node, 0) for name, node in self.members(self.file).items()}

    def members(self, group: "h5py.Group") -> dict[str, "h5py.Group | h5py.Dataset"]:
        """Links may lead to other files, so only what the group itself holds is followed."""
        return {
            name: group[name]
            for name in group
            if name not in self.skip
            and name[0] != "#"
            and isinstance(group.get(name, getlink=True), self.h5py.HardLink)
        }

    def value(self, node: "h5py.Group | h5py.Dataset", depth: int) -> MatValue:
        self.count(1, depth)
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if isinstance(node, self.h5py.Group):
            return self.struct_array(node, depth) if kind in ("struct", "") else None
        if "MATLAB_empty" in node.attrs:
            return "" if kind == "char" else [] if kind in ("cell", "struct") else np.empty((0, 0))
        if node.external or node.is_virtual or "MATLAB_object_decode" in node.attrs:
            return None
        if node.nbytes > max(ALWAYS_ALLOWED_BYTES // 16, 10 * MAX_EXPANSION * node.id.get_storage_size()):
            raise _too_dense()
        if node.dtype.kind == "O":
            self.count(node.size, depth)
            return [self.value(self.file[reference], depth + 1) for reference in node[()].ravel()]
        if node.dtype.kind not in "fiub":
            return None
        if kind == "char":
            return _text(np.atleast_2d(node[()].T))
        return LazyArray(node) if node.size > LAZY_VALUES else np.atleast_2d(node[()].T)

    def struct_array(self, group: "h5py.Group", depth: int) -> list[Struct]:
        members = self.members(group)
        values = {name: self.value(node, depth + 1) for name, node in members.items()}
        # In an array of structs each field is a list of references that has no class of its own.
        columns = [
            own for name, own in values.items() if isinstance(own, list) and "MATLAB_class" not in members[name].attrs
        ]
        if members and len(columns) == len(members):
            return [dict(zip(values, row, strict=True)) for row in zip(*columns, strict=True)]
        return [values]

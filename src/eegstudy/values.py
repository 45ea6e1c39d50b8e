"""The kinds of plain value that go into tables and JSON files. Arrays are in arrays.py."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

Json: TypeAlias = Mapping[str, "Json"] | Sequence["Json"] | str | float | bool | None
JsonObject: TypeAlias = Mapping[str, Json]

Cell: TypeAlias = str | float | bool | None  # of a table; None and NaN are written as an empty cell
Row: TypeAlias = dict[str, Cell]  # by column


def as_object(value: Json) -> JsonObject:
    """A part of some JSON that must have keys."""
    if not isinstance(value, Mapping):
        raise ValueError(f"{value!r} is no JSON object")
    return value


def as_list(value: Json) -> Sequence[Json]:
    """A part of some JSON that must have items."""
    if not isinstance(value, list | tuple):
        raise ValueError(f"{value!r} is no JSON array")
    return value


def look_up(value: Json, *keys: str) -> Json:
    """What lies under these keys, each inside the one before. None if any is missing."""
    for key in keys:
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def as_float(value: Json) -> float:
    """A part of some JSON, or a cell, that must be a number."""
    if not isinstance(value, int | float):
        raise ValueError(f"{value!r} is no number")
    return float(value)

"""Stack the subjects' measure files, one subject in memory at a time."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from eegstudy.arrays import Stored
from eegstudy.config.axes import PAIR, Axis
from eegstudy.config.measures.catalogue import own_axes
from eegstudy.config.names import channel_key, natural_order
from eegstudy.errors import StudyError, listing
from eegstudy.group.pairs import pair_ends
from eegstudy.measures.cells import warn_of_unmatched
from eegstudy.measures.derivation import UNPAIRED
from eegstudy.notes import warn
from eegstudy.storage.attrs import StoreAttrs, without
from eegstudy.storage.dataset import Array, Dataset, axis
from eegstudy.storage.store import StoreWriter, blocks, channel_chunks

REMEDIES = {
    "channel": "Put the channels that some lack in channels.ignore, or set preprocess.interpolate_missing: true.",
    "time": "Set preprocess.resample to one rate for all, and epochs.window to times that all have.",
    "freq": "Set preprocess.resample to one rate for all.",
}
SUBJECT_ATTRS = (
    "absent_events",
    "present_events",
    "occurring_values",
    "unmatched_values",
    "removed_components",
    "overruled",
)
ATTRS_OF_FIRST = ("sfreq", "epoch_limits")  # may differ a little where the axes agree
AVERAGED_COORDS = ("channel_position", "origin")


class SubjectResult(Protocol):
    """A subject's store, or what stands in for it."""

    attrs: StoreAttrs
    variable_names: list[str]

    def coords(self) -> dict[str, Array]: ...

    def array(self, name: str) -> Array: ...


def write_group(
    stores: Sequence[SubjectResult], subjects: list[str], variables: dict[str, list[str]], writer: StoreWriter
) -> None:
    _refuse_unknown_events(stores)
    warn_of_unmatched(store.attrs.get("unmatched_values", []) for store in stores)
    if unpaired := stores[0].attrs.get(UNPAIRED):
        warn(f"lateralise leaves out {listing(unpaired)}: on the midline, or without a partner on the other side.")
    excluded = excluded_subjects(stores, subjects)
    kept = [i for i, subject in enumerate(subjects) if subject not in excluded]
    stores, subjects = [stores[i] for i in kept], [subjects[i] for i in kept]
    within, own_coords = stores[0].attrs["within"], [store.coords() for store in stores]
    _require_same("coordinates", own_coords, subjects)
    _require_same("variables", [store.variable_names for store in stores], subjects)
    coords = _shared_axes(own_coords, within)
    places = [
        _places(own, own_coords[0] | coords, subject, subjects[0], within)
        for own, subject in zip(own_coords, subjects, strict=True)
    ]
    n_rows = next((len(coords[dim].values) for dim in _of_trials(coords)), 0)
    for name in [name for name in own_coords[0] if name not in coords]:
        aligned = [_align(own[name], place, n_rows) for own, place in zip(own_coords, places, strict=True)]
        coords[name] = _joined_coordinate(name, own_coords[0][name], aligned, subjects, coords)
    coords["subject"] = axis("subject", subjects)
    attrs = _shared_attrs(stores) | {"excluded": excluded, "occurring_values": _occurring_values(stores)}
    writer.add(Dataset(coords=coords, attrs=attrs))
    writer.add(Dataset(coords={name: Array(("subject",), np.array(v)[kept]) for name, v in variables.items()}))
    sizes = {name: len(array.values) for name, array in coords.items() if array.dims == (name,)}
    for name in stores[0].variable_names:
        for i, (store, place) in enumerate(zip(stores, places, strict=True)):
            array = store.array(name)
            shape = tuple(sizes.get(dim, size) for dim, size in zip(array.dims, array.values.shape, strict=True))
            layout = f"the dimensions {listing(array.dims)}, the shape {shape}, in {array.attrs.get('units', 1)}"
            if i == 0:
                expected, chunks = layout, {"subject": 1} | channel_chunks(array)
                dtype = np.result_type(array.values, np.float32) if _of_trials(array.dims) else array.values.dtype
                writer.declare(name, ("subject", *array.dims), (len(stores), *shape), dtype, chunks, array.attrs)
            if layout != expected:
                raise StudyError(
                    f"{subjects[i]}: '{name}' has {layout}, but that of {subjects[0]} has {expected}. All subjects "
                    "need the same kind of sensors, and a measure the same shape for everyone."
                )
            for block in blocks(sizes["channel"], chunks["channel"]) if "channel" in chunks else [slice(None)]:
                own = {dim: rows[block] if dim == "channel" else rows for dim, rows in place.items()}
                writer.write(name, _align(array, own, n_rows), subject=i, channel=block)
            del array  # before the next is read


def _require_same(what: str, names: Sequence[Iterable[str]], subjects: list[str]) -> None:
    for own, subject in zip(names, subjects, strict=True):
        if different := sorted(set(own) ^ set(names[0])):
            raise StudyError(
                f"only one of {subjects[0]} and {subject} has the {what} {listing(different)} in this measure. Check "
                "that their recordings are of one kind."
            )


def _joined_coordinate(
    name: str, first: Array, aligned: list[Stored], subjects: list[str], axes: dict[str, Array]
) -> Array:
    """Positions are averaged. Any other coordinate is shared, or, if it differs, kept for each subject."""
    if name in AVERAGED_COORDS:
        return Array(first.dims, np.ma.masked_invalid(aligned).mean(axis=0).filled(np.nan), first.attrs)
    is_float = first.values.dtype.kind == "f"
    differing = [i for i, own in enumerate(aligned) if not np.array_equal(own, aligned[0], equal_nan=is_float)]
    if not differing:
        return Array(first.dims, aligned[0], first.attrs)
    if name == "channel_type":
        channels = listing(axes["channel"].values[aligned[differing[0]] != aligned[0]])
        raise StudyError(
            f"{subjects[differing[0]]} and {subjects[0]} differ in the type of {channels}. List them under "
            "channels.eog, channels.eeg or channels.ignore."
        )
    return Array(("subject", *first.dims), np.stack(aligned), first.attrs)


def _shared_attrs(stores: Sequence[SubjectResult]) -> StoreAttrs:
    first = stores[0].attrs
    differing = {key for key, value in first.items() if any(each.attrs.get(key) != value for each in stores)}
    return without(first, differing.union(SUBJECT_ATTRS).difference(ATTRS_OF_FIRST))


def require_same_axis(dim: str, own: Stored, wanted: Stored, subject: str, first: str) -> None:
    if own.shape != wanted.shape or not np.allclose(own, wanted, rtol=1e-9, atol=1e-9):
        found, expected = (f"{len(v)} points from {v[0]:.6g} to {v[-1]:.6g}" for v in (own, wanted))
        remedy = REMEDIES.get(dim, REMEDIES["freq"])
        raise StudyError(f"{subject}: the {dim} axis has {found}, but that of {first} has {expected}. {remedy}")


def excluded_subjects(stores: Sequence[SubjectResult], subjects: list[str]) -> dict[str, str]:
    """Those whom the cleaning excluded, each with the reason."""
    excluded = {
        subject: str(store.attrs["excluded"])
        for subject, store in zip(subjects, stores, strict=True)
        if store.attrs.get("excluded")
    }
    named = listing(f"{subject} ({reason})" for subject, reason in excluded.items())
    if len(excluded) == len(subjects):
        raise StudyError(f"every subject is excluded: {named}. Loosen `exclude` or `artifacts`.")
    if excluded:
        warn(f"Excluded: {named}.")
    return excluded


def resample_rows(values: Stored, row_axis: int, n_rows: int) -> Stored:
    """Stretch each image's filled rows linearly over `n_rows`, so that a row is the same quantile for everyone."""
    out = np.full(
        (*values.shape[:row_axis], n_rows, *values.shape[row_axis + 1 :]), np.nan, np.result_type(values, np.float32)
    )
    for index in np.ndindex(values.shape[:row_axis]):
        image = values[index]
        filled = image[np.isfinite(image).reshape(len(image), -1).any(axis=1)]
        if len(filled):
            position = np.linspace(0, len(filled) - 1, n_rows)
            below, share = position.astype(int), (position % 1).reshape(-1, *[1] * (image.ndim - 1))
            out[index] = filled[below] * (1 - share) + filled[np.ceil(position).astype(int)] * share
    return out


def _declared(dim: str) -> Axis:
    return own_axes().get(dim) or Axis(dim)


def _of_trials(dims: Iterable[str]) -> list[str]:
    return [dim for dim in dims if _declared(dim).is_of_trials]


def _identities(coords: dict[str, Array], dim: str) -> Sequence[Hashable]:
    """What makes two subjects' labels the same: a channel in any spelling, and an edge in either order."""
    declared, labels = _declared(dim), coords[dim].values.tolist()
    if declared == PAIR and (ends := pair_ends(coords)):
        return ends
    return list(map(channel_key if declared.names_signals and not declared.is_factor else str, labels))


def _shared_axes(own_coords: list[dict[str, Array]], within: list[str]) -> dict[str, Array]:
    axes = {name: array for name, array in own_coords[0].items() if array.dims == (name,)}
    for factor in within:
        levels = {tuple(own[factor].values.tolist()) for own in own_coords}
        if len(levels) > 1:  # levels that come from the events differ where a subject lacks one
            axes[factor] = axis(factor, sorted({level for own in levels for level in own}, key=natural_order))
    for dim in _of_trials(axes):
        axes[dim] = axis(dim, np.arange(int(np.median([len(own[dim].values) for own in own_coords]))))
    return axes


def _places(
    own: dict[str, Array], shared: dict[str, Array], subject: str, first: str, within: list[str]
) -> dict[str, NDArray[np.intp]]:
    """For each labelled axis, where the group's labels lie among the subject's; -1 for a level that they lack."""
    places = {}
    for dim, array in ((name, array) for name, array in shared.items() if array.dims == (name,)):
        if _declared(dim).is_of_trials:
            continue
        mine, wanted, remedy = own[dim].values, array.values, REMEDIES.get(dim, "")
        if wanted.dtype.kind != "U":
            require_same_axis(dim, mine, wanted, subject, first)
            continue
        index = {key: i for i, key in enumerate(_identities(own, dim))}
        places[dim] = np.array([index.pop(key, -1) for key in _identities(shared, dim)])
        if dim not in within and (index or (places[dim] < 0).any()):
            lacking, extra = listing(wanted[places[dim] < 0]), listing(mine[list(index.values())])
            raise StudyError(
                f"{subject} and {first} differ in {dim}s. {subject} lacks: {lacking}; {first} lacks: {extra}. {remedy}"
            )
    return places


def _align(array: Array, places: dict[str, NDArray[np.intp]], n_rows: int) -> Stored:
    values = array.values
    for i, dim in enumerate(array.dims):
        if dim in places and not np.array_equal(places[dim], np.arange(values.shape[i])):
            values = values.take(places[dim], axis=i)
            values[(slice(None),) * i + (places[dim] < 0,)] = {"f": np.nan, "c": np.nan, "U": ""}.get(
                values.dtype.kind, 0
            )
    for dim in _of_trials(array.dims):
        values = resample_rows(values, array.dims.index(dim), n_rows)
    return values


def _refuse_unknown_events(stores: Sequence[SubjectResult]) -> None:
    nowhere = set.intersection(*(set(store.attrs.get("absent_events", [])) for store in stores))
    if nowhere:
        raise StudyError(
            f"epochs.events: {listing(map(repr, sorted(nowhere)))} occurs in no subject's recordings. "
            f"The first subject's events are: {stores[0].attrs['present_events']}. Correct the name."
        )


def _occurring_values(stores: Sequence[SubjectResult]) -> dict[str, list[str]]:
    found: dict[str, set[str]] = {}
    for store in stores:
        for name, values in store.attrs.get("occurring_values", {}).items():
            found.setdefault(name, set()).update(values)
    return {name: sorted(values, key=natural_order)[:40] for name, values in found.items()}

"""Stack the subjects' measure files, one subject in memory at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.errors import StudyError, listing
from eegstudy.notes import warn
from eegstudy.storage.dataset import Array, Dataset, axis
from eegstudy.storage.store import Store, StoreWriter
from eegstudy.study.names import channel_key, natural_order

REMEDIES = {
    "channel": "Put the channels that some subjects lack in channels.ignore.",
    "time": "Set preprocess.resample to one rate for all, and epochs.window to times that all have.",
    "freq": "Set preprocess.resample to one rate for all.",
}
SUBJECT_ATTRS = ("absent_events", "present_events", "occurring_values", "removed_components")


def write_group(stores: list[Store], subjects: list[str], variables: dict[str, list[str]], writer: StoreWriter) -> None:
    _refuse_unknown_events(stores)
    excluded = excluded_subjects(stores, subjects)
    kept = [i for i, subject in enumerate(subjects) if subject not in excluded]
    stores, subjects = [stores[i] for i in kept], [subjects[i] for i in kept]
    variables = {name: [values[i] for i in kept] for name, values in variables.items()}
    first = stores[0]
    own_coords = [store.coords() for store in stores]
    coords = _shared_axes(own_coords, first.attrs["within"])
    places = [
        _places(own, coords, subject, subjects[0], first.attrs["within"])
        for own, subject in zip(own_coords, subjects, strict=True)
    ]
    for name, array in own_coords[0].items():
        if name in ("channel_position", "origin"):
            aligned = [_align(own[name], place) for own, place in zip(own_coords, places, strict=True)]
            coords[name] = Array(array.dims, np.ma.masked_invalid(aligned).mean(axis=0).filled(np.nan), array.attrs)
        elif name not in coords:
            coords[name] = Array(array.dims, _align(array, places[0]), array.attrs)
    coords |= {"subject": axis("subject", subjects)} | {
        name: Array(("subject",), np.array(values)) for name, values in variables.items()
    }
    attrs = {key: value for key, value in first.attrs.items() if key not in SUBJECT_ATTRS}
    writer.add(
        Dataset(coords=coords, attrs=attrs | {"excluded": excluded, "occurring_values": _occurring_values(stores)})
    )
    for name in first.variable_names:
        for i, (store, place) in enumerate(zip(stores, places, strict=True)):
            array = store.array(name)
            if "row" in array.dims:
                array.values = resample_rows(array.values, array.dims.index("row"), len(coords["row"].values))
            values = _align(array, place)
            if i == 0:
                writer.declare(
                    name,
                    ("subject", *array.dims),
                    (len(stores), *values.shape),
                    values.dtype,
                    {"subject": 1},
                    array.attrs,
                )
            writer.write(name, values, subject=i)


def excluded_subjects(stores: list[Store], subjects: list[str]) -> dict[str, str]:
    """Those whom the cleaning excluded, each with the reason."""
    excluded = {
        subject: store.attrs["excluded"]
        for subject, store in zip(subjects, stores, strict=True)
        if store.attrs.get("excluded")
    }
    named = listing(f"{subject} ({reason})" for subject, reason in excluded.items())
    if len(excluded) == len(subjects):
        raise StudyError(f"every subject is excluded: {named}. Loosen `exclude` or `artifacts`.")
    if excluded:
        warn(f"Excluded: {named}.")
    return excluded


def resample_rows(values: NDArray[Any], row_axis: int, n_rows: int) -> NDArray[Any]:
    """Stretch each image's filled rows linearly over `n_rows`, so that a row is the same quantile for everyone."""
    out = np.full((*values.shape[:row_axis], n_rows, *values.shape[row_axis + 1 :]), np.nan, values.dtype)
    for index in np.ndindex(values.shape[:row_axis]):
        image = values[index]
        filled = image[np.isfinite(image).reshape(len(image), -1).any(axis=1)]
        if len(filled):
            position = np.linspace(0, len(filled) - 1, n_rows)
            below, share = position.astype(int), (position % 1).reshape(-1, *[1] * (image.ndim - 1))
            out[index] = filled[below] * (1 - share) + filled[np.minimum(below + 1, len(filled) - 1)] * share
    return out


def _shared_axes(own_coords: list[dict[str, Array]], within: list[str]) -> dict[str, Array]:
    axes = {name: array for name, array in own_coords[0].items() if array.dims == (name,)}
    for factor in within:
        levels = {tuple(own[factor].values.tolist()) for own in own_coords}
        if len(levels) > 1:  # levels that come from the events differ where a subject lacks one
            axes[factor] = axis(factor, sorted({level for own in levels for level in own}, key=natural_order))
    if "row" in axes:
        axes["row"] = axis("row", np.arange(int(np.median([len(own["row"].values) for own in own_coords]))))
    return axes


def _places(
    own: dict[str, Array], shared: dict[str, Array], subject: str, first: str, within: list[str]
) -> dict[str, NDArray[np.intp]]:
    """For each labelled axis, where the group's labels lie among the subject's; -1 for a level that they lack."""
    places = {}
    for dim, array in shared.items():
        if dim == "row":
            continue
        mine, wanted, remedy = own[dim].values, array.values, REMEDIES.get(dim, "")
        if wanted.dtype.kind != "U":
            if mine.shape != wanted.shape or not np.allclose(mine, wanted, rtol=1e-9, atol=1e-9):
                found, expected = (f"{len(v)} points from {v[0]:.6g} to {v[-1]:.6g}" for v in (mine, wanted))
                raise StudyError(f"{subject}: the {dim} axis has {found}, but that of {first} has {expected}. {remedy}")
            continue
        key = channel_key if dim == "channel" else str
        index = {key(label): i for i, label in enumerate(mine)}
        places[dim] = np.array([index.pop(key(label), -1) for label in wanted])
        if dim not in within and (index or (places[dim] < 0).any()):
            lacking, extra = listing(wanted[places[dim] < 0]), listing(mine[list(index.values())])
            raise StudyError(
                f"{subject} and {first} differ in {dim}s. {subject} lacks: {lacking}; {first} lacks: {extra}. {remedy}"
            )
    return places


def _align(array: Array, places: dict[str, NDArray[np.intp]]) -> NDArray[Any]:
    values = array.values
    for i, dim in enumerate(array.dims):
        if dim in places and not np.array_equal(places[dim], np.arange(values.shape[i])):
            values = values.take(places[dim], axis=i)
            values[(slice(None),) * i + (places[dim] < 0,)] = np.nan if values.dtype.kind == "f" else 0
    return values


def _refuse_unknown_events(stores: list[Store]) -> None:
    nowhere = set.intersection(*(set(store.attrs.get("absent_events", [])) for store in stores))
    if nowhere:
        raise StudyError(
            f"epochs.events: {listing(map(repr, sorted(nowhere)))} occurs in no subject's recordings. "
            f"The first subject's events are: {stores[0].attrs['present_events']}. Correct the name."
        )


def _occurring_values(stores: list[Store]) -> dict[str, list[str]]:
    found: dict[str, set[str]] = {}
    for store in stores:
        for name, values in store.attrs.get("occurring_values", {}).items():
            found.setdefault(name, set()).update(values)
    return {name: sorted(values, key=natural_order)[:40] for name, values in found.items()}

"""EEGLAB datasets. MNE's reader drops the fields of events and fuses a trial's events, so these are read here."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymatreader import read_mat

from eegstudy.errors import StudyError
from eegstudy.formats.recording import ChannelSet, Event, Recording, StoredIca, Value
from eegstudy.study.names import as_text

HEAD_RADIUS = 0.095


def open_set(path: Path) -> Recording:
    content = read_mat(path)
    eeg = content.get("EEG", content)
    n_channels, n_samples, n_trials = (int(eeg[key]) for key in ("nbchan", "pnts", "trials"))
    signal = _signal(path, eeg["data"], n_channels, n_samples * n_trials)
    events, boundaries = [], []
    for row in struct_rows(eeg.get("event"), "latency"):
        name, latency = as_text(row.get("type")), row.pop("latency", None)
        if not isinstance(latency, float):
            raise StudyError(f"an event '{name}' has no latency. Correct or remove it in EEGLAB.")
        if name.casefold() in ("boundary", "-99"):
            boundaries.append(math.ceil(latency - 1))
            continue
        number = row.pop("urevent", None)
        row.pop("epoch", None)
        events.append(Event(name, latency - 1, row, int(number) if isinstance(number, float) else None))

    def read(rows: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        return np.ascontiguousarray(signal[start:stop, list(rows)].T, dtype=np.float64)

    epoched = n_trials > 1 or bool(struct_rows(eeg.get("epoch"), "event")) or float(eeg["xmin"]) < 0
    channels, ica = _channels(struct_rows(eeg.get("chanlocs"), "labels"), n_channels), None
    if np.size(eeg.get("icaweights", [])):
        rows = (
            np.ravel(eeg["icachansind"]).astype(int) - 1 if np.size(eeg.get("icachansind", [])) else range(n_channels)
        )
        mixing = np.asarray(eeg["icawinv"], float) if np.size(eeg.get("icawinv", [])) else None
        weights, sphere = (np.atleast_2d(eeg[key]).astype(float) for key in ("icaweights", "icasphere"))
        ica = StoredIca(weights, sphere, [channels.names[row] for row in rows], mixing)
    return Recording(
        "epoched" if epoched else "continuous",
        channels,
        float(eeg["srate"]),
        n_samples,
        read,
        sorted(events, key=lambda event: event.sample),
        boundaries,
        n_trials,
        float(eeg["xmin"]) if epoched else 0.0,
        ica=ica,
    )


def struct_rows(struct: Any, key: str) -> list[dict[str, Value]]:
    """A MATLAB struct array as rows of its scalar fields, without the empty ones."""
    if not isinstance(struct, dict) or key not in struct:
        return []
    if not isinstance(struct[key], list):
        struct = {name: [value] for name, value in struct.items()}
    columns = {
        name: [_scalar(value) for value in values] for name, values in struct.items() if isinstance(values, list)
    }
    return [
        {name: value for name, values in columns.items() if (value := values[i]) is not None}
        for i in range(len(struct[key]))
    ]


def _scalar(value: Any) -> Value | None:
    if isinstance(value, np.ndarray | list) and len(value) == 1:
        value = value[0]
    if isinstance(value, str):
        return value.strip()
    return float(value) if isinstance(value, int | float | np.number | np.bool_) and not np.isnan(value) else None


def _signal(path: Path, data: Any, n_channels: int, n_points: int) -> NDArray[Any]:
    """As (sample, channel), with the trials end to end."""
    if not isinstance(data, str):
        return np.asarray(data).reshape(n_channels, n_points, order="F").T
    named = path.with_name(data.replace("\\", "/").rpartition("/")[2])
    file = named if named.exists() else path.with_suffix(".fdt")
    if not file.exists():
        raise StudyError(f"its data file {named.name} is missing. Put it beside the .set file.")
    if file.stat().st_size != 4 * n_channels * n_points:
        raise StudyError(
            f"{file.name} has {file.stat().st_size} bytes, not {4 * n_channels * n_points}. Copy it again."
        )
    return np.memmap(file, "<f4", "r", shape=(n_points, n_channels))


def _channels(rows: list[dict[str, Value]], n_channels: int) -> ChannelSet:
    rows = rows[:n_channels] or [{} for _ in range(n_channels)]
    names = [as_text(row.get("labels")) or f"EEG {i:03d}" for i, row in enumerate(rows)]
    kinds = [as_text(row.get("type")).casefold() for row in rows]
    xyz = np.array([[row.get(key, np.nan) for key in "YXZ"] for row in rows], dtype=float) * [-1, 1, 1]
    radii = np.linalg.norm(xyz, axis=1)
    xyz[~(radii > 0)] = np.nan
    if (radii > 0).any():
        xyz *= HEAD_RADIUS / np.median(radii[radii > 0])  # EEGLAB's coordinates have no fixed unit
    return ChannelSet(names, [kind if kind in ("eog", "ecg", "emg") else "eeg" for kind in kinds], xyz, np.zeros(3))

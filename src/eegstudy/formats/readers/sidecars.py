"""What BIDS sidecars add to a recording. Where they contradict the file's header, the file is believed."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eegstudy.config.channels import microvolts
from eegstudy.config.names import as_number, channel_key
from eegstudy.errors import StudyError, concerning, listing
from eegstudy.formats.labels import bare_label, declared_type
from eegstudy.formats.positions.frames import electrodes, from_nose_first, misplaced
from eegstudy.formats.recording import ChannelSet, Recording
from eegstudy.formats.signals import scaled
from eegstudy.notes import warn
from eegstudy.study.companions import bids_sidecars
from eegstudy.study.tables import read_table
from eegstudy.study.text_files import read_text

NOSE_FIRST = ("CTF", "EEGLAB", "EEGLAB-HJ", "4DBti", "KitYokogawa")


def with_sidecars(recording: Recording, path: Path) -> Recording:
    sidecars = bids_sidecars(path)
    if "eeg.json" in sidecars:
        _compare_header(recording, sidecars["eeg.json"])
    if "channels.tsv" in sidecars:
        recording = _with_channels(recording, sidecars["channels.tsv"])
    if "electrodes.tsv" in sidecars:
        with concerning(sidecars["electrodes.tsv"].name):
            recording = replace(
                recording, channels=_with_electrodes(recording.channels, sidecars["electrodes.tsv"], sidecars)
            )
    return recording


def _json(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise StudyError(f"{path} is not valid JSON ({error}). Correct it.") from None
    return content if isinstance(content, dict) else {}


def _compare_header(recording: Recording, path: Path) -> None:
    said = _json(path)
    duration = recording.n_samples * recording.n_trials / recording.sfreq
    wrong = [
        f"{number:g} {unit} for the file's {found:g}"
        for key, found, unit in (("SamplingFrequency", recording.sfreq, "Hz"), ("RecordingDuration", duration, "s"))
        if (number := as_number(said.get(key))) and abs(number - found) > 0.001 * found + (unit == "s")
    ]
    if wrong:
        warn(f"{path.name} contradicts its recording, with {' and '.join(wrong)}. The recording is believed.")


def _rows_by_name(channels: ChannelSet, names: list[str]) -> dict[int, int]:
    """For each channel that is listed, its place in the list."""
    listed = {channel_key(name): i for i, name in enumerate(names)}
    found = [listed.get(channel_key(name), listed.get(channel_key(bare_label(name)))) for name in channels.names]
    return {row: place for row, place in enumerate(found) if place is not None}


def _with_channels(recording: Recording, path: Path) -> Recording:
    table, channels = read_table(path, ["name"], ["type", "units", "status"]), recording.channels
    names = [row["name"] for row in table.rows]
    if not recording.labelled and len(names) == len(channels.names):
        channels, recording = replace(channels, names=names), replace(recording, labelled=True)
    listed = {row: table.rows[place] for row, place in _rows_by_name(channels, names).items()}
    if len(listed) < max(len(names), sum(kind != "trigger" for kind in channels.types)):
        unlisted = [name for row, name in enumerate(channels.names) if row not in listed]
        warn(
            f"{path.name} lists {len(names)} channels, of which {len(listed)} are among the recording's "
            f"{len(channels.names)}. Not listed: {listing(unlisted, 10)}. The recording is believed."
        )
    types, units = list(channels.types), recording.stored_units or ["µV"] * len(channels.names)
    units, gains, settled = list(units), np.ones(len(types)), set()
    for row, cells in listed.items():
        kind = cells.get("type", "")
        is_default = declared_type(kind) == "eeg" and types[row] != "other"  # converters call every channel EEG
        if kind.casefold() not in ("", "n/a") and not is_default:
            types[row] = declared_type(kind) or "other"
            if not declared_type(kind):
                warn(f"{path.name}: the type '{kind}' is unknown, and is taken as not EEG. channels.eeg changes that.")
        lacks_unit = microvolts(units[row]) is None and types[row] in ("eeg", "eog", "ecg", "emg")
        if lacks_unit and (factor := microvolts(cells.get("units", ""))):
            units[row], gains[row] = cells["units"], factor
            settled.add(row)
    flagged = [channels.names[row] for row, cells in listed.items() if cells.get("status", "").casefold() == "bad"]
    doubts = {
        text: left
        for text, rows in recording.doubts.items()
        if (left := [row for row in rows if not (row in settled and "channels.unit" in text)]) or not rows
    }
    return replace(
        recording,
        channels=replace(channels, types=types, bad=tuple(dict.fromkeys([*channels.bad, *flagged]))),
        read=scaled(recording.read, gains) if settled else recording.read,
        stored_units=units,
        doubts=doubts,
    )


def _with_electrodes(channels: ChannelSet, path: Path, sidecars: dict[str, Path]) -> ChannelSet:
    table = read_table(path, ["name"], ["x", "y", "z"])
    points = np.array([[as_number(row.get(axis)) for axis in "xyz"] for row in table.rows], float).reshape(-1, 3)
    if not np.isfinite(points).all(axis=1).any():
        return channels
    system = _json(sidecars["coordsystem.json"]).get("EEGCoordinateSystem") if "coordsystem.json" in sidecars else None
    names = [row["name"] for row in table.rows]
    as_stored, turned = electrodes(names, points), electrodes(names, from_nose_first(points))
    placed, other = (turned, as_stored) if system in NOSE_FIRST else (as_stored, turned)
    if misplaced(placed) and not misplaced(other):
        warn(f"{path.name}: the labels show other axes than its coordinate system has, so the positions were turned.")
        placed = other
    positions = np.full_like(channels.positions, np.nan)
    for row, place in _rows_by_name(channels, placed.names).items():
        positions[row] = placed.positions[place]
    if np.isnan(positions).all():
        warn(f"{path.name} names none of the recording's channels, and is not used.")
        return channels
    return replace(channels, positions=positions, origin=placed.origin)

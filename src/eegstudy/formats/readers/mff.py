"""EGI's MFF folders: continuous, paused, segmented or averaged.

Read here because MNE fills pauses with zeros, joins segments and averages, and starts an average at time 0.
"""

import bisect
import itertools
import math
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from eegstudy.axes import nearest_sample
from eegstudy.config.names import as_number
from eegstudy.errors import StudyError
from eegstudy.formats.labels import channel_set, to_microvolts
from eegstudy.formats.limits import MAX_CHANNELS, MAX_EVENTS, counted, sampling_rate, shortfall
from eegstudy.formats.positions.files import read_positions
from eegstudy.formats.recording import BadSpan, ChannelSet, Event, Read, Recording, StoredTrial, Value
from eegstudy.formats.signals import joined, on_one_time_axis, scaled, shifted, vectorised
from eegstudy.formats.xml_files import read_xml, text_of


@dataclass(frozen=True)
class _Signal:
    read: Read
    n_channels: int
    sfreq: float
    lengths: list[int]  # of its blocks


def open_mff(folder: Path) -> Recording:
    info = read_xml(folder / "info.xml")
    started = text_of(info, "recordTime")
    tick = 1e-9 if re.search(r"\.\d{9}", started) else 1e-6  # of the times in epochs.xml and categories.xml
    eeg = _signal(folder / "signal1.bin")
    channels, gains = _eeg_channels(folder, eeg.n_channels)
    read, units = scaled(eeg.read, gains), ["µV"] * eeg.n_channels
    if (folder / "pnsSet.xml").exists():
        read, channels, units = _with_physiology(folder, eeg, read, channels)
    epochs = [
        [float(text_of(epoch, key)) * tick * eeg.sfreq for key in ("beginTime", "endTime")]
        for epoch in read_xml(folder / "epochs.xml")
    ]
    begins, lengths = [begin for begin, _ in epochs], [nearest_sample(end - begin) for begin, end in epochs]
    if not lengths or min(lengths) < 0:
        raise StudyError("its epochs.xml is damaged. Copy the folder again.")
    starts, held = [0, *itertools.accumulate(lengths)], sum(eeg.lengths)

    def stored_sample(clock: float) -> float:
        """An event during a pause goes to the break, so that no trial is cut around it."""
        epoch = max(0, bisect.bisect_right(begins, clock + 0.5) - 1)
        sample = round(starts[epoch] + clock - begins[epoch], 6)
        return min(sample, starts[epoch + 1] - 0.51) if epoch + 1 < len(begins) else sample

    events = [
        Event(name, stored_sample(onset * eeg.sfreq), fields, duration=duration * tick * eeg.sfreq, onset=onset)
        for name, onset, duration, fields in _events(folder, started)
    ]
    recording = Recording(
        "continuous",
        channels,
        eeg.sfreq,
        min(held, starts[-1]),
        read,
        events,
        starts[1:-1],
        format="EGI MFF",
        stored_units=units,
        shortfall=shortfall(starts[-1], held),
    )
    if not (folder / "categories.xml").exists():
        return _without_padding(recording, eeg)
    segments = sorted(
        (
            (float(text_of(segment, "beginTime")) * tick * eeg.sfreq, text_of(category, "name"), segment)
            for category in read_xml(folder / "categories.xml")
            for segment in category.iterfind("segments/seg")
        ),
        key=lambda entry: entry[0],
    )
    return _segmented(recording, segments, begins, starts, tick) if segments else _without_padding(recording, eeg)


def _without_padding(recording: Recording, eeg: _Signal) -> Recording:
    """Net Station makes up for its filter's delay and ends each stretch with zeros, a huge step beside the offsets."""
    spans = []
    for start, stop in recording.stretches() if recording.n_samples else []:
        first = max(start, stop - min(math.ceil(eeg.sfreq), 5000))
        filled = np.flatnonzero(eeg.read(range(eeg.n_channels), first, stop).any(axis=0))
        if filled.size > 10 and filled.size == filled[-1] + 1 < stop - first:
            spans.append(BadSpan(first + filled.size, stop, "zeros at the end of a stretch"))
    return replace(recording, boundaries=recording.boundaries + [span.start for span in spans], bad_spans=spans)


def _signal(path: Path) -> _Signal:
    """Blocks of each channel's samples in turn. A block without a header is laid out like the one before."""
    if not path.is_file():
        raise StudyError(f"its file {path.name} is missing. Copy the whole folder again.")
    size, at = path.stat().st_size, 0
    parts: list[Read] = []
    lengths = []
    offsets, data_bytes, sfreq = np.empty(0, np.int64), 0, 0.0
    with path.open("rb") as stream:
        while at + 8 <= size:
            stream.seek(at)
            has_header, header_bytes, *sizes = struct.unpack("<4i", stream.read(16).ljust(16, b"\0"))
            if has_header:
                data_bytes, n_channels = sizes
                if at + 16 + 8 * max(0, min(n_channels, MAX_CHANNELS)) > size:
                    break
                table = np.frombuffer(stream.read(8 * counted(n_channels, "channels", MAX_CHANNELS)), "<u4").reshape(
                    2, -1
                )
                uniform = (table[1] == table[1, 0]).all() and table[1, 0] & 0xFF == 32
                if not uniform or header_bytes < 16 or (parts and n_channels != len(offsets)):
                    raise StudyError(f"{path.name} is damaged, or mixes sampling rates. Export the recording again.")
                offsets, sfreq = table[0].astype(np.int64), float(table[1, 0] >> 8)
            at += header_bytes if has_header else 4
            if data_bytes <= 0 or at + data_bytes > size:
                break
            parts.append(_block(path, at, offsets))
            lengths.append(data_bytes // (4 * len(offsets)))
            at += data_bytes
    if not parts:
        raise StudyError(f"its file {path.name} is empty or cut off. Copy the folder again.")
    return _Signal(joined(parts, lengths), len(offsets), sampling_rate(sfreq), lengths)


def _block(path: Path, at: int, offsets: NDArray[np.int64]) -> Read:
    return lambda rows, start, stop: vectorised(path, (offsets + at).tolist(), "<f4")(rows, start, stop)


def _eeg_channels(folder: Path, n_channels: int) -> tuple[ChannelSet, NDArray[np.float64]]:
    channels = channel_set([f"E{i + 1}" for i in range(n_channels)])
    if (folder / "coordinates.xml").exists():
        placed = read_positions(folder / "coordinates.xml")
        if len(placed.names) == n_channels:
            channels = placed
    gains = np.ones(n_channels)
    for calibration in read_xml(folder / "info1.xml").iter("calibration"):
        for channel in calibration.iter("ch") if text_of(calibration, "type") == "GCAL" else ():
            if 0 < (number := int(channel.get("n", 0))) <= n_channels:
                gains[number - 1] = float(channel.text or 1)
    return channels, gains


def _with_physiology(
    folder: Path, eeg: _Signal, read: Read, channels: ChannelSet
) -> tuple[Read, ChannelSet, list[str]]:
    extra, sensors = _signal(folder / "signal2.bin"), list(read_xml(folder / "pnsSet.xml").iter("sensor"))
    # Net Station may add one signal that it does not list, the physiology box's reference.
    if len(sensors) < extra.n_channels - 1 or extra.sfreq != eeg.sfreq:
        raise StudyError("its signal2.bin does not fit pnsSet.xml or the EEG. Export the recording again.")
    names, units = ([text_of(sensor, key) for sensor in sensors[: extra.n_channels]] for key in ("name", "unit"))
    types = ["other" if kind == "eeg" else kind for kind in channel_set(names).types]
    read_extra, held = scaled(extra.read, to_microvolts(units, types)), sum(extra.lengths)
    if held < sum(eeg.lengths) - 1:  # Net Station writes one sample too few
        raise StudyError("its file signal2.bin is cut off. Copy the folder again.")

    def read_both(rows: Sequence[int], start: int, stop: int) -> NDArray[np.float64]:
        out, own = np.empty((len(rows), stop - start)), np.array(rows) < eeg.n_channels
        out[own] = read([row for row in rows if row < eeg.n_channels], start, stop)
        first, last = min(start, held - 1), min(stop, held)
        values = read_extra([row - eeg.n_channels for row in rows if row >= eeg.n_channels], first, last)
        out[~own] = values[:, np.minimum(np.arange(start, stop), held - 1) - first]
        return out

    positions = np.vstack([channels.positions, np.full((len(names), 3), np.nan)])
    both = replace(channels, names=channels.names + names, types=channels.types + types, positions=positions)
    return read_both, both, ["µV"] * eeg.n_channels + units


def _events(folder: Path, started: str) -> list[tuple[str, float, float, dict[str, Value]]]:
    events = []
    for file in sorted(folder.glob("Events*.xml")):
        for event in read_xml(file).iter("event"):
            onset = datetime.fromisoformat(text_of(event, "beginTime")) - datetime.fromisoformat(started)
            label = {"label": text_of(event, "label")} if text_of(event, "label") else {}
            fields = _keys(event) | label
            events.append(
                (text_of(event, "code"), onset.total_seconds(), float(text_of(event, "duration") or 0), fields)
            )
        counted(len(events), "events", MAX_EVENTS, 0)
    return events


def _keys(element: Element) -> dict[str, Value]:
    texts = {text_of(key, "keyCode"): text_of(key, "data") for key in element.iterfind("keys/key")}
    return {name: text if (number := as_number(text)) is None else number for name, text in texts.items() if text}


def _segmented(
    recording: Recording,
    segments: list[tuple[float, str, Element]],
    begins: list[float],
    starts: list[int],
    tick: float,
) -> Recording:
    averaged = all(text_of(segment, "name") == "Average" for *_, segment in segments)
    n_eeg = sum(kind == "eeg" for kind in recording.channels.types)
    lengths: list[int] = []
    parts, firsts, trials, bad, events = [], [], [], [], []
    for begin, name, segment in segments:
        epoch = max(0, bisect.bisect_right(begins, begin + 0.5) - 1)
        start, stop = starts[epoch], starts[epoch + 1]
        if stop > recording.n_samples or stop == start:
            continue
        events += [
            replace(e, sample=e.sample - start + sum(lengths)) for e in recording.events if start <= e.sample < stop
        ]
        parts.append(shifted(recording.read, start))
        lengths.append(stop - start)
        firsts.append(nearest_sample(begin - float(text_of(segment, "evtBegin")) * tick * recording.sfreq))
        keys = _keys(segment)
        count = keys.pop("#seg", None)
        flaw = "marked bad in the file" if segment.get("status") == "bad" else ""
        trials.append(StoredTrial(name, keys, int(count) if isinstance(count, float) else None, flaw=flaw))
        bad.append(
            {
                int(number) - 1 + (n_eeg if entry.get("signalBin") == "2" else 0)
                for entry in segment.iterfind("channelStatus/channels[@exclusion='badChannels']")
                for number in (entry.text or "").split()
            }
        )
    if not parts:
        raise StudyError(f"it holds no whole segment: {recording.shortfall}. Copy the folder again.")
    flagged = set.union(*bad) if averaged else set.intersection(*bad)
    names = tuple(name for row, name in enumerate(recording.channels.names) if row in flagged)
    whole = replace(
        recording,
        kind="averaged" if averaged else "epoched",
        channels=replace(recording.channels, bad=names),
        read=joined(parts, lengths),
        events=events,
        boundaries=[],
    )
    return on_one_time_axis(whole, lengths, firsts, trials)

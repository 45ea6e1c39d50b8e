"""Blackrock's NSx files, from version 2.2. MNE's reader cannot give a part of a paused recording."""

import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eegstudy.errors import StudyError
from eegstudy.formats.labels import channel_set, decoded, to_microvolts, unit_doubts
from eegstudy.formats.limits import MAX_CHANNELS, MAX_TRIALS, counted, sampling_rate, shortfall
from eegstudy.formats.recording import Read, Recording
from eegstudy.formats.signals import CHUNK_VALUES, in_chunks, joined, mapped, multiplexed, scaled

HEADER = struct.Struct("<8sBxI272xII16xI")
ELECTRODE = np.dtype(
    [("kind", "S4"), ("label", "S16"), ("pin", "V2"), ("range", "<i2", 4), ("unit", "S16"), ("", "V20")]
)
BASE_RATE = 30_000  # Hz; the period counts in these ticks, whatever the clock of the time stamps


def open_nsx(path: Path) -> Recording:
    with path.open("rb") as stream:
        head = stream.read(HEADER.size)
        if head.startswith(b"NEURALSG"):
            raise StudyError("it is an NSx file of version 2.1, which holds no calibration. Export it as a later one.")
        _, version, offset, period, clock, count = HEADER.unpack(head.ljust(HEADER.size, b"\0"))
        if not HEADER.size + ELECTRODE.itemsize * count <= offset <= path.stat().st_size:
            raise StudyError("the file ends within its header, or is damaged. Copy it again.")
        electrodes = np.frombuffer(
            stream.read(ELECTRODE.itemsize * counted(count, "channels", MAX_CHANNELS)), ELECTRODE
        )
    sfreq = sampling_rate(BASE_RATE / period if period and clock else 0)
    packet = np.dtype([("flag", "u1"), ("time", "<u8" if version >= 3 else "<u4"), ("length", "<u4")])
    read, n_samples, boundaries, missing = _packets(path, offset, packet, count, clock / sfreq)
    units = [decoded(unit) for unit in electrodes["unit"]]
    channels = channel_set([decoded(label) or str(i + 1) for i, label in enumerate(electrodes["label"])], units)
    digital_low, digital_high, low, high = electrodes["range"].astype(float).T
    if (digital_low >= digital_high).any():
        raise StudyError("its header gives no calibration, so it is damaged. Copy it again.")
    steps, factors = (high - low) / (digital_high - digital_low), to_microvolts(units, channels.types)
    return Recording(
        "continuous",
        channels,
        sfreq,
        n_samples,
        scaled(read, steps * factors),
        [],
        boundaries,
        format="Blackrock NSx",
        stored_units=units,
        doubts=unit_doubts(units, channels.types),
        shortfall=missing,
    )


def _packets(
    path: Path, at: int, packet: np.dtype[np.void], count: int, ticks: float
) -> tuple[Read, int, list[int], str]:
    """The reader, the number of samples, the breaks and any shortfall. A sample lasts `ticks` of the clock."""
    size, frame = path.stat().st_size, 2 * count
    single = np.dtype([("head", packet), ("values", "<i2", (count,))])
    if size - at >= 2 * single.itemsize and (mapped(path, at, single, (2,))["head"]["length"] == 1).all():
        return _stamped_samples(path, at, single, ticks)
    parts, lengths, boundaries, missing, held, expected = [], [], [], "", 0, None
    while at < size:
        if at + packet.itemsize > size:
            missing = "the file ends within a packet"
            break
        flag, time, promised = mapped(path, at, packet, (1,))[0].tolist()
        if flag != 1:
            raise StudyError(f"the file is damaged at byte {at}. Copy it again.")
        at += packet.itemsize
        length = min(promised, (size - at) // frame) if promised else 0
        if expected is not None and abs(time - expected) > ticks / 2:
            boundaries.append(held)
        parts.append(multiplexed(path, at, "<i2", count))
        lengths.append(length)
        counted(len(parts), "packets", MAX_TRIALS)
        missing = shortfall(held + promised, held + length)
        at, held, expected = at + promised * frame, held + length, time + promised * ticks
    return joined(parts, lengths), held, boundaries, missing


def _stamped_samples(path: Path, at: int, single: np.dtype[np.void], ticks: float) -> tuple[Read, int, list[int], str]:
    """Newer systems write a packet for each sample."""
    held, rest = divmod(path.stat().st_size - at, single.itemsize)
    count, boundaries = single["values"].shape[0], []

    def packets(start: int, stop: int) -> NDArray[np.void]:
        return mapped(path, at + start * single.itemsize, single, (stop - start,))

    step = CHUNK_VALUES // count
    for start in range(0, held, step):
        heads = packets(start, min(held, start + step + 1))["head"]
        if (heads["length"] != 1).any():
            raise StudyError("the file mixes packets of one and of many samples, or is damaged. Copy it again.")
        boundaries += (
            start
            + 1
            + np.flatnonzero(np.abs(np.diff(heads["time"].astype(np.int64)).astype(float) - ticks) > ticks / 2)
        ).tolist()
    read = in_chunks(lambda start, stop: packets(start, stop)["values"].T, count)
    return read, held, boundaries, "the file ends within a packet" if rest else ""

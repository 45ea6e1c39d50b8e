"""ANT Neuro's files, through the vendor's library.

MNE's reader knows no pauses, and asks the library for the subject's details, which crashes if there are none.
"""

import itertools
import re
from pathlib import Path

from eegstudy.errors import StudyError
from eegstudy.formats.labels import channel_set, to_microvolts, unit_doubts
from eegstudy.formats.limits import MAX_CHANNELS, MAX_EVENTS, counted, header_bytes, sampling_rate, shortfall
from eegstudy.formats.readers.apart import try_apart
from eegstudy.formats.recording import Event, Recording
from eegstudy.formats.signals import in_chunks, scaled
from eegstudy.study.companions import beside

TRIAL = """from antio import read_cnt, parser
cnt = read_cnt(path); n = cnt.get_sample_count(); cnt.get_sample_frequency()
parser.read_info(cnt); parser.read_triggers(cnt)
for at in range(0, n, 20000): parser.read_data(cnt, at, min(n, at + 20000))"""


def open_ant(path: Path) -> Recording:
    from antio import parser, read_cnt

    _require_whole(path)
    try_apart(path, "ANT", TRIAL)
    cnt = read_cnt(path)
    n_channels, n_samples = counted(cnt.get_channel_count(), "channels", MAX_CHANNELS), cnt.get_sample_count()
    counted(cnt.get_trigger_count(), "events", MAX_EVENTS, 0)
    names, units, *_ = parser.read_info(cnt)
    onsets, durations, descriptions, _, connection = parser.read_triggers(cnt)
    events = [
        Event(name, float(onset), duration=float(duration))
        for name, onset, duration in zip(descriptions, onsets, durations, strict=True)
    ]
    for start in connection["start"]:
        stop = min((stop for stop in connection["stop"] if stop >= start), default=n_samples)
        events.append(Event("BAD_disconnection", float(start), duration=float(stop - start)))
    channels = channel_set(names, units)
    read = in_chunks(lambda start, stop: parser.read_data(cnt, start, stop), n_channels)
    return Recording(
        "continuous",
        channels,
        sampling_rate(cnt.get_sample_frequency()),
        n_samples,
        scaled(read, to_microvolts(units, channels.types)),
        events,
        _pauses(path, n_samples),
        format="ANT",
        stored_units=units,
        doubts=unit_doubts(units, channels.types),
    )


def _require_whole(path: Path) -> None:
    with path.open("rb") as stream:
        head = stream.read(12)
    promised = int.from_bytes(head[4 : 12 if head.startswith(b"RF64") else 8], "little")
    if missing := shortfall(promised, path.stat().st_size, "bytes"):
        raise StudyError(f"{missing}, and an ANT file cannot be read without its end. Copy it again.")


def _pauses(path: Path, n_samples: int) -> list[int]:
    """The .seg file has a line for each segment but the first: its date, its time, and its length in samples."""
    if not (file := beside(path, f"{path.stem}.seg")):
        return []
    text = header_bytes(file).decode("latin-1")
    declared = re.search(r"NumberSegments *= *(\d{1,9})", text)
    lengths = [
        int(length) for length in re.findall(r"(?m)^ *\d\S{0,40} +\S{1,40} +(\d{1,12})[ \r]*$", text.expandtabs(1))
    ]
    if not declared or int(declared[1]) != len(lengths) + 1 or sum(lengths) > n_samples:
        raise StudyError(
            f"its list of segments, {file.name}, is damaged or belongs to another recording. Copy it again."
        )
    return sorted(n_samples - rest for rest in itertools.accumulate(reversed(lengths)))

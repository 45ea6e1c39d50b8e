"""Bare matrices, as text or in a MAT file."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eegstudy.errors import StudyError, listing, suggestion
from eegstudy.formats.labels import channel_set
from eegstudy.formats.limits import MAX_CHANNELS, counted, sampling_rate
from eegstudy.formats.matlab import is_numbers, read_mat, scalar, structs
from eegstudy.formats.recording import Recording
from eegstudy.formats.signals import from_array, in_chunks
from eegstudy.study.names import as_number
from eegstudy.study.settings.reading import Reading
from eegstudy.study.tables import read_text

MAX_TEXT_BYTES = 2**30
TITLE_LINES = 50
RATE_NAMES = ("sfreq", "srate", "fs", "fsample", "samplingrate", "sampling_rate")
LABEL_NAMES = ("labels", "label", "ch_names", "channels", "channel_names")
_TIME = re.compile(r"(?i)(?:times?|t|timestamps?|seconds|latency)[ _]?[(\[]?(ms|s|sec)?[)\]]?")


def text_lines(path: Path) -> list[str]:
    limit = min(MAX_TEXT_BYTES, path.stat().st_size)  # reading reserves as much as it may get
    return [line for line in read_text(path, limit).split("\n") if line.strip(" \t;,")]


def parse_numbers(lines: list[str], delimiter: str | None) -> NDArray[np.float64]:
    if not lines:
        raise StudyError("it holds no numbers. Check that it is the right file.")
    try:
        return np.loadtxt(lines, delimiter=delimiter, ndmin=2, quotechar='"', comments=None)
    except ValueError as error:
        raise StudyError(f"it is no matrix of numbers: {str(error).split(';')[0][:200]} Correct that row.") from None


def open_text_matrix(path: Path, settings: Reading) -> Recording:
    """With or without labels, in a header or a first column; a channel called `time` gives the sampling rate."""
    lines = [line for line in text_lines(path) if not line.startswith(("#", "%", "sep="))]
    last = lines[-1].strip() if lines else ""
    delimiter = next((mark for mark in "\t;" if mark in last), None)
    if not delimiter and "," in last and not re.search(r'\d"? +"?-?\d', last):
        delimiter = ","

    def cells(line: str) -> list[str]:
        return [cell.strip(' "') for cell in line.rstrip(" \t;,").split(delimiter)]

    def is_text(cell: str) -> bool:
        return as_number(cell.replace(",", ".")) is None and cell.casefold().lstrip("+-") != "inf"

    width, by_row = len(cells(last)), bool(last) and is_text(cells(last)[0])
    start = next(
        (
            i
            for i, line in enumerate(lines[:TITLE_LINES])
            if len(row := cells(line)) > by_row and not any(map(is_text, row[by_row:])) and (len(row) > 1 or width == 1)
        ),
        None,
    )
    if start is None:
        raise StudyError(
            "it is text, but no matrix of numbers, table of events or positions. Check that it is the right file."
        )
    body = [line.rstrip(" \t;,") for line in lines[start:]]
    names = cells(lines[start - 1]) if start and not by_row else []
    if len(names) == 1 < width:  # a title
        names = []
    if by_row:
        names = [cells(line[:500])[0] or "time" for line in body]
        body = [line.split(delimiter, 1)[-1] for line in body]
    numbers = parse_numbers([line if delimiter == "," else line.replace(",", ".") for line in body], delimiter)
    if names and len(names) != numbers.shape[not by_row]:
        raise StudyError(f"its header has {len(names)} names for {numbers.shape[1]} columns. Give each column one.")
    in_rows, doubts = (by_row, {}) if names else _channels_in_rows(numbers.shape, settings)
    signal, sfreq, first_time = numbers if in_rows else numbers.T, settings.sfreq, 0.0
    if names and not names[0] and np.array_equal(np.diff(signal[0]), np.ones(signal.shape[1] - 1)):
        names, signal = names[1:], signal[1:]  # R and pandas number the rows
    if names and (match := _TIME.fullmatch(names[0])) and signal.shape[1] > 1:
        stored_rate, first_time = _time_axis(signal[0], (match[1] or "").lower(), sfreq, doubts)
        names, signal, sfreq = names[1:], signal[1:], sfreq or stored_rate
    return replace(_matrix(signal, names, sfreq, "text matrix"), first_time=first_time, doubts=doubts)


def _time_axis(
    times: NDArray[Any], unit: str, sfreq: float | None, doubts: dict[str, list[int]]
) -> tuple[float, float]:
    step = (times[-1] - times[0]) / (len(times) - 1)
    if not step > 0 or not np.abs(times - np.linspace(times[0], times[-1], len(times))).max() < 0.45 * step:
        if sfreq:
            doubts["its times are uneven, and were ignored for reading.sfreq"] = []
            return sfreq, 0.0
        raise StudyError("its times are uneven, so they give no sampling rate. Set reading.sfreq.")
    in_ms = unit == "ms" or (not unit and (step * sfreq > 30 if sfreq else step > 0.05))
    if not unit and not sfreq:
        doubts[
            f"its times have no unit, and are taken as {'ms' if in_ms else 'seconds'}; reading.sfreq settles it"
        ] = []
    rate = (1000 if in_ms else 1) / step
    whole = abs(rate - round(rate)) * len(times) < 0.45 * rate  # times are rounded when they are written
    return sampling_rate(round(rate) if whole and rate > 10 else rate), times[0] / (1000 if in_ms else 1)


def open_mat(path: Path, settings: Reading) -> Recording:
    """An EEGLAB or FieldTrip structure, or else the one matrix."""
    from eegstudy.formats.vendors import eeglab, fieldtrip

    content = read_mat(path, (*eeglab.UNUSED, *fieldtrip.UNUSED))
    if settings.variable and settings.variable not in content:
        raise StudyError(
            f"reading.variable: there is no '{settings.variable}'. {suggestion(settings.variable, content)}"
        )
    chosen = {settings.variable: content[settings.variable]} if settings.variable else content
    records = {name: rows[0] for name, value in chosen.items() if len(rows := structs(value)) == 1}
    if "nbchan" in content and not settings.variable:
        return eeglab.from_dataset(path, content)
    if found := {name: record for name, record in records.items() if "label" in record and "time" in record}:
        return fieldtrip.from_structures(found, content.get("event"))
    datasets = {name: record for name, record in records.items() if "nbchan" in record}
    matrices = {name: value for name, value in chosen.items() if is_numbers(value) and min(value.shape) > 1}
    options = datasets or matrices or {n: v for n, v in chosen.items() if is_numbers(v) and max(v.shape) > 1}
    if len(options) != 1:
        raise StudyError(
            f"{'several' if options else 'none'} of its variables ({listing(options or content)}) could be the "
            "recording. Set reading.variable."
        )
    (signal,) = options.values()
    if datasets:
        return eeglab.from_dataset(path, signal)
    if len(signal.shape) > 3:
        raise StudyError("its matrix has more than three dimensions. Save it as channels x samples x trials.")
    named = {name.casefold(): value for name, value in content.items()}
    labels = next((named[name] for name in LABEL_NAMES if isinstance(named.get(name), list)), [])
    names = [str(scalar(label)) for label in labels]
    rate = next((rate for name in RATE_NAMES if isinstance(rate := scalar(named.get(name)), float)), None)
    fitting = [size == len(names) for size in signal.shape[:2]]
    in_rows, doubts = (
        (fitting[0], {})
        if sum(fitting) == 1 and not settings.channels_in
        else _channels_in_rows(signal.shape, settings)
    )
    if not in_rows and len(signal.shape) == 3:
        signal = np.asarray(signal).transpose(1, 0, 2)
    transposed = not in_rows and len(signal.shape) == 2
    recording = _matrix(signal, names, settings.sfreq or (rate and sampling_rate(rate)), "MATLAB matrix", transposed)
    return replace(recording, doubts=doubts)


def _channels_in_rows(shape: tuple[int, ...], settings: Reading) -> tuple[bool, dict[str, list[int]]]:
    if settings.channels_in:
        return settings.channels_in == "rows", {}
    short, long = sorted(shape[:2])
    if long < 2 * short:
        raise StudyError(
            f"its matrix is {shape[0]} x {shape[1]}; either could be the channels. Set reading.channels_in."
        )
    doubt = f"its matrix is taken as {short} channels of {long} samples; reading.channels_in settles it"
    return shape[0] == short, {doubt: []} if long <= 512 else {}


def _matrix(signal: Any, names: list[str], sfreq: float | None, name: str, transposed: bool = False) -> Recording:
    n_channels, n_samples, *trials = signal.shape[::-1] if transposed else signal.shape
    counted(n_channels, "channels", MAX_CHANNELS)
    if names and len(names) != n_channels:
        raise StudyError(f"it has {len(names)} labels for {n_channels} channels. Check reading.channels_in.")
    return Recording(
        "epoched" if trials else "continuous",
        channel_set(names or [str(i + 1) for i in range(n_channels)]),
        sfreq or math.nan,
        n_samples,
        in_chunks(lambda start, stop: signal[start:stop, :].T, n_channels) if transposed else from_array(signal),
        [],
        n_trials=trials[0] if trials else 1,
        format=name,
        labelled=bool(names),
    )

"""MNE's readers of the formats that are otherwise read here."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

import mne

from eegstudy.config.channels import microvolts
from eegstudy.config.file_formats import FileFormat
from eegstudy.config.reading import Reading
from eegstudy.errors import StudyError
from eegstudy.formats.labels import to_microvolts
from eegstudy.formats.limits import header_bytes
from eegstudy.formats.readers.apart import try_apart
from eegstudy.formats.readers.through_mne import from_mne
from eegstudy.formats.recording import Recording
from eegstudy.formats.signals import scaled
from eegstudy.notes import describe

SAMPLE_FORMATS: dict[int | None, Literal["auto", "int16", "int32"]] = {None: "auto", 16: "int16", 32: "int32"}


def open_by_mne(path: Path, form: FileFormat, settings: Reading) -> Recording:
    if not form.second_opinion:
        raise _no_reader(form.name)
    recording = READERS[form.second_opinion](path, settings)
    describe(f"{recording.format} files were read with MNE-Python {mne.__version__}.")
    return recording


def _no_reader(name: str) -> StudyError:
    return StudyError(f"reading.reader is 'mne', but MNE does not read {name} files. Remove it, or use per_file.")


def _edf(path: Path, _: Reading) -> Recording:
    with path.open("rb") as stream:
        is_bdf = stream.read(1) == b"\xff"
    raw = mne.io.read_raw_bdf(path) if is_bdf else mne.io.read_raw_edf(path)
    return replace(from_mne(raw, "BDF" if is_bdf else "EDF"), unreferenced=is_bdf)


def _brainvision(path: Path, _: Reading) -> Recording:
    """MNE gives a voltage without a position no type, and then it would stay in volts."""
    raw = mne.io.read_raw_brainvision(path)
    voltages = {name: "eeg" for name in raw.ch_names if microvolts(raw._orig_units.get(name, ""))}
    return from_mne(raw.set_channel_types(voltages), "BrainVision")


def _neuroscan(path: Path, settings: Reading) -> Recording:
    """MNE makes positions of the screen's layout, which is no head."""
    try:
        raw = mne.io.read_raw_cnt(path, data_format=SAMPLE_FORMATS[settings.sample_bits])
    except RuntimeError:
        if settings.sample_bits:
            raise
        raise StudyError("MNE cannot tell whether a sample has 16 or 32 bits. Set reading.sample_bits.") from None
    return from_mne(raw.set_montage(None), "Neuroscan")


def _ant(path: Path, _: Reading) -> Recording:
    try_apart(path, "ANT", "import mne; mne.io.read_raw_ant(path, preload=True, verbose='ERROR')")
    return from_mne(mne.io.read_raw_ant(path, misc=None), "ANT")


def _matlab(path: Path, settings: Reading) -> Recording:
    """Our reader goes first: it tells what the file holds, and refuses damage on which SciPy can crash."""
    from eegstudy.formats.readers import eeglab, matrices

    own = eeglab.open_set(path) if path.suffix.lower() == ".set" else matrices.open_mat(path, settings)
    if own.format == "EEGLAB":
        return from_mne(mne.io.read_raw_eeglab(path) if own.n_trials == 1 else mne.read_epochs_eeglab(path), own.format)
    if own.format != "FieldTrip":
        raise _no_reader(own.format)
    # MNE takes the stored numbers for volts, and asks for the channels.
    info, name = mne.create_info(own.channels.names, own.sfreq, "misc"), settings.variable or "data"
    read = {"continuous": mne.io.read_raw_fieldtrip, "epoched": mne.read_epochs_fieldtrip}.get(own.kind)
    recording = from_mne(
        read(path, info, name) if read else mne.read_evoked_fieldtrip(path, info, None, name), own.format
    )
    if own.channels.types.count("mag") + own.channels.types.count("grad"):
        raise _no_reader("FieldTrip's MEG")
    gains = to_microvolts(own.stored_units, own.channels.types)
    return replace(recording, channels=own.channels, read=scaled(recording.read, gains))


def _mff(path: Path, _: Reading) -> Recording:
    is_averaged = (path / "categories.xml").exists() and b"Average" in header_bytes(path / "categories.xml")
    return from_mne(mne.read_evokeds_mff(path) if is_averaged else _raw_egi(path), "EGI MFF")


def _raw_egi(path: Path) -> mne.io.BaseRaw:
    """Without the channels that MNE makes of the events, which it also gives as annotations."""
    raw = mne.io.read_raw_egi(path, events_as_annotations=True)
    return raw.pick([name for name, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True) if kind != "stim"])


READERS: dict[str, Callable[[Path, Reading], Recording]] = {
    "edf": _edf,
    "brainvision": _brainvision,
    "neuroscan": _neuroscan,
    "ant": _ant,
    "matlab": _matlab,
    "blackrock": lambda path, _: from_mne(mne.io.read_raw_nsx(path, preload=True), "Blackrock NSx"),
    "egi": lambda path, _: from_mne(_raw_egi(path), "EGI simple binary"),
    "mff": _mff,
}

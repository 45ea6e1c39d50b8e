"""The files that belong to a recording, found from names alone or from a small text header."""

import os
import re
from pathlib import Path, PurePosixPath

from eegstudy.config.file_formats import FORMATS
from eegstudy.errors import StudyError, suggestion

MAX_HEADER_BYTES = 2**20
SAME_STEM = {ending: others for form in FORMATS.values() for ending, others in form.companions.items()}
SIDECARS = ("events.tsv", "channels.tsv", "electrodes.tsv", "coordsystem.json", "eeg.json")
_BIDS_NAME = re.compile(r"(sub-[^_]+(?:_[a-z]+-[^_]+)*)_(?:eeg|ieeg|meg)\.[\w.]+")


def fill_path(key: str, template: str, subject: str, file: str, variables: dict[str, str]) -> str:
    """Put a recording's values into a path of the config."""
    path = PurePosixPath(file)
    values = {"stem": path.stem, "folder": str(path.parent)} | variables | {"subject": subject}

    def value(match: re.Match[str]) -> str:
        if match[1] not in values:
            raise StudyError(f"{key}: {match[0]} stands for nothing. {suggestion(match[1], values)}")
        return values[match[1]]

    return str(PurePosixPath(re.sub(r"\{([^{}]*)\}", value, template.replace("\\", "/"))))


def beside(path: Path, name: str) -> Path | None:
    """A file in the same folder. Case is ignored, as it was on the computer that recorded it."""
    if name and os.path.isfile(path.parent / name):
        return path.parent / name
    return next((file for file in _files(path.parent) if file.name.casefold() == name.casefold()), None)


def named_companion(header: Path, written: str) -> Path | None:
    """The file that a header names. After files are renamed the header is out of date, so its own stem goes first."""
    name = written.replace("\\", "/").rpartition("/")[2]
    suffix = PurePosixPath(name).suffix
    return (beside(header, header.stem + suffix) if suffix else None) or beside(header, name)


def companions(path: Path) -> list[Path]:
    """Every other file that reading a recording may open."""
    suffix = path.suffix.lower()
    found: list[Path | None] = list(bids_sidecars(path).values())
    if suffix in (".vhdr", ".ahdr", ".lay"):
        found += [named_companion(path, name) for name in _names_in_header(path)]
        found += [beside(path, path.stem + other) for other in (".vmrk",)]
    elif suffix == ".set":
        found += _data_files_of_set(path)
    elif suffix in (".fif", ".gz"):
        parts = re.compile(re.escape(re.split(r"\.fif|_split-\d+", path.name)[0]) + r"(-\d+|_split-\d+\w*)\.fif(\.gz)?")
        found += [file for file in _files(path.parent) if parts.fullmatch(file.name)]
    elif suffix in SAME_STEM:
        stem = re.sub(r"\.cdt$", "", path.stem)
        found += [beside(path, stem + other) for other in SAME_STEM[suffix]]
    return [file for file in dict.fromkeys(found) if file and file != path]


def bids_sidecars(path: Path) -> dict[str, Path]:
    """For a file with a BIDS name, the nearest and most specific sidecar of each kind, by BIDS's inheritance."""
    if not (match := _BIDS_NAME.fullmatch(path.name)):
        return {}
    entities = set(match[1].split("_"))
    found: dict[str, Path] = {}
    folder = path.parent
    for _ in range(4):
        fitting = []
        for file in _files(folder):
            *own, kind = file.name.split("_")
            if kind in SIDECARS and {part for part in own if not part.startswith("space-")} <= entities:
                fitting.append((-len(entities.intersection(own)), file.name, kind))
        for _, name, kind in sorted(fitting):
            found.setdefault(kind, folder / name)
        name = os.path.basename(os.path.abspath(folder))
        if name not in entities and name not in ("eeg", "ieeg", "meg"):
            break
        folder = Path(os.path.normpath(folder / ".."))
    return found


def _files(folder: Path) -> list[Path]:
    try:
        with os.scandir(folder) as entries:
            return sorted(folder / entry.name for entry in entries if entry.is_file())
    except OSError:
        return []


def has_short_samples(path: Path) -> bool | None:
    """Whether a BrainVision data file holds 16-bit samples, by its header; None without one."""
    found = re.search(rb"(?im)^BinaryFormat *= *(\w+)", _header(path.with_suffix(".vhdr")))
    return found[1].endswith(b"16") if found else None


def _header(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(MAX_HEADER_BYTES)
    except OSError:
        return b""


def _names_in_header(path: Path) -> list[str]:
    lines = re.findall(rb"(?im)^(?:Data|Marker)?File *=([^\r\n]*)", _header(path))
    return [line.decode(code, "replace").strip() for line in lines for code in ("utf-8", "cp1252")]


def _data_files_of_set(path: Path) -> list[Path]:
    """Only the MAT file itself knows a data file with another stem, so any that could be it is listed."""
    if own := beside(path, f"{path.stem}.fdt"):
        return [own]
    files = _files(path.parent)
    data = [file for file in files if file.suffix.lower() in (".fdt", ".dat")]
    owners = {file.stem for file in files if file.suffix.lower() in (".set", ".vhdr") and file != path}
    return [file for file in data if file.stem not in owners] or [file for file in data if file.suffix == ".fdt"]

"""Tell a file's format from its first bytes, and only then from its name."""

import re
import struct
from pathlib import Path

from eegstudy.config.file_formats import FORMATS
from eegstudy.errors import StudyError
from eegstudy.formats.labels import decoded
from eegstudy.formats.readers.fif_tags import earlier_part
from eegstudy.study.companions import beside

SIGNATURES = {form.name: form.signature for form in FORMATS.values() if form.signature}
BY_ENDING = {ending: form.name for form in FORMATS.values() for ending in form.endings}
FOLDERS = {form.folder: form.name for form in FORMATS.values() if form.folder}
TEXT_ENDINGS = (".txt", ".csv", ".tsv", ".asc", ".dat", ".log", ".xlsx")
SIGNED_ENDINGS = {
    ".edf": "an EDF",
    ".bdf": "a BDF",
    ".gdf": "a GDF",
    ".vhdr": "a BrainVision",
    ".set": "an EEGLAB",
    ".erp": "an ERPLAB",
    ".xdf": "an XDF",
    ".mat": "a MAT (version 5 or later)",
    ".fif": "a FIF",
    ".cnt": "a Neuroscan or ANT",
    ".raw": "an EGI",
    ".sma": "a SnapMaster",
    ".at": "a SCADS (version 8 or 9)",
    ".ar": "a SCADS (version 8 or 9)",
}
HEADER_OF = {".eeg": (".vhdr", ".ahdr"), ".vmrk": (".vhdr",), ".fdt": (".set",), ".dat": (".vhdr", ".set", ".lay")}


def detect_format(path: Path) -> str:
    suffix = path.suffix.lower()
    if not path.exists():
        cause = (
            "is a link to a file that is absent; fetch it" if path.is_symlink() else "does not exist; check the path"
        )
        raise StudyError(f"the file {cause}.")
    if path.is_dir():
        if suffix in FOLDERS or any(path.glob("*.ncs")):
            return FOLDERS.get(suffix, "Neuralynx")
        raise StudyError("it is a folder, and no .mff, .ds, .mefd or Neuralynx recording. Name a file in it.")
    if not path.is_file() or not path.stat().st_size:
        raise StudyError("the file is empty. Copy or download it again.")
    with path.open("rb") as stream:
        head = stream.read(512)
    for name, signature in SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return name
    if head.startswith(b"version https://git-lfs") or head.startswith(b"/annex/objects"):
        raise StudyError("it is only a pointer to the data, left by Git LFS or git-annex. Fetch the file itself.")
    for ending in HEADER_OF.get(suffix, ()):
        if header := beside(path, path.stem + ending):
            raise StudyError(f"it is only a part of a recording. Name its header, {header.name}.")
    if suffix in BY_ENDING or (suffix == ".dat" and beside(path, f"{path.stem}.dap")):
        return BY_ENDING.get(suffix, "Curry")
    if path.name.lower().endswith(".fif.gz") or (
        suffix in (".vhdr", ".ahdr") and b"infos]" in head.lower().replace(b"\0", b"")
    ):
        return "FIF" if suffix == ".gz" else "BrainVision"
    if suffix in (".edf", ".bdf", ".rec") and re.fullmatch(rb" *\d+ *", head[252:256]):
        return "EDF"
    if len(head) >= 36 and (start := struct.unpack_from(">i3h", head)) and 2 <= start[0] <= 7 and 0 <= start[2] <= 12:
        return "EGI simple binary"
    if suffix in TEXT_ENDINGS:
        return "text"
    if suffix in HEADER_OF:
        raise StudyError(
            f"it is only a part of a recording, and its header ({HEADER_OF[suffix][0]}) is missing. Add that."
        )
    found = f"it begins with {decoded(head[:16])!r}"
    if suffix in SIGNED_ENDINGS:
        raise StudyError(
            f"it is not {SIGNED_ENDINGS[suffix]} file, as its name says: {found}. Copy or export it again."
        )
    raise StudyError(f"its format is unknown: {found}. Export it as EDF, or write a reader (plugins.readers).")


def is_recording(path: Path) -> bool:
    """Whether to list it as a recording: not a companion, nor text, which could be anything. A damaged one counts."""
    suffix = path.suffix.lower()
    try:
        name = detect_format(path)
    except (StudyError, OSError):
        return suffix in SIGNED_ENDINGS and suffix != ".mat" and not path.is_dir()
    if name == "FIF":
        return not earlier_part(path)
    if name == "Curry":
        return suffix in (".cdt", ".dat")
    return name != "text" and (name != "MAT" or suffix in (".set", ".mat", ".erp"))

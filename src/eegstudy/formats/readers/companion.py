"""The data or marker file that a header names."""

from pathlib import Path

from eegstudy.errors import StudyError
from eegstudy.notes import warn
from eegstudy.study.companions import beside, named_companion


def data_file(header: Path, written: str, role: str = "data") -> Path:
    name = written.replace("\\", "/").rpartition("/")[2]
    if not (file := named_companion(header, name)):
        raise StudyError(f"its {role} file {name} is missing. Put it beside {header.name}.")
    if not file.stat().st_size:
        raise StudyError(f"its {role} file {file.name} is empty. Copy or download it again.")
    if (other := beside(header, name)) and other != file:
        warn(f"{header.name} names the {role} file {name}, but {file.name}, with its own stem, is read.")
    return file

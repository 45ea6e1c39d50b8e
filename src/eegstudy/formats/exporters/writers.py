"""Choose the writer and the file's name."""

import re
from pathlib import Path
from pkgutil import resolve_name

from eegstudy.formats.exporters.sweeps import Sweeps

WRITERS = {
    "fif": "fif:write_fif",
    "set": "eeglab:write_set",
    "fieldtrip": "fieldtrip:write_fieldtrip",
    "brainvision": "brainvision:write_brainvision",
    "scads": "scads:write_scads",
}


def write_sweeps(sweeps: Sweeps, form: str, folder: Path, name: str, taken: set[str]) -> list[str]:
    """Returns for each sweep its file's name, without the ending. Only a FIF file holds several averages."""
    write = resolve_name(f"{__package__}.{WRITERS[form]}")
    if form == "fif" or not sweeps.n_averaged:
        stem = file_stem(name, taken)
        write(sweeps, folder / stem)
        return [stem] * len(sweeps.names)
    stems = [file_stem(f"{name}_{cell}", taken) for cell in sweeps.names]
    for i, stem in enumerate(stems):
        write(sweeps.take([i]), folder / stem)
    return stems


def file_stem(name: str, taken: set[str]) -> str:
    """A name that is valid on every system, and differs from those `taken` in more than case."""
    stem = candidate = re.sub(r"^-|[^\w-]", "_", name)[:60] or "study"
    number = 1
    while candidate.casefold() in taken:
        number += 1
        candidate = f"{stem}_{number}"
    taken.add(candidate.casefold())
    return candidate

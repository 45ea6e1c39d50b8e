"""Move the user's files out of the way of a result."""

import itertools
import os
from pathlib import Path

from eegstudy.plan.paths import SET_ASIDE
from eegstudy.provenance.contents import Contents
from eegstudy.provenance.records import filed_record, find_record
from eegstudy.storage.atomic import move
from eegstudy.storage.digests import files_in


def set_aside_foreign(result: str, contents: Contents) -> list[Path]:
    """Before a result is replaced or removed. Returns where the files went."""
    folder, places = contents.folder, []
    record = filed_record(Path(result), folder)
    found = contents.foreign(result, record)
    if found and (own := find_record(Path(result), folder)) != record:  # a store's own record may be all that is left
        found = contents.foreign(result, own)
    for path in map(Path, found):
        first = folder / SET_ASIDE / path
        numbered = (first.with_name(f"{path.stem}.{n}{path.suffix}") for n in itertools.count(2))
        places.append(next(place for place in itertools.chain([first], numbered) if not os.path.lexists(place)))
        move(folder / path, places[-1])
    return places


def set_aside_files(folder: Path) -> set[str]:
    """A store counts as one."""
    parts = (name.partition(".zarr/") for name in files_in(folder / SET_ASIDE))
    return {f"{SET_ASIDE}/{name}{ending.rstrip('/')}" for name, ending, _ in parts}

"""Whether what lies at a result's path is what its job wrote, and which of it is not."""

import os
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from eegstudy.provenance import run_state
from eegstudy.storage.digests import digest, files_in, stamp
from eegstudy.storage.format import Record

UNREADABLE = (OSError, ValueError, AttributeError)


class Contents:
    """Reads a file only when its state has changed since it was last read. Paths start at the study `folder`."""

    def __init__(self, folder: Path = Path()) -> None:
        self.folder = folder
        self._learned = False

    @cached_property
    def _known(self) -> dict[str, tuple[str, str]]:
        return run_state.DIGESTS.load(self.folder)

    def digest(self, path: str, state: str, names: list[str] | None = None) -> str:
        if self._known.get(path, [None])[0] != state:
            self._known[path] = state, digest(self.folder / path, names)
            self._learned = True
        return self._known[path][1]

    def remember(self) -> None:
        """For later runs, unless the study is read-only."""
        if self._learned:
            with suppress(OSError):
                run_state.DIGESTS.save(self._known, self.folder)

    def is_as_written(self, path: str, record: Record) -> bool:
        """Files that the user has added to a folder of the report do not count."""
        names = own_files(record)
        try:
            state = stamp(self.folder / path, names)["state"]
            return state == record.get("state") or self.digest(path, state, names) == record["sha256"]
        except UNREADABLE:
            return False

    def has_digest(self, path: str, sha256: str) -> bool:
        try:
            return self.digest(path, stamp(self.folder / path)["state"]) == sha256
        except UNREADABLE:
            return False

    def foreign(self, path: str, record: Record | None) -> list[str]:
        """All at a path that no job wrote there: files in a result's folder, or the whole of it."""
        place = self.folder / path
        if not os.path.lexists(place):
            return []
        if not record or path not in record["outputs"]:
            return [path]
        is_intact = self.is_as_written(path, record)
        if "files" not in record or not place.is_dir():
            return [] if is_intact else [path]
        return [
            f"{path}/{name}"
            for name in files_in(place)
            if name not in record["files"] or not (is_intact or has_digest(place / name, record["files"][name]))
        ]


def own_files(record: Record) -> list[str] | None:
    """Of a folder that is no store."""
    return sorted(record["files"]) if "files" in record else None


def has_digest(path: Path, sha256: str, names: list[str] | None = None) -> bool:
    try:
        return digest(path, names) == sha256
    except UNREADABLE:
        return False


def altered(store: str) -> str:
    return f"{store} was changed after it was made. Move it elsewhere or delete it, and run snakemake again."

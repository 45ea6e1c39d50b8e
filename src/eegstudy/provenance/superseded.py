"""Remove results that show a state of the study which is gone, and what killed jobs left."""

import os
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from eegstudy.plan.paths import PATHS, Paths
from eegstudy.provenance.records import discard, find_record, is_current, record_path, recorded_results
from eegstudy.storage.atomic import PARTIAL, remove


def discard_all(results: Iterable[str], paths: Paths = PATHS) -> list[str]:
    """Remove results with their records and the folders that this empties. Returns those that were there."""
    removed = []
    for result in map(Path, results):
        if not result.is_relative_to(paths.root) or ".." in result.parts:
            continue
        if result.exists():
            if not result.stat().st_mode & 0o200:  # the user has write-protected it
                continue
            removed.append(str(result))
        discard(result)
        for folder in (result.parent, record_path(result).parent):
            with suppress(OSError):
                os.removedirs(folder)
    return removed


def superseded(paths: Paths) -> list[str]:
    """The results made from one that has since been replaced or lost, and those that their job no longer writes."""
    record_of = cache(lambda path: find_record(Path(path)))

    @cache
    def is_superseded(path: str) -> bool:
        if not (record := record_of(path)):
            return False
        for sibling in map(record_of, record["outputs"]):
            if sibling is None and "subject" not in record["settings"]:
                return True
            if sibling and path in record["outputs"] and path not in sibling["outputs"]:
                return True
        sources = [source for source in record["inputs"] if "lineage" in source]
        return any(not is_current(s, record_of(s["path"])) or is_superseded(s["path"]) for s in sources)

    return [path for path in recorded_results(paths=paths) if is_superseded(path)]


def remove_partial_results(paths: Paths) -> None:
    """Only while no job runs."""
    for root, folders, files in os.walk(paths.root):
        for name in [*folders, *files]:
            if name.startswith(PARTIAL):
                remove(Path(root, name))
        folders[:] = [name for name in folders if not name.startswith(PARTIAL) and not name.endswith(".zarr")]

"""The files of a folder, listed once for all the recordings in it."""

import os
import time
from collections import defaultdict
from collections.abc import Callable, Hashable
from functools import lru_cache
from pathlib import Path

SETTLED_AFTER_NS = 20_000_000  # two changes within one tick of the kernel's clock leave a folder the same date
COARSE_SETTLED_AFTER_NS = 2_000_000_000  # on a file system that keeps whole seconds


class Listing:
    """Links whose target is missing are listed too, so that they are not taken for absent files."""

    def __init__(self, folder: str) -> None:
        try:
            with os.scandir(folder) as entries:
                self.names = sorted(entry.name for entry in entries if not entry.is_dir())
        except OSError:
            self.names = []
        self._indexes: dict[Callable[[str], Hashable], dict[Hashable, list[str]]] = {}

    def having(self, key: Callable[[str], Hashable], value: Hashable) -> list[str]:
        """The names for which a function gives a value."""
        if key not in self._indexes:
            self._indexes[key] = defaultdict(list)
            for name in self.names:
                self._indexes[key][key(name)].append(name)
        return self._indexes[key].get(value, [])


def listing_of(folder: Path) -> Listing:
    try:
        state = os.stat(folder)
    except OSError:
        return Listing(str(folder))
    settled_after = SETTLED_AFTER_NS if state.st_ctime_ns % 10**9 else COARSE_SETTLED_AFTER_NS
    if abs(time.time_ns() - state.st_ctime_ns) < settled_after:
        return Listing(str(folder))
    return _remembered(os.path.join(os.getcwd(), folder), (state.st_ino, state.st_mtime_ns, state.st_ctime_ns))


@lru_cache(maxsize=256)
def _remembered(folder: str, state: tuple[int, ...]) -> Listing:
    return Listing(folder)

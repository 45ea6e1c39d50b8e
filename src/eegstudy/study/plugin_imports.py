"""Give each plug-in its own helper modules, and note which of the user's source files a process has run."""

import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import ClassVar

LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
NOT_THE_USERS = (Path(os.__file__).parent, Path(__file__).parents[1])  # Python's own modules, and eegstudy's

IMPORTED: dict[str, str] = {}  # the SHA-256 of each file when it was run, by its absolute path


class Scope:
    """What one plug-in has added to `sys.path` and `sys.modules`. It stays there until another plug-in is called."""

    _present: ClassVar["Scope | None"] = None
    _calling: ClassVar["Scope | None"] = None

    def __init__(self, folders: list[Path], own_files: set[Path]) -> None:
        """`own_files` count as the user's although they may be installed."""
        self._before: list[str] = []
        self._after = list(dict.fromkeys(map(str, folders)))
        self._modules: dict[str, ModuleType] = {}
        self._own_files = own_files

    @contextmanager
    def entered(self) -> Iterator[None]:
        _listen()
        sys.dont_write_bytecode = True  # cached bytecode would miss an edit within the same second
        if Scope._present is not self:
            if Scope._present:
                Scope._present._leave()
            sys.path[:] = [*self._before, *sys.path, *self._after]
            sys.modules.update(self._modules)
        path, modules = list(sys.path), set(sys.modules)
        Scope._present = Scope._calling = self
        try:
            yield
        finally:
            Scope._calling = None
            first_old = next((i for i, entry in enumerate(sys.path) if entry in path), 0)
            self._before = [*sys.path[:first_old], *self._before]
            self._after += [entry for entry in sys.path[first_old:] if entry not in path]
            new = {name: sys.modules[name] for name in sys.modules.keys() - modules}
            self._modules |= {name: module for name, module in new.items() if _is_helper(module)}

    def _leave(self) -> None:
        for entry in filter(sys.path.__contains__, self._before + self._after):
            sys.path.remove(entry)
        for name in self._modules:
            sys.modules.pop(name, None)

    def _note(self, file: Path) -> None:
        if str(file) not in IMPORTED and (file in self._own_files or _is_users(file)):
            with suppress(OSError):  # code that was made from text has no file
                IMPORTED[str(file)] = hashlib.sha256(file.read_bytes()).hexdigest()


@cache
def _listen() -> None:
    """Python reports all code that it runs, whether by `import`, `importlib`, `runpy` or `exec`."""

    def on_event(event: str, arguments: tuple[object, ...]) -> None:
        if event == "exec" and Scope._calling:
            Scope._calling._note(Path(os.path.abspath(getattr(arguments[0], "co_filename", ""))))

    sys.addaudithook(on_event)


def _is_users(file: Path) -> bool:
    return LIBRARY_FOLDERS.isdisjoint(file.parts) and not any(map(file.is_relative_to, NOT_THE_USERS))


def _is_helper(module: ModuleType) -> bool:
    """A source file of the user's, or a folder of such files without an __init__.py."""
    attributes = getattr(module, "__dict__", {})
    if file := attributes.get("__file__"):
        return file.endswith(".py") and _is_users(Path(file))
    with suppress(KeyError, TypeError):
        return any(_is_users(Path(folder)) for folder in attributes["__path__"])
    return False


def imported_files() -> dict[str, str]:
    """For a record. Paths inside the study, which is the working directory, are relative."""
    here = Path.cwd()
    return {
        str(Path(file).relative_to(here)) if Path(file).is_relative_to(here) else file: sha256
        for file, sha256 in sorted(IMPORTED.items())
    }

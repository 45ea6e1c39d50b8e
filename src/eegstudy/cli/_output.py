"""Write a command's files all together or not at all."""

import os
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from eegstudy.errors import StudyError, listing


@contextmanager
def new_files(folder: Path, overwrite: bool) -> Iterator[Path]:
    """Give an empty folder whose files then move into `folder`."""
    with staging(folder) as partial:
        yield partial
        move_in(partial, folder, require_free(partial, folder, overwrite))


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial.", dir=folder) as partial:
        yield Path(partial)


def require_free(partial: Path, folder: Path, overwrite: bool, inputs: Collection[Path] = ()) -> list[str]:
    """The names of the files in `partial`, if they may all go into `folder`."""
    names = sorted(path.relative_to(partial).as_posix() for path in partial.rglob("*") if path.is_file())
    if needed := [name for name in names if (folder / name).resolve() in inputs]:
        raise StudyError(f"{listing(needed, 5)} in {folder} is an input of the study. Choose another folder.")
    if not overwrite and (taken := [name for name in names if os.path.lexists(folder / name)]):
        raise StudyError(f"{folder} already has {listing(taken, 5)}. Choose another folder, or add --overwrite.")
    return names


def move_in(partial: Path, folder: Path, names: list[str]) -> None:
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        os.replace(partial / name, folder / name)
    print(f"Wrote {listing(names, 4)} in {folder}")

"""Write under another name, then rename: a result is whole or absent."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL = ".partial."


def remove(path: Path) -> None:
    """A folder first loses its name, so that a kill halfway leaves no half of it under that name."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path if path.name.startswith(PARTIAL) else path.rename(_partial_path(path)))
    else:
        path.unlink(missing_ok=True)


def move(source: Path, target: Path) -> None:
    """To a path that is free. results/ may be a link to another disk."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.rename(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        with atomic(target) as partial:
            if source.is_dir() and not source.is_symlink():
                shutil.copytree(source, partial, symlinks=True)
            else:
                shutil.copy2(source, partial, follow_symlinks=False)
        remove(source)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Give a path at which to write a file or folder; most keep the ending, which some writers read."""
    partial = _partial_path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield partial
        if partial.is_dir():
            remove(path)
        os.replace(partial, path)
    finally:
        remove(partial)


def _partial_path(path: Path) -> Path:
    """Never the same twice: a job that outlived its run may still be writing the same result."""
    name = path.stem if path.suffix in (".zarr", ".tsv") else path.name  # so that no search for results finds it
    return path.with_name(f"{PARTIAL}{os.urandom(4).hex()}.{name}")

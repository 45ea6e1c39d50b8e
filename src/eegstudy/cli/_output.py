"""Write a command's files all together or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegstudy.errors import StudyError, listing


@contextmanager
def new_files(folder: Path, overwrite: bool, protected: set[Path] | None = None) -> Iterator[Path]:
    """Give an empty folder whose files then move into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".partial.", dir=folder) as partial:
        yield Path(partial)
        names = sorted(str(path.relative_to(partial)) for path in Path(partial).rglob("*") if path.is_file())
        if inputs := [name for name in names if (folder / name).resolve() in (protected or ())]:
            raise StudyError(f"{listing(inputs, 5)} in {folder} is an input of the study. Choose another folder.")
        if not overwrite and (taken := [name for name in names if os.path.lexists(folder / name)]):
            raise StudyError(f"{folder} already has {listing(taken, 5)}. Choose another folder, or add --overwrite.")
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            os.replace(Path(partial, name), folder / name)
    print(f"Wrote {listing(names, 4)} in {folder}")

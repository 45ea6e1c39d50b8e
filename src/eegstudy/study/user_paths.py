"""Find the file that a user's path means, also when it was typed on Windows."""

import os
import re
import unicodedata
from pathlib import Path, PurePath, PurePosixPath

from eegstudy.errors import StudyError, listing
from eegstudy.notes import warn

TABLE_ENDINGS = (".tsv", ".csv", ".xlsx")


def study_path(folder: Path, file: str) -> str:
    """Spell a path so that it stays the same when the study moves."""
    root = Path(os.path.abspath(folder))
    path = PurePosixPath(file)
    if not os.path.exists(root / path):
        path = PurePosixPath(os.path.expanduser(file.replace("\\", "/")))
        if re.match(r"[A-Za-z]:/|//", str(path)):
            if found := moved_path(root, file):
                warn(f"Paths of another computer, such as {path.parts[0]}, are looked for in the study folder.")
                path = found
        else:
            path = ignoring_case(root, path) or path
    return str(path.relative_to(root) if path.is_relative_to(root) else path)


def moved_path(folder: Path, file: str) -> PurePosixPath | None:
    """The longest end of another computer's path that exists under `folder`."""
    parts = [part for part in re.split(r"[/\\]", file) if part]
    tails = (ignoring_case(folder, PurePosixPath(*parts[i:])) for i in range(len(parts)))
    return next(filter(None, tails), None)


def ignoring_case(folder: Path, path: PurePath) -> PurePosixPath | None:
    """The one existing path that Windows or macOS would take for this one."""
    found = PurePosixPath()
    for part in path.parts:
        if not os.path.exists(folder / found / part):
            try:
                alike = [name for name in os.listdir(folder / found) if _key(name) == _key(part)]
            except (OSError, ValueError):
                return None
            if len(alike) != 1:
                return None
            part = alike[0]
        found /= part
    return found


def _key(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def broken_link(path: Path) -> str | None:
    """What to tell the user if a path, or a folder above it, is a link whose target is missing."""
    if not os.path.exists(path):
        for link in (path, *path.parents):
            if os.path.islink(link) and not os.path.exists(link):
                return (
                    f"{link} is a link to {os.readlink(link)}, which does not exist. Connect that drive or fetch the "
                    "file (as with `datalad get`), or remove the link."
                )
    return None


def reachable(path: Path) -> Path:
    """Refuse a broken link, where an absent file would be ignored or blamed on a typo."""
    if problem := broken_link(path):
        raise StudyError(problem)
    return path


def table_file(folder: Path, file: str) -> str:
    found = saved_tables(folder, file)
    if len(found) > 1:
        raise StudyError(f"{file} does not exist, and each of {listing(found)} could be meant. Name one in the config.")
    return found[0] if found else file


def saved_tables(folder: Path, file: str) -> list[str]:
    """The table itself, or else those of the same name that were saved in another format."""
    file = study_path(folder, file)
    if os.path.exists(reachable(folder / file)):
        return [file]
    others = (os.path.splitext(file)[0] + ending for ending in TABLE_ENDINGS)
    return [other for other in others if os.path.exists(reachable(folder / other))]

"""A folder of exports notes what each one wrote, so that a repeated export can remove what it no longer writes."""

import itertools
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import BaseModel, TypeAdapter

from eegstudy.cli._output import move_in, require_free, staging
from eegstudy.errors import listing
from eegstudy.notes import warn
from eegstudy.plan.steps.reading import subject_files
from eegstudy.provenance.contents import has_digest
from eegstudy.storage.atomic import atomic
from eegstudy.storage.digests import digest, digest_of, files_in
from eegstudy.study.study import Study

EXPORTS = "exports"
MANIFEST = ".eegstudy-exports.json"
MOST_NAMED = 50


class Export(BaseModel):
    """One run of the command."""

    study: str  # tells apart the studies that share a folder
    command: str  # with the options that say which export it is, and without those that select from it
    subjects: list[str]
    is_selection: bool  # by --subjects
    files: dict[str, str]  # each with its SHA-256

    def replaces(self, earlier: "Export") -> bool:
        covers = not self.is_selection or set(self.subjects) >= set(earlier.subjects)
        return covers and (self.study, self.command) == (earlier.study, earlier.command)


@contextmanager
def export_folder(
    folder: Path, study: Study, command: str, subjects: list[str] | None, overwrite: bool
) -> Iterator[Path]:
    """Give an empty folder whose files then move into `folder`, all together or not at all."""
    inputs = {(study.folder / file).resolve() for each in study.subjects for file in subject_files(study, each)}
    with staging(folder) as partial:
        yield partial
        files = {name: digest(partial / name) for name in require_free(partial, folder, overwrite, inputs)}
        earlier = _read(folder)
        for name, sha256 in _files_of(earlier).items():
            if name in files and not any(has_digest(folder / name, own) for own in (sha256, files[name])):
                _keep_edited(folder / name)
        move_in(partial, folder, list(files))
    new = Export(
        study=_mark(study, folder),
        command=command,
        subjects=subjects or study.subjects,
        is_selection=bool(subjects),
        files=files,
    )
    for old in earlier:
        old.files = {name: sha256 for name, sha256 in old.files.items() if name not in files}
    replaced = [old for old in earlier if overwrite and new.replaces(old)]
    exports = [*(old for old in earlier if old.files and old not in replaced), new]
    _remove(folder, _files_of(replaced), inputs | {folder / name for name in files})
    with atomic(folder / MANIFEST) as manifest:
        manifest.write_bytes(TypeAdapter(list[Export]).dump_json(exports, indent=1))
    if overwrite:
        _warn_of_unknown(folder, _files_of(exports), into_folders=any("/" in name for name in files))
    others = (manifest.parent for manifest in sorted((study.folder / EXPORTS).rglob(MANIFEST)))
    for place in {place.resolve(): place for place in [*others, folder]}.values():
        _warn_of_former_subjects(place, study)


def _mark(study: Study, folder: Path) -> str:
    """It shows no path to whoever gets the export, and stays the same when both folders move together."""
    return digest_of(os.path.relpath(study.folder.resolve(), folder.resolve()))[:16]


def _read(folder: Path) -> list[Export]:
    """Those files that are still there, and lie in the folder. Without a readable manifest, none is known as ours."""
    try:
        exports = TypeAdapter(list[Export]).validate_json((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return []
    for export in exports:
        export.files = {name: sha256 for name, sha256 in export.files.items() if _lies_in(folder, name)}
    return exports


def _lies_in(folder: Path, name: str) -> bool:
    """A link, or a file that is reached through one, is the user's."""
    path = folder.resolve() / name
    return path.is_file() and path.resolve() == path and path.is_relative_to(folder.resolve())


def _files_of(exports: Iterable[Export]) -> dict[str, str]:
    return {name: sha256 for export in exports for name, sha256 in export.files.items()}


def _keep_edited(path: Path) -> None:
    names = (path.with_stem(f"{path.stem}.edited{number if number > 1 else ''}") for number in itertools.count(1))
    kept = path.rename(next(name for name in names if not os.path.lexists(name)))
    warn(f"{path} was changed after it was exported. That version is kept as {kept.name}.")


def _remove(folder: Path, leftovers: dict[str, str], needed: set[Path]) -> None:
    """A file that was changed keeps those of its stem, as a .set needs its .fdt."""
    # By inode, since two spellings can be one file.
    inodes = {_inode(path) for path in needed if path.exists()} if leftovers else set()
    kept = {
        Path(name).with_suffix("")
        for name, sha256 in leftovers.items()
        if _inode(folder / name) in inodes or not has_digest(folder / name, sha256)
    }
    removed = [name for name in leftovers if Path(name).with_suffix("") not in kept]
    for name in removed:
        (folder / name).unlink()
        with suppress(OSError):  # it holds more
            for parent in Path(name).parents[:-1]:
                (folder / parent).rmdir()
    if removed:
        print(f"Removed {listing(removed, 4)}, which only the earlier export had")


def _inode(path: Path) -> tuple[int, int]:
    state = path.stat()
    return state.st_dev, state.st_ino


def _warn_of_unknown(folder: Path, known: Iterable[str], into_folders: bool) -> None:
    """A folder without a file of ours is named as a whole."""
    ours, unknown = set(known), []
    tops = {name.split("/")[0] for name in ours}
    for path in sorted(folder.glob("[!.]*")):
        if path.name not in tops and (into_folders or not path.is_dir()):
            unknown.append(f"{path.name}/" if path.is_dir() else path.name)
        elif path.name in tops:
            unknown += [name for inside in files_in(path) if (name := f"{path.name}/{inside}") not in ours]
    if unknown:
        warn(
            f"{folder} also has {listing(unknown, MOST_NAMED)}: added, changed, or exported by an earlier release, and "
            "so not removed. Before you share the folder, check them for data of someone who has left the study."
        )


def _warn_of_former_subjects(folder: Path, study: Study) -> None:
    for export in _read(folder):
        former = sorted(set(export.subjects) - set(study.subjects))
        if former and export.files and export.study == _mark(study, folder):
            warn(
                f"{folder} has an earlier export that may hold {listing(former)}, whom the study no longer has: "
                f"{listing(export.files, MOST_NAMED)}. Delete it, or repeat it there: "
                f"eegstudy export {export.command} --overwrite"
            )

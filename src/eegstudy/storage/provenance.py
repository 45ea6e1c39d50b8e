"""Provenance records: where they lie, and the digests in them."""

import hashlib
import json
import sys
from pathlib import Path
from typing import Any

from eegstudy.errors import StudyError
from eegstudy.storage.atomic import atomic

LIBRARIES = (
    "eegstudy snakemake numpy scipy mne zarr xarray pandas numba statsmodels pingouin matplotlib sklearn".split()
)
RESULTS = Path("results")
RECORDS = RESULTS / "provenance"


def versions() -> dict[str, str]:
    """Of Python and the libraries that this job has loaded."""
    loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in LIBRARIES}
    return {"python": sys.version.split()[0]} | {name: version for name, version in loaded.items() if version}


def digest(path: Path) -> str:
    """SHA-256 of a file, or of a folder's names and files. A store's own record is no part of it."""
    if not path.is_dir():
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    total = hashlib.sha256()
    for file in sorted(path.rglob("*")):
        name = file.relative_to(path).as_posix()
        if file.is_file() and name not in ("zarr.json", ".snakemake_timestamp"):
            total.update(f"{digest(file)}  {name}\n".encode())
    return total.hexdigest()


def input_digest(path: Path) -> str:
    """A store's digest was taken when it was written, and its chunks are checked as they are read."""
    return str(read_record(path)["sha256"]) if path.suffix == ".zarr" else digest(path)


def record_path(result: Path, folder: Path = Path()) -> Path:
    """Where the record of a result that is no store lies."""
    inside = result.relative_to(RESULTS) if result.is_relative_to(RESULTS) else Path("outside", *result.parts)
    return folder / RECORDS / f"{inside}.json"


def has_record(result: Path, folder: Path = Path()) -> bool:
    return (folder / result / "zarr.json" if result.suffix == ".zarr" else record_path(result, folder)).is_file()


def read_record(result: Path, folder: Path = Path()) -> dict[str, Any]:
    is_store = result.suffix == ".zarr"
    file = folder / result / "zarr.json" if is_store else record_path(result, folder)
    try:
        content = json.loads(file.read_text(encoding="utf-8"))
        return dict(content["attributes"]["provenance"] if is_store else content)
    except (OSError, ValueError, KeyError):
        raise StudyError(f"{result} has no readable record in {file}. Delete it and run snakemake again.") from None


def write_record(result: Path, record: dict[str, Any]) -> None:
    with atomic(record_path(result)) as partial:
        partial.write_text(json.dumps(record, indent=1), encoding="utf-8")

"""A job's one param: all that its result depends on besides its input files, as canonical JSON."""

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def job_param(step: str, settings: dict[str, Any], files: Iterable[str] = ()) -> str:
    """Describe a job to Snakemake, which reruns it when this text changes.

    Keys are sorted, so whatever has a meaningful order is passed as a list. `files` are the user's own files that
    the job reads: their sizes and dates show a replacement by an older file, which Snakemake would miss.
    """
    stamps = {file: _stamp(Path(file)) for file in files}
    return json.dumps({"step": step, "settings": settings, "files": stamps}, sort_keys=True)


def _stamp(path: Path) -> list[int]:
    status = os.stat(path)
    return [status.st_size, status.st_mtime_ns]

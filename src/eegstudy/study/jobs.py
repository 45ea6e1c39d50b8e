"""A job's one param: all that its result depends on besides its input files and its code, as canonical JSON."""

import json
from collections.abc import Iterable
from typing import Any


def job_param(step: str, settings: dict[str, Any], files: Iterable[str] = ()) -> str:
    """Describe a job. It is run again when its settings differ from those in its results' records.

    Keys are sorted, so whatever has a meaningful order is passed as a list. `files` are the user's own files or
    folders that the job reads. They are watched and recorded like the rule's inputs, among which they need not be.
    """
    return json.dumps({"step": step, "settings": settings, "files": sorted(files)}, sort_keys=True)

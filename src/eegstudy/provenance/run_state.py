"""What a run shares with its jobs through .snakemake. No result depends on it, so it may be deleted between runs."""

import json
import sys
from pathlib import Path
from typing import Any

from eegstudy.storage.atomic import atomic

STATE = Path(".snakemake/eegstudy")
REVISIONS = "revisions"


def load(name: str, folder: Path = Path()) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / STATE / f"{name}.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def save(name: str, content: dict[str, Any], folder: Path = Path()) -> None:
    with atomic(folder / STATE / f"{name}.json") as partial:
        partial.write_text(json.dumps(content), encoding="utf-8")


def code_in_use(script: str) -> dict[str, str]:
    """The revisions of a script and of the modules that this job has loaded, as they were when the run began."""
    used = {script_name(script), *sys.modules}
    return {name: revision for name, revision in sorted(load(REVISIONS).items()) if name in used}


def script_name(script: str) -> str:
    return f"script of {script}"

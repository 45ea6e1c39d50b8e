"""What a run shares with its jobs through .snakemake. No result depends on it, so it may be deleted between runs."""

import fcntl
import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from eegstudy.storage.atomic import atomic

STATE = Path(".snakemake/eegstudy")
JOBS_LOCK = STATE / "jobs.lock"
REVISIONS = "revisions"


def load(name: str) -> dict[str, Any]:
    try:
        return dict(json.loads((STATE / f"{name}.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def save(name: str, content: dict[str, Any]) -> None:
    with atomic(STATE / f"{name}.json") as partial:
        partial.write_text(json.dumps(content), encoding="utf-8")


def open_lock(path: Path) -> IO[str]:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.open("a+")


def announce_job() -> IO[str]:
    """Hold a lock until this process ends, so that the run after a killed one can wait for its jobs."""
    lock = open_lock(JOBS_LOCK)
    with suppress(OSError):  # some cluster file systems have no locks
        fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    return lock


def code_in_use(rule: str) -> dict[str, str]:
    """The revisions of a rule's script and of the modules that this job has loaded, as they were when the run began."""
    used = {script_name(rule), *sys.modules}
    return {name: revision for name, revision in sorted(load(REVISIONS).items()) if name in used}


def script_name(rule: str) -> str:
    return f"script of {rule}"

"""Locks that the kernel drops when their process dies."""

from contextlib import suppress
from pathlib import Path
from typing import IO

from eegstudy.errors import USE_WSL, StudyError
from eegstudy.provenance.run_state import STATE

JOBS_LOCK = STATE / "jobs.lock"


def open_lock(path: Path) -> IO[str]:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.open("a+")


def try_lock(lock: IO[str], *, alone: bool, wait: bool = False) -> bool:
    """False also on the cluster file systems that have no locks."""
    try:
        import fcntl
    except ImportError:
        raise StudyError(USE_WSL) from None
    with suppress(OSError):
        fcntl.flock(lock, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | (0 if wait else fcntl.LOCK_NB))
        return True
    return False


def announce_job() -> IO[str]:
    """Hold a lock until this process ends, so that the run after a killed one can wait for its jobs."""
    lock = open_lock(JOBS_LOCK)
    try_lock(lock, alone=False)
    return lock

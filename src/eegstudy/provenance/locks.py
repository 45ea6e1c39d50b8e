"""Locks that end when their process dies."""

import atexit
import os
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from eegstudy.errors import USE_WSL, StudyError
from eegstudy.provenance.run_state import STATE

JOBS_LOCK = STATE / "jobs.lock"
CLOCK_SLACK = 5  # seconds by which a process's start may seem to move when the clock is set


def open_lock(path: Path) -> IO[str]:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.open("a+")


def try_lock(lock: IO[str], *, alone: bool, wait: bool = False) -> bool:
    try:
        import fcntl
    except ImportError:
        raise StudyError(USE_WSL) from None
    try:
        fcntl.flock(lock, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        return False
    except OSError:
        return _try_by_name(Path(f"{lock.name}.holders").absolute(), alone, wait)
    return True


def _try_by_name(holders: Path, alone: bool, wait: bool) -> bool:
    """On a file system without locks, each holder leaves its name. Only those on this machine can be looked up."""
    import psutil

    def is_running(pid: str, start: str) -> bool:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(int(pid))
            return process.status() != psutil.STATUS_ZOMBIE and abs(process.create_time() - int(start)) < CLOCK_SLACK
        return False

    here = holders / socket.gethostname()
    here.mkdir(parents=True, exist_ok=True)
    own = here / f"{os.getpid()}@{int(psutil.Process().create_time())}"
    own.touch()  # before looking, so that two who come at once see each other
    atexit.register(own.unlink, missing_ok=True)
    for other in set(here.glob("*@*")) - {own} if alone else ():
        while is_running(*other.name.split("@")):
            if not wait:
                return False
            time.sleep(0.2)
        other.unlink(missing_ok=True)
    return True


def announce_job() -> IO[str]:
    """Hold a lock until this process ends, so that the run after a killed one can wait for its jobs."""
    lock = open_lock(JOBS_LOCK)
    try_lock(lock, alone=False)
    return lock

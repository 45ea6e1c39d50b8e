"""Tell a killed run's lock from a live one's, so that a plain next run can go on."""

import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eegstudy.errors import StudyError, listing
from eegstudy.provenance.locks import JOBS_LOCK, open_lock, try_lock
from eegstudy.provenance.run_state import STATE
from eegstudy.storage.atomic import remove

SNAKEMAKE_LOCKS = Path(".snakemake/locks")
RUNS = STATE / "runs"  # a file for each run that has not ended, named executor@host@process


class RunLock:
    """A run's lock that, unlike Snakemake's, the kernel drops when the process dies."""

    def __init__(self, executor: str) -> None:
        self._lock = open_lock(STATE / "run.lock")
        self._mark = RUNS / f"{executor}@{socket.gethostname()}@{os.getpid()}"

    def recover(self) -> bool:
        """Clear the locks of runs that are certainly dead, once their jobs have ended. Returns whether it did."""
        recovered = False
        if self._lock_alone():
            if any(SNAKEMAKE_LOCKS.glob("*.lock")) and self._were_all_here():
                if any(RUNS.glob("slurm@*")):
                    _require_no_cluster_jobs()
                with open_lock(JOBS_LOCK) as jobs:
                    if not try_lock(jobs, alone=True):
                        print("Waiting for the jobs of a killed run to end.", file=sys.stderr)
                        try_lock(jobs, alone=True, wait=True)
                remove(SNAKEMAKE_LOCKS)
                recovered = True
            if not any(SNAKEMAKE_LOCKS.glob("*.lock")):
                remove(RUNS)
        try_lock(self._lock, alone=False, wait=True)
        return recovered

    @contextmanager
    def marked(self) -> Iterator[None]:
        RUNS.mkdir(exist_ok=True)
        self._mark.touch()
        try:
            yield
        finally:
            self._mark.unlink(missing_ok=True)
            self._lock.close()

    def is_alone(self) -> bool:
        return list(RUNS.iterdir()) == [self._mark]

    def _lock_alone(self) -> bool:
        return try_lock(self._lock, alone=True)

    def _were_all_here(self) -> bool:
        """Another host's lock may be invisible from this one, and other executors' jobs cannot be looked up."""
        marks = [mark.name.split("@")[:2] for mark in RUNS.glob("*@*@*")]
        return bool(marks) and all(kind in ("local", "slurm") and host == socket.gethostname() for kind, host in marks)


def _require_no_cluster_jobs() -> None:
    try:
        queue = subprocess.run(
            ["squeue", "--noheader", "--format=%i %Z"], capture_output=True, text=True, check=True, timeout=60
        ).stdout
    except (OSError, subprocess.SubprocessError):
        raise StudyError(
            "a run on SLURM was killed, and squeue cannot tell whether its jobs have ended. "
            "When they have, run snakemake --unlock."
        ) from None
    jobs = [line.partition(" ") for line in queue.splitlines()]
    here = os.path.realpath(".")
    left = [job for job, _, folder in jobs if os.path.realpath(folder) == here and job != os.getenv("SLURM_JOB_ID")]
    if left:
        raise StudyError(
            f"a run on SLURM was killed, but its jobs {listing(left)} go on. Wait for them or scancel them, "
            "then run snakemake again."
        )

"""Start the jobs of a run on one machine from processes that have made their imports.

Most jobs take longer to import than to compute. Each is still a process of its own, and has loaded just what its
script imports, so its record is the same as on a cluster.
"""

import json
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress

from eegstudy.engine.plain_errors import interrupts_held
from eegstudy.engine.script_imports import OF_EVERY_JOB, OF_MOST_JOBS, Imports, imports_of

IS_POSSIBLE = sys.platform == "linux"  # the system's libraries on macOS do not survive a fork
# As Snakemake sets them for a job.
THREAD_VARIABLES = [
    *(f"{library}_NUM_THREADS" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",
]
TMPDIR_VARIABLES = ["TMPDIR", "TMP", "TEMPDIR", "TEMP"]
# glibc then keeps freed arrays of up to 32 MB for the next, where it would have the kernel clear new pages for each.
REUSED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(64 * 2**20)}
LOST = -9  # the exit code of a job whose server was killed


class ForkServers:
    """Those of one run."""

    def __init__(self) -> None:
        self._servers: dict[Imports, socket.socket] = {}
        self._first: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._environment: dict[str, str] = {}
        self.coming: list[str] = []  # the scripts of the jobs that are due, in the order of the plan
        self._preparing: threading.Thread | None = None

    def get_ready(self) -> None:
        """While Snakemake works out what is due, which takes one core."""
        self._environment = dict(os.environ)
        with suppress(OSError), self._lock:
            self._server((OF_EVERY_JOB, *((module,) for module in OF_MOST_JOBS)))

    def run(self, script_name: str, file: str, threads: int, tmpdir: str | None) -> int | None:
        """The exit code of `file`, which Snakemake wrote for a script of ours. None if no server could start it."""
        if os.environ != self._environment:  # as by an `onstart`; the libraries that are loaded would not know
            return None
        environment = dict.fromkeys(THREAD_VARIABLES, str(threads))
        if tmpdir:
            environment |= dict.fromkeys(TMPDIR_VARIABLES, tmpdir)
        try:
            with self._lock:
                server = self._server(imports_of(script_name))
                answer = _ask(server, {"script": file, "threads": threads, "environment": environment})
                if not self._preparing:
                    self._preparing = threading.Thread(target=self._prepare, daemon=True)
                    self._preparing.start()
        except OSError:
            return None
        with answer:
            return int(answer.recv(16) or LOST)

    def close(self) -> None:
        self.coming.clear()
        if self._preparing:
            self._preparing.join()
        with self._lock:
            while self._servers:
                self._servers.popitem()[1].close()
            if self._first:
                self._first.wait()

    def _prepare(self) -> None:
        """Start the coming scripts' servers one by one, which fills the moments that jobs wait for the disk."""
        with suppress(IndexError, OSError):
            while True:
                with self._lock:
                    ready = _ask(self._server(imports_of(self.coming.pop(0))), {})
                with ready:
                    ready.recv(1)

    def _server(self, imports: Imports) -> socket.socket:
        if imports not in self._servers:
            self._servers[imports] = (
                _ask(self._server(imports[:-1]), {"modules": imports[-1]}) if imports else self._start_first()
            )
        return self._servers[imports]

    def _start_first(self) -> socket.socket:
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs, interrupts_held():
            # -P: a file in the study's folder must not stand in for a library.
            command = [sys.executable, "-P", "-m", "eegstudy.engine.fork_server", str(theirs.fileno())]
            environment = REUSED_MEMORY | dict(os.environ) | dict.fromkeys(THREAD_VARIABLES, "1")
            self._first = subprocess.Popen(command, pass_fds=[theirs.fileno()], env=environment)
        return ours


def _ask(server: socket.socket, request: Mapping[str, object]) -> socket.socket:
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        socket.send_fds(server, [json.dumps(request).encode()], [theirs.fileno()])
    return ours

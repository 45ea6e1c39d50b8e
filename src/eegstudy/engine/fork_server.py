"""A process that imports once what several jobs need, and forks them. engine/forked_jobs.py starts and asks it.

A request is JSON, sent with a socket. For `modules`, a copy of the server imports them and answers further requests
on that socket. For `script`, a copy runs it as `python script` would, and its exit code is written to that socket.
An empty request only has its socket closed, which shows that the server is ready.
"""

import atexit
import gc
import importlib
import json
import os
import runpy
import socket
import sys
import tempfile
import threading
from contextlib import suppress
from typing import NamedTuple, NoReturn

from eegstudy.study.plugin_imports import IMPORTED

MAX_REQUEST_BYTES = 2**16


class ScriptRun(NamedTuple):
    script: str
    threads: int
    environment: dict[str, str]  # what differs from the server's


def serve(requests: socket.socket) -> None:
    _run(_next_job(requests))


def _next_job(requests: socket.socket) -> ScriptRun:
    """Returns only in the process of a job. A server ends when Snakemake does, and leaves its jobs running."""
    while True:
        message, descriptors, _, _ = socket.recv_fds(requests, MAX_REQUEST_BYTES, 1)
        if not message:
            _end_after_children()
        request, connection = json.loads(message), socket.socket(fileno=descriptors[0])
        if not request or os.fork():
            connection.close()
            with suppress(ChildProcessError):
                os.waitpid(-1, os.WNOHANG)
            continue
        requests.close()
        if "modules" in request:
            _load(request["modules"])
            requests = connection
        elif job := os.fork():
            _report_exit(job, connection)
        else:
            connection.close()
            return ScriptRun(**request)


def _load(modules: list[str]) -> None:
    """A module's `warm_up` does what its libraries put off until their first use, which each job would do again."""
    gc.disable()
    for module in modules:
        with suppress(Exception):  # the job meets the same error, and reports it
            is_new = module not in sys.modules
            if (warm_up := getattr(importlib.import_module(module), "warm_up", None)) and is_new:
                warm_up()
    gc.freeze()  # or each job would copy every page that the collector marks
    gc.set_threshold(20_000, 20, 20)
    gc.enable()


def _report_exit(job: int, connection: socket.socket) -> NoReturn:
    code = os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])
    with suppress(OSError):
        connection.send(str(code).encode())
    os._exit(0)


def _end_after_children() -> NoReturn:
    """So that `time snakemake` counts their time and memory."""
    with suppress(ChildProcessError):
        while True:
            os.wait()
    os._exit(0)


def _run(job: ScriptRun) -> None:
    os.environ.update(job.environment)
    tempfile.tempdir = None
    if job.threads > 1:  # the libraries that are loaded have read the server's one thread
        from threadpoolctl import threadpool_limits

        threadpool_limits(job.threads)
    if random := sys.modules.get("numpy.random"):  # or a plug-in would draw the same numbers for every subject
        random.seed()
    sys.argv = [job.script]
    runpy.run_path(job.script, run_name="__main__")
    # Taking the interpreter apart would copy most of its pages first. Only a plug-in can have left a file open.
    if not IMPORTED and threading.active_count() == 1:
        atexit._run_exitfuncs()
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))

"""Snakemake and its scripts, forked from a process that has the libraries loaded.

On a tiny study nearly all of a run is imports, so this makes one in a test several times as quick. As a program, it
stands in for `snakemake`, and forks only the scripts.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
import threading
import types
from multiprocessing import forkserver
from multiprocessing.connection import wait
from pathlib import Path
from unittest import mock

FOR_SCRIPTS = (
    "numpy pydantic.main yaml scipy.special scipy.spatial scipy.io matplotlib.figure "
    "mne.io.edf mne.io.fiff mne.channels.layout mne.channels.montage snakemake.logging snakemake.iocontainers"
).split()
FOR_RUNS = (
    "snakemake.cli snakemake_executor_plugin_slurm numba scipy.signal scipy.stats pingouin pytest pybv psutil".split()
)
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# Starting a process polls the others, and of two threads that read one exit code at once, one gets 255.
POLLING = threading.Lock()


def run(arguments):
    """Returns the exit code and all output."""
    multiprocessing.set_forkserver_preload(FOR_SCRIPTS + FOR_RUNS)
    with mock.patch.dict(os.environ, ONE_THREAD), tempfile.NamedTemporaryFile() as log:
        return _forked(_forked_run, arguments, log.name), Path(log.name).read_text(encoding="utf-8")


def _forked(function, *arguments):
    process = multiprocessing.get_context("forkserver").Process(target=function, args=arguments)
    with POLLING:
        process.start()
    wait([process.sentinel])
    with POLLING:
        process.join()
    return process.exitcode


def _print_to(log):
    for stream in (1, 2) if log else ():
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)


def _forked_run(arguments, log):
    _print_to(log)
    forkserver._forkserver.ensure_running = lambda: None  # the scripts come from the server that forked this
    sys.modules["__main__"] = types.ModuleType("__main__")  # or each would import the caller again
    _snakemake(arguments, log)


def _forked_script(path, folder, log, environment):
    _print_to(log)
    os.environ.update(environment)
    os.chdir(folder)
    runpy.run_path(path, run_name="__main__")


def _snakemake(arguments, log=None):
    from snakemake.cli import main
    from snakemake.script import PythonScript

    def execute_script(self, fname, edit=False):
        if code := _forked(_forked_script, fname, os.getcwd(), log, dict(os.environ)):
            raise subprocess.CalledProcessError(code, fname)

    PythonScript.execute_script, sys.argv = execute_script, ["snakemake", *arguments]
    main(arguments)


if __name__ == "__main__":
    os.environ.update(ONE_THREAD)
    multiprocessing.set_forkserver_preload(FOR_SCRIPTS)
    _snakemake(sys.argv[1:])

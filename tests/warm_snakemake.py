"""Snakemake with its scripts forked from a process that has the libraries loaded.

On a tiny study nearly all of a job is imports, so this makes a run in a test several times as quick.
"""

import multiprocessing
import os
import runpy
import subprocess
import threading
from multiprocessing.connection import wait

LIBRARIES = (
    "numpy zarr pydantic yaml scipy.special scipy.spatial scipy.io matplotlib.figure "
    "mne.io.edf mne.io.fiff mne.channels.layout mne.channels.montage snakemake.logging snakemake.iocontainers"
).split()
# Starting a process polls the others, and of two threads that read one exit code at once, one gets 255.
POLLING = threading.Lock()


def run_script(path, folder):
    os.chdir(folder)
    runpy.run_path(path, run_name="__main__")


def execute_script(self, fname, edit=False):
    process = multiprocessing.get_context("forkserver").Process(target=run_script, args=(fname, os.getcwd()))
    with POLLING:
        process.start()
    wait([process.sentinel])
    with POLLING:
        process.join()
    if process.exitcode:
        raise subprocess.CalledProcessError(process.exitcode, fname)


if __name__ == "__main__":
    from snakemake.cli import main
    from snakemake.script import PythonScript

    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    multiprocessing.set_forkserver_preload(LIBRARIES)
    PythonScript.execute_script = execute_script
    main()

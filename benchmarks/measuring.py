"""What the speed benchmarks share: timed commands, studies to run, and the table of results."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
CORES = 2
REPEAT_BELOW_SECONDS = 120
Result = TypeVar("Result")


@dataclass(frozen=True)
class Timed:
    seconds: float
    peak_mb: float  # of the largest single process
    cpu_seconds: float


def timed(*command: object, folder: Path | None = None) -> Timed:
    log = (folder or Path()) / "benchmark.log"
    started = time.perf_counter()
    with log.open("w") as stream:
        process = subprocess.Popen(list(map(str, command)), cwd=folder, stdout=stream, stderr=subprocess.STDOUT)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed:\n{log.read_text()[-3000:]}")
    return Timed(time.perf_counter() - started, usage.ru_maxrss * 1024 / 1e6, usage.ru_utime + usage.ru_stime)


def workflow(folder: Path, *arguments: str, snakefile: Path = ROOT / "Snakefile") -> Timed:
    return timed(sys.executable, "-m", "snakemake", *arguments, "-s", snakefile, "--cores", CORES, folder=folder)


def cpu_timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """On one thread, as in a job. Idle threads of NumPy's and SciPy's BLAS spin, and that would count as work."""
    with threadpool_limits(1):
        started = time.process_time()
        return work(), time.process_time() - started


def median_seconds(run: Callable[[], float], repeats: int) -> float:
    """A run of two minutes or more is steady enough to be made once."""
    times = [run()]
    while len(times) < repeats and times[0] < REPEAT_BELOW_SECONDS:
        times.append(run())
    return statistics.median(times)


def clear(folder: Path, *names: str) -> Path:
    for name in names:
        shutil.rmtree(folder / name, ignore_errors=True)
    return folder


def motor_study(folder: Path) -> Path:
    for part in ("config", "data"):
        (folder / part).mkdir(parents=True)
        for file in (SHARED / "studies/motor" / part).iterdir():
            shutil.copyfile(file, folder / part / file.name)
    return folder


def show_ratio(work: str, ours: float, peer: str, theirs: float) -> None:
    print(f"| {work} | {ours:.3g} s | {peer} | {theirs:.3g} s | {theirs / ours:.1f}x |", flush=True)

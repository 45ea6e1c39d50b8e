"""How time and memory grow with subjects, trials and channels."""

import multiprocessing
import resource
import shutil
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import mne
import numpy as np
from measuring import CORES, clear, median_seconds, workflow

from eegstudy.stats.corrections import Correction, correct
from eegstudy.stats.graph import map_graph
from eegstudy.stats.layout import Grouping, Layout
from eegstudy.stats.run import run_test

CONFIG = """
channels: {{montage: {montage}}}
epochs: {{events: {{a: Stimulus/S  1, b: Stimulus/S  2}}, window: [-0.5, 1], baseline: [-0.2, 0]}}
analyses:
  map: {{measure: erp, test: t, correction: cluster, permutations: 1000}}
"""
ALL_STEPS = """
preprocess: {highpass: 0.5, lowpass: 40, reference: average}
artifacts: {method: statistical}
measures: {erp: {}, spectrum: {}, erpimage: {}, topography: {}, timef: {freqs: [6, 40], n_freqs: 18, step: 0.05}}
"""
EMPTY_WORKFLOW = """
rule all:
    input: "analysis"
rule analysis:
    input: "group"
    output: touch("analysis")
rule group:
    input: expand("{subject}/erp", subject=range(500))
    output: touch("group")
rule erp:
    input: "{subject}/epochs"
    output: touch("{subject}/erp")
rule epochs:
    output: touch("{subject}/epochs")
"""


def write_noise_study(
    folder: Path, n_subjects: int, montage: str, sfreq: int, n_trials: int, interval: float, more: str = ""
) -> Path:
    """Spatially smooth noise in BrainVision files, written trial by trial so that any length fits in memory."""
    places = mne.channels.make_standard_montage(montage).get_positions()["ch_pos"]
    positions, rng = np.array(list(places.values())), np.random.default_rng(0)
    mixing = np.exp(-(((positions[:, None] - positions) ** 2).sum(axis=-1)) / 0.005).astype(np.float32)
    (folder / "config").mkdir(parents=True)
    length = round(interval * sfreq)
    for subject in range(n_subjects):
        with (folder / f"{subject}.eeg").open("wb") as file:
            for _ in range(n_trials + 1):
                (5 * rng.standard_normal((length, len(places)), np.float32) @ mixing).tofile(file)
        common = f"File Version 1.0\n[Common Infos]\nCodepage=UTF-8\nDataFile={subject}.eeg\n"
        markers = "".join(f"Mk{i}=Stimulus,S  {1 + i % 2},{i * length + 1},1,0\n" for i in range(1, n_trials + 1))
        (folder / f"{subject}.vmrk").write_text(f"Brain Vision Data Exchange Marker {common}[Marker Infos]\n{markers}")
        (folder / f"{subject}.vhdr").write_text(
            f"Brain Vision Data Exchange Header {common}MarkerFile={subject}.vmrk\nDataFormat=BINARY\n"
            f"DataOrientation=MULTIPLEXED\nNumberOfChannels={len(places)}\nSamplingInterval={1e6 / sfreq}\n"
            "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
            + "".join(f"Ch{i}={name},,1,uV\n" for i, name in enumerate(places, 1))
        )
    (folder / "config/recordings.tsv").write_text(
        "subject\tfile\n" + "".join(f"{i}\t{i}.vhdr\n" for i in range(n_subjects))
    )
    (folder / "config/config.yaml").write_text(CONFIG.format(montage=montage) + more)
    return folder


def subjects(folder: Path, repeats: int) -> None:
    for n_subjects in (50, 500):
        run = workflow(write_noise_study(folder / str(n_subjects), n_subjects, "biosemi16", 100, 20, 2), "analyses")
        print(f"{n_subjects} subjects: {run.seconds:.0f} s, {run.peak_mb:.0f} MB", flush=True)


def trials(folder: Path, repeats: int) -> None:
    for n_trials, interval in ((100, 2), (1000, 2), (100, 20)):
        run = workflow(
            write_noise_study(clear(folder, "study") / "study", 2, "biosemi64", 250, n_trials, interval, ALL_STEPS),
            "measures",
        )
        print(f"{n_trials} trials in {n_trials * interval} s: {run.seconds:.0f} s, {run.peak_mb:.0f} MB", flush=True)


def dry_run(folder: Path, repeats: int) -> None:
    study = write_noise_study(folder, 500, "biosemi16", 100, 2, 2)
    (study / "empty.smk").write_text(EMPTY_WORKFLOW)
    ours = median_seconds(lambda: workflow(study, "analyses", "-n").seconds, repeats)
    empty = median_seconds(lambda: workflow(study, "-n", snakefile=study / "empty.smk").seconds, repeats)
    print(
        f"Dry run of 500 subjects: {ours:.1f} s; of an empty workflow of that shape: {empty:.1f} s "
        f"({ours / empty:.1f}x)"
    )


def large_subject(folder: Path, repeats: int) -> None:
    study = write_noise_study(folder, 1, "biosemi256", 1000, 1000, 3.6, ALL_STEPS)
    measures = ["erp", "spectrum", "erpimage", "topography", "timef"]
    for result in ["epochs", "timef", *(f"conditions/{name}" for name in measures)]:
        run = workflow(study, f"results/subjects/0/channels/{result}.zarr")
        words = (study / "benchmark.log").read_text().replace(",", " ").split()
        declared = next(word.removeprefix("mem_mb=") for word in words if word.startswith("mem_mb="))
        print(f"{result}: {run.seconds:.0f} s, peak {run.peak_mb:.0f} MB, declared {declared} MB", flush=True)
    print(f"{sum(path.is_file() for path in (study / 'results/subjects/0').rglob('*'))} files")
    shutil.rmtree(study)


def large_anova(folder: Path, repeats: int) -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        seconds, peak = fresh.submit(_mixed_anova).result()
    print(f"Mixed ANOVA, 100 x 4 x 64 x 40 x 200, 7 effects, 200 permutations: {seconds:.0f} s, peak {peak:.0f} MB")
    if peak > 4000:
        sys.exit("That is over 4 GB.")


def _mixed_anova() -> tuple[float, float]:
    data = np.random.default_rng(0).standard_normal((100, 4, 64 * 40 * 200), np.float32)
    layout = Layout(100, {"a": ["1", "2"], "b": ["1", "2"]}, {"group": Grouping(["1", "2"], np.arange(100) % 2)})
    started, graph = time.perf_counter(), map_graph((64, 40, 200), [None] * 3)
    for outcome in run_test("anova", data, layout):
        correct(outcome, Correction("cluster", 200), graph, CORES)
    return time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

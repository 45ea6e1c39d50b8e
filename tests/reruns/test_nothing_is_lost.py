"""Only what a job made is deleted, and only when its replacement is there."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
import xarray as xr
from support import ROOT, snakemake
from tiny_study import dates

from eegstudy.cli import main

PEAK = "results/analyses/peak/effects.tsv"
TRIALS = "results/subjects/S1/trials.tsv"
FIGURES = "results/report/figures/analyses/peak"


def test_copies_and_stores_of_the_users_outlive_a_run_and_a_prune(study):
    results = study.folder / "results"
    shutil.copytree(results / "group/channels/groups", results / "analyses/map_submitted")
    for parent in (results, results / "provenance"):
        shutil.copytree(parent / "analyses/peak", parent / "analyses/peak_submitted")
    erp = xr.open_zarr(results / "group/channels/groups/erp.zarr")
    erp.drop_vars(list(erp.coords)).drop_encoding().to_zarr(results / "mine.zarr", consolidated=False)
    (results / "analyses/power/notes.txt").write_text("mine")
    theirs = {name for name in dates(study.folder) if any(word in name for word in ("submitted", "mine", "notes"))}
    study.config["epochs"]["baseline"] = [-0.1, 0]
    del study.config["analyses"]["power"]
    snakemake(study.write().folder, TRIALS)
    assert main(["status", "--prune", "--directory", str(study.folder)]) == 0
    assert theirs <= dates(study.folder).keys()
    assert os.listdir(results / "analyses/power") == ["notes.txt"]
    assert not (study.folder / ".snakemake/eegstudy/outdated").exists()


def test_a_file_in_a_folder_of_the_report_stays_until_it_is_in_the_way(study):
    (study.folder / FIGURES / "figure2_final.svg").write_text("mine")
    assert not snakemake(study.folder).jobs
    assert main(["verify", "--directory", str(study.folder)]) == 0
    (study.folder / PEAK).write_text("my edit")
    picture = next((study.folder / FIGURES).glob("*.png"))
    picture.write_text("my picture")
    output = snakemake(study.folder, FIGURES).output
    aside = {file.name: file.read_text() for file in (study.folder / "set_aside").rglob("*.*")}
    assert aside == {"figure2_final.svg": "mine", "effects.tsv": "my edit", picture.name: "my picture"}
    assert f"set_aside/{FIGURES}/figure2_final.svg" in output and f"set_aside/{PEAK}" in output


def test_a_job_sets_aside_what_lies_at_its_path_and_never_overwrites_there(study):
    for text in ("first", "second"):
        (study.folder / TRIALS).write_text(text)
        assert "set_aside/results/subjects/S1/trials" in snakemake(study.folder, TRIALS).output
    aside = {file.name: file.read_text() for file in (study.folder / "set_aside").rglob("*.*")}
    assert aside == {"trials.tsv": "first", "trials.2.tsv": "second"}


@pytest.mark.parametrize(
    ("section", "key", "typo"),
    [("channels", "eog", ["Fzz"]), ("preprocess", "reference", ["Czz"]), ("analyses", "peak", None)],
)
def test_a_typo_stops_the_run_before_anything_is_touched(study, section, key, typo):
    before = dates(study.folder)
    study.config.setdefault(section, {})[key] = typo or study.config[section][key] | {"channels": ["Pzz"]}
    done = snakemake(study.write().folder, "--keep-going", succeeds=False)
    assert "zz" in done.output and "No result was changed" in done.output and not done.jobs
    assert dates(study.folder) == before


def test_a_subjects_results_outlive_a_failed_job_and_are_current_once_the_edit_is_undone(finished, study):
    before = dates(study.folder)
    (study.folder / "lab.py").write_text("def clean(trials):\n    raise ValueError('no')\n")
    study.config["plugins"] = {"cleaning": ["lab.py:clean"]}
    assert "ValueError: no" in snakemake(study.write().folder, TRIALS, succeeds=False).output
    assert dates(study.folder) == before
    assert not snakemake(finished.at(study.folder).write().folder).jobs


@pytest.mark.parametrize(
    "arguments", [["--batch", "all=1/3"], ["--omit-from", "subject_figures"], ["--allowed-rules", "all", "methods"]]
)
def test_a_part_of_the_graph_deletes_nothing_of_a_finished_study(study, arguments):
    before = dates(study.folder)
    snakemake(study.folder, *arguments)
    assert dates(study.folder) == before


def start(study):
    """Once the job for S1's trials runs its plug-in, which waits for the file `go`."""
    (study.folder / "lab.py").write_text(
        "import os, time\ndef clean(trials):\n    open('started', 'w').close()\n"
        "    while not os.path.exists('go'):\n        time.sleep(0.1)\n    return trials\n"
    )
    study.config["plugins"] = {"cleaning": ["lab.py:clean"]}
    command = [sys.executable, "-m", "snakemake", TRIALS, "-s", ROOT / "Snakefile", "-c1"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "start_new_session": True}
    # A shell starts background commands with Ctrl-C ignored, which their children would inherit.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    run = subprocess.Popen(command, cwd=study.write().folder, **options)
    while not (study.folder / "started").exists():
        assert run.poll() is None, run.stdout.read()
        time.sleep(0.1)
    return run


def test_ctrl_c_prints_no_traceback_and_loses_nothing(study):
    before, run = dates(study.folder), start(study)
    os.killpg(run.pid, signal.SIGINT)
    output = run.communicate(timeout=120)[0]
    assert run.returncode and "Traceback" not in output and "out of memory" not in output, output
    assert dates(study.folder) == before


def test_a_killed_run_is_cleared_without_flock_and_a_live_one_is_not(study, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import fcntl\ndef flock(*_):\n    raise OSError(38, 'Function not implemented')\nfcntl.flock = flock\n"
    )
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(tmp_path), *sys.path]))
    run = start(study)
    try:
        assert "cannot be locked" in snakemake(study.folder, TRIALS, succeeds=False, warm=False).output
    finally:
        os.killpg(run.pid, signal.SIGKILL)
        run.communicate()
    (study.folder / "go").touch()
    assert "The last run was killed" in snakemake(study.folder, TRIALS, warm=False).output
    assert not any((study.folder / ".snakemake/eegstudy/runs").iterdir())

"""From config.yaml to the account, the figures and the export, with every step on whole recordings."""

import mne
import numpy as np
import pytest
import xarray as xr
from cleaning.small import CONFIG, ONSETS, SFREQ, during, field, save
from support import assert_close, read_tsv, snakemake, write_study

from eegstudy.cli import main
from eegstudy.formats.readers.opening import open_recording

STEPS = {
    "preprocess": {"highpass": 1, "zapline": 30, "asr": True, "reference": "average"},
    "plugins": {"continuous": ["lab.py:prep"]},
    "ica": {"n_components": 4, "dipoles": False},
    "epochs": CONFIG["epochs"] | {"baseline": None},
}
PLUGIN = "def prep(raw):\n    raw.annotations.append(10.1, 0.2, 'BAD_cough')\n    return raw\n"


def write_subject(folder, config):
    signal, rng = field(), np.random.default_rng(3)
    signal[:, during(7)] += rng.normal(0, 200, (32, 1)) * rng.normal(size=50)
    signal += rng.uniform(20, 60, (32, 1)) * np.sin(2 * np.pi * 30 * np.arange(signal.shape[1]) / SFREQ)
    save(folder / "s_raw.fif", signal, marks=[(41.2, 0, "EDGE boundary")])
    return write_study(folder, CONFIG | config, [{"subject": "s", "file": "s_raw.fif", "visit": "one"}])


def test_the_steps_run_once_are_accounted_for_and_are_exported(tmp_path):
    folder = write_subject(tmp_path, STEPS)
    (folder / "lab.py").write_text(PLUGIN)
    snakemake(folder, "results/subjects/s/ica.zarr")
    ica = xr.open_zarr(folder / "results/subjects/s/ica.zarr")
    header = "subject\tkind\titem\taction\treason\n"
    (folder / "config/decisions.tsv").write_text(f"{header}s\tcomponent\t{ica.decision_item.values[1]}\tdrop\tseen\n")
    run = snakemake(folder, "measures", "results/report/figures/subjects/s/cleaning")
    assert run.jobs["epochs"] == 1 and not {"continuous", "ica"} & set(run.jobs)
    assert (folder / "results/report/figures/subjects/s/cleaning/continuous.png").exists()

    [row] = read_tsv(folder / "results/cleaning/continuous.tsv").itertuples()
    assert 0.5 / 82 < row.share_repaired < 3 / 82 and row.line_peak_before > 15 > 3 > row.line_peak_after
    [row] = read_tsv(folder / "results/cleaning/removed_components.tsv").itertuples()
    assert (row.component, row.label, row.reason) == ("IC2", ica.label.values[1], "decision: seen")
    assert row.pvaf == pytest.approx(float(ica.pvaf[1]))

    assert main(["export", "continuous", "--directory", str(folder)]) == 0
    raw = mne.io.read_raw_fif(folder / "exports/continuous_fif/s_raw.fif", verbose="ERROR")
    events = mne.events_from_annotations(raw, {"a": 1, "b": 2}, verbose="ERROR")[0]
    theirs = mne.Epochs(raw, events, tmin=-0.2, tmax=0.79, baseline=None, verbose="ERROR").get_data(units="uV")
    assert len(theirs) == 39
    assert_close(theirs, xr.open_zarr(folder / "results/subjects/s/channels/epochs.zarr").signal, of_largest=1e-5)

    (folder / "lab.py").write_text(PLUGIN.replace("10.1", "12.1"))
    assert main(["export", "continuous", "--directory", str(folder), "--overwrite"]) != 0
    assert snakemake(folder, "results/subjects/s/continuous.zarr", "-n").jobs == {"continuous": 1}


@pytest.mark.parametrize("form", ["fif", "set", "brainvision"])
def test_each_format_reads_back_with_events_breaks_and_bad_spans(tmp_path, form):
    folder = write_subject(tmp_path, {"preprocess": {"reference": "average"}})
    (folder / "config/decisions.tsv").write_text("subject\tkind\titem\taction\ns\tspan\ts_raw.fif@60..61.5\tdrop\n")
    assert main(["export", "continuous", "--format", form, "--directory", str(folder)]) == 0
    [row] = read_tsv(folder / f"exports/continuous_{form}/recordings.tsv").itertuples()
    assert (row.subject, row.visit, row.original_file) == ("s", "one", "s_raw.fif")
    path = folder / f"exports/continuous_{form}" / row.file
    expected = mne.io.read_raw_fif(folder / "s_raw.fif", verbose="ERROR").get_data(units="uV")
    assert_close(
        mne.io.read_raw(path, verbose="ERROR").get_data(units="uV"), expected - expected.mean(0), of_largest=1e-6
    )
    recording = open_recording(path)
    assert [event.sample for event in recording.events if event.name[-1] in "ab"] == pytest.approx(ONSETS * SFREQ)
    assert recording.stretches() == [(0, 4120), (4120, 8200)]
    assert [(span.start, span.stop) for span in recording.bad_spans] == [(6000, 6150)]

import numpy as np
import pytest
from pybv import write_brainvision
from scipy.io import savemat
from support import eeglab_reference, make_raw, shared, subject_trials, write_study

from eegstudy.errors import StudyError

EPOCHS = {"events": {"go": "go"}, "window": [-0.5, 0.5]}


def trials_of(folder, files, **config):
    write_study(folder, {"epochs": EPOCHS} | config, [{"subject": "s", "file": file} for file in files])
    return subject_trials(folder, "s")


@pytest.mark.parametrize("suffix", ["fif", "edf", "bdf", "vhdr", "set"])
def test_an_impulse_at_an_event_lands_at_time_zero(tmp_path, suffix):
    signal = np.zeros((2, 1000))
    signal[:, [207, 629]] = 50
    name = "Stimulus/S  1" if suffix == "vhdr" else "go"
    raw, file = make_raw(signal, events=[(2.07, name), (6.29, name)]), tmp_path / f"x_raw.{suffix}"
    if suffix == "vhdr":  # MNE's export truncates onsets
        events = np.array([[207, 1], [629, 1]])
        write_brainvision(
            data=signal * 1e-6,
            sfreq=100,
            ch_names=raw.ch_names,
            fname_base=file.stem,
            folder_out=tmp_path,
            events=events,
        )
    else:
        raw.save(file) if suffix == "fif" else raw.export(file)
    trials = trials_of(tmp_path, [file], epochs=EPOCHS | {"events": {"go": name}})
    assert trials.times[trials.signal[:, 0].argmax(axis=1)].tolist() == [0, 0]
    np.testing.assert_allclose(trials.signal.max(), 50, rtol=1e-3)


def test_conditions_go_by_name_whatever_else_a_run_holds(tmp_path):
    for run, events in enumerate([[(2, "a"), (4, "go")], [(2, "go"), (4, "z")]]):
        make_raw(np.tile(np.arange(800.0), (2, 1)), events=events).save(tmp_path / f"{run}_raw.fif")
    trials = trials_of(tmp_path, ["0_raw.fif", "1_raw.fif"])
    np.testing.assert_allclose(trials.signal[:, 0, 50], [400, 200], rtol=1e-6)


def test_nothing_crosses_a_boundary(tmp_path):
    signal = np.repeat([[0.0, 5000]], 1000, axis=1)
    events = [(0.2, "go"), (9.4, "go"), (9.9, "go"), (10, "boundary"), (10.5, "go")]
    make_raw(signal, events=events).save(tmp_path / "x_raw.fif")
    trials = trials_of(tmp_path, ["x_raw.fif"], preprocess={"lowpass": 2, "resample": 50})
    assert [row["reason"] for row in trials.rows] == [
        "the window reaches outside the recording",
        "",
        "the window spans a boundary",
        "",
    ]
    assert np.ptp(trials.signal, axis=-1).max() < 1e-3


def test_boundaries_drop_the_trials_that_eeglab_drops(tmp_path):
    trials = trials_of(
        tmp_path, [shared("reference/eeglab/cut.set")], epochs={"events": {"s": "square"}, "window": [-1, 2]}
    )
    assert [row["trial"] for row in trials.kept_rows()] == eeglab_reference("epoch_after_cut")["accepted"].tolist()


def test_an_epoched_trial_takes_the_fields_of_its_own_event(tmp_path):
    events = [("go", 21, 1, "a"), ("go", 40, 1, "b"), ("go", 52, 2, "a"), ("go", 71, 2, "b")]
    eeg = {"data": np.ones((2, 50, 2)), "nbchan": 2, "pnts": 50, "trials": 2, "srate": 100, "xmin": -0.2}
    eeg["event"] = np.array(events, dtype=[(name, object) for name in ("type", "latency", "epoch", "time")])
    savemat(tmp_path / "x.set", eeg)
    assert [row["event_time"] for row in trials_of(tmp_path, ["x.set"], epochs={}).rows] == ["a", "b"]


def test_an_event_that_never_occurs_is_refused_with_those_that_do(tmp_path):
    make_raw(np.zeros((2, 500)), events=[(2, "stop")]).save(tmp_path / "x_raw.fif")
    with pytest.raises(StudyError, match=r"'go' never occurs. The events are: 'stop' \(1\)"):
        trials_of(tmp_path, ["x_raw.fif"])

"""Public recordings, against a table that was made with other readers."""

import csv
import json

import mne
import numpy as np
import pytest
from support import SHARED, assert_close, eeglab_reference, shared

from eegstudy.cli import main
from eegstudy.formats.positions.files import read_positions
from eegstudy.formats.readers.opening import describe_recording, open_recording

TABLE = SHARED / "formats/expected.tsv"
ROWS = list(csv.DictReader(TABLE.read_text().splitlines(), delimiter="\t")) if TABLE.exists() else []


def sample(name):
    return describe_recording(shared(f"formats/{name}"))


def inspect(name, capsys):
    assert main(["inspect", str(shared(f"formats/{name}")), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def whole(recording, rows=None):
    rows = range(len(recording.channels.names)) if rows is None else rows
    return recording.read(rows, 0, recording.n_samples * recording.n_trials)


def of_type(recording, kind):
    return [name for name, own in zip(recording.channels.names, recording.channels.types, strict=True) if own == kind]


@pytest.mark.parametrize("row", ROWS, ids=[row["file"] for row in ROWS])
def test_inspect_agrees_with_the_table(row, capsys):
    facts = inspect(row["file"], capsys)
    facts["n_events"] = sum(facts["events"].values())
    assert facts["kind"] == row["kind"]
    for key in ("n_channels", "sfreq", "n_samples", "n_trials", "n_events"):
        assert row[key] == "n/a" or facts[key] == float(row[key]), key
    if row["first_eeg_channel"] != "n/a":
        first = facts["types"].index("eeg")
        assert facts["channels"][first] == row["first_eeg_channel"]
    if row["its_rms_uv"] != "n/a":
        signal = whole(sample(row["file"]), [first])[0]
        signal = signal[::512] if "test_reduced" in row["file"] else signal
        np.testing.assert_allclose(np.sqrt(np.nanmean(signal**2)), float(row["its_rms_uv"]), rtol=2e-4)


@pytest.mark.parametrize(
    ("name", "reader", "options"),
    [
        ("edf/chtypes_edf.edf", "edf", {}),
        ("edf/test_utf8_annotations.edf", "edf", {}),
        ("bdf/multiple_annotation_chans.bdf", "bdf", {}),
        ("brainvision/testbva.vhdr", "brainvision", {}),
        ("brainvision/test_NO.vhdr", "brainvision", {}),
        ("neuroscan/scan41_short.cnt", "cnt", {"data_format": "int16"}),
        ("neuroscan/test_CNT_events_mne_JWoess_clipped.cnt", "cnt", {"data_format": "int32"}),
        ("egi/egi_dig_test.raw", "egi", {}),
        ("eeglab/test_raw_chanloc_fids.set", "eeglab", {}),
        ("eeglab/test_raw_event_duration.set", "eeglab", {}),
    ],
)
def test_our_readers_give_the_samples_and_onsets_of_mne(name, reader, options):
    recording = sample(name)
    raw = getattr(mne.io, f"read_raw_{reader}")(shared(f"formats/{name}"), verbose="ERROR", **options)
    eeg = [row for row, kind in enumerate(recording.channels.types) if kind == "eeg"]
    assert_close(whole(recording, eeg), raw.get_data(eeg) * 1e6, of_largest=1e-6)
    np.testing.assert_allclose(recording.read(eeg[:1], 77, 301), whole(recording, eeg[:1])[:, 77:301])
    np.testing.assert_allclose(
        [event.sample / recording.sfreq for event in recording.events], raw.annotations.onset, atol=2e-6
    )
    # MNE also takes the fifth letter of a Neuroscan label for a flag.
    assert set(recording.channels.bad) == set(raw.info["bads"]) - {"LEFT_EAR", "VEOGR"}


def test_twins_in_two_formats_agree():
    assert_close(whole(sample("ant/Andy_101-raw.cnt")), whole(sample("ant/Andy_101-raw.vhdr")), of_largest=1e-5)
    bdf, curry = sample("bdf/test_bdf_stim_channel.bdf"), sample("curry/test_bdf_stim_channel Curry 8.cdt")
    assert_close(whole(bdf, [0, 1, 2]), whole(curry), of_largest=1e-6)
    assert [(e.name, e.sample) for e in bdf.events] == [(e.name, e.sample) for e in curry.events if e.name != "50000"]
    np.testing.assert_array_equal(whole(sample("eeglab/test_raw_h5.set")), whole(sample("eeglab/eeglab_data.set")))


def test_channels_that_are_not_eeg_are_told_by_label_and_unit():
    sleep = sample("bdf/multiple_annotation_chans.bdf")
    assert [of_type(sleep, kind) for kind in ("eog", "ecg", "emg", "other")] == [
        ["EOG"],
        ["ECG"],
        ["EMG"],
        ["acc1", "acc2", "acc3"],
    ]
    assert all(name.startswith("EEG ") for name in of_type(sample("edf/chtypes_edf.edf"), "eeg"))
    assert of_type(sample("brainvision/test_NO.vhdr"), "emg") == ["EMGright", "EMGleft"]
    assert of_type(sample("eeglab/eeglab_data.set"), "eog") == ["EOG1", "EOG2"]


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("brainvision/Analyzer_nV_Export.vhdr", "promises 64 samples, but the file holds 2"),
        ("edf/test_reduced.edf", "lower than 512 Hz"),
        ("neuroscan/test_CNT_events_mne_JWoess_clipped.cnt", "lie after the last sample"),
        ("scads/testdipcalc.dat.exp.at", "set reading.sfreq"),
        ("bdf/multiple_annotation_chans.bdf", "holds no codes"),
        (
            "bids/eeglab_export/sub-S1/ses-01/eeg/sub-S1_ses-01_task-Experiment_run-01_eeg.edf",
            "32 Hz for the file's 256",
        ),
    ],
)
def test_inspect_warns(name, warning, capsys, caplog):
    inspect(name, capsys)
    assert warning in caplog.text


@pytest.mark.parametrize(
    "name",
    [
        "eeg_matchingpennies/sub-05/eeg/sub-05_task-matchingpennies_eeg.vhdr",
        "eeg_rishikesh/sub-001/ses-01/eeg/sub-001_ses-01_task-meditation_eeg.bdf",
    ],
)
def test_an_empty_recording_is_named(name, capsys):
    assert main(["inspect", str(shared(f"formats/bids/{name}"))]) == 1
    assert "is empty" in capsys.readouterr().err


def test_pauses_are_boundaries_and_events_stay_with_their_samples():
    path = shared("formats/egi/test_egi_multiepoch_paused.mff")
    recording, raw = open_recording(path), mne.io.read_raw_egi(path, verbose="ERROR")
    assert recording.boundaries == [298, 326, 2020, 2048, 3470]  # each stretch ends with 28 zeros
    recorded = np.r_[0:326, 443:2165, 3074:4524]
    assert_close(whole(recording, [5]), raw.get_data([5])[:, recorded] * 1e6, of_largest=1e-6)
    onsets = raw.annotations.onset[raw.annotations.description != "BAD_ACQ_SKIP"] * 250
    np.testing.assert_allclose(
        [event.sample for event in recording.events], np.searchsorted(recorded, onsets), atol=1.6
    )


def test_averages_keep_their_own_time_zero_and_count():
    egi, meg = sample("egi/test_egi_evoked.mff"), sample("meg/somMDYO-18av.ds")
    assert egi.first_time == -0.012
    assert [(t.name, t.count, t.extent) for t in egi.stored_trials] == [
        ("Category 1", 3, (0, 5)),
        ("Category 2", 3, (2, 3)),
    ]
    assert meg.first_time == -62 / 1250
    assert [(trial.count, trial.flaw) for trial in meg.stored_trials] == [
        (302, ""),
        (302, "it is a plus-minus average"),
    ]
    scads = sample("scads/testERP.atg.ar")
    assert (scads.first_time, whole(scads, [7]).argmax(), scads.stored_trials[0].count) == (0, 999, 128)


@pytest.mark.parametrize(
    ("name", "reference"), [("eeglab_data", "continuous"), ("eeglab_data_epochs_ica", "epochs_ica")]
)
def test_datasets_are_read_as_eeglab_reads_them(name, reference):
    recording, expected = sample(f"eeglab/{name}.set"), eeglab_reference(f"read_{reference}")
    signal = whole(recording)
    assert_close(signal @ np.arange(1, signal.shape[1] + 1), expected["chan_ramp_sum"], of_largest=1e-6)
    np.testing.assert_allclose([event.sample + 1 for event in recording.events], expected["event_latency"])
    numbers = [event.number for event in recording.events]
    assert numbers == expected["event_urevent"].tolist()
    np.testing.assert_allclose(
        [e.onset * 128 + 1 for e in recording.events], expected["urevent_latency"][np.array(numbers) - 1]
    )
    if recording.kind == "epoched":
        np.testing.assert_allclose(recording.ica.weights, expected["icaweights"], atol=1e-6)


def test_version_7_3_gives_the_events_of_version_5():
    new, old = sample("eeglab/test_raw_h5.set").events, sample("eeglab/eeglab_data.set").events
    assert [(e.name, round(e.sample, 3), e.fields.get("position")) for e in new] == [
        (e.name, round(e.sample, 3), e.fields.get("position")) for e in old
    ]


@pytest.mark.parametrize(("name", "suffix"), [("locs", ".locs"), ("ced", ".ced"), ("sfp", ".sfp"), ("chan32", ".locs")])
def test_positions_are_those_of_readlocs(name, suffix, tmp_path):
    expected = eeglab_reference(f"readlocs_{name}")
    (tmp_path / f"cap{suffix}").write_text(str(expected["file_text"]))
    channels = read_positions(tmp_path / f"cap{suffix}")
    rows = [i for i, label in enumerate(expected["labels"]) if not label.startswith("Fid")]
    assert channels.names == expected["labels"][rows].tolist()
    points = np.column_stack([-expected["Y"], expected["X"], expected["Z"]])[rows]
    scale = np.linalg.norm(channels.positions) / np.linalg.norm(points)
    assert_close(channels.positions - channels.origin, points * scale, of_largest=1e-9)

"""What other programs need of an export, on arrays."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from recording_files import noise
from scipy.io import loadmat
from support import read_tsv

from eegstudy.api.export_tables import MeasureTable, Selection
from eegstudy.formats.exporters.eeglab import write_set
from eegstudy.formats.exporters.eeglab_study import _pooled
from eegstudy.formats.exporters.fieldtrip import write_fieldtrip
from eegstudy.formats.exporters.fif import write_fif
from eegstudy.formats.exporters.sweeps import Processing, Sweeps
from eegstudy.formats.labels import channel_set
from eegstudy.formats.readers.opening import open_recording
from eegstudy.storage.dataset import Array, Dataset, axis
from eegstudy.storage.store import Store, StoreWriter

PLACES = np.array([[0, 0.06, 0.06], [0, 0, 0.09], [np.nan] * 3])
TRIAL = Sweeps(
    noise(50)[None], channel_set(["Fz", "Cz", "EOG"], positions=PLACES), 100, np.arange(-10, 40) / 100, ["a"]
)
AVERAGE = replace(TRIAL, n_averaged=[30])


def test_an_average_is_two_trials_so_that_eeglab_keeps_time_0(tmp_path, caplog):
    write_set(AVERAGE, tmp_path / "x")
    eeg = loadmat(tmp_path / "x.set", simplify_cells=True)["EEG"]
    assert (eeg["trials"], eeg["xmin"], eeg["chanlocs"][2]["radius"].size) == (2, -0.1, 0)
    back = open_recording(tmp_path / "x.set")
    assert (back.kind, back.n_trials, back.stored_trials[0].count) == ("averaged", 1, 30)
    assert np.isnan(back.channels.positions[2]).all()
    write_set(TRIAL, tmp_path / "single")
    assert "single.set has one trial" in caplog.text


def test_pooled_numbers_are_a_vector():
    assert (_pooled([1.0, 2.0]).dtype, _pooled(["a", "b"]).dtype) == (float, object)


def test_a_timelock_structure_has_no_header_but_keeps_its_units(tmp_path):
    meg = replace(AVERAGE, channels=replace(AVERAGE.channels, types=["grad"] * 3), units="fT/cm")
    write_fieldtrip(meg, tmp_path / "x")
    assert "hdr" not in loadmat(tmp_path / "x.mat", simplify_cells=True)["data"]
    np.testing.assert_allclose(open_recording(tmp_path / "x.mat").read(range(3), 0, 50), noise(50))


@pytest.mark.parametrize("sweeps", [TRIAL, AVERAGE])
def test_fif_states_filters_reference_and_baseline(tmp_path, sweeps):
    signal = sweeps.signal - sweeps.signal[..., :11].mean(axis=-1, keepdims=True)
    write_fif(
        replace(sweeps, signal=signal, processing=Processing(0.1, 30, "average", (-0.1, 0), "Said.")), tmp_path / "x"
    )
    back = mne.read_evokeds(tmp_path / "x-ave.fif", 0) if sweeps.n_averaged else mne.read_epochs(tmp_path / "x-epo.fif")
    assert [back.info["highpass"], back.info["lowpass"], *back.baseline] == pytest.approx([0.1, 30, -0.1, 0])
    assert (back.info["custom_ref_applied"], back.info["description"]) == (1, "Said.")


@pytest.mark.parametrize(
    ("levels", "names"),
    [
        (["+5 dB", "-5 dB"], ["erp_plus_5_dB", "erp_minus_5_dB"]),
        (["лицо", "дом"], ["erp_лицо", "erp_дом"]),
        (["go-left", "go right"], ["erp_go_left", "erp_go_right"]),
    ],
)
def test_wide_columns_tell_levels_apart_and_have_a_key(tmp_path, levels, names):
    (tmp_path / "store").mkdir()
    writer, values = StoreWriter(tmp_path / "store"), Array(("subject", "level"), np.array([[1.0, 2.0]]))
    coords = {"subject": axis("subject", ["s"]), "level": axis("level", levels)}
    writer.add(Dataset({"erp": values}, coords, {"within": ["level"]}))
    writer.finish({})
    MeasureTable(Store(writer.path), "erp", Selection()).write_wide(tmp_path / "wide.tsv")
    assert read_tsv(tmp_path / "wide.tsv").iloc[0].to_dict() == {"subject": "s", names[0]: 1, names[1]: 2}
    key = read_tsv(tmp_path / "wide_key.tsv")
    assert (list(key["column"]), list(key["level"].str.lstrip("'"))) == (names, levels)

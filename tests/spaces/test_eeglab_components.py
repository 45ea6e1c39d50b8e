"""EEGLAB's sample recording with its own decomposition."""

import warnings

import mne
import numpy as np
import pytest
import xarray as xr
from support import assert_close, eeglab_reference, shared, snakemake, write_study

SET = "formats/eeglab/eeglab_data_epochs_ica.set"


@pytest.fixture(scope="module")
def subject(tmp_path_factory):
    config = {"ica": {"method": "imported", "remove": ["eye"], "contributions": {"times": [0.2, 0.5]}}}
    folder = write_study(tmp_path_factory.mktemp("imported"), config, [{"subject": "S1", "file": shared(SET)}])
    snakemake(folder, "results/subjects/S1/contributions.zarr", "results/subjects/S1/components/epochs.zarr")
    return lambda name: xr.open_zarr(folder / f"results/subjects/S1/{name}.zarr")


def test_activations_and_maps_are_eeglabs(subject):
    reference = eeglab_reference("read_epochs_ica")
    signal = subject("components/epochs").signal.sel(channel=["IC1", "IC4", "IC9"]).isel(trial=[0, 1, 79])
    assert_close(signal.transpose("channel", "time", "trial"), reference["icaact"], of_largest=1e-5)
    assert_close(subject("ica").mixing, reference["icawinv"], of_largest=1e-5)
    assert_close(subject("ica").topography[[3, 8]], eeglab_reference("topoplot")["grid"], of_largest=1e-5)


def test_variance_accounted_for_is_eeglabs(subject):
    reference = eeglab_reference("pvaf")
    assert_close(subject("ica").pvaf, reference["pvaf"], of_largest=1e-5)
    for name in ("pvaf", "pvaf_channels"):
        assert_close(subject("contributions")[name], reference[name], of_largest=1e-5)


@pytest.mark.parametrize("score", ["mp", "pv", "pp", "rp"])
def test_contributions_to_the_erp_are_envtopos(subject, score):
    reference, ours = eeglab_reference("envtopo"), subject("contributions")
    assert_close(ours[score], reference[f"sortvar_{score}"], of_largest=1e-5)
    order = np.argsort(-ours[score].values)
    np.testing.assert_array_equal(order + 1, reference[f"order_{score}"])
    np.testing.assert_allclose(
        ours.peak_time[order], ours.time.values[reference[f"peak_frame_{score}"].astype(int) - 1]
    )


def test_envelopes_and_band_power_equal_those_of_the_projection(subject):
    mixing, activations = subject("ica").mixing.values, subject("components/epochs").signal.values
    data, projection = mixing @ activations, mixing[:, [6]] @ activations[:, [6]]
    ours, erp = subject("contributions").sel(component="IC7"), projection.mean(axis=0)
    assert_close(ours.envelope, [erp.min(axis=0), erp.max(axis=0)], of_largest=1e-5)

    def alpha(signal):
        centred = signal - signal.mean(axis=-1, keepdims=True)
        return (np.abs(np.fft.rfft(centred * np.hamming(384))[..., 3 * 8 : 3 * 13 + 1]) ** 2).sum()

    assert ours.band_pvaf.item() == pytest.approx(100 * (1 - alpha(data - projection) / alpha(data)), rel=1e-4)


def test_the_blink_is_labelled_and_leaves_the_channels_only(subject):
    ica, channels = subject("ica"), subject("channels/epochs")
    eyes = ica.label.values == "eye"
    assert eyes[2]
    assert list(channels.attrs["removed_components"]) == ica.component.values[eyes].tolist()
    expected = ica.mixing.values[:, ~eyes] @ subject("components/epochs").signal.values[:, ~eyes]
    assert_close(channels.signal, expected, of_largest=1e-5)


def test_probabilities_are_those_that_mne_icalabel_gives_by_itself():
    from mne_icalabel.iclabel import iclabel_label_components

    from eegstudy.spaces.ica.labels import label_probabilities

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        epochs = mne.read_epochs_eeglab(shared(SET), verbose="ERROR").drop_channels(["EOG1", "EOG2"])[:20]
        epochs.set_eeg_reference(verbose="ERROR")
        ica = mne.preprocessing.ICA(6, method="picard", random_state=0).fit(epochs, verbose="ERROR")
        theirs = iclabel_label_components(epochs, ica, backend="onnx")
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[:6]
    positions = np.array([channel["loc"][:3] for channel in epochs.info["chs"]])
    ours = label_probabilities(np.linalg.pinv(unmixing), positions, unmixing @ epochs.get_data(units="uV"), 128, False)
    np.testing.assert_allclose(ours, theirs, atol=1e-4)


@pytest.mark.parametrize(("step", "n_times"), [(2, 192), (1, 40)])
def test_a_low_rate_or_short_trials_still_find_the_blink(subject, step, n_times):
    from eegstudy.spaces.ica.labels import label_probabilities

    ica, activations = subject("ica"), subject("components/epochs").signal.values[:, [2, 3], ::step][..., :n_times]
    placed = np.isfinite(ica.channel_position.values[:, 0])
    maps, positions = ica.mixing.values[placed][:, [2, 3]], ica.channel_position.values[placed]
    found = label_probabilities(maps, positions, activations, 128 / step, False)
    assert ica.category.values[found.argmax(axis=1)].tolist() == ["eye", "brain"]

import numpy as np
import pytest
from support import assert_close, eeglab_reference

from eegstudy.errors import StudyError
from eegstudy.measures.wavelets import morlet_bank
from eegstudy.study.measures.timef import Transform


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("c3_05", {"cycles": (3, 0.5)}),
        ("c3_08_log", {"cycles": (3, 0.8), "spacing": "log"}),
        ("c3_fixed", {"cycles": 3}),
    ],
)
def test_coefficients_are_the_conjugates_of_eeglabs(name, options):
    signals, expected = eeglab_reference("input_signals"), eeglab_reference(f"newtimef_{name}")
    bank = morlet_bank(
        Transform(freqs=(3, 50), n_freqs=24, n_times=40, **options), signals["times"].ravel() / 1000, 128
    )
    coefficients = bank.apply(signals["signals"][..., :3].transpose(0, 2, 1))
    assert_close(coefficients.transpose(0, 2, 3, 1), expected["tf"].conj(), of_largest=1e-5)


def test_output_times_at_other_rates():
    expected = eeglab_reference("newtimef_other_rates")
    settings = Transform(freqs=(4, 40), n_freqs=5, n_times=41, cycles=(3, 0.8), spacing="log")
    for (rate, length, start), times in zip(expected["cases"], expected["wavelet_times"], strict=True):
        bank = morlet_bank(settings, start / 1000 + np.arange(length) / rate, rate)
        np.testing.assert_allclose(bank.times * 1000, times, atol=1e-6)


def test_a_wavelet_longer_than_the_epoch_is_refused():
    with pytest.raises(StudyError, match="longer than the epoch"):
        morlet_bank(Transform(freqs=(2, 30)), np.arange(100) / 100, 100)

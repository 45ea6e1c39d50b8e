import numpy as np
import pytest

from eegstudy.cleaning.continuous.resampling import Resampler

RATES = [(1000.0048, 250), (1000.0048, 999.999), (999.999, 1000), (255.987, 512), (2048, 250), (4096.013, 100)]


@pytest.mark.parametrize(("sfreq", "new_sfreq"), RATES)
@pytest.mark.parametrize("hours", [0, 1.25, 48])
def test_time_holds_at_any_rate_and_length(sfreq, new_sfreq, hours):
    def wave(samples, rate):
        return np.sin(2 * np.pi * 31 * samples / rate)

    first, resampler = int(hours * 3600 * sfreq) + 7, Resampler(sfreq, new_sfreq)
    result, start = resampler.apply(500 + wave(first + np.arange(6000), sfreq)[None], first)
    samples = start + np.arange(result.shape[1])
    inner = np.abs(samples * sfreq / new_sfreq - first - 3000) < 3000 - resampler.reach
    np.testing.assert_allclose(result[0, inner] - 500, wave(samples[inner], new_sfreq), atol=3e-4)


def test_an_odd_ratio_neither_aliases_nor_hides_a_gap():
    signal = np.sin(2 * np.pi * 200 * np.arange(8000) / 1000.0048) * np.ones((2, 1))
    signal[1, 4000:4004] = np.nan
    result, _ = Resampler(1000.0048, 250).apply(signal, 0)
    assert np.abs(result[0, 50:-50]).max() < 1e-3
    assert np.flatnonzero(np.isnan(result[1])).tolist() == [1000, 1001]

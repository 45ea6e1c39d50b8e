"""Any channels and samples of an EDF or BDF file, against edfio."""

import edfio
import numpy as np
import pytest

from eegstudy.formats.readers.opening import open_recording

KINDS = {"edf": (edfio.Edf, edfio.EdfSignal, edfio.read_edf), "bdf": (edfio.Bdf, edfio.BdfSignal, edfio.read_bdf)}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seconds", [3, 300])
def test_any_selection_among_channels_of_other_rates_and_scales(tmp_path, kind, seconds):
    File, Signal, read = KINDS[kind]
    rng, path = np.random.default_rng(0), tmp_path / f"x.{kind}"
    rates, units = [100, 100, 100, 20, 100, 100, 100], ["uV", "mV", "uV", "uV", "uV", "V", "uV"]
    signals = [
        Signal(rng.normal(i, 1 + i, rate * seconds), rate, label=f"E{i}", physical_dimension=unit)
        for i, (rate, unit) in enumerate(zip(rates, units, strict=True))
    ]
    File(signals).write(path)
    recording, stored = open_recording(path), read(path).signals
    for _ in range(40):
        rows = rng.choice(7, rng.integers(1, 8)).tolist() if rng.random() < 0.5 else range(rng.integers(7), 7)
        start, stop = sorted(rng.choice(100 * seconds + 1, 2, replace=False).tolist())
        for row, values in zip(rows, recording.read(rows, start, stop), strict=True):
            if rates[row] == 100:
                scale = {"uV": 1, "mV": 1e3, "V": 1e6}[units[row]]
                np.testing.assert_allclose(values / scale, stored[row].data[start:stop], atol=1e-9)
            else:
                np.testing.assert_array_equal(values, recording.read([row], start, stop)[0])

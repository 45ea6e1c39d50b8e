import numpy as np
from support import assert_close, eeglab_reference

from eegstudy.measures.erpimage import sorted_rows


def test_sorted_by_reaction_time_as_in_eeglab():
    inputs, expected = eeglab_reference("input_signals"), eeglab_reference("erpimage_rt")
    answered = np.isfinite(inputs["rt_ms"])
    signal, rt = inputs["signals"][0].T[answered], inputs["rt_ms"][answered]
    assert_close(sorted_rows(signal, rt, 10), expected["outdata"].T, of_largest=1e-5)
    assert_close(sorted_rows(rt, rt, 10), expected["outvar"], of_largest=1e-5)

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegstudy.config.axes import CHANNEL
from eegstudy.config.measures.erp import Erp
from eegstudy.errors import StudyError
from eegstudy.group.alignment import Alignment
from eegstudy.plan.jobs.analyses import SelectionJob
from eegstudy.storage.dataset import Array, axis

CHANNELS, LEVELS = ["Fz", "Cz", "Pz", "Oz"], ["a", "b", "c"]


def axes(levels, channels):
    return {"level": axis("level", levels), "channel": axis("channel", channels)}


@pytest.mark.parametrize(("dtype", "missing"), [("f4", np.nan), ("c8", np.nan), ("i4", 0), ("?", False), ("U3", "")])
@given(st.lists(st.sampled_from(range(3)), min_size=1, unique=True), st.permutations(range(4)))
def test_values_follow_their_labels_and_keep_their_dtype(dtype, missing, levels, channels):
    truth = np.arange(1, 13).reshape(3, 4).astype(dtype)
    own = axes([LEVELS[i] for i in levels], [CHANNELS[i].upper() for i in channels])
    alignment = Alignment.of(own, axes(LEVELS, CHANNELS), "B", "A", ["level"])
    found = alignment.apply(Array(("level", "channel"), truth[np.ix_(levels, channels)]), channel=slice(1, 3))
    truth[[i for i in range(3) if i not in levels]] = missing
    np.testing.assert_array_equal(found, truth[:, 1:3], strict=True)


def test_other_channels_are_refused_with_their_remedy():
    with pytest.raises(StudyError, match=r"B lacks: Oz; A lacks: T7\. Put the channels that some lack in"):
        Alignment.of(axes(LEVELS, ["Fz", "Cz", "Pz", "T7"]), axes(LEVELS, CHANNELS), "B", "A", ["level"])


def test_a_remedy_is_no_setting_whose_rewording_would_outdate_results():
    job = SelectionJob(name="a", analysis={"measure": "erp"}, variable=Erp().variables()["erp"])
    assert CHANNEL.if_unequal not in job.model_dump_json()
    assert SelectionJob.model_validate(job.plain()).variable.axes[0] == CHANNEL


def test_equal_labels_need_no_xarray():
    code = """
import sys
from eegstudy.group.arrays import Alignment, axis
own, first = ({"channel": axis("channel", names)} for names in (["CZ", "PZ"], ["Cz", "Pz"]))
assert Alignment.of(own, first, "B", "A", []).apply(own["channel"]).tolist() == ["CZ", "PZ"]
assert "xarray" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)

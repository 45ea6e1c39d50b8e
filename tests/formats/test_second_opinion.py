"""Our readers against MNE's, on every sample file that both read."""

import numpy as np
import pytest
import recording_files as files
from recording_files import noise, whole
from scipy.spatial.transform import Rotation
from support import SHARED, shared

from eegstudy.config.file_formats import FORMATS
from eegstudy.config.reading import Reading
from eegstudy.errors import StudyError
from eegstudy.formats.events.markers import is_stimulus
from eegstudy.formats.readers.detection import detect_format, is_recording
from eegstudy.formats.readers.opening import open_recording

SAMPLES = sorted(
    str(path.relative_to(SHARED))
    for path in SHARED.glob("formats/*/*")
    if is_recording(path) and FORMATS[detect_format(path)].second_opinion
)
DIFFERENCES = {
    "Andy_101-raw.vhdr": {"events": "MNE moves a marker before the first sample onto it"},
    "multiple_annotation_chans.bdf": {"signal": "MNE takes an accelerometer's unit for volts"},
    "SC4001EC-Hypnogram.edf": {"refused": "it has no signal"},
    "test_reduced.edf": {"signal": "MNE raises slower channels to the full rate by a Fourier transform"},
    "eeglab_data_epochs_ica.set": {"events": "MNE fuses a trial's events into its name"},
    "test_egi_evoked.mff": {"events": "MNE gives averages none", "signal": "MNE starts each average at time 0"},
    "scan41_short.cnt": {"events": "MNE calls the marker Stop 0"},
    "test_egi_multiepoch_paused.mff": dict.fromkeys(["signal", "events"], "MNE fills the pauses with zeros"),
}
SAMPLE_BITS = {"scan41_short.cnt": 16, "test_CNT_events_mne_JWoess_clipped.cnt": 32}  # which MNE cannot tell


def differences(ours, theirs):
    """Among signal, events and positions. MNE may have further channels."""
    rows = [row for row, kind in enumerate(ours.channels.types) if kind != "trigger"]
    mine, other = whole(ours)[rows], whole(theirs)[rows]
    found = set()
    if (
        ours.sfreq != pytest.approx(theirs.sfreq)
        or mine.shape != other.shape
        or not np.allclose(mine, other, 1e-5, 1e-3, equal_nan=True)
    ):
        found.add("signal")
    mine, other = ([(round(e.sample), e.name) for e in each.events if is_stimulus(e)] for each in (ours, theirs))
    if sorted(mine) != sorted(other):
        found.add("events")
    mine, other = (each.channels.positions[rows] for each in (ours, theirs))
    both = np.isfinite(mine + other).all(axis=1)
    # MNE has another origin and radius, and tilts the head to its fiducials, which we leave if it is by under 15°.
    if both.sum() > 3:
        mine, other = (each[both] - each[both].mean(axis=0) for each in (mine, other))
        turn, misfit = Rotation.align_vectors(mine / np.linalg.norm(mine), other / np.linalg.norm(other))
        if misfit > 0.02 or np.degrees(turn.magnitude()) > 15:
            found.add("positions")
    elif np.isfinite(mine).any() != np.isfinite(other).any():
        found.add("positions")
    return found


@pytest.mark.parametrize("name", SAMPLES or ["formats"])
def test_a_sample_file_differs_only_where_mne_is_known_to(name):
    ours = open_recording(shared(name))
    try:
        found = differences(
            ours,
            open_recording(shared(name), Reading(reader="mne", sample_bits=SAMPLE_BITS.get(name.rpartition("/")[2]))),
        )
    except StudyError:
        found = {"refused"}
    assert found == set(DIFFERENCES.get(name.rpartition("/")[2], {}))


def test_a_made_fieldtrip_file_and_a_format_that_mne_lacks(tmp_path):
    path, _ = files.write_fieldtrip(tmp_path, noise(), [])
    np.testing.assert_allclose(whole(open_recording(path, Reading(reader="mne"))), noise())
    with pytest.raises(StudyError, match="MNE does not read XDF files"):
        open_recording(files.write_xdf(tmp_path, noise(), [5])[0], Reading(reader="mne"))

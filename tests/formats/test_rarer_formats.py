"""Formats that go through MNE's readers, in files made from their layouts."""

import shutil
import struct

import numpy as np
import pytest
from recording_files import NAMES, noise, whole
from support import shared

from eegstudy.formats.readers.opening import describe_recording

COUNTS = np.rint(noise(1003) * 10).astype(int)


def nicolet(folder):
    head = "start_ts=2020-01-01 10:00:00.000\nnum_samples=1003\nsample_freq=100\nconversion_factor=0.1\n"
    (folder / "x.head").write_text(f"{head}num_channels=3\nelec_names=[{','.join(NAMES)}]\n")
    COUNTS.T.astype("<i2").tofile(folder / "x.data")
    return folder / "x.data", 0.1


def nedf(folder):
    labels = "".join(f"<Channel{i}>{name}</Channel{i}>" for i, name in enumerate(NAMES))
    head = "<nedf><NEDFversion>1.4</NEDFversion><EEGSettings><TotalNumberOfChannels>3</TotalNumberOfChannels>"
    head += f"<EEGSamplingRate>100</EEGSamplingRate><EEGMontage>{labels}</EEGMontage>"
    head += "<NumberOfRecordsOfEEG>1003</NumberOfRecordsOfEEG></EEGSettings>"
    head += "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer></nedf>"
    samples = [b"".join(int(n).to_bytes(3, "big", signed=True) for n in row) + bytes(4) for row in COUNTS.T]
    groups = [bytes(6) + b"".join(samples[at : at + 5]) for at in range(0, 1003, 5)]
    (folder / "x.nedf").write_bytes(head.encode().ljust(10240, b"\0") + b"".join(groups))
    return folder / "x.nedf", 2.4e6 / 6 / (2**23 - 1)


def nihon_kohden(folder):
    """Two blocks, of 3 s and 7 s."""
    content = bytearray(0x17FE) + b"\1"
    content[:16] = content[0x81:0x91] = b"EEG-1100A V01.00"
    struct.pack_into("<BI", content, 0x91, 1, 0x400)
    content[0x400 + 17] = 2
    for i, (start, stop) in enumerate([(0, 300), (300, 1000)]):
        struct.pack_into("<I", content, 0x400 + 18 + 20 * i, len(content))
        content += struct.pack("<26xHI6xB", 100, (stop - start) // 10, 3) + struct.pack("<B9xB9xB9x", 16, 17, 18)
        content += (np.vstack([COUNTS, np.zeros(1003)])[:, start:stop] + 32768).T.astype("<u2").tobytes()
    (folder / "x.EEG").write_bytes(content)
    return folder / "x.EEG", 3200 / 32768


@pytest.mark.parametrize("write", [nicolet, nedf, nihon_kohden])
def test_any_stretch_is_read_in_microvolts(tmp_path, write):
    path, step = write(tmp_path)
    recording = describe_recording(path)
    assert [name.title() for name in recording.channels.names[:3]] == NAMES
    assert (recording.channels.types[:3], recording.sfreq, recording.shortfall) == (["eeg"] * 3, 100, "")
    assert recording.boundaries == [300] * (write is nihon_kohden)
    np.testing.assert_allclose(recording.read([2, 0], 123, 777), COUNTS[[2, 0], 123:777] * step, atol=0.02)


def test_eximia(tmp_path):
    counts = np.tile(COUNTS[:1], (64, 1))
    counts[1, 400:410] = 3000
    counts.T.astype("<i2").tofile(tmp_path / "x.nxe")
    recording = describe_recording(tmp_path / "x.nxe")
    assert [(event.name, event.sample) for event in recording.events] == [("Trig1", 400)]
    np.testing.assert_allclose(whole(recording)[10], COUNTS[0] * 5000 / 65535, rtol=1e-6)


def test_curry_averages(tmp_path):
    for file in shared("formats/curry").iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    header, path = next(tmp_path.glob("*.dpa")), next(tmp_path.glob("*.cdt"))
    continuous = whole(describe_recording(path))
    text = header.read_text().replace("NumSamples           =  5000", "NumSamples = 2500")
    text = text.replace("NumTrials            =  1", "NumTrials = 2").replace("OffsetUsec    =  0", "OffsetUsec = -1e5")
    for name, rows in (("EPOCH_LABELS", "a\nb"), ("EPOCH_INFORMATION", "20 25 1 1 0 0 0\n30 30 2 1 0 0 0")):
        text += f"\n{name} START\n{name} END\n{name} START_LIST\t# Do not edit!\n{rows}\n{name} END_LIST\n"
    header.write_text(text)
    recording = describe_recording(path)
    assert (recording.kind, recording.n_samples, round(recording.first_time, 9)) == ("averaged", 2500, -0.1)
    assert [(trial.name, trial.count) for trial in recording.stored_trials] == [("a", 20), ("b", 30)]
    np.testing.assert_array_equal(whole(recording), continuous)

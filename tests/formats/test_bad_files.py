"""Empty, cut-off, mislabelled and damaged files."""

import json
import shutil
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest
import recording_files as files
from recording_files import noise, runs_of, whole
from scipy.io import savemat
from support import ROOT, shared

from eegstudy.cli import main
from eegstudy.errors import StudyError
from eegstudy.formats.readers.detection import is_recording
from eegstudy.formats.readers.opening import open_recording

PIECES = {"length": 1}


def cut(path, share=0.6):
    largest = max((file for file in path.parent.rglob("*") if file.is_file()), key=lambda file: file.stat().st_size)
    largest.write_bytes(largest.read_bytes()[: int(share * largest.stat().st_size)])


def copied(folder, pattern):
    for file in shared("formats").glob(pattern):
        shutil.copyfile(file, folder / file.name)


def declared_neuroscan(folder, signal, samples):
    return files.write_neuroscan(folder, signal, samples, declares_length=True)


def mff_in_blocks(folder, signal, samples):
    return files.write_mff(folder, signal, samples, pause_at=1000)


@pytest.mark.parametrize(
    "write",
    [
        *(files.write_edf, files.write_biosemi, files.write_brainvision, files.write_set_and_fdt, files.write_fif),
        *(files.write_snapmaster, files.write_egi, files.write_neuroscan, declared_neuroscan, mff_in_blocks),
    ],
    ids=lambda write: write.__name__,
)
def test_a_cut_off_file_is_described_and_refused_unless_allowed(tmp_path, write, capsys):
    path, _ = write(tmp_path, noise(3000), [100, 2900])
    cut(path)
    assert main(["inspect", str(path), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert 900 < facts["n_samples"] < 1850 and "reading.allow_truncated" in facts["warnings"][-1]
    with pytest.raises(StudyError, match=f"{path.name}: .*reading.allow_truncated"):
        runs_of(tmp_path, [path], epochs=PIECES)
    recording = runs_of(tmp_path, [path], epochs=PIECES, reading={"allow_truncated": True})[0].recording
    np.testing.assert_allclose(whole(recording), noise(3000)[:, : facts["n_samples"]], atol=0.011)


@pytest.mark.parametrize(
    "write",
    [files.write_set, files.write_fieldtrip, files.write_scads, files.write_fif_gz, files.write_gdf],
    ids=lambda w: w.__name__,
)
def test_other_cut_off_files_are_refused(tmp_path, write):
    path, _ = write(tmp_path, noise(3000), [100])
    cut(path)
    with pytest.raises(StudyError, match=f"{path.name}: .*(Copy it again|whole)"):
        runs_of(tmp_path, [path])


def test_cut_off_curry_and_ant_files(tmp_path):
    copied(tmp_path, "curry/*")
    cut(path := next(tmp_path.glob("*.cdt")))
    recording = open_recording(path)
    assert (recording.n_samples, recording.shortfall) == (
        3000,
        "its header promises 5000 samples, but the file holds 3000",
    )
    sound = shared("formats/ant/Andy_101-raw.cnt").read_bytes()
    for content in (sound[:200_000], sound[:40] + bytes(len(sound) - 40)):
        (tmp_path / "x.cnt").write_bytes(content)
        with pytest.raises(StudyError, match="ANT"):
            open_recording(tmp_path / "x.cnt")


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", ".cnt", ".fif", ".raw", ".mat", ".sma", ".xyz9"])
def test_a_file_that_is_not_what_it_is_called(tmp_path, suffix):
    for content, cause in ((b"", "is empty"), (b"<html>Not found</html>" * 50, "it begins with '<html>")):
        (tmp_path / f"x{suffix}").write_bytes(content)
        with pytest.raises(StudyError, match=cause):
            open_recording(tmp_path / f"x{suffix}")


@pytest.mark.parametrize(
    ("write", "name"), [(files.write_biosemi, "y.edf"), (files.write_edf, "y.cnt"), (files.write_fif, "y.eeg")]
)
def test_content_counts_for_more_than_the_ending(tmp_path, write, name):
    write(tmp_path, noise(), [100])[0].rename(tmp_path / name)
    np.testing.assert_allclose(whole(open_recording(tmp_path / name))[:3], noise(), atol=0.01)


@pytest.mark.parametrize(
    ("write", "companion"),
    [(files.write_brainvision, "x.eeg"), (files.write_brainvision, "x.vmrk"), (files.write_set_and_fdt, "other.fdt")],
)
def test_a_missing_companion_is_named(tmp_path, write, companion):
    path, _ = write(tmp_path, noise(), [100])
    assert [file for file in tmp_path.iterdir() if is_recording(file)] == [path]
    (tmp_path / companion).unlink()
    with pytest.raises(StudyError, match=f"{companion} is missing"):
        open_recording(path)


def test_a_copied_header_does_not_lead_to_another_subjects_data(tmp_path, caplog):
    header, _ = files.write_brainvision(tmp_path, noise(), [])
    shutil.copyfile(header, tmp_path / "y.vhdr")
    (-10 * noise()).T.astype("<f4").tofile(tmp_path / "y.EEG")
    np.testing.assert_allclose(whole(open_recording(tmp_path / "y.vhdr")), -noise(), atol=1e-4)
    assert "y.vhdr names the data file x.eeg" in caplog.text


def element(kind, body):
    return struct.pack("<II", kind, len(body)) + body + bytes(-len(body) % 8 * (kind != 15))


def matrix(kind, shape, body):
    head = element(6, struct.pack("<II", kind, 0)) + element(5, struct.pack("<ii", *shape)) + element(1, b"a")
    return element(14, head + body)


def boastful_files(folder):
    """Small files that promise a great deal, each with what is to be said of it."""

    def changed(write, old, new):
        (own := folder / str(len(list(folder.iterdir())))).mkdir()
        path = write(own, noise(), [100])[0]
        content = path.read_bytes()
        path.write_bytes(
            content[:old] + new + content[old + len(new) :] if isinstance(old, int) else content.replace(old, new)
        )
        return path

    def mat(body):
        path = folder / f"{len(list(folder.iterdir()))}.mat"
        path.write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + body)
        return path

    yield changed(files.write_edf, 236, b"99999999"), "promises 9999999900 samples, but the file holds 1000"
    yield changed(files.write_edf, 252, b"9999"), "declares 9999 signals"
    yield changed(files.write_gdf, 252, b"\xff\xff\xff\x7f"), "declares 2147483647 channels"
    yield changed(files.write_brainvision, b"NumberOfChannels=3", b"NumberOfChannels=2000000000"), "10,000 can be read"
    yield changed(files.write_bci2000, b"StimulusCode 8", b"Stimul 9999999"), "declares 9999999 bits"
    yield changed(files.write_bci2000, b"HeaderLen=   ", b"HeaderLen=999"), "ends within its header"
    yield changed(files.write_snapmaster, b'"1000"', b"1999999999"), "but the file holds 1000"
    yield changed(files.write_egi, 30, b"\x7f\xff\xff\xff"), "but the file holds 1000"
    yield changed(files.write_scads, 29, struct.pack(">f", 1e9)), "promises 1000000000 samples"
    yield changed(files.write_fif, 48, struct.pack(">i", 36)), "damaged at byte 36"
    yield changed(files.write_fif, 44, struct.pack(">i", 2**31 - 1)), "ends within a piece"
    yield mat(matrix(1, (40_000, 40_000), b"")), "cut off or damaged"
    yield mat(matrix(6, (40_000, 40_000), element(9, bytes(8)))), "cut off or damaged"
    nested = b""
    for _ in range(200):
        nested = matrix(1, (1, 1), nested or element(14, b""))
    yield mat(nested), "over 100 levels"
    packer = zlib.compressobj()
    yield (
        mat(element(15, b"".join(packer.compress(bytes(2**20)) for _ in range(300)) + packer.flush())),
        "100 times the data",
    )
    noise().T.astype("<f4").tofile(folder / "x.fdt")
    savemat(folder / "x.set", files.dataset(noise(), [], data="x.fdt", pnts=1.9e9))
    yield folder / "x.set", "but the file holds 1000"
    files.save_version_7_3(folder / "x.mat", {})
    with files.h5py.File(folder / "x.mat", "r+") as file:
        file.create_dataset("a", (10**5, 10**5), "f8", chunks=(100, 100))
    yield folder / "x.mat", "100 times the data"
    entities = "".join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(10))
    (folder / "x.bvef").write_text(f'<!DOCTYPE a [<!ENTITY e0 "x">{entities}]><a>&e10;</a>')
    yield folder / "x.bvef", "not sound XML"


def in_another_process(*arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=ROOT / "tests", capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr[-3000:]
    return done


def test_no_memory_is_taken_on_a_headers_word(tmp_path):
    paths, messages = zip(*boastful_files(tmp_path), strict=True)
    program = "import sys, fuzz_readers; from eegstudy.cli import main; fuzz_readers.cap_memory()\n"
    program += "for path in sys.argv[1:]: main(['inspect', path]); print('\\0', file=sys.stderr)"
    said = in_another_process("-c", program, *paths).stderr.split("\0")
    assert [(message, text) for message, text in zip(messages, said[:-1], strict=True) if message not in text] == []


def test_randomly_damaged_files_give_a_result_or_a_message(tmp_path):
    assert in_another_process("fuzz_readers.py", tmp_path, "25").stdout == ""


def test_opening_an_edf_needs_neither_mne_nor_scipy(tmp_path):
    program = "import sys; from eegstudy.cli import main; main(['inspect', sys.argv[1]]); print(*sys.modules)"
    modules = in_another_process("-c", program, files.write_edf(tmp_path, noise(), [100])[0]).stdout.split()
    assert "numpy" in modules and not {"mne", "scipy", "pandas", "h5py"} & {*modules}


@pytest.mark.parametrize("write", [files.write_edf, files.write_brainvision, files.write_set, files.write_fif])
def test_one_channel_is_read_without_the_others(tmp_path, write, monkeypatch):
    import tracemalloc

    monkeypatch.setattr("eegstudy.formats.readers.through_mne.CHUNK_VALUES", 2**16)
    monkeypatch.setattr(files, "NAMES", [f"E{i}" for i in range(64)])
    signal = noise(20_000, 64)
    path, _ = write(tmp_path, signal, [100], **({"units": ["uV"] * 64} if write is files.write_edf else {}))
    open_recording(path)
    tracemalloc.start()
    found = open_recording(path).read([40], 0, 20_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_allclose(found, signal[[40]], atol=0.01)
    assert peak < signal.nbytes / 4

"""Damage sound files at random and open them under a cap on memory: python tests/fuzz_readers.py FOLDER ROUNDS.

Prints each case that gave anything but a result or a message, took long, or ran into the cap.
"""

import logging
import random
import re
import resource
import sys
import time
from pathlib import Path

import numpy as np
import recording_files as files
from scipy.io import savemat

from eegstudy.cli.inspect import describe_file
from eegstudy.config.epochs import Epochs
from eegstudy.config.reading import Reading
from eegstudy.errors import StudyError
from eegstudy.formats.events.candidates import find_candidates
from eegstudy.formats.readers.opening import open_recording

HEADROOM_BYTES = 2**30
SLOW_SECONDS = 5  # of the processor's time; a sound file takes milliseconds
NUMBERS = [b"0", b"-1", b"1", b"99999999", b"1e308", b"nan", b"inf", b"0.0001", b""]
WORDS = [b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 4, bytes(4), b"\x4e\x6e\x6b\x28", b"\x7f\xc0\0\0"]


def cap_memory():
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + HEADROOM_BYTES,) * 2)


def sound_files(folder):
    """Each file to open, with the files to damage."""
    signal = files.noise(100)
    for write in [
        *files.OUR_PARSERS,
        files.write_scads,
        files.write_nsx,
        files.write_xdf,
        files.write_erp,
        files.write_headband,
    ]:
        (own := folder / write.__name__).mkdir()
        yield write(own, signal, [20, 60])[0], sorted(file for file in own.rglob("*") if file.is_file())
    epochs = files.dataset(signal, [10, 60], data=signal.reshape(3, 50, 2), pnts=50, trials=2, xmin=-0.1)
    savemat(folder / "epochs.set", epochs | {"icaweights": np.eye(3), "icasphere": np.eye(3)})
    trials = {
        "trial": files.cell([signal, signal[:, :50]]),
        "time": files.cell([np.arange(n) / 100 for n in (100, 50)]),
    }
    savemat(folder / "trials.mat", {"data": trials | {"label": files.cell(files.NAMES), "trialinfo": [[1], [2]]}})
    np.savetxt(folder / "matrix.txt", np.vstack([np.arange(100), signal]).T, "%.2f", header="time a b c", comments="")
    (folder / "events.txt").write_text("Latency\tType\tduration\n1.5\tgo\t1\n2\tstop\t2\n")
    files.write_presentation_log(folder / "x.log", [(1, "Picture", "1"), (2, "Response", "2")])
    for name, content in files.POSITION_FILES.items():
        (folder / name).write_bytes(content)
    yield from ((file, [file]) for file in sorted(folder.iterdir()) if file.is_file())


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(max(1, min(len(content), rng.choice([48, 400, 1400, 10**6]))))
        numbers = list(re.finditer(rb"-?\d[\d.]*", bytes(content[:4000])))
        match rng.randrange(6):
            case 0:
                del content[at:]
            case 1:
                content[at : at + 1] = rng.randbytes(1)
            case 2:
                at -= at % rng.choice([1, 4])
                content[at : at + 4] = rng.choice(WORDS)
            case 3:
                del content[at : at + rng.randint(1, 16)]
            case _ if numbers:
                start, stop = rng.choice(numbers).span()
                new = rng.choice(NUMBERS)
                content[start : max(stop, start + len(new)) if rng.random() < 0.5 else stop] = new.ljust(stop - start)
    return bytes(content)


def fault_in(path):
    started = time.process_time()
    try:
        if describe_file(path, Reading())["n_samples"]:
            recording = open_recording(path)
            files.whole(recording)
            if recording.kind != "continuous" and recording.sfreq > 0:
                find_candidates(recording, Epochs())
    except StudyError as error:
        if "MemoryError" in str(error) or "Cannot allocate" in str(error):
            return str(error)
    except Exception as error:
        return repr(error)
    return "slow" if time.process_time() - started > SLOW_SECONDS else ""


def fuzz(folder, rounds):
    cases = list(sound_files(folder))
    cap_memory()
    for path, parts in cases:
        for seed in range(rounds):
            rng = random.Random(seed)
            part = rng.choice(parts)
            sound = part.read_bytes()
            part.write_bytes(damaged(sound, rng))
            if fault := fault_in(path):
                print(f"{part.relative_to(folder)}, seed {seed}: {fault}", flush=True)
            part.write_bytes(sound)


if __name__ == "__main__":
    logging.disable()
    fuzz(Path(sys.argv[1]), int(sys.argv[2]))

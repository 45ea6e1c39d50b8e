"""Recordings of four dipoles that all subjects share. Their fields come from MNE's spherical model, not from ours."""

from functools import cache

import mne
import numpy as np
from scipy.io import savemat

SFREQ, N_TRIALS, N_TIMES, FIRST_TIME = 100, 24, 200, -0.5
POSITIONS = np.array([[-0.04, 0, 0.045], [0.04, 0, 0.045], [0, -0.05, 0.025], [0, 0.04, 0.035]])
ORIENTATIONS = np.array([[0, 1, 0], [0.6, 0, 0.8], [0, -1, 0.3], [1, 0, 0]])  # two are tangential
RHYTHMS = [10, 20, 8, 6]
BURST_TIMES = [0.5, 0.1, 1.1, 0.8]  # when each rhythm grows, at any phase
PLANTED = 2  # the source that responds more to `b` than to `a`
TIMES = FIRST_TIME + np.arange(N_TIMES) / SFREQ


@cache
def cap(montage):
    """Its info, a sphere that its electrodes lie on, and their positions."""
    mne.set_log_level("ERROR")
    standard = mne.channels.make_standard_montage(montage)
    info = mne.create_info(standard.ch_names, SFREQ, "eeg").set_montage(standard)
    electrodes = np.array([channel["loc"][:3] for channel in info["chs"]])
    radius, origin, _ = mne.bem.fit_sphere_to_headshape(info, "eeg", units="m")
    return info, mne.make_sphere_model(origin, radius), electrodes


def fields(montage, offsets):
    """(electrode, dipole, xyz) in µV per nAm, for dipoles at `offsets` from the centre."""
    info, sphere, _ = cap(montage)
    space = mne.setup_volume_source_space(pos={"rr": offsets + sphere["r0"], "nn": [[0, 0, 1]] * len(offsets)})
    return 1e-3 * mne.make_forward_solution(info, None, space, sphere)["sol"]["data"].reshape(-1, len(offsets), 3)


def activity(generator):
    """(source, trial, time), with the conditions a and b in turn."""
    shape = (len(POSITIONS), N_TRIALS, 1)
    phases = 2 * np.pi * (np.reshape(RHYTHMS, (-1, 1, 1)) * TIMES + generator.random(shape))
    bursts = np.abs(np.sin(2 * np.pi * (0.7 * TIMES + generator.random(shape)))) ** 6 * generator.exponential(
        size=shape
    )
    bursts = bursts + 3 * np.exp(-0.5 * ((TIMES - np.reshape(BURST_TIMES, (-1, 1, 1))) / 0.08) ** 2)
    response = np.exp(-0.5 * ((TIMES - np.reshape([0.1, 0.2, 0.3, 0.5], (-1, 1, 1))) / 0.05) ** 2)
    gains = np.ones(shape)
    gains[PLANTED, 1::2] = 3
    return bursts * np.sin(phases) + gains * response + 0.2 * generator.laplace(size=phases.shape)


def write_set(path, seed, montage="biosemi32", sources=(0, 1, 2, 3), weights=True, placed=True):
    """An epoched .set whose components are the sources in random order and signs. Returns each component's source,
    its sign, and the sources' activity."""
    generator = np.random.default_rng(seed)
    info, sphere, electrodes = cap(montage)
    offsets = POSITIONS + generator.normal(0, 0.002, POSITIONS.shape)
    maps = np.einsum("edk,dk->ed", fields(montage, offsets), ORIENTATIONS)
    maps *= 5 / np.sqrt((maps**2).mean(axis=0))
    order, signs = generator.permutation(list(sources)), generator.choice([-1, 1], len(sources))
    courses = activity(generator)
    data = np.einsum("ed,dkt->etk", maps[:, order], courses[order])
    data += generator.normal(0, 0.1, data.shape)
    unmixing = np.linalg.pinv(maps[:, order] * signs * generator.uniform(0.1, 10, len(order)))
    centred = 1000 * (electrodes - sphere["r0"]) if placed else np.full_like(electrodes, np.nan)
    channels = [(name, y, -x, z) for name, (x, y, z) in zip(info.ch_names, centred, strict=True)]
    events = [("ab"[i % 2], i * N_TIMES - FIRST_TIME * SFREQ + 1, i + 1.0) for i in range(N_TRIALS)]
    content = {
        "nbchan": float(len(data)),
        "pnts": float(N_TIMES),
        "trials": float(N_TRIALS),
        "srate": float(SFREQ),
        "xmin": FIRST_TIME,
        "data": data.astype(np.float32),
        "chanlocs": np.array(channels, [(name, object) for name in ("labels", "X", "Y", "Z")]),
        "event": np.array(events, [(name, object) for name in ("type", "latency", "epoch")]),
        "icaweights": unmixing if weights else [],
        "icasphere": np.eye(len(data)) if weights else [],
        "icachansind": np.arange(1.0, len(data) + 1) if weights else [],
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, content)
    return order, signs, courses

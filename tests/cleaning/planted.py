"""Artifacts planted in a subject of the motor study. The tests and the benchmark share them."""

from dataclasses import dataclass

import mne
import numpy as np
from support import shared, subject_trials, write_study

KINDS = ("noise", "waves", "common")


@dataclass
class Planted:
    clean: list  # the runs as MNE reads them
    dirty: list
    noisy: str
    jumps: dict  # trial number -> channel
    ruined: set


def motor_runs(subject, runs=(3, 4, 7, 8)):
    files = [shared(f"studies/motor/data/{subject}R{run:02d}.edf") for run in runs]
    return [mne.io.read_raw_edf(file, preload=True, verbose="ERROR") for file in files]


def plant(clean, kind, seed, size=1.0):
    """One noisy channel, a jump in one channel of a quarter of the trials, and a burst in all channels of a sixth.

    `noise`: white noise, and pulses. `waves`: a slow random walk, lasting steps, and slow waves of random sign.
    `common`: mains hum, spikes, and one burst that is the same in all channels. Each lies 0.1 to 0.6 s after an event.
    """
    rng = np.random.default_rng(seed)
    dirty, n_channels, sfreq = [raw.copy() for raw in clean], len(clean[0].ch_names), clean[0].info["sfreq"]
    cues = [
        (raw, round(note["onset"] * sfreq)) for raw in dirty for note in raw.annotations if note["description"] != "T0"
    ]
    noisy, order = rng.integers(n_channels), rng.permutation(len(cues))
    n_ruined, n_jumps, length, scale = len(cues) // 6, len(cues) // 4, round(0.5 * sfreq), size * 1e-6
    for raw in dirty:
        white, hum = rng.normal(size=raw.n_times), np.sin(2 * np.pi * 50 * raw.times)
        raw._data[noisy] += scale * {"noise": 200 * white, "waves": 30 * white.cumsum(), "common": 300 * hum}[kind]
    jumps = {}
    for rank, trial in enumerate(order[: n_ruined + n_jumps].tolist()):
        raw, start = cues[trial][0], cues[trial][1] + round(0.1 * sfreq)
        if rank < n_ruined:
            raw._data[:, start : start + length] += (
                scale
                * {
                    "noise": 300 * rng.normal(size=(n_channels, length)),
                    "waves": 800 * rng.choice([-1, 1], (n_channels, 1)) * np.hanning(length),
                    "common": 500 * rng.normal(size=length),
                }[kind]
            )
        else:
            row = (noisy + rng.integers(1, n_channels)) % n_channels
            raw._data[row, start : start + {"noise": length, "waves": 3 * length, "common": 3}[kind]] += 500 * scale
            jumps[trial + 1] = _name(raw, row)
    return Planted(clean, dirty, _name(clean[0], noisy), jumps, {trial + 1 for trial in order[:n_ruined].tolist()})


def motor_trials(folder, runs, window=(-0.2, 0.8), **config):
    folder.mkdir(parents=True, exist_ok=True)
    for i, raw in enumerate(runs):
        raw.save(folder / f"{i}_raw.fif", overwrite=True, verbose="ERROR")
    config = {
        "channels": {"montage": "standard_1005"},
        "preprocess": {"reference": "average"},
        "epochs": {"events": {"cue": ["T1", "T2"]}, "window": list(window), "baseline": [-0.2, 0]},
    } | config
    return subject_trials(
        write_study(folder, config, [{"subject": "s", "file": f"{i}_raw.fif"} for i in range(len(runs))]), "s"
    )


def erp_error(signal, truth):
    return float(np.sqrt(np.mean((signal.mean(axis=0) - truth.mean(axis=0)) ** 2)))


def _name(raw, row):
    return raw.ch_names[row].strip(".").casefold()

"""A small synthetic subject with a smooth field, to be spoilt by the tests."""

from functools import cache

import mne
import numpy as np
import pandas as pd
from support import make_raw, subject_trials, write_study

SFREQ, N_TRIALS = 100, 40
NAMES = mne.channels.make_standard_montage("biosemi32").ch_names
ONSETS = 2.0 * np.arange(1, N_TRIALS + 1)
CONFIG = {
    "channels": {"montage": "biosemi32"},
    "epochs": {"events": {"a": "a", "b": "b"}, "window": [-0.2, 0.8], "baseline": [-0.2, 0]},
}
STATISTICAL = {"preprocess": {"reference": "average"}, "artifacts": {"method": "statistical"}}


@cache
def points():
    positions = np.array(list(mne.channels.make_standard_montage("biosemi32").get_positions()["ch_pos"].values()))
    return positions / np.linalg.norm(positions, axis=1, keepdims=True)


def field(seed=0):
    """(channel, time) in µV."""
    rng = np.random.default_rng(seed)
    x, y, z = points().T
    maps = np.column_stack([np.ones(32), x, y, z, x * y / 2, y * z / 2, x * z / 2])
    n_samples = (2 * N_TRIALS + 2) * SFREQ
    return 8 * maps @ rng.normal(size=(7, n_samples)) + rng.normal(size=(32, n_samples)) / 2


def during(trial, start=0.0, end=0.5):
    """The samples of a trial, which is counted from 1."""
    return slice(round((ONSETS[trial - 1] + start) * SFREQ), round((ONSETS[trial - 1] + end) * SFREQ))


def save(path, signal, names=NAMES, marks=(), bads=()):
    raw = make_raw(signal, SFREQ, [(onset, "ab"[i % 2]) for i, onset in enumerate(ONSETS)], list(names))
    for mark in marks:
        raw.annotations.append(*mark)
    raw.info["bads"] = list(bads)
    raw.save(path, overwrite=True, fmt="double", verbose="ERROR")


def decide(folder, rows):
    (folder / "config").mkdir(exist_ok=True)
    table = pd.DataFrame(rows, columns=["subject", "kind", "item", "action", "reason"])
    table.to_csv(folder / "config/decisions.tsv", sep="\t", index=False)


def clean(folder, signal, names=NAMES, decisions=(), marks=(), bads=(), **config):
    """`decisions` are (kind, item, action)."""
    save(folder / "s_raw.fif", signal, names, marks, bads)
    decide(folder, [("s", *decision, "seen") for decision in decisions])
    return subject_trials(write_study(folder, CONFIG | config, [{"subject": "s", "file": "s_raw.fif"}]), "s")


def dropped(trials):
    return {row["trial"]: row["reason"] for row in trials.rows if not row["kept"]}


def interpolated(trials):
    pairs = zip(trials.kept_rows(), trials.kept_histories(), strict=True)
    return {(row["trial"], trials.channels.names[i]) for row, history in pairs for i in history.interpolated}


def bad_channels(trials):
    return {row["channel"]: (row["action"], row["reason"].split()[0]) for row in trials.cleaned.bad_channels}

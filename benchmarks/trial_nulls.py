"""Studies without an effect for the models of single trials: mixed models, decoding and overlap."""

from dataclasses import replace
from functools import cache

import mne
import numpy as np
from measuring import SHARED
from null_data import NullStudy, back_of_head, picture_trials, pictures_cap, study
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from eegstudy.config.measures.decoding import Decoding
from eegstudy.measures.decoding import decode, stratified_folds
from eegstudy.measures.deconvolution import Regressor, deconvolve
from eegstudy.stats.mixed_terms import TrialTable

SHUFFLES = 100  # of each subject's labels; a study draws one for each subject


def of_trials(trials: TrialTable, groups=(), shape=(), cap=None) -> NullStudy:
    """`shape` is that of the map."""
    n, n_cells = trials.subjects.max() + 1, trials.cells.max() + 1
    members = np.eye(n * n_cells)[:, trials.subjects * n_cells + trials.cells]
    counts, values = members.sum(axis=1), trials.values.reshape(len(trials.cells), -1)
    means = members @ values / np.where(counts, counts, np.nan)[:, None]
    found = study(means.reshape(n, n_cells, *shape), groups, cap, counts.astype(int).reshape(n, n_cells))
    return replace(found, trials=replace(trials, values=values[:, None]))


def smooth(rng: Generator, n: int, n_times: int) -> np.ndarray:
    """With a variance of about 1."""
    values = rng.standard_normal((n, n_times or 1))
    return 2.66 * gaussian_filter1d(values, 2, mode="wrap") if n_times else values


def words(rng: Generator, n_times=0, item_sd=1.0, slope_sd=1.0, between_items=False, groups=(), noisier=1) -> NullStudy:
    """20 subjects, or those of the groups, see 24 items in two cells. A tenth of the trials is lost."""
    n, m = sum(groups) or 20, 24
    subjects, items = np.indices((n, m)).reshape(2, -1)[:, rng.random(n * m) > 0.1]
    cells = (items + (0 if between_items else subjects)) % 2
    sign = 1 - 2 * cells[:, None]
    values = 2 * smooth(rng, n, n_times)[subjects] + slope_sd * sign * smooth(rng, n, n_times)[subjects]
    values += 4 * smooth(rng, len(cells), n_times)
    values[subjects < (groups[0] if groups else 0)] *= noisier
    values += item_sd * (2 * smooth(rng, m, n_times)[items] + slope_sd * sign * smooth(rng, m, n_times)[items])
    return of_trials(
        TrialTable(values, subjects, cells, items=items if item_sd else None), groups, (n_times,)[:n_times]
    )


def slow_subjects(rng: Generator) -> NullStudy:
    subjects, slowness = np.repeat(np.arange(20), 30), rng.standard_normal(20)
    rt = 0.5 + 0.1 * slowness[subjects] + 0.05 * rng.standard_normal(600)
    values = (-3 * slowness + 2 * rng.standard_normal(20))[subjects] + 8 * rng.standard_normal(600)
    return of_trials(TrialTable(values, subjects, np.zeros(600, int), {"rt": rt}))


def four_levels(rng: Generator, first_sd: float) -> NullStudy:
    subjects, cells, _ = np.indices((16, 4, 10)).reshape(3, -1)
    means = rng.standard_normal((16, 4)) * [first_sd, 0.5, 0.5, 0.5] + 2 * rng.standard_normal((16, 1))
    return of_trials(TrialTable(means[subjects, cells] + 2 * rng.standard_normal(640), subjects, cells))


def dropouts(rng: Generator) -> NullStudy:
    """Two groups of 16 in three sessions. Those with low values tend not to come back."""
    values = 1.5 * rng.standard_normal((32, 1)) + rng.standard_normal((32, 3))
    returns = np.cumprod(values[:, :2] + 2 * rng.standard_normal((32, 2)) > -2.3, axis=1)
    subjects, cells = np.nonzero(np.column_stack([np.ones(32), returns]))
    return of_trials(TrialTable(values[subjects, cells], subjects, cells), (16, 16))


def picture_cells(rng: Generator, mean=False) -> NullStudy:
    """Each subject's trials are dealt to two cells, which differ by a random multiple of that subject's ERP."""
    trials = picture_trials()
    cells = rng.permuted(np.tile(np.arange(30) % 2, (20, 1)), axis=1)
    trials = trials + ((cells - 0.5) * rng.standard_normal((20, 1)))[..., None, None] * trials.mean(1, keepdims=True)
    values = back_of_head(trials) if mean else trials[..., 8::16]
    table = TrialTable(values.reshape(600, -1), np.repeat(np.arange(20), 30), cells.ravel())
    return of_trials(table, shape=values.shape[2:], cap=None if mean else pictures_cap())


def motor_trials(subject: int) -> tuple[np.ndarray, np.ndarray]:
    """(60 trials, 64 channels, time) from -0.2 to 0.8 s around the cue, in µV, and the cues' sides."""
    files = sorted((SHARED / "studies/motor/data").glob(f"S{subject:03}*.edf"))
    raw = mne.concatenate_raws([mne.io.read_raw_edf(file, preload=True) for file in files]).set_eeg_reference()
    epochs = mne.Epochs(raw, mne.events_from_annotations(raw, {"T1": 1, "T2": 2})[0], tmin=-0.2, tmax=0.8)
    return 1e6 * epochs.get_data()[..., :160], epochs.events[:, 2] - 1


@cache
def _shuffled_curves() -> np.ndarray:
    """(subject, shuffle, time): every second channel, in means of 50 ms."""
    rng, curves = np.random.default_rng(0), []
    for signal, labels in map(motor_trials, range(1, 13)):
        features = signal[:, ::2].reshape(len(signal), 32, 20, 8).mean(axis=-1)
        shuffled = (rng.permutation(labels) for _ in range(SHUFFLES))
        curves.append([decode(features, own, stratified_folds(own, 5, 0)).auc for own in shuffled])
    return np.array(curves)


def shuffled_labels(rng: Generator) -> NullStudy:
    curves = _shuffled_curves()[np.arange(12), rng.integers(SHUFFLES, size=12)]
    return study(curves[:, None], variable=Decoding.model_construct().variables()["auc"])


def reaction_times(rng: Generator) -> NullStudy:
    """Two cells with the same responses to stimulus and key press, and different reaction times."""
    lags, waves = range(20), []
    for _ in range(12):
        onsets, cells = np.cumsum(rng.integers(25, 40, 40)), np.arange(40) % 2
        presses, signal = onsets + 4 + 3 * cells + rng.integers(0, 6, 40), smooth(rng, 1, onsets[-1] + 40)
        signal[0, np.add.outer(presses, lags)] += rng.normal(2) * np.hanning(20)
        events = [onsets[cells == 0], onsets[cells == 1], presses]
        regressors = [Regressor("", own, np.ones(len(own)), lags) for own in events]
        usable = np.ones(signal.shape[1], bool)
        fitted = deconvolve(regressors, lambda start, stop, own=signal: own[:, start:stop], usable, np.zeros(1, int))
        waves.append([waveform.values[0] for waveform in fitted[:2]])
    return study(np.array(waves))

"""Our Picard against python-picard on real recordings: the likelihood, the maps and the time."""

from functools import partial
from pathlib import Path

import mne
import numpy as np
from measuring import SHARED, cpu_timed
from picard import picard
from scipy.optimize import linear_sum_assignment

from eegstudy.config.ica import Fit
from eegstudy.spaces.ica.algorithms import PICARD_TOLERANCE, unmix
from eegstudy.spaces.ica.fitting import whitening

SUBJECTS = ("S001", "S002")


def picard_solution(folder: Path, repeats: int) -> None:
    mne.set_log_level("ERROR")
    for subject in SUBJECTS[:repeats]:
        files = sorted((SHARED / "studies/motor/data").glob(f"{subject}*.edf"))
        data = np.hstack([mne.io.read_raw_edf(file, preload=True).filter(1, None).get_data() for file in files])
        data -= data.mean(axis=0)
        data -= data.mean(axis=1, keepdims=True)
        whitener = whitening(data @ data.T / data.shape[1])
        white, fits, seconds = whitener @ data, {}, {}
        tolerance = PICARD_TOLERANCE / np.sqrt(white.shape[1])
        for name, seed in (("ours", 0), ("ours", 1), ("library", 0), ("library", 1)):
            if name == "ours":
                (unmixing, _), taken = cpu_timed(partial(unmix, white.astype(np.float32), Fit(), seed))
            else:
                settings = {"ortho": False, "extended": True, "whiten": False, "max_iter": 1000, "tol": tolerance}
                (_, unmixing, _), taken = cpu_timed(partial(picard, white, random_state=seed, **settings))
            fits[name, seed], seconds[name, seed] = unmixing, taken
        for key, unmixing in fits.items():
            print(f"{subject} {key}: log likelihood {_likelihood(unmixing, white):.4f}, {seconds[key]:.1f} s of CPU")
        maps = {key: np.linalg.pinv(unmixing @ whitener) for key, unmixing in fits.items()}
        for pair in [(("library", 0), ("library", 1)), *((("ours", i), ("library", i)) for i in (0, 1))]:
            matched = _matched(maps[pair[0]], maps[pair[1]])
            print(f"{subject} {pair}: mean |r| {matched.mean():.3f}, {(matched > 0.95).sum()} maps above 0.95")


def _likelihood(unmixing: np.ndarray, white: np.ndarray) -> float:
    """For a sample, under extended infomax's two densities, each with its constant, and the better for each source."""
    sources, grid = unmixing @ white, np.linspace(-12, 12, 24_001)
    log_cosh, squares = (np.logaddexp(sources, -sources) - np.log(2)).mean(axis=1), (sources**2).mean(axis=1) / 2
    options = [
        -squares - sign * log_cosh - np.log(np.trapezoid(np.exp(-(grid**2) / 2) * np.cosh(grid) ** -sign, grid))
        for sign in (1, -1)
    ]
    return float(np.linalg.slogdet(unmixing)[1] + np.max(options, axis=0).sum())


def _matched(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    similarity = np.abs(np.corrcoef(first.T, second.T)[: first.shape[1], first.shape[1] :])
    return similarity[linear_sum_assignment(similarity, maximize=True)]

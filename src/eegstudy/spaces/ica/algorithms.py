"""The ICA algorithms. Each takes white data (dimension, sample) and gives a square unmixing matrix."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from eegstudy.config.ica import Fit
from eegstudy.errors import StudyError
from eegstudy.notes import Citation, progress
from eegstudy.spaces.ica.jade import MOST_DIMENSIONS, jade

Matrix = NDArray[np.float64]
Solution = tuple[Matrix, bool]  # the unmixing matrix, and whether the fit converged

PICARD_TOLERANCE = 0.25  # on the relative gradient, as a share of its sampling error, 1 / sqrt(samples)
ROUGH_STEP, ROUGH_ITERATIONS = 4, 30
SIGN_CHECKS = 4  # of infomax, in each pass over its sqrt(3 x samples) blocks; one per block takes 20 times as long
CITATIONS = {
    "picard": Citation(
        "ablin2018",
        "Ablin, P. and Cardoso, J.-F. and Gramfort, A.",
        2018,
        "Faster independent component analysis by preconditioning with Hessian approximations",
        "IEEE Transactions on Signal Processing",
    ),
    "infomax": Citation(
        "bell1995",
        "Bell, A. J. and Sejnowski, T. J.",
        1995,
        "An information-maximization approach to blind separation and blind deconvolution",
        "Neural Computation",
    ),
    "fastica": Citation(
        "hyvarinen1999",
        "Hyvärinen, A.",
        1999,
        "Fast and robust fixed-point algorithms for independent component analysis",
        "IEEE Transactions on Neural Networks",
    ),
    "jade": Citation(
        "cardoso1993",
        "Cardoso, J.-F. and Souloumiac, A.",
        1993,
        "Blind beamforming for non-Gaussian signals",
        "IEE Proceedings F",
    ),
}


def unmix(white: Matrix, settings: Fit, seed: int) -> Solution:
    solvers: dict[str, Callable[[Matrix, Fit, int], Solution]] = {
        "picard": _picard,
        "infomax": _infomax,
        "fastica": _fastica,
        "jade": _jade,
    }
    return solvers[settings.method](white, settings, seed)


class _LogCosh:
    """Picard's default density. Its own version takes most of a fit's time unless numexpr is installed."""

    def log_lik(self, values: Matrix) -> Matrix:
        size = np.abs(values)
        return np.asarray(size + np.log(1 + np.exp(-2 * size.astype(np.float32))))

    def score_and_der(self, values: Matrix) -> tuple[Matrix, Matrix]:
        score, slope = np.empty_like(values), np.empty_like(values)
        for i, row in enumerate(values):  # a row stays in the cache
            score[i] = np.tanh(row.astype(np.float32))
            slope[i] = 1 - score[i] ** 2
        return score, slope


def _picard(white: Matrix, settings: Fit, seed: int) -> Solution:
    """Without the orthogonal constraint, so that it finds the solution of (extended) infomax.

    A rough orthogonal fit to part of the samples gives the start, which saves most of the costly iterations.
    """
    from picard import picard

    shared = {"fun": _LogCosh(), "check_fun": False, "whiten": False, "extended": settings.extended}
    step = max(1, min(ROUGH_STEP, white.shape[1] // (5 * len(white) ** 2)))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Picard did not converge|Using a different density")
        start = picard(white[:, ::step], ortho=True, max_iter=ROUGH_ITERATIONS, tol=1e-2, random_state=seed, **shared)[
            1
        ]
        _, unmixing, _, n_iterations = picard(
            white,
            ortho=False,
            w_init=start,
            max_iter=settings.max_iterations + 1,
            tol=PICARD_TOLERANCE / np.sqrt(white.shape[1]),
            return_n_iter=True,
            **shared,
        )
    progress(f"Picard took {n_iterations} iterations.")
    return unmixing, n_iterations < settings.max_iterations


def _infomax(white: Matrix, settings: Fit, seed: int) -> Solution:
    from mne.preprocessing import infomax
    from mne.utils import catch_logging

    # The count that MNE returns is its limit even after convergence; its log has a line for each pass.
    with catch_logging() as log:
        unmixing = infomax(
            np.ascontiguousarray(white.T),
            extended=settings.extended,
            n_subgauss=0,
            ext_blocks=1 + int(np.sqrt(3 * white.shape[1])) // SIGN_CHECKS,
            w_change=1e-7,
            n_small_angle=None,
            max_iter=settings.max_iterations + 1,
            rng=np.random.default_rng(seed),
            verbose="INFO",
        )
        n_passes = log.getvalue().rpartition("re-starting")[2].count("wchange")
    return unmixing, n_passes <= settings.max_iterations


def _fastica(white: Matrix, settings: Fit, seed: int) -> Solution:
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    model = FastICA(whiten=False, max_iter=settings.max_iterations + 1, tol=1e-6, random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model.fit(white.T)
    return model.components_, model.n_iter_ <= settings.max_iterations


def _jade(white: Matrix, settings: Fit, seed: int) -> Solution:
    if len(white) > MOST_DIMENSIONS:
        raise StudyError(
            f"jade's cost grows with the fourth power of the number of components, here {len(white)}. "
            f"Set ica.n_components to {MOST_DIMENSIONS} or less, or use picard."
        )
    return jade(white, settings.max_iterations)

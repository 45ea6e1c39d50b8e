"""Our Picard against python-picard."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from picard import picard

from eegstudy.config.ica import Fit
from eegstudy.spaces.ica.algorithms import unmix
from eegstudy.spaces.ica.picard import Picard, Steps


def white_mixture(n_samples, seed=0):
    generator = np.random.default_rng(seed)
    sources = np.vstack([generator.laplace(size=(4, n_samples)), generator.uniform(-1, 1, (2, n_samples))])
    data = generator.normal(size=(6, 6)) @ sources
    data -= data.mean(axis=1, keepdims=True)
    return np.linalg.solve(np.linalg.cholesky(data @ data.T / n_samples), data)


@pytest.mark.filterwarnings("ignore:Picard did not converge")
@pytest.mark.parametrize("orthogonal", [False, True])
@pytest.mark.parametrize("extended", [False, True])
@pytest.mark.parametrize("n_steps", [1, 4, 12])
def test_each_step_is_that_of_the_library(orthogonal, extended, n_steps):
    white, start = white_mixture(5001), np.linalg.qr(np.random.default_rng(1).normal(size=(6, 6)))[0]
    _, expected, _ = picard(
        white, ortho=orthogonal, extended=extended, whiten=False, w_init=start, max_iter=n_steps, tol=1e-5
    )
    with ThreadPoolExecutor(1) as pool:
        found, _ = Picard(white, pool, Steps(), orthogonal=orthogonal, extended=extended).fit(start, 1e-5, n_steps)
    np.testing.assert_allclose(found, expected, atol=1e-7)


def test_single_precision_finds_the_same_solution_with_any_number_of_threads():
    white = white_mixture(100_001)
    found, converged = unmix(white.astype(np.float32), Fit(), 0)
    np.testing.assert_array_equal(unmix(white.astype(np.float32), Fit(), 0, threads=3)[0], found)
    _, expected, _ = picard(white, ortho=False, extended=True, whiten=False, random_state=0, tol=1e-5)
    matches = np.abs(found @ np.linalg.inv(expected))
    assert converged
    np.testing.assert_allclose(np.sort(matches, axis=1), np.tile([0, 0, 0, 0, 0, 1], (6, 1)), atol=5e-3)

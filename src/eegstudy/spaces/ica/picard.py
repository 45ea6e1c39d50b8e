"""Picard (Ablin, Cardoso and Gramfort, 2018): L-BFGS on the likelihood of ICA, preconditioned by a sparse Hessian.

It takes the steps of python-picard. That library makes about ten copies of the data for each; here all the sums of a
step come from one pass over blocks that stay in the processor's cache.
"""

from collections import deque
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from scipy.linalg import expm

from eegstudy.arrays import Floats, Reals
from eegstudy.notes import progress

BLOCK_BYTES = 2**18
WIDTH = 16  # matrix products are fastest where the number of dimensions is a multiple of this
FACTORS = 64  # between 1 and 2 each, so that their product fits in single precision
BLOCKS_PER_TASK = 32  # fixed, so that any number of threads adds in the same order
MEMORY, HALVINGS = 7, 10
REPORT_EVERY = 25


@dataclass(frozen=True)
class Steps:
    """These change the way to a solution, and not what counts as one. The defaults are python-picard's."""

    least_curvature: float = 0.01  # a larger one keeps steps among nearly Gaussian sources from overshooting
    thinning: int = 1  # the Hessian is taken from every nth sample
    keeps_start: bool = False  # else the first loss takes all sources as super-Gaussian, so any step may lower it


@dataclass(frozen=True)
class Point:
    """An unmixing matrix, with means over the samples of its sources y."""

    unmixing: Floats
    log_cosh: Floats  # (source)
    score: Floats  # tanh(y_i) y_j
    slope: Floats  # 1 - tanh(y_i)²
    curvature: Floats  # (1 - tanh(y_i)²) y_j²; zero in an orthogonal fit, which needs none
    covariance: Floats


class Picard:
    """Of centred white data (dimension, sample), in whose precision the sums over a block are taken."""

    def __init__(self, white: Reals, pool: Executor, steps: Steps, *, orthogonal: bool, extended: bool) -> None:
        self._steps, self._least = steps, steps.least_curvature
        self.orthogonal, self.extended, self._pool = orthogonal, extended, pool
        self.n_samples, self._dtype = white.shape[1], white.dtype
        size, self._padding = len(white), (0, -len(white) % WIDTH)
        length = FACTORS * max(4, BLOCK_BYTES // (FACTORS * (size + self._padding[1]) * white.itemsize))
        blocks = [
            np.ascontiguousarray(np.pad(white[:, at : at + length].T, [(0, 0), self._padding]))
            for at in range(0, self.n_samples, length)
        ]
        self._tasks = [blocks[at : at + BLOCKS_PER_TASK] for at in range(0, len(blocks), BLOCKS_PER_TASK)]
        products = ((block.T @ block).astype(np.float64) for block in blocks)
        self._covariance = reduce(np.add, products)[:size, :size] / self.n_samples

    def fit(self, start: Floats, tolerance: float, max_iterations: int) -> tuple[Floats, int]:
        """The unmixing matrix, and how many steps it took until no element of the relative gradient exceeded
        `tolerance`; `max_iterations` if that was not reached."""
        point, signs = self._point(start), np.ones(len(start))
        loss = self._loss(point, self._signs(point) if self._steps.keeps_start else signs)
        memory: deque[tuple[Floats, Floats]] = deque(maxlen=MEMORY)  # steps, and how the gradient changed over each
        last: tuple[Floats, Floats] | None = None
        for iteration in range(max_iterations):
            old_signs, signs = signs, self._signs(point)
            gradient, hessian = self._derivatives(point, signs)
            if (largest := np.abs(gradient).max()) < tolerance:
                return point.unmixing, iteration
            if last and (signs != old_signs).any():
                loss = self._loss(point, signs)
                memory.clear()
            elif last:
                memory.append((last[0], gradient - last[1]))
            reached, step, new_loss = self._search(point, self._direction(gradient, hessian, memory), signs, loss)
            if not new_loss < loss:
                memory.clear()
                reached, step, new_loss = self._search(point, -gradient, signs, loss)
            point, loss, last = reached, new_loss, (step, gradient)
            if iteration % REPORT_EVERY == REPORT_EVERY - 1:
                progress(f"Picard, iteration {iteration + 1}: gradient {largest:.2g}, to fall below {tolerance:.2g}.")
        return point.unmixing, max_iterations

    def _point(self, unmixing: Floats) -> Point:
        rounded = np.ascontiguousarray(unmixing.T, self._dtype)
        sums = partial(_sums, np.pad(rounded, self._padding), 0 if self.orthogonal else self._steps.thinning)
        means = reduce(np.add, self._pool.map(sums, self._tasks))[:, : len(rounded)] / self.n_samples
        unmixing, size = rounded.T.astype(np.float64), len(rounded)
        covariance = unmixing @ self._covariance @ unmixing.T
        (log_cosh, squared_tanh), (score, curvature) = means[:2], means[2:].reshape(2, -1, size)[:, :size]
        return Point(unmixing, log_cosh, score, 1 - squared_tanh, curvature, covariance)

    def _signs(self, point: Point) -> Floats:
        """1 for a super-Gaussian source, and -1 for a sub-Gaussian one."""
        if not self.extended:
            return np.ones(len(point.slope))
        return np.asarray(np.sign(point.slope * np.diag(point.covariance) - np.diag(point.score)))

    def _loss(self, point: Point, signs: Floats) -> float:
        loss = signs @ (point.log_cosh + np.log(2))
        if not self.orthogonal:
            loss += (np.trace(point.covariance) / 2 if self.extended else 0) - np.linalg.slogdet(point.unmixing)[1]
        return float(loss) if np.isfinite(loss) else np.inf

    def _derivatives(self, point: Point, signs: Floats) -> tuple[Floats, Floats]:
        """The relative gradient, and the diagonal of the approximate Hessian."""
        gradient = signs[:, None] * point.score
        if self.orthogonal:
            own = signs * point.slope - np.diag(gradient)
            return (gradient - gradient.T) / 2, np.maximum((own[:, None] + own) / 2, self._least)
        hessian = signs[:, None] * point.curvature
        if self.extended:
            gradient, hessian = gradient + point.covariance, hessian + np.diag(point.covariance)
        # Each pair of sources has the block [[h_ij, 1], [1, h_ji]], whose smaller eigenvalue is raised.
        lack = np.maximum(0, self._least - (hessian + hessian.T - np.hypot(hessian - hessian.T, 2)) / 2)
        np.fill_diagonal(lack, 0)
        return gradient - np.eye(len(signs)), hessian + lack

    def _direction(self, gradient: Floats, hessian: Floats, memory: deque[tuple[Floats, Floats]]) -> Floats:
        """L-BFGS's two loops, with the approximate Hessian between them."""
        rest, weights = gradient, []
        for step, change in reversed(memory):
            weights.append(np.vdot(step, rest) / np.vdot(step, change))
            rest = rest - weights[-1] * change
        if self.orthogonal:
            solved = (rest / hessian - (rest / hessian).T) / 2
        else:
            solved = (hessian.T * rest - rest.T) / (hessian * hessian.T - 1)
        for (step, change), weight in zip(memory, reversed(weights), strict=True):
            solved = solved + (weight - np.vdot(change, solved) / np.vdot(step, change)) * step
        return -solved

    def _search(self, point: Point, step: Floats, signs: Floats, loss: float) -> tuple[Point, Floats, float]:
        """Halve a step until it lowers the loss, or give the last that was tried."""
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(HALVINGS):
                reached = self._point((expm(step) if self.orthogonal else np.eye(len(step)) + step) @ point.unmixing)
                if (new_loss := self._loss(reached, signs)) < loss:
                    break
                step = step / 2
        return reached, step, new_loss


def _sums(weights: Reals, thinning: int, blocks: list[Reals]) -> Floats:
    """Over blocks (sample, dimension), in rows: log cosh y, tanh² y, then tanh(y_i) y_j, then the curvature.

    That is estimated from every `thinning`th sample, or left out with 0.
    log cosh y = |y| - log(1 + |tanh y|) needs no second exponential, and one logarithm serves many factors.
    """
    size = len(weights)
    total, own = np.zeros((2 + 2 * size, size)), np.zeros((2 + 2 * size, size), weights.dtype)
    space, ones = np.empty((3, len(blocks[0]), size), weights.dtype), np.ones(len(blocks[0]), weights.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        for block in blocks:
            sources, tanh, work = space[:, : len(block)]
            np.matmul(block, weights, out=sources)
            np.tanh(sources, out=tanh)
            np.matmul(tanh.T, sources, out=own[2 : 2 + size])
            np.abs(tanh, out=work)
            work += 1
            factors = work.reshape(-1, len(block) // FACTORS, size) if len(block) % FACTORS == 0 else work[None]
            logarithms = np.log(factors.prod(axis=0)).sum(axis=0, dtype=np.float64)
            total[0] += ones[: len(block)] @ np.abs(sources, out=work) - logarithms
            own[1] = ones[: len(block)] @ np.square(tanh, out=tanh)
            if thinning:
                slopes, squares = 1 - tanh[::thinning], np.square(sources[::thinning])
                own[2 + size :] = slopes.T @ squares * (len(block) / len(slopes))
            total += own
    return total

"""Principal components of a covariance matrix, rotated as is usual for ERPs."""

from dataclasses import dataclass

import numpy as np

from eegstudy.arrays import Floats
from eegstudy.errors import StudyError

PROMAX_POWER = 3
MAX_ROTATIONS = 5000


@dataclass(frozen=True)
class Components:
    loadings: Floats  # (variable, component), each 1 at its peak
    weights: Floats  # (variable, component): observations @ weights are the scores, in the data's unit at that peak
    explained_variance: Floats  # shares of the total, which sum to that of the unrotated components


def principal_components(covariance: Floats, n_components: int, rotation: str) -> Components:
    """Ordered by the variance that they explain after rotation."""
    variances, vectors = (part[..., ::-1] for part in np.linalg.eigh(covariance))
    if (rank := int((variances > 1e-10 * variances[0]).sum())) < n_components:
        raise StudyError(f"pca.n_components: the selected data have only {rank} dimensions. Ask for no more.")
    pattern = vectors[:, :n_components] * np.sqrt(variances[:n_components])
    correlations: Floats = np.eye(n_components)
    if rotation != "none" and n_components > 1:
        lengths = np.linalg.norm(pattern, axis=1, keepdims=True)  # Kaiser's normalisation
        normalised = pattern / np.where(lengths > 1e-6 * lengths.max(), lengths, np.inf)
        turn = _varimax(normalised)
        if rotation == "promax":
            turn = turn @ _promax(normalised @ turn)
        pattern, correlations = pattern @ turn, np.asarray(np.linalg.inv(turn.T @ turn), float)
    shares = (pattern * (pattern @ correlations)).sum(axis=0) / np.trace(covariance)
    order = np.argsort(-shares, kind="stable")
    loadings = (pattern / pattern[np.abs(pattern).argmax(axis=0), np.arange(n_components)])[:, order]
    return Components(loadings, np.linalg.pinv(loadings).T, shares[order])


def _varimax(loadings: Floats) -> Floats:
    """By repeated singular value decompositions, as R does."""
    turn = np.eye(loadings.shape[1])
    for _ in range(MAX_ROTATIONS):
        turned = loadings @ turn
        left, _, right = np.linalg.svd(loadings.T @ (turned**3 - turned * (turned**2).mean(axis=0)))
        previous, turn = turn, left @ right
        if np.abs(turn - previous).max() < 1e-10:
            break
    return turn


def _promax(loadings: Floats) -> Floats:
    """The oblique transform towards a power of the varimax loadings (Hendrickson and White, 1964)."""
    turn = np.linalg.lstsq(loadings, np.sign(loadings) * np.abs(loadings) ** PROMAX_POWER)[0]
    return np.asarray(turn * np.sqrt(np.diag(np.linalg.inv(turn.T @ turn))))

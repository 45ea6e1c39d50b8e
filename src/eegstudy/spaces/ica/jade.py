"""JADE: joint diagonalisation of the eigenmatrices of fourth-order cumulants (Cardoso and Souloumiac, 1993)."""

import itertools

import numpy as np
from numpy.typing import NDArray

from eegstudy.storage.store import block_length, blocks

Matrix = NDArray[np.float64]
MOST_DIMENSIONS = 100


def jade(white: Matrix, max_sweeps: int) -> tuple[Matrix, bool]:
    """The rotation that unmixes white data (dimension, sample), and whether the sweeps came to rest."""
    matrices = _eigenmatrices(white)
    rotation = np.eye(len(white))
    smallest = 0.01 / np.sqrt(white.shape[1])  # far below what the samples can resolve
    for _ in range(max_sweeps):
        turned = False
        for p, q in itertools.combinations(range(len(white)), 2):
            on, off = matrices[p, p] - matrices[q, q], 2 * matrices[p, q]
            angle = np.arctan2(2 * on @ off, on @ on - off @ off) / 4
            if abs(angle) > smallest:
                turned = True
                cosine, sine = np.cos(angle), np.sin(angle)
                for array in (rotation, matrices, matrices.swapaxes(0, 1)):
                    array[p], array[q] = cosine * array[p] + sine * array[q], cosine * array[q] - sine * array[p]
        if not turned:
            return rotation, True
    return rotation, False


def _eigenmatrices(white: Matrix) -> Matrix:
    """(n, n, n): along the last axis, the n largest of the cumulant tensor's, each times its eigenvalue."""
    n, n_samples = white.shape
    rows, columns = np.triu_indices(n)
    scale = np.where(rows == columns, 1, np.sqrt(2))  # makes the upper triangle an orthonormal basis
    cumulants = np.zeros((len(rows), len(rows)))
    for block in blocks(n_samples, block_length(n_samples, 2 * len(rows))):
        products = white[rows, block] * white[columns, block]
        cumulants += products @ products.T
    diagonal = (rows == columns).astype(float)
    cumulants = cumulants * np.outer(scale, scale) / n_samples - np.outer(diagonal, diagonal) - 2 * np.eye(len(rows))
    values, vectors = np.linalg.eigh(cumulants)
    largest = np.argsort(-np.abs(values))[:n]
    matrices = np.zeros((n, n, n))
    matrices[rows, columns] = matrices[columns, rows] = vectors[:, largest] * values[largest] / scale[:, None]
    return matrices

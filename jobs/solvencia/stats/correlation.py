"""The square-root formula, and correlation matrices."""

import math
from collections.abc import Sequence

import numpy as np

from solvencia.arrays import Floats

_ROUNDING = 1e-10
_MOST_PROJECTIONS = 2_000


def correlated_sum(amounts: Sequence[float], matrix: Sequence[Sequence[float]]) -> float:
    """sqrt(sum over i and j of matrix[i][j] x amounts[i] x amounts[j]) (Dir. Annex IV).

    The sum is exact, so that neither order nor a BLAS library can change its last bits.
    """
    products = (
        correlation * first * second
        for row, first in zip(matrix, amounts, strict=True)
        if first
        for correlation, second in zip(row, amounts, strict=True)
    )
    return math.sqrt(math.fsum(products))


def is_semi_definite(matrix: Floats) -> bool:
    return bool(np.linalg.eigvalsh(matrix).min() >= -_ROUNDING)


def square_root(matrix: Floats) -> Floats:
    """The symmetric one, which a singular matrix has too."""
    eigenvalues, vectors = np.linalg.eigh(matrix)
    roots = np.sqrt(np.where(eigenvalues > _ROUNDING, eigenvalues, 0.0))
    root: Floats = (vectors * roots) @ vectors.T
    return root


def nearest_correlation(matrix: Floats) -> Floats:
    """In the sum of squared changes, by alternating projections (Higham 2002)."""
    unit_diagonal, correction = matrix, np.zeros_like(matrix)
    for _ in range(_MOST_PROJECTIONS):
        start = unit_diagonal - correction
        eigenvalues, vectors = np.linalg.eigh(start)
        definite = (vectors * np.maximum(eigenvalues, 0.0)) @ vectors.T
        correction, unit_diagonal = definite - start, np.where(np.eye(len(matrix)), 1.0, definite)
        if np.abs(np.diag(definite) - 1).max() < _ROUNDING:
            break
    # Scaling keeps it semi-definite, wherever the projections stopped.
    deviations = np.sqrt(np.diag(definite))
    nearest: Floats = (definite + definite.T) / 2 / np.outer(deviations, deviations)
    return np.where(np.eye(len(matrix)), 1.0, np.clip(nearest, -1, 1))

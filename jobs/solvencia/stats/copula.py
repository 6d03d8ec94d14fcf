"""Joins simulated series with a given rank correlation, by reordering (Iman and Conover, 1982)."""

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.errors import refusal

_ROUNDING = 1e-10


def normal_loadings(rank_correlation: Floats) -> Floats:
    """The square root of the Gaussian copula's matrix that has these Spearman correlations."""
    eigenvalues, vectors = np.linalg.eigh(2 * np.sin(np.pi / 6 * rank_correlation))
    if eigenvalues.min() < -_ROUNDING:
        raise refusal(
            "the rank correlations contradict each other, so no joint distribution has them",
            "Move them nearer to zero, or nearer to one another",
        )
    roots = np.sqrt(np.where(eigenvalues > _ROUNDING, eigenvalues, 0.0))
    loadings: Floats = (vectors * roots) @ vectors.T
    return loadings


def correlated_ranks(loadings: Floats, key: int, first: int, count: int) -> Integers:
    """For each series, the rank that each of replicates `first` onwards takes within its block."""
    normals = np.random.default_rng([key, first]).standard_normal((len(loadings), count))
    return (loadings @ normals).argsort(axis=1).argsort(axis=1)


def reordered(series: Floats, ranks: Integers) -> Floats:
    """Each row's own values, put in the order of the ranks."""
    return np.take_along_axis(np.sort(series, axis=1), ranks, axis=1)

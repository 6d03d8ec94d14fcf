"""Joins simulated series with a given rank correlation, by reordering (Iman and Conover, 1982)."""

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.errors import refusal
from solvencia.stats.correlation import is_semi_definite, square_root


def normal_loadings(rank_correlation: Floats) -> Floats:
    """The square root of the Gaussian copula's matrix that has these Spearman correlations."""
    matrix = 2 * np.sin(np.pi / 6 * rank_correlation)
    if not is_semi_definite(matrix):
        raise refusal(
            "the rank correlations contradict each other, so no joint distribution has them",
            "Move them nearer to zero, or nearer to one another",
        )
    return square_root(matrix)


def correlated_ranks(loadings: Floats, key: int, first: int, count: int) -> Integers:
    """For each series, the rank that each of replicates `first` onwards takes within its block."""
    normals = np.random.default_rng([key, first]).standard_normal((len(loadings), count))
    return (loadings @ normals).argsort(axis=1).argsort(axis=1)


def reordered(series: Floats, ranks: Integers) -> Floats:
    """Each row's own values, put in the order of the ranks."""
    return np.take_along_axis(np.sort(series, axis=1), ranks, axis=1)

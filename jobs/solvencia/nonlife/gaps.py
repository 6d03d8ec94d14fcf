"""Cells that are missing before the latest diagonal. None of them is ever read as zero."""

from dataclasses import replace

import numpy as np
from scipy.sparse import bmat, csr_array
from scipy.sparse.csgraph import connected_components

from solvencia.arrays import Booleans, Floats
from solvencia.errors import refusal
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, listed, warning

_MAX_ROUNDS, _SETTLED = 20_000, 1e-14


def gap_notes(triangle: Triangle) -> list[Note]:
    """A missing cumulative amount costs only the link ratios on either side of it."""
    holes = np.argwhere(np.isnan(triangle.cumulative) & triangle.past)
    if not len(holes):
        return []
    names = listed([triangle.cell_name(*hole) for hole in holes])
    return [warning(f"Amounts are missing, and their link ratios are left out: {names}.")]


def accumulated(increments: Triangle) -> Triangle:
    """Add up a layout that holds increments, estimating the missing ones.

    A missing increment hides every later cumulative amount of its origin. It is filled with its
    fit in the over-dispersed Poisson model of the observed cells, of which the chain ladder is the
    special case with no gaps (Mack, 1991, the method of marginal totals).
    """
    amounts = increments.cumulative
    missing = np.isnan(amounts) & increments.past
    if not missing.any():
        return replace(increments, cumulative=np.cumsum(amounts, axis=1))
    fitted = marginal_totals_fit(amounts)
    if fitted is None:
        raise refusal(
            "increments are missing, and the observed ones are too few to estimate them",
            "Fill them in, with 0 where nothing was paid, or give cumulative amounts",
        )
    filled = np.where(missing, fitted, amounts)
    names = listed([increments.cell_name(*hole) for hole in np.argwhere(missing)])
    note = warning(
        f"Increments are missing, and are estimated at {filled[missing].sum():,.2f} in all, which "
        f"the latest amounts include: {names}. If nothing was paid, write 0."
    )
    completed = replace(increments, cumulative=np.cumsum(filled, axis=1), estimated=missing)
    return completed.with_notes(note)


def fill_response(fitted: Floats, observed: Booleans) -> Floats:
    """How the fit's log levels of rows and columns move with the observed row and column sums.

    It is the inverse of the Poisson information matrix, with rows first and columns after.
    """
    weights = np.where(observed, np.abs(fitted), 0.0)
    information = np.block(
        [[np.diag(weights.sum(axis=1)), weights], [weights.T, np.diag(weights.sum(axis=0))]]
    )
    # Scaled to a unit diagonal, so that a small column is not taken for the redundant parameter.
    size = np.sqrt(np.diag(information))
    size[size == 0] = 1.0
    scale = np.outer(size, size)
    inverse: Floats = np.linalg.pinv(information / scale, rtol=1e-11, hermitian=True) / scale
    return inverse


def marginal_totals_fit(amounts: Floats) -> Floats | None:
    """A level for each row times a share for each column, with the observed cells' row and column
    sums. None if those cells do not determine it."""
    observed = ~np.isnan(amounts)
    of_rows, of_columns = np.nansum(amounts, axis=1), np.nansum(amounts, axis=0)
    if not _overlap(observed[of_rows != 0][:, of_columns != 0]):
        return None
    pattern: Floats = np.ones(amounts.shape[1])
    for _ in range(_MAX_ROUNDS):
        with np.errstate(over="ignore", invalid="ignore"):  # with recoveries it can run away
            levels = _ratio(of_rows, observed @ pattern)
            pattern, before = _ratio(of_columns, levels @ observed), pattern
        if not (np.isfinite(pattern).all() and np.isfinite(levels).all()):
            return None
        if np.abs(pattern - before).max() <= _SETTLED * np.abs(pattern).max():
            return np.outer(levels, pattern)
    return None


def _overlap(observed: Booleans) -> bool:
    """Whether the cells link every row and column to the others."""
    if not observed.size:
        return True
    cells = csr_array(observed)
    return bool(connected_components(bmat([[None, cells], [cells.T, None]]))[0] == 1)


def _ratio(sums: Floats, weights: Floats) -> Floats:
    return np.divide(sums, weights, out=np.where(sums == 0, 0.0, np.nan), where=weights > 0)

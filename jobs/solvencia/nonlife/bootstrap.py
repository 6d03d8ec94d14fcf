"""The over-dispersed Poisson bootstrap of England and Verrall (2002, appendix 3)."""

from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.errors import refusal
from solvencia.nonlife.chain_ladder import ChainLadder
from solvencia.notes import Note, warning

# Above this share of unusable resamples, the usable ones have denominators close to zero too,
# and a few of them would decide the mean.
_UNUSABLE_LIMIT = 0.01


@dataclass(frozen=True, eq=False)
class PoissonFit:
    """Fitted increments (zero where not observed), adjusted Pearson residuals, and the scale."""

    fitted: Floats
    latest_column: Integers
    residuals: Floats
    scale: float
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class Replicates:
    """Undiscounted future payments, a row for each replicate."""

    by_origin: Floats
    by_year: Floats
    redrawn: int


def fit_poisson(result: ChainLadder) -> PoissonFit:
    """Fit backwards from the latest diagonal and scale residuals by sqrt(N / (N - p)).

    The pool keeps the corners' zeros and is not centred. A cell fitted at zero carries no
    information, so it counts in neither N nor the pool, and its row or column not in p.
    """
    triangle = result.triangle
    if (result.factors == 0).any():
        raise refusal(
            "a development factor is zero, so no past amounts can be fitted for the bootstrap",
            "Use the chain ladder for this triangle",
        )
    shares = np.broadcast_to(result.payment_pattern(), triangle.cumulative.shape)
    fitted = np.where(triangle.observed, result.ultimate[:, None] * shares, 0.0)
    used = fitted != 0
    cells = int(used.sum())
    parameters = int(used.any(axis=0).sum() + used.any(axis=1).sum()) - 1
    if cells <= max(parameters, 0):
        raise refusal(
            f"the bootstrap needs more than {max(parameters, 0)} cells with amounts, not {cells}",
            "Deliver at least three origins with payments, or use the chain ladder",
        )
    residuals = (triangle.incremental[used] - fitted[used]) / np.sqrt(np.abs(fitted[used]))
    freedom = cells - parameters
    notes = []
    if negative := int((fitted < 0).sum()):
        notes.append(warning(f"{negative} fitted increments are negative; their size is used."))
    if unfitted := int((triangle.observed & ~used & (triangle.incremental != 0)).sum()):
        notes.append(warning(f"{unfitted} increments are fitted at zero and are not resampled."))
    return PoissonFit(
        fitted=fitted,
        latest_column=triangle.latest_column,
        residuals=residuals * np.sqrt(cells / freedom),
        scale=float((residuals**2).sum() / freedom),
        notes=tuple(notes),
    )


def simulate(fit: PoissonFit, key: int, first: int, count: int) -> Replicates:
    """Replicates `first` to `first + count - 1` of the stream family `key`."""
    from solvencia.nonlife.bootstrap_kernel import resample  # Numba is slow to import

    origins, columns = fit.fitted.shape
    by_origin = np.zeros((count, origins))
    by_year = np.zeros((count, columns - 1 - int(fit.latest_column.min())))
    redrawn = resample(
        fit.fitted,
        fit.latest_column,
        fit.residuals,
        fit.scale,
        np.uint64(key),
        first,
        by_origin,
        by_year,
    )
    return Replicates(by_origin, by_year, redrawn)


def judge_redraws(redrawn: int, replicates: int) -> list[Note]:
    """Report resamples without a usable factor, or refuse the triangle if there are too many."""
    share = redrawn / (redrawn + replicates)
    what = "had a column sum of zero or less, which gives no development factor"
    if share > _UNUSABLE_LIMIT:
        raise refusal(
            f"the bootstrap is unstable: {share:.1%} of the resampled triangles {what}",
            "Use the chain ladder, or merge the triangle with a similar one",
        )
    if redrawn:
        return [warning(f"{redrawn} resampled triangles {what}, and were drawn again.")]
    return []

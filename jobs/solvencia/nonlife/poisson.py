"""The over-dispersed Poisson model, whose fit is the chain ladder (England and Verrall, 1999)."""

from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Booleans, Floats
from solvencia.errors import refusal
from solvencia.nonlife.chain_ladder import ChainLadder
from solvencia.nonlife.development import Development, significant
from solvencia.nonlife.gaps import fill_response, marginal_totals_fit
from solvencia.nonlife.mack import Errors, worth_of_growth
from solvencia.notes import Note, warning


@dataclass(frozen=True, eq=False)
class PoissonFit:
    """`fitted` increments lead to the latest amounts, and are zero beyond them. `used` cells have
    a residual, which is measured from `expected`; that differs only if cells are left out.

    `factors` are volume-weighted over the included links, and 1 where a step is not `estimable`.
    """

    development: Development
    estimable: Booleans
    factors: Floats
    fitted: Floats
    expected: Floats
    used: Booleans
    freedom: int
    notes: tuple[Note, ...]

    @property
    def departures(self) -> Floats:
        """Observed less expected, and zero in a cell that is not used."""
        return np.where(self.used, self.development.triangle.incremental - self.expected, 0.0)

    @property
    def residuals(self) -> Floats:
        """Unscaled Pearson residuals of the used cells, row by row."""
        return self.departures[self.used] / np.sqrt(np.abs(self.expected[self.used]))

    @property
    def scale(self) -> float:
        """Pearson's chi-square over the degrees of freedom."""
        return float((self.residuals**2).sum()) / self.freedom / self.development.triangle.smoothing

    @property
    def noisy(self) -> Booleans:
        """The cells that would differ in another history. Estimated ones only follow them."""
        triangle = self.development.triangle
        return triangle.past & ~triangle.estimated

    @property
    def fitted_before(self) -> Floats:
        """For each step, the fitted amounts before it of the included origins."""
        before = np.cumsum(self.fitted, axis=1)[:, :-1]
        sums: Floats = before.sum(axis=0, where=self.development.included)
        return sums

    @property
    def tail_variance(self) -> float:
        """Of the tail factor: as typed, or as if the oldest origin with amounts had shown it."""
        development = self.development
        if not len(development.tail):
            return 0.0
        if (typed := development.selection.tail.std_error) is not None:
            return typed**2
        oldest = next(each for each in np.abs(self.fitted.sum(axis=1)) if each)
        return self.scale * abs(float(development.tail.prod()) - 1) / float(oldest)


def fit_poisson(development: Development) -> PoissonFit:
    """Fit backwards from the latest diagonal.

    A cell has no residual if its link ratio is left out, or if it is fitted at zero. It then
    counts neither among the N cells nor, with its row or column, among the p parameters.
    """
    triangle = development.triangle
    before, after = development.column_sums()
    estimable = (before > 0) & (after > 0)
    factors = np.divide(after, before, out=np.ones(len(before)), where=estimable)
    growth = np.cumprod([1.0, *factors])
    latest = significant(triangle)[np.arange(len(triangle.origins)), triangle.latest_column]
    levels = latest / growth[triangle.latest_column]
    fitted = np.where(triangle.past, np.outer(levels, np.diff(growth, prepend=0.0)), 0.0)

    left_out = triangle.links & ~development.included
    observed = ~np.isnan(triangle.incremental) & ~triangle.estimated
    observed[:, 1:] &= ~left_out
    observed[:, 0] &= ~left_out[:, :1].any(axis=1)
    expected: Floats | None = fitted
    if (observed != triangle.past).any():
        # A latest amount still holds its origin's excluded cells, which would distort the rest.
        expected = marginal_totals_fit(np.where(observed, triangle.incremental, np.nan))
    if expected is None:
        raise refusal(
            "the Poisson model cannot be fitted to the increments that are left",
            "Include more link ratios, or use Mack's method",
        )
    used = observed & (expected != 0)
    cells = int(used.sum())
    parameters = max(int(used.any(axis=0).sum() + used.any(axis=1).sum()) - 1, 0)
    if cells <= parameters:
        raise refusal(
            f"the Poisson model needs more than {parameters} cells with amounts, not {cells}",
            "Deliver at least three origins with amounts, or use the chain ladder",
        )
    notes = []
    if negative := int((fitted < 0).sum()):
        notes.append(warning(f"{negative} fitted increments are negative; their size is used."))
    if unfitted := int((observed & ~used & (triangle.incremental != 0)).sum()):
        notes.append(warning(f"{unfitted} increments are fitted at zero, and are set aside."))
    return PoissonFit(
        development, estimable, factors, fitted, expected, used, cells - parameters, tuple(notes)
    )


def poisson_errors(result: ChainLadder, fit: PoissonFit) -> Errors:
    """The analytic prediction error: scale x reserve, plus the estimate's by the delta method.

    The method is applied to the chain ladder itself, which is the GLM's estimator. That gives the
    GLM's figure, and also covers selections, tails and negative increments, which a GLM cannot.
    """
    development, weights, steps = result.development, result.weights, len(result.factors)
    growth = development.all_factors - 1
    before = result.growth * development.triangle.latest[:, None]
    process = fit.scale * (np.abs(before * growth) * weights**2).sum(axis=1)
    process /= np.where(result.reserved > 0, result.reserved, 1.0)

    to_factors = (before * worth_of_growth(development.all_factors, weights))[:, :steps]
    to_latest = (result.growth * growth * weights).sum(axis=1)
    to_tail = (before * growth * weights)[:, steps:].sum(axis=1)
    if len(development.tail):
        to_tail /= development.tail.prod() - 1
    response = (
        fill_response(fit.fitted, fit.noisy) if development.triangle.estimated.any() else None
    )

    def estimation(origins: Booleans) -> float:
        slopes = _cell_slopes(fit, to_latest * origins, origins @ to_factors, response)
        of_cells = fit.scale * (slopes**2 * np.abs(fit.fitted)).sum(where=fit.noisy)
        return float(of_cells + (origins @ to_tail) ** 2 * fit.tail_variance)

    each_alone = np.eye(len(process), dtype=np.bool_)
    return Errors(
        by_origin=np.sqrt(process + [estimation(origins) for origins in each_alone]),
        process=float(np.sqrt(process.sum())),
        parameter=float(np.sqrt(estimation(each_alone.diagonal()))),
    )


def _cell_slopes(
    fit: PoissonFit, to_latest: Floats, to_factors: Floats, response: Floats | None
) -> Floats:
    """How a result moves with each increment, from how it moves with latest amounts and factors."""
    triangle, sums = fit.development.triangle, fit.fitted_before
    usable = fit.estimable & (sums > 0)
    per_unit = fit.development.included * np.divide(
        to_factors, sums, out=np.zeros(len(sums)), where=usable
    )
    slopes: Floats = to_latest[:, None] * triangle.past
    slopes[:, 1:] += per_unit
    # An increment is also in the denominator of every later factor.
    slopes[:, :-1] -= np.cumsum((per_unit * (fit.factors - 1))[:, ::-1], axis=1)[:, ::-1]
    if response is not None:
        through = np.where(triangle.estimated, slopes * fit.fitted, 0.0)
        margins = response @ np.concatenate([through.sum(axis=1), through.sum(axis=0)])
        slopes += np.add.outer(margins[: len(slopes)], margins[len(slopes) :])
    return slopes

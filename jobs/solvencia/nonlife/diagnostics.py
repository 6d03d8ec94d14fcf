"""Whether the chain ladder suits a triangle: residuals, and the tests of Mack (1994)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from solvencia.arrays import Floats
from solvencia.nonlife.development import Development, significant
from solvencia.nonlife.periods import Grain
from solvencia.nonlife.poisson import PoissonFit
from solvencia.notes import Note, warning

# Over many segments, some test is significant by chance at every close, so only a clear one warns.
_SIGNIFICANT, _CLEAR = 0.05, 0.005
_MONTHLY = Grain(months=1)


@dataclass(frozen=True)
class Residual:
    """A Pearson residual over the root of the scale. Its cell ends in the month `calendar`."""

    origin: str
    development_months: int
    calendar: str
    actual: float
    fitted: float
    residual: float


@dataclass(frozen=True)
class ResidualGroup:
    """The residuals of one origin, development or calendar period."""

    by: str
    period: str
    count: int
    mean: float
    deviation: float | None


@dataclass(frozen=True)
class AssumptionTest:
    """`p_value` is two-sided, from a normal law with the statistic's `expected` and `variance`."""

    test: str
    statistic: float
    expected: float
    variance: float
    p_value: float

    @property
    def notes(self) -> list[Note]:
        name = self.test.replace("_", " ")
        text = (
            f"Mack's test finds {name} (p = {self.p_value:.3f}), against the model's assumptions."
        )
        if self.p_value < _CLEAR:
            return [warning(text)]
        return [Note(text)] if self.p_value < _SIGNIFICANT else []


def residuals(fit: PoissonFit) -> list[Residual]:
    triangle = fit.development.triangle
    scaled = fit.residuals / math.sqrt(fit.scale or 1.0)
    ages, actual = triangle.ages.tolist(), triangle.incremental
    months = triangle.valuation - triangle.steps_back * triangle.step
    return [
        Residual(
            origin=triangle.labels[row],
            development_months=ages[column],
            calendar=_MONTHLY.label(_MONTHLY.origin_of(int(months[row, column]))),
            actual=float(actual[row, column]),
            fitted=float(fit.expected[row, column]),
            residual=float(residual),
        )
        for (row, column), residual in zip(np.argwhere(fit.used), scaled, strict=True)
    ]


def residual_groups(cells: list[Residual]) -> list[ResidualGroup]:
    groups = []
    for by in ("origin", "development_months", "calendar"):
        members: dict[object, list[float]] = {getattr(cell, by): [] for cell in cells}
        for cell in cells:
            members[getattr(cell, by)].append(cell.residual)
        for period in sorted(members, key=lambda each: str(each).zfill(10)):
            values = np.array(members[period])
            deviation = float(values.std(ddof=1)) if len(values) > 1 else None
            groups.append(ResidualGroup(by, str(period), len(values), values.mean(), deviation))
    return groups


def assumption_tests(development: Development) -> list[AssumptionTest]:
    """The tests that the triangle is large enough for, on the link ratios that are included."""
    amounts = significant(development.triangle)
    usable = development.included & (amounts[:, :-1] > 0)
    ratios = np.divide(
        amounts[:, 1:], amounts[:, :-1], out=np.full(usable.shape, np.nan), where=usable
    )
    # Equal ratios must tie, whatever the last bits of their division.
    ratios = ratios.round(12)
    found = {
        "calendar_effects": _calendar_effects(ratios, development.triangle.steps_back[:, 1:]),
        "correlated_factors": _correlated_factors(ratios),
    }
    return [
        AssumptionTest(
            name, value, mean, variance, 2 * float(ndtr(-abs(value - mean) / variance**0.5))
        )
        for name, (value, mean, variance) in found.items()
        if variance > 0
    ]


def _calendar_effects(ratios: Floats, diagonals: np.ndarray) -> tuple[float, float, float]:
    """Appendix H: on each diagonal, the fewer of the ratios above and below their medians."""
    seen = ~np.isnan(ratios).all(axis=0)
    sides = (
        np.sign(ratios[:, seen] - np.nanmedian(ratios[:, seen], axis=0))
        if seen.any()
        else ratios[:, seen]
    )
    statistic = mean = variance = 0.0
    for diagonal in np.unique(diagonals[:, seen]):
        on_it = sides[diagonals[:, seen] == diagonal]
        large, small = int((on_it > 0).sum()), int((on_it < 0).sum())
        if (count := large + small) > 1:
            central = math.comb(count - 1, (count - 1) // 2) / 2**count
            expected = count / 2 - central * count
            statistic += min(large, small)
            mean += expected
            variance += count * (count - 1) * (0.25 - central) + expected - expected**2
    return statistic, mean, variance


def _correlated_factors(ratios: Floats) -> tuple[float, float, float]:
    """Appendix G: Spearman's correlation of neighbouring columns, weighted by pairs less one."""
    weighted = weight = 0.0
    for step in range(ratios.shape[1] - 1):
        pairs = ratios[:, step : step + 2]
        first, second = (_centred_ranks(each) for each in pairs[~np.isnan(pairs).any(axis=1)].T)
        if spread := math.sqrt((first @ first) * (second @ second)):
            weighted += (len(first) - 1) * float(first @ second) / spread
            weight += len(first) - 1
    return (weighted / weight, 0.0, 1 / weight) if weight else (0.0, 0.0, 0.0)


def _centred_ranks(values: Floats) -> Floats:
    """Ties share their ranks."""
    ranks: Floats = np.sign(values[:, None] - values).sum(axis=1) / 2
    return ranks

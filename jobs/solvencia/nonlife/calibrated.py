"""Reserve ranges whose width is fitted to real outcomes.

Mack's and the bootstrap's ranges take the chain ladder to be the true model, and hold too few
outcomes. This centres on a chain ladder that allows for a trend in the speed of settlement, adds
a systemic term and the triangle's own errors in hindsight, and has Student's tails.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from solvencia.arrays import Floats
from solvencia.errors import InputRefused, refusal
from solvencia.nonlife.chain_ladder import ChainLadder, chain_ladder
from solvencia.nonlife.development import significant
from solvencia.nonlife.mack import mack
from solvencia.nonlife.methods import Plan, selected_reserves
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, warning

_FREEDOM = 5
_SPEED_DEVIATION = 0.02
_HINDSIGHT_YEARS = 5
_INCURRED_WEIGHT = 0.25
_FITTED_YEARS = 10
_LEAST_OUTCOME = 0.05
# Sigma squared is in the units of the amounts; this share of them is only rounding.
_NO_VARIANCE = 1e-18


@dataclass(frozen=True)
class Weights:
    """scale^2 = mack^2 x log(1 + CV^2) + systemic^2 + hindsight^2 x the mean squared log error.

    The median is multiplied by (the Cape Cod reserve / the chain ladder's)^premium.
    """

    mack: float
    systemic: float
    hindsight: float
    premium: float = 0.0


# Fitted to Schedule P motor and workers' compensation, accident years 1988 to 2007, by whether
# incurred amounts and premiums are given.
BUILT_IN = {
    (False, False): Weights(0.69, 0.12, 0.72),
    (True, False): Weights(0.55, 0.12, 0.66),
    (False, True): Weights(0.54, 0.12, 0.72, 0.39),
    (True, True): Weights(0.52, 0.12, 0.66, 0.10),
}


@dataclass(frozen=True)
class Range:
    """The law of median x z|z|, with z = 1 + scale x t / 2 and Student's t with 5 degrees."""

    median: float
    scale: float

    def quantiles(self, levels: Floats) -> Floats:
        root = 1 + self.scale * special.stdtrit(_FREEDOM, levels) / 2
        amounts: Floats = self.median * root * np.abs(root)
        return amounts

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        from scipy.integrate import quad  # slow to import

        half = self.scale / 2
        second, fourth = (
            _FREEDOM / (_FREEDOM - 2),
            3 * _FREEDOM**2 / (_FREEDOM - 2) / (_FREEDOM - 4),
        )
        negative = quad(lambda t: (1 + half * t) ** 2 * _density(t), -np.inf, -1 / half)[0]
        mean = 1 + half**2 * second - 2 * negative
        square = 1 + 6 * half**2 * second + half**4 * fourth
        return self.median * mean, self.median * math.sqrt(square - mean**2)


@dataclass(frozen=True)
class Evidence:
    """What one triangle says, before any weight. Amounts are to its last development year."""

    chain_ladder: float
    median: float
    cape_cod_ratio: float
    mack_variance: float
    hindsight_variance: float
    built_in: Weights
    notes: tuple[Note, ...]

    def law(self, weights: Weights | None = None) -> Range:
        weights = weights or self.built_in
        variance = weights.mack**2 * self.mack_variance + weights.systemic**2
        variance += weights.hindsight**2 * self.hindsight_variance
        return Range(self.median * self.cape_cod_ratio**weights.premium, math.sqrt(variance))


def evidence(paid: ChainLadder, incurred: Triangle | None, premiums: Floats) -> Evidence:
    """`paid` is the plain chain ladder: volume-weighted, with no tail. A premium may be NaN."""
    triangle = paid.development.triangle
    if (triangle.grain.months, triangle.step) != (12, 12):
        raise refusal("calibrated ranges are for yearly triangles", "Use Mack's method")
    errors, reserve = mack(paid), paid.reserve
    if reserve <= 0 or (paid.factors <= 0).any():
        raise refusal(
            "calibrated ranges need a positive chain-ladder reserve and positive factors",
            "Use Mack's method",
        )
    median = float(np.clip(_speed_adjusted(paid, errors.sigmas**2), reserve / 2, 2 * reserve))
    notes = _outside_the_sample(triangle)
    from_incurred = None if incurred is None else _incurred_reserve(paid, incurred)
    if from_incurred is not None:
        median *= (
            float(np.clip(from_incurred, reserve / 3, 3 * reserve)) / median
        ) ** _INCURRED_WEIGHT
    elif incurred is not None:
        notes.append(warning("The incurred amounts are not all positive, and are set aside."))
    with_premiums, cape_cod = not np.isnan(premiums).all(), reserve
    if (premiums > 0).all():
        plan = Plan(np.full(len(premiums), "cape_cod"), premiums, premiums * np.nan)
        cape_cod = float(selected_reserves(paid, None, plan).by_origin.sum())
    elif with_premiums:
        notes.append(warning("The premiums are not all positive, and are set aside."))
    return Evidence(
        chain_ladder=reserve,
        median=median,
        cape_cod_ratio=min(max(cape_cod / reserve, 1 / 3), 3),
        mack_variance=math.log1p((errors.to_ultimate.total / reserve) ** 2),
        hindsight_variance=_hindsight_variance(triangle),
        built_in=BUILT_IN[incurred is not None, with_premiums],
        notes=(*errors.notes, *notes),
    )


def fit_weights(cases: Sequence[Evidence], outcomes: Floats) -> Weights:
    """Maximise the likelihood of 2 (sqrt(outcome / median) - 1) as scale x Student's t."""
    roots = np.sqrt(np.maximum(outcomes, [_LEAST_OUTCOME * each.chain_ladder for each in cases]))

    def cost(values: Floats) -> float:
        laws = [each.law(Weights(*np.abs(values))) for each in cases]
        centres, scales = np.array([(math.sqrt(law.median), law.scale) for law in laws]).T
        return float(-np.log(_density(2 * (roots / centres - 1) / scales) / scales / centres).sum())

    start = [1.0, 0.1, 1.0] + [0.2] * any(each.cape_cod_ratio != 1 for each in cases)
    best = optimize.minimize(cost, np.array(start), method="Nelder-Mead")
    return Weights(*np.abs(best.x).tolist())


def _density(t: Floats | float) -> Floats:
    peak = 1 / (math.sqrt(_FREEDOM) * special.beta(0.5, _FREEDOM / 2))
    density: Floats = peak * (1 + np.square(t) / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
    return density


def _speed_adjusted(paid: ChainLadder, variances: Floats) -> float:
    """Each log factor changes by a constant share from one origin to the next. That share is
    fitted by weighted least squares, and shrunk towards none."""
    triangle, logs = paid.development.triangle, np.log(paid.factors)
    amounts = significant(triangle)
    usable = paid.development.included & (amounts[:, :-1] > 0) & (amounts[:, 1:] > 0)
    before, after = np.where(usable, amounts[:, :-1], 0.0), np.where(usable, amounts[:, 1:], 0.0)
    years, volume = triangle.origins - triangle.origins[0], before.sum(axis=0)
    apart = years[:, None] - np.divide(years @ before, volume, out=volume * 0, where=volume > 0)

    fitted = usable & (usable.sum(axis=0) > 1) & (variances > _NO_VARIANCE * np.nanmax(amounts))
    rows, steps = np.nonzero(fitted)
    trend = logs[steps] * apart[rows, steps]
    departure = np.log(after[fitted] / before[fitted]) - logs[steps]
    weight = before[fitted] * paid.factors[steps] ** 2 / variances[steps]
    speed = (weight * trend * departure).sum() / ((weight * trend**2).sum() + _SPEED_DEVIATION**-2)

    ahead = np.arange(len(logs)) >= triangle.latest_column[:, None]
    to_come = np.expm1((logs * np.exp(speed * apart)).sum(axis=1, where=ahead))
    return float(triangle.latest * paid.reserved @ to_come)


def _hindsight_variance(triangle: Triangle) -> float:
    """The mean squared log of actual over predicted payments, on the last diagonals in turn."""
    amounts, back = triangle.cumulative, triangle.steps_back[:, 1:]
    before, increase = amounts[:, :-1], np.diff(amounts, axis=1)
    errors = []
    for diagonal in range(_HINDSIGHT_YEARS):
        known = triangle.links & (back > diagonal)
        base = before.sum(axis=0, where=known)
        growth = np.divide(increase.sum(axis=0, where=known), base, out=base * 0, where=base > 0)
        tested = triangle.links & (back == diagonal) & known.any(axis=0)
        if tested.any():
            predicted, actual = (before * growth)[tested].sum(), increase[tested].sum()
            errors.append(math.log(np.clip(actual / predicted, 0.2, 5)) if predicted > 0 else 0.0)
    return float(np.mean(np.square(errors))) if errors else 0.0


def _incurred_reserve(paid: ChainLadder, incurred: Triangle) -> float | None:
    if incurred.labels != paid.triangle.labels or (incurred.cumulative <= 0).any():
        return None
    try:
        ultimate = chain_ladder(incurred, occurred=paid.occurred).ultimate
    except InputRefused:
        return None
    return float((ultimate - paid.triangle.latest).sum())


def _outside_the_sample(triangle: Triangle) -> list[Note]:
    alike = triangle.cumulative.shape == (_FITTED_YEARS, _FITTED_YEARS) and triangle.first_age == 12
    if alike and (triangle.cumulative[triangle.past] > 0).all():
        return []
    return [
        warning(
            f"The ranges were fitted to triangles of {_FITTED_YEARS} whole years with positive "
            "amounts only, and are untested on one like this."
        )
    ]

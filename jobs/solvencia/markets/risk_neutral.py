"""Risk-neutral scenarios of Hull-White rates and of an equity index, in exact yearly steps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import stats

from solvencia.arrays import Floats, Integers
from solvencia.markets.curves import Curve
from solvencia.markets.lattice import HullWhite
from solvencia.markets.prices import growth
from solvencia.stats.variance_reduction import mean_of

BOND_YEARS = 10
# The chance that a sound set fails any one of all its tests.
FALSE_ALARM = 0.01

_ROUNDING = 1e-10
_FITTED_MATURITIES = np.arange(1, 31)


def short_rate_model(of_yearly_rate: HullWhite) -> HullWhite:
    """A lattice's parameters are of the one-year rate, which moves less than the short one."""
    reversion = of_yearly_rate.mean_reversion
    return HullWhite(reversion, of_yearly_rate.volatility / float(_fading(reversion, 1.0)))


def fitted_to_deviations(deviations: Floats) -> HullWhite:
    """The model whose spot rates move most like these in a year, by maturity from 0."""
    wanted = deviations[_FITTED_MATURITIES]

    def fit(reversion: float) -> tuple[float, float]:
        shape = _fading(reversion, _FITTED_MATURITIES) / _FITTED_MATURITIES
        shape = shape * math.sqrt(_fading(2 * reversion, 1.0))
        volatility = float(shape @ wanted / (shape @ shape))
        return float(np.square(wanted - volatility * shape).sum()), volatility

    # From a grid, so that the last bits of a machine cannot move it.
    reversion = min(np.arange(1, 501) / 1000, key=lambda each: fit(each)[0])
    return HullWhite(float(reversion), fit(reversion)[1])


def _fading(reversion: float, years: Floats | Integers | float) -> Floats:
    faded: Floats = -np.expm1(-reversion * np.asarray(years, dtype=np.float64)) / reversion
    return faded


@dataclass(frozen=True, eq=False)
class Paths:
    """[path, year from 0]. `factor` is the short rate less its mean. Prices start at 1."""

    factor: Floats
    deflator: Floats
    equity: Floats


@dataclass(frozen=True)
class MartingaleTest:
    """`ratio` is an asset's mean deflated value in a `year`, over its price today."""

    asset: str
    year: int
    ratio: float
    std_error: float
    passed: bool


@dataclass(frozen=True)
class RiskNeutral:
    """Hull and White (1990), fitted to the curve. Equity earns the short rate, and its own noise
    is independent of it."""

    curve: Curve
    rates: HullWhite
    equity_volatility: float

    def paths(self, count: int, years: int, random: Generator) -> Paths:
        """The factor and its integral are drawn together, so a step has no error."""
        reversion, volatility = self.rates.mean_reversion, self.rates.volatility
        fading = float(_fading(reversion, 1.0))
        between = (volatility * fading) ** 2 / 2
        covariance = [
            [volatility**2 * float(_fading(2 * reversion, 1.0)), between],
            [between, float(self._integral_variance(1.0))],
        ]
        steps = random.multivariate_normal([0, 0], covariance, (years, count), method="eigh")
        factor, integral = np.zeros((2, years + 1, count))
        for year, step in enumerate(steps):
            factor[year + 1] = factor[year] * math.exp(-reversion) + step[:, 0]
            integral[year + 1] = integral[year] + factor[year] * fading + step[:, 1]
        times = np.arange(years + 1)
        deflator = self.curve.discount_factors(times) * np.exp(
            -integral.T - self._integral_variance(times) / 2
        )
        noise = growth(0.0, self.equity_volatility, 1.0, random.standard_normal((count, years)))
        equity = np.cumprod(np.column_stack([np.ones(count), noise]), axis=1) / deflator
        return Paths(factor.T, deflator, equity)

    def bond_prices(self, paths: Paths, term: int) -> Floats:
        """[path, year]: of 1 after a further `term` years."""
        times, variance = np.arange(paths.factor.shape[1]), self._integral_variance
        forward = self.curve.discount_factors(times + term) / self.curve.discount_factors(times)
        convexity = (variance(term) - variance(times + term) + variance(times)) / 2
        slope = _fading(self.rates.mean_reversion, term)
        prices: Floats = forward * np.exp(convexity - slope * paths.factor)
        return prices

    def martingale_tests(self, paths: Paths) -> Iterator[MartingaleTest]:
        times = np.arange(paths.factor.shape[1])
        bonds = self.bond_prices(paths, BOND_YEARS) / self.curve.discount_factors(
            times + BOND_YEARS
        )
        assets = {"cash": 1 / self.curve.discount_factors(times), "bond": bonds}
        assets["equity"] = paths.equity
        allowed = stats.norm.isf(FALSE_ALARM / 2 / (len(assets) * times[-1]))
        for name, values in assets.items():
            for year, deflated in enumerate((values * paths.deflator).T[1:], start=1):
                mean = mean_of(deflated)
                passed = abs(mean.value - 1) <= allowed * mean.sampling_error + _ROUNDING
                yield MartingaleTest(name, year, mean.value, mean.sampling_error, bool(passed))

    def _integral_variance(self, years: Floats | Integers | float) -> Floats:
        reversion = self.rates.mean_reversion
        spread = years - 2 * _fading(reversion, years) + _fading(2 * reversion, years)
        variance: Floats = (self.rates.volatility / reversion) ** 2 * spread
        return variance

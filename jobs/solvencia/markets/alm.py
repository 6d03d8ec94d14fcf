"""Interest-rate measures, and matching and immunisation tests (García Casas 2017, ch. 3 and 4)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from solvencia.arrays import Floats
from solvencia.markets.curves import Curve
from solvencia.markets.ladders import summed

BASIS_POINT = 1e-4
KEY_MATURITIES = (1, 2, 3, 5, 7, 10, 15, 20, 30, 50)

# As a share of the flows or of their value.
_ROUNDING = 1e-9


def key_shapes(maturities: Floats) -> Floats:
    """[key, maturity]: 1 at the key, fading to nothing at those beside it. They add up to 1."""
    return np.array([np.interp(maturities, KEY_MATURITIES, e) for e in np.eye(len(KEY_MATURITIES))])


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Of a ladder to its annually compounded spot rates. On a flat curve these are the measures at
    a yield. The `money_` ones are not divided by the value, and so add up."""

    values: Floats
    rates: Floats

    @classmethod
    def of(cls, values: Floats, curve: Curve) -> Self:
        maturities = np.clip(np.arange(len(values)), 1, curve.last_maturity)
        return cls(values, curve.spot_rates[maturities - 1])

    @property
    def value(self) -> float:
        return float(self.values.sum())

    @property
    def duration(self) -> float:
        """Macaulay's, in years, with each flow discounted on the curve."""
        return float(self._years @ self.values) / self.value

    @property
    def money_duration(self) -> float:
        return float(self._slopes.sum())

    @property
    def money_convexity(self) -> float:
        return float(self._slopes @ ((self._years + 1) / (1 + self.rates)))

    @property
    def modified_duration(self) -> float:
        return self.money_duration / self.value

    @property
    def convexity(self) -> float:
        return self.money_convexity / self.value

    @property
    def basis_point_value(self) -> float:
        """The change in value if all rates rise by one."""
        return -self.money_duration * BASIS_POINT

    def key_rate_values(self) -> Floats:
        """The same for a rise at each key maturity (Ho 1992)."""
        return -BASIS_POINT * (key_shapes(self._years) @ self._slopes) + 0.0

    @property
    def _years(self) -> Floats:
        return np.arange(len(self.values), dtype=np.float64)

    @property
    def _slopes(self) -> Floats:
        return self._years * self.values / (1 + self.rates)


@dataclass(frozen=True)
class Test:
    """`year` is the first with a shortfall."""

    test: Literal["matching", "value", "duration", "convexity"]
    margin: float
    passed: bool
    year: int | None = None


def gaps(inflows: Floats, outgo: Floats) -> tuple[Floats, Floats]:
    """Each year's, and their running sum with no interest."""
    yearly = summed(inflows, -outgo)
    return yearly, np.cumsum(yearly)


def matching_test(inflows: Floats, outgo: Floats) -> Test:
    """Whether all outgo is met with no sale. Flows are by year, from cash in year 0."""
    _, running = gaps(inflows, outgo)
    short = (1 + np.flatnonzero(running[1:] < -_ROUNDING * np.abs(outgo).sum())).tolist()
    return Test("matching", float(running[1:].min()), not short, *short[:1])


def duration_gap(assets: Sensitivity, liabilities: Sensitivity) -> float:
    """In years of the liabilities' value: zero if a small parallel move leaves the surplus."""
    return (assets.money_duration - liabilities.money_duration) / liabilities.value


def immunisation_tests(
    assets: Sensitivity, liabilities: Sensitivity, tolerance: float
) -> Iterator[Test]:
    """Redington (1952), for liabilities of positive value. It covers small parallel moves only."""
    surplus, gap = assets.value - liabilities.value, duration_gap(assets, liabilities)
    curvature = (assets.money_convexity - liabilities.money_convexity) / liabilities.value
    yield Test("value", surplus, surplus >= -_ROUNDING * liabilities.value)
    yield Test("duration", gap, abs(gap) <= tolerance + _ROUNDING)
    yield Test("convexity", curvature, curvature >= -_ROUNDING)


@dataclass(frozen=True)
class LimitUse:
    value: float
    maximum: float

    @property
    def usage(self) -> float:
        return self.value / self.maximum

    @property
    def breached(self) -> bool:
        return self.value > self.maximum

"""Risk-free curves and their interest shocks."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.rules.parameters import InterestShocks

Interpolation = Literal["log_linear", "stepped"]


@dataclass(frozen=True, eq=False)
class Curve:
    """Annually compounded spot rates, as decimals, for maturities of 1, 2, 3, ... years.

    Between whole years, discount factors are `log_linear`; or `stepped`, where all times from
    k - 1 years up to, but not at, k years take the spot rate of maturity k.
    """

    currency: str
    spot_rates: Floats
    interpolation: Interpolation = "log_linear"

    def __post_init__(self) -> None:
        object.__setattr__(self, "spot_rates", np.asarray(self.spot_rates, dtype=np.float64))

    @property
    def last_maturity(self) -> int:
        return len(self.spot_rates)

    def discount_factors(self, years: ArrayLike) -> Floats:
        """The value today of 1 paid after `years`.

        The curve is never extended: a time beyond its last maturity is refused.
        """
        times = np.asarray(years, dtype=np.float64)
        if times.size and times.max() > self.last_maturity:
            raise refusal(
                f"the {self.currency} curve ends at {self.last_maturity} years, "
                f"but a cash flow falls at {times.max():.1f} years",
                "Deliver the curve to 150 years, as EIOPA publishes it",
            )
        if self.interpolation == "stepped":
            rates = self.spot_rates.take(times.astype(np.int64), mode="clip")
            return (1 + rates) ** -times
        maturities = np.arange(self.last_maturity + 1)
        logarithms = -maturities * np.log1p(np.concatenate([[0.0], self.spot_rates]))
        factors: Floats = np.exp(np.interp(times, maturities, logarithms))
        return factors


@dataclass(frozen=True)
class ShockedCurves:
    base: Curve
    up: Curve
    down: Curve

    def discount_factors(self, years: ArrayLike) -> Floats:
        """One row each for the base, the upward and the downward curve."""
        curves = (self.base, self.up, self.down)
        return np.stack([curve.discount_factors(years) for curve in curves])


def shock_curve(curve: Curve, shocks: InterestShocks) -> ShockedCurves:
    """The interest shocks of Art. 166 and 167, on every maturity of the basic spot curve.

    Rates rise by at least the legal minimum, and a negative rate does not fall.
    """
    rates = curve.spot_rates
    maturities = np.arange(1, curve.last_maturity + 1)
    rise = rates * np.interp(maturities, shocks.maturities, shocks.up)
    fall = rates * np.interp(maturities, shocks.maturities, shocks.down)
    return ShockedCurves(
        base=curve,
        up=replace(curve, spot_rates=rates + np.maximum(rise, shocks.minimum_rise)),
        down=replace(curve, spot_rates=rates - np.maximum(fall, 0.0)),
    )

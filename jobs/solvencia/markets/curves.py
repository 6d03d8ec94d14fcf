"""Risk-free curves and their interest shocks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.rules.market import InterestShocks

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

    def raised(self, spread: Floats | float) -> "Curve":
        """With this added to the spot rates."""
        return replace(self, spot_rates=self.spot_rates + spread)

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
        return np.stack([curve.discount_factors(years) for curve in self.all])

    @property
    def all(self) -> tuple[Curve, Curve, Curve]:
        return self.base, self.up, self.down

    def changed(self, change: Callable[[Curve], Curve]) -> "ShockedCurves":
        return ShockedCurves(*map(change, self.all))


def relative_moves(spot_rates: Floats, shocks: InterestShocks) -> tuple[Floats, Floats]:
    """The rise and the fall of each whole year's rate that are in proportion to that rate."""
    maturities = np.arange(1, len(spot_rates) + 1)
    rise = spot_rates * np.interp(maturities, shocks.maturities, shocks.up)
    return rise, spot_rates * np.interp(maturities, shocks.maturities, shocks.down)


def shock_curve(curve: Curve, shocks: InterestShocks) -> ShockedCurves:
    """The interest shocks of Art. 166 and 167 until 2027, on every maturity of the basic curve.

    Rates rise by at least the legal minimum, and a negative rate does not fall.
    """
    rates = curve.spot_rates
    rise, fall = relative_moves(rates, shocks)
    return ShockedCurves(
        base=curve,
        up=replace(curve, spot_rates=rates + np.maximum(rise, shocks.minimum_rise)),
        down=replace(curve, spot_rates=rates - np.maximum(fall, 0.0)),
    )

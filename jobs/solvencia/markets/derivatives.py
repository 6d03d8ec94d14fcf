"""Interest swaps and European equity options, with no dividends and no counterparty spread."""

from dataclasses import dataclass, replace

import numpy as np

from solvencia.arrays import Booleans, Floats
from solvencia.markets.bonds import Payments
from solvencia.markets.curves import Curve
from solvencia.markets.options import black_call

VOLATILITY_RANGE = (0.001, 3.0)
_HALVINGS = 60


def receiver_swap_values(fixed_leg: Payments, nominal: Floats, curve: Curve) -> Floats:
    """The fixed leg as a bond, less a floating leg that resets today and so stands at par."""
    return fixed_leg.values(curve, np.zeros(len(nominal))) - nominal


def swap_payments(fixed_leg: Payments, nominal: Floats, sign: Floats) -> Payments:
    """Net, as if both legs paid on the same days. `sign` is 1 for a receiver and -1 for a payer."""
    bond = fixed_leg.bond
    coupons = fixed_leg.fixed - nominal[bond] * (np.diff(bond, append=-1) != 0)
    return replace(fixed_leg, fixed=coupons * sign[bond], floating=-(sign * nominal)[bond])


@dataclass(frozen=True)
class EquityOptions:
    """Bought options of one currency. `strike` is for the whole contract, as are all values."""

    strike: Floats
    years: Floats
    is_put: Booleans

    def values(self, underlying: Floats, volatility: Floats | float, curve: Curve) -> Floats:
        """Black and Scholes (1973)."""
        prices = curve.discount_factors(self.years)
        forward = underlying / prices
        call = black_call(forward, self.strike, volatility * np.sqrt(self.years))
        values: Floats = prices * (call - self.is_put * (forward - self.strike))
        return values

    def implied_volatility(self, underlying: Floats, market_value: Floats, curve: Curve) -> Floats:
        """The nearest end of `VOLATILITY_RANGE` for a value that no volatility in it gives."""
        low, high = (np.full(len(self.years), each) for each in VOLATILITY_RANGE)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            too_low = self.values(underlying, middle, curve) < market_value
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        volatility: Floats = (low + high) / 2
        return volatility

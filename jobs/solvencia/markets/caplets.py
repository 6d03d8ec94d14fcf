"""Calibrates the Hull-White lattice to caplets (Pozuelo 2007, chapter 3)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from solvencia.arrays import Booleans, Floats
from solvencia.errors import refusal
from solvencia.markets.curves import Curve
from solvencia.markets.lattice import HullWhite, fit_lattice
from solvencia.markets.options import black_call, normal_call

_REVERSIONS = np.geomspace(0.005, 1.0, 24)
_VOLATILITIES = (1e-4, 0.1)


@dataclass(frozen=True, eq=False)
class Caplets:
    """Each pays `tenor` x (the simple rate fixed at `expiry` - `strike`), if positive, in arrears.

    Times are in years, and every expiry is a multiple of the tenor.
    """

    tenor: float
    expiry: Floats
    strike: Floats
    volatility: Floats
    is_lognormal: Booleans


@dataclass(frozen=True)
class Calibration:
    """`model` is for yearly steps. `error` is the mean of the caplets' relative price errors."""

    model: HullWhite
    error: float


def market_prices(caplets: Caplets, curve: Curve) -> Floats:
    """For a notional of 1: by Black if the volatility is lognormal, and else by Bachelier."""
    paid = curve.discount_factors(caplets.expiry + caplets.tenor)
    forward = (curve.discount_factors(caplets.expiry) / paid - 1) / caplets.tenor
    strike, deviation = caplets.strike, caplets.volatility * np.sqrt(caplets.expiry)
    if (caplets.is_lognormal & (np.minimum(forward, strike) <= 0)).any():
        raise refusal(
            "a caplet has a lognormal volatility, but a strike or forward that is not positive",
            "Give its normal volatility",
        )
    payoff = normal_call(forward - strike, deviation)
    black = caplets.is_lognormal
    payoff[black] = black_call(forward[black], strike[black], deviation[black])
    return caplets.tenor * paid * payoff


def lattice_prices(caplets: Caplets, curve: Curve, model: HullWhite) -> Floats:
    """On a lattice whose step is the tenor, fitted to the curve."""
    tenor = caplets.tenor
    step = np.rint(caplets.expiry / tenor).astype(np.int64)
    prices = curve.discount_factors(np.arange(1, step.max() + 2) * tenor)
    lattice = fit_lattice(model, prices, tenor)
    payoff = np.maximum(1 - (1 + caplets.strike[:, None] * tenor) * lattice.discounts[step], 0)
    values: Floats = (lattice.state_prices[step] * payoff).sum(axis=1)
    return values


def usable_prices(caplets: Caplets, curve: Curve) -> Floats:
    quoted = market_prices(caplets, curve)
    if len(quoted) < 2 or quoted.min() <= 0:
        raise refusal("two parameters need two caplets or more, each with some value", "Add them")
    return quoted


def calibrate(caplets: Caplets, curve: Curve) -> Calibration:
    """Minimises the absolute relative errors. They have kinks, so the search takes no slopes."""
    quoted = usable_prices(caplets, curve)

    def error(reversion: float, volatility: float) -> float:
        model = HullWhite(reversion, volatility)
        return float(np.abs(lattice_prices(caplets, curve, model) / quoted - 1).mean())

    def best_for(reversion: float) -> tuple[float, float, float]:
        found = optimize.minimize_scalar(
            lambda power: error(reversion, math.exp(power)), bounds=np.log(_VOLATILITIES)
        )
        return found.fun, math.log(reversion), found.x

    found = optimize.minimize(
        lambda powers: error(*np.exp(powers)),
        min(map(best_for, _REVERSIONS))[1:],
        method="Nelder-Mead",
        bounds=[np.log(_REVERSIONS[[0, -1]]), np.log(_VOLATILITIES)],
        options={"xatol": 1e-6, "fatol": 1e-9},
    )
    reversion, volatility = np.exp(found.x).tolist()
    # A rate for a longer step averages more of the short rate's reversion, and so moves less.
    damping = math.expm1(-reversion) / math.expm1(-reversion * caplets.tenor) * caplets.tenor
    return Calibration(HullWhite(reversion, volatility * damping), float(found.fun))

"""What the risk of default takes off a promise to pay.

A price ratio is a risky zero-coupon price over the risk-free one (Pozuelo 2007, chapter 5).
"""

import math

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.markets.curves import Curve
from solvencia.markets.options import black_call


def merton_spread(cover: float, volatility: float, years: float, curve: Curve) -> float:
    """The continuously compounded spread on debt that is due after `years` (Merton 1974).

    `cover` is the firm's assets over the debt's face value. Equity is a call on the assets,
    whose yearly `volatility` is given, and the debt is worth the rest.
    """
    forward = cover / curve.discount_factors([years])
    equity = black_call(forward, np.ones(1), np.array([volatility * math.sqrt(years)]))
    return -math.log((forward - equity)[0]) / years


def jarrow_turnbull_ratios(survival: Floats, recovery: float) -> Floats:
    """Price ratios where a default pays `recovery` at maturity (Jarrow and Turnbull 1995)."""
    return recovery + (1 - recovery) * survival


def jarrow_turnbull_survival(ratios: Floats, recovery: float) -> Floats:
    """The issuer's chances of survival that price ratios at rising maturities imply."""
    if (np.diff(ratios, prepend=1.0) > 0).any() or ratios.min() < recovery:
        raise refusal(
            "the risky prices do not fall from the risk-free ones towards the recovery",
            "Check the prices, or lower the recovery",
        )
    return (ratios - recovery) / (1 - recovery)


def default_losses(
    recoveries: Floats, times: Floats, curve: Curve, probability: float, loss_given_default: float
) -> Floats:
    """Flows whose value is the default adjustment of Art. 61, which is zero or negative:

    -max(loss given default x PD / (1 - PD) x modified duration x recoverable, 0), with the
    probability PD of default in twelve months. `times` are in years.
    """
    prices = curve.discount_factors(times)
    modified = times * prices ** (1 / np.where(times > 0, times, 1.0))
    losses = -loss_given_default * probability / (1 - probability) * modified * recoveries
    return losses if (losses * prices).sum() < 0 else np.zeros_like(losses)

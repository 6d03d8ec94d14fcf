"""Fixed-coupon bonds, valued from their cash flows."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from solvencia.arrays import Days, Floats, Integers
from solvencia.markets.curves import ShockedCurves
from solvencia.months import add_months, month_number

DAYS_PER_YEAR = 365.25
_NEWTON_STEPS = 100
# Days before maturity, a small error in price is an absurd yield, and would blow the duration up.
_LOWEST_YIELD = -0.05


@dataclass(frozen=True)
class Bonds:
    """Bonds of one currency. The market value includes accrued interest."""

    nominal: Floats
    coupon_rate: Floats
    coupons_per_year: Integers
    maturity_date: Days
    market_value: Floats


@dataclass(frozen=True)
class BondCashFlows:
    """All payments of all bonds, one after another; `bond` says whose each is."""

    bond: Integers
    years: Floats
    amount: Floats

    def sum_by_bond(self, values: Floats) -> Floats:
        return np.bincount(self.bond, weights=values).astype(np.float64)


@dataclass(frozen=True)
class BondValues:
    spread: Floats
    modified_duration: Floats
    value_up: Floats
    value_down: Floats


def bond_cash_flows(bonds: Bonds, valuation_date: date) -> BondCashFlows:
    """Coupons counted back from maturity, and the nominal; time is actual days over 365.25."""
    today = np.array(valuation_date, dtype="datetime64[D]")
    months_apart = 12 // bonds.coupons_per_year
    counts = (month_number(bonds.maturity_date) - month_number(today)) // months_apart + 1
    bond = np.repeat(np.arange(len(counts)), counts)
    periods_back = np.arange(len(bond)) - np.repeat(np.cumsum(counts) - counts, counts)
    days = add_months(bonds.maturity_date[bond], -periods_back * months_apart[bond])
    coupon = bonds.coupon_rate / bonds.coupons_per_year
    amount = bonds.nominal[bond] * (coupon[bond] + (periods_back == 0))
    future = days > today
    years = (days - today).astype(np.float64) / DAYS_PER_YEAR
    return BondCashFlows(bond[future], years[future], amount[future])


def value_bonds(bonds: Bonds, valuation_date: date, curves: ShockedCurves) -> BondValues:
    """Values under the interest shocks (Art. 166, 167) and modified durations (Art. 176).

    Each bond's spread over the basic curve is solved from its market value and stays as it is
    under the shocks. It is continuously compounded. The duration, in years, is taken at the bond's
    own annually compounded yield.
    """
    flows = bond_cash_flows(bonds, valuation_date)
    base, up, down = flows.amount * curves.discount_factors(flows.years)
    spread = _solve_rate(flows, base, bonds.market_value)
    spread_discount = np.exp(-spread[flows.bond] * flows.years)

    force = _solve_rate(flows, flows.amount, bonds.market_value)
    at_yield = flows.amount * np.exp(-force[flows.bond] * flows.years)
    macaulay_duration = flows.sum_by_bond(at_yield * flows.years) / bonds.market_value
    return BondValues(
        spread=spread,
        modified_duration=macaulay_duration * np.exp(-np.maximum(force, np.log1p(_LOWEST_YIELD))),
        value_up=flows.sum_by_bond(up * spread_discount),
        value_down=flows.sum_by_bond(down * spread_discount),
    )


def _solve_rate(flows: BondCashFlows, amounts: Floats, price: Floats) -> Floats:
    """The continuous rate that discounts `amounts` to each bond's price.

    The logarithm of the value is convex and falling in the rate, so Newton's method converges.
    """
    rate = np.zeros(len(price))
    for _ in range(_NEWTON_STEPS):
        discounted = amounts * np.exp(-rate[flows.bond] * flows.years)
        value = flows.sum_by_bond(discounted)
        gap = np.log(value / price)
        rate += gap * value / flows.sum_by_bond(discounted * flows.years)
        if np.abs(gap).max() < 1e-12:
            return rate
    raise ArithmeticError("a bond's spread did not converge")

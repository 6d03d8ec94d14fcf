"""Bonds and loans, valued from their cash flows. Time is actual days over 365.25."""

from dataclasses import dataclass, fields
from datetime import date
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from solvencia.arrays import Booleans, Days, Floats, Integers
from solvencia.markets.curves import Curve
from solvencia.markets.ladders import ladders, year_of
from solvencia.months import add_months, month_number

DAYS_PER_YEAR = 365.25
BULLET, LINEAR, ANNUITY = range(3)

_NEWTON_STEPS = 100
# Days before maturity, a small error in price is an absurd yield, and would blow the duration up.
_LOWEST_YIELD = -0.05


@dataclass(frozen=True)
class Bonds:
    """Bonds of one currency. `nominal` is what is outstanding, with its indexation so far, and
    `inflation` the yearly indexation to come. A floating bond pays `coupon_rate` next, and then
    the forward rate plus its `margin`, which is NaN for a fixed one."""

    nominal: Floats
    coupon_rate: Floats
    coupons_per_year: Integers
    maturity_date: Days
    margin: Floats
    inflation: Floats
    repayment: Integers

    @classmethod
    def plain(
        cls, nominal: Floats, coupon_rate: Floats, coupons_per_year: Integers, maturity_date: Days
    ) -> Self:
        """Fixed coupons, and the nominal at maturity."""
        zeros = np.zeros(len(nominal))
        terms = zeros + np.nan, zeros, np.full(len(nominal), BULLET)
        return cls(nominal, coupon_rate, coupons_per_year, maturity_date, *terms)

    def take(self, places: Integers) -> Self:
        return type(self)(*(getattr(self, each.name)[places] for each in fields(self)))


@dataclass(frozen=True)
class Payments:
    """All payments of all bonds, one after another; `bond` says whose each is.

    `fixed` is known today. The forward rate from `starts` to `years` is paid on `floating`.
    """

    bond: Integers
    starts: Floats
    years: Floats
    fixed: Floats
    floating: Floats

    def amounts(self, curve: Curve) -> Floats:
        floats: Booleans = self.floating != 0
        growth = curve.discount_factors(self.starts[floats]) / curve.discount_factors(
            self.years[floats]
        )
        amounts = self.fixed.copy()
        amounts[floats] += self.floating[floats] * (growth - 1)
        return amounts

    def values(self, curve: Curve, spread: Floats) -> Floats:
        """Of each bond, at its continuously compounded spread over the curve."""
        risk_free = self.amounts(curve) * curve.discount_factors(self.years)
        return self.sum_by_bond(risk_free * np.exp(-spread[self.bond] * self.years))

    def ladders(self, curve: Curve, spread: Floats) -> tuple[csr_array, csr_array, csr_array]:
        """For each bond: its payments by year, at forward rates; the ladder of their values; and
        one of no value, whose move with the curve is that of the floating coupons' amounts."""
        bond, count, amounts = self.bond, len(spread), self.amounts(curve)
        risky = np.exp(-spread[bond] * self.years)
        values = amounts * curve.discount_factors(self.years) * risky
        reset = self.floating * curve.discount_factors(self.starts) * risky
        times = np.concatenate([self.starts, self.years])
        by_year = year_of(self.years)
        return (
            csr_array((amounts, (bond, by_year)), (count, by_year.max() + 1)),
            ladders(bond, self.years, values, count),
            ladders(np.tile(bond, 2), times, np.concatenate([reset, -reset]), count),
        )

    def spread(self, curve: Curve, market_value: Floats) -> Floats:
        risk_free = self.amounts(curve) * curve.discount_factors(self.years)
        return self._solve_rate(risk_free, market_value)

    def modified_duration(self, curve: Curve, value: Floats) -> Floats:
        """At each bond's own annually compounded yield. A floating bond has that of a fixed one
        whose coupons are the forward rates (Art. 176(2))."""
        amounts = self.amounts(curve)
        force = self._solve_rate(amounts, value)
        at_yield = amounts * np.exp(-force[self.bond] * self.years)
        macaulay = self.sum_by_bond(at_yield * self.years) / value
        return macaulay * np.exp(-np.maximum(force, np.log1p(_LOWEST_YIELD)))

    def sum_by_bond(self, values: Floats) -> Floats:
        return np.bincount(self.bond, weights=values).astype(np.float64)

    def _solve_rate(self, amounts: Floats, price: Floats) -> Floats:
        """The continuous rate that discounts `amounts` to each bond's price.

        The logarithm of the value is convex and falling in the rate, so Newton's method converges.
        """
        rate = np.zeros(len(price))
        for _ in range(_NEWTON_STEPS):
            discounted = amounts * np.exp(-rate[self.bond] * self.years)
            value = self.sum_by_bond(discounted)
            gap = np.log(value / price)
            rate += gap * value / self.sum_by_bond(discounted * self.years)
            if np.abs(gap).max() < 1e-12:
                return rate
        raise ArithmeticError("a bond's spread did not converge")


def years_until(days: Days, valuation_date: date) -> Floats:
    return (days - np.datetime64(valuation_date, "D")).astype(np.float64) / DAYS_PER_YEAR


def bond_payments(bonds: Bonds, valuation_date: date) -> Payments:
    """Coupon dates are counted back from maturity."""
    today = np.array(valuation_date, dtype="datetime64[D]")
    months_apart = 12 // bonds.coupons_per_year
    counts = (month_number(bonds.maturity_date) - month_number(today)) // months_apart + 1
    counts -= add_months(bonds.maturity_date, (1 - counts) * months_apart) <= today
    bond = np.repeat(np.arange(len(counts)), counts)
    paid_before = np.arange(len(bond)) - np.repeat(np.cumsum(counts) - counts, counts)
    each, still_to_come = bonds.take(bond), counts[bond] - paid_before
    days = add_months(each.maturity_date, (1 - still_to_come) * months_apart[bond])
    years = years_until(days, valuation_date)

    nominal = each.nominal * (1 + each.inflation) ** years
    owed = nominal * _outstanding(each, still_to_come, counts[bond])
    repaid = owed - nominal * _outstanding(each, still_to_come - 1, counts[bond])
    floats = ~np.isnan(each.margin) & (paid_before > 0)
    rate = np.where(floats, each.margin, each.coupon_rate) / each.coupons_per_year
    starts = np.where(paid_before > 0, np.roll(years, 1), 0.0)
    return Payments(bond, starts, years, repaid + owed * rate, owed * floats)


def zero_coupon_payments(market_value: Floats, duration: Floats, curve: Curve) -> Payments:
    """For holdings known only by their modified duration: one payment, which has that duration at
    the risk-free rate."""
    years = duration
    for _ in range(_NEWTON_STEPS):
        years = duration * curve.discount_factors(years) ** (-1 / years)
    amounts, zeros = market_value / curve.discount_factors(years), np.zeros(len(years))
    return Payments(np.arange(len(years)), zeros, years, amounts, zeros)


def _outstanding(bonds: Bonds, still_to_come: Integers, payments: Integers) -> Floats:
    """The share of today's nominal that is owed while so many payments are still to come."""
    share = np.where(bonds.repayment == BULLET, still_to_come > 0, still_to_come / payments)
    level = (bonds.repayment == ANNUITY) & (bonds.coupon_rate != 0)
    force = np.log1p(bonds.coupon_rate[level] / bonds.coupons_per_year[level])
    share[level] = np.expm1(-force * still_to_come[level]) / np.expm1(-force * payments[level])
    return share

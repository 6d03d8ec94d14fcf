from datetime import date

import numpy as np
from pytest import approx
from scipy.optimize import brentq

from solvencia import Curve
from solvencia.markets.bonds import Bonds, bond_cash_flows, value_bonds
from solvencia.markets.curves import shock_curve
from tests.support.slow_life import discount, shocked_spot

TODAY = date(2025, 12, 31)


def bonds(*rows):
    nominal, coupon, frequency, maturity, value = map(np.array, zip(*rows, strict=True))
    return Bonds(nominal * 1.0, coupon, frequency, maturity.astype("datetime64[D]"), value * 1.0)


def years_to(*days):
    return [(date.fromisoformat(day) - TODAY).days / 365.25 for day in days]


def test_coupons_count_back_from_maturity_and_keep_to_month_ends():
    flows = bond_cash_flows(bonds((100, 0.04, 2, "2027-08-31", 100)), TODAY)
    assert flows.years == approx(years_to("2027-08-31", "2027-02-28", "2026-08-31", "2026-02-28"))
    assert flows.amount == approx([102, 2, 2, 2])


def test_a_coupon_due_on_the_valuation_date_has_been_paid():
    flows = bond_cash_flows(bonds((100, 0.04, 1, "2026-12-31", 100)), TODAY)
    assert flows.amount == approx([104])


def test_shocked_values_and_duration_match_a_plain_calculation(rules):
    spot = [0.02, 0.025, 0.03, 0.032]
    held = bonds((100, 0.05, 1, "2028-06-30", 97.0), (500, 0.0, 1, "2026-01-02", 501.0))
    valued = value_bonds(held, TODAY, shock_curve(Curve("EUR", spot), rules.market.interest))

    flows = list(zip(years_to("2026-06-30", "2027-06-30", "2028-06-30"), [5, 5, 105], strict=True))

    def value(curve, spread):
        return sum(paid * discount(curve, t) * np.exp(-spread * t) for t, paid in flows)

    def at_yield(rate):
        return sum(paid / (1 + rate) ** t for t, paid in flows)

    spread = brentq(lambda each: value(spot, each) - 97, -1, 1, xtol=1e-15)
    rate = brentq(lambda each: at_yield(each) - 97, 0, 1, xtol=1e-15)
    assert valued.spread[0] == approx(spread, rel=1e-10)
    assert valued.value_up[0] == approx(value(shocked_spot(spot, "up"), spread), rel=1e-12)
    assert valued.value_down[0] == approx(value(shocked_spot(spot, "down"), spread), rel=1e-12)
    slope = (at_yield(rate - 1e-6) - at_yield(rate + 1e-6)) / 2e-6
    assert valued.modified_duration[0] == approx(slope / 97, rel=1e-7)
    assert valued.value_up[1] == approx(501 * (1.02 / 1.034) ** (2 / 365.25), rel=1e-12)


def test_a_stale_price_days_before_maturity_gives_no_long_duration(rules):
    curves = shock_curve(Curve("EUR", [0.02]), rules.market.interest)
    valued = value_bonds(bonds((100, 0.015, 1, "2026-01-01", 104)), TODAY, curves)
    assert valued.modified_duration[0] == approx(1 / 365.25 / 0.95)

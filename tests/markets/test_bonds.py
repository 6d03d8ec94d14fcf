from dataclasses import replace
from datetime import date

import numpy as np
from pytest import approx
from scipy.optimize import brentq

from solvencia import Curve
from solvencia.markets.bonds import ANNUITY, LINEAR, Bonds, bond_payments
from solvencia.markets.curves import shock_curve
from tests.support.slow_life import discount, shocked_spot

TODAY = date(2025, 12, 31)


def payments(nominal, coupon, frequency, maturity, **terms):
    plain = Bonds.plain(
        *(np.array([each]) for each in (nominal, coupon, frequency, np.datetime64(maturity)))
    )
    return bond_payments(
        replace(plain, **{name: np.array([each]) for name, each in terms.items()}), TODAY
    )


def years_to(*days):
    return [(date.fromisoformat(day) - TODAY).days / 365.25 for day in days]


def test_coupons_count_back_from_maturity_and_keep_to_month_ends():
    flows = payments(100, 0.04, 2, "2027-08-31")
    assert flows.years == approx(years_to("2026-02-28", "2026-08-31", "2027-02-28", "2027-08-31"))
    assert flows.fixed == approx([2, 2, 2, 102])


def test_a_coupon_due_on_the_valuation_date_has_been_paid():
    assert payments(100, 0.04, 1, "2026-12-31").fixed == approx([104])


def test_repayments():
    assert payments(300, 0.1, 1, "2028-12-31", repayment=LINEAR).fixed == approx([130, 120, 110])
    level = 300 * 0.1 / (1 - 1.1**-3)
    assert payments(300, 0.1, 1, "2028-12-31", repayment=ANNUITY).fixed == approx([level] * 3)
    assert payments(300, 0.0, 1, "2028-12-31", repayment=ANNUITY).fixed == approx([100] * 3)


def test_an_index_linked_bond_grows_with_inflation():
    first, second = years_to("2026-12-31", "2027-12-31")
    assert payments(100, 0.01, 1, "2027-12-31", inflation=0.02).fixed == approx(
        [1.02**first, 101 * 1.02**second]
    )


def test_a_floating_bond_is_worth_par_at_its_next_reset_on_any_curve():
    flows, (reset,) = payments(100, 0.03, 4, "2029-02-15", margin=0.0), years_to("2026-02-15")
    for spot in ([0.02, 0.025, 0.03, 0.032], [0.07, 0.05, 0.02, -0.01]):
        assert flows.values(Curve("EUR", spot), np.zeros(1)) == approx(
            100.75 * discount(spot, reset)
        )
    # Its spread duration is that of a fixed bond all the same.
    assert 2.8 < flows.modified_duration(Curve("EUR", [0.03] * 4), np.array([100.4]))[0] < 3


def test_shocked_values_and_duration_match_a_plain_calculation(rules):
    spot, price = [0.02, 0.025, 0.03, 0.032], np.array([97.0])
    held, curves = (
        payments(100, 0.05, 1, "2028-06-30"),
        shock_curve(Curve("EUR", spot), rules.market.interest),
    )
    flows = list(zip(years_to("2026-06-30", "2027-06-30", "2028-06-30"), [5, 5, 105], strict=True))

    def value(curve, spread):
        return sum(paid * discount(curve, t) * np.exp(-spread * t) for t, paid in flows)

    def at_yield(rate):
        return sum(paid / (1 + rate) ** t for t, paid in flows)

    spread = brentq(lambda each: value(spot, each) - 97, -1, 1, xtol=1e-15)
    rate = brentq(lambda each: at_yield(each) - 97, 0, 1, xtol=1e-15)
    solved = held.spread(curves.base, price)
    assert solved == approx(spread, rel=1e-10)
    for way in ("up", "down"):
        assert held.values(getattr(curves, way), solved) == approx(
            value(shocked_spot(spot, way), spread), rel=1e-12
        )
    slope = (at_yield(rate - 1e-6) - at_yield(rate + 1e-6)) / 2e-6
    assert held.modified_duration(curves.base, price) == approx(slope / 97, rel=1e-7)


def test_a_stale_price_days_before_maturity_gives_no_long_duration():
    duration = payments(100, 0.015, 1, "2026-01-01").modified_duration(
        Curve("EUR", [0.02]), np.array([104.0])
    )
    assert duration == approx(1 / 365.25 / 0.95)

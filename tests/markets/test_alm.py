from datetime import date
from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from solvencia import InputRefused
from solvencia.markets import alm
from solvencia.markets.bonds import Bonds, bond_payments
from solvencia.markets.curves import Curve
from solvencia.markets.derivatives import receiver_swap_values, swap_payments
from solvencia.markets.ladders import ladder, ladder_of_total, ladder_of_years
from solvencia.markets.matching import Offer, cheapest_immunisation, cheapest_match

CURVE = Curve("EUR", 0.01 + 0.02 * (1 - np.exp(-np.arange(1, 61) / 8)))
FLAT = Curve("EUR", np.full(60, 0.04))


def sensitivity(flows, curve=CURVE):
    flows = np.array(flows, dtype=float)
    return alm.Sensitivity.of(flows * curve.discount_factors(np.arange(len(flows))), curve)


def zero(years, spread=0.0, most=None):
    flows = np.eye(years + 1)[years]
    return Offer((1.04 + spread) ** -years, flows, sensitivity(flows, FLAT), most)


def test_a_ladder_keeps_value_and_duration():
    assert ladder(np.array([0.25, 2.0]), np.array([100.0, 10.0])) == approx([75, 25, 10, 0])


def test_present_values_give_the_time_within_the_year():
    amounts, times = np.array([100.0, 0.0, 50.0]), np.array([0.2, 1.5, 3.0])
    values = amounts * CURVE.discount_factors(times)
    found = ladder_of_years(amounts, values, CURVE)
    assert found @ np.arange(len(found)) == approx(values @ times)
    at_no_interest = ladder_of_years(amounts, amounts, Curve("EUR", np.zeros(5)))
    assert at_no_interest == approx([50, 50, 25, 25])

    values = amounts * FLAT.discount_factors([0.8, 1.8, 2.8])
    found = ladder_of_total(amounts, values.sum(), FLAT)
    assert found @ np.arange(len(found)) == approx(values @ [0.8, 1.8, 2.8])


def test_ladders_of_floating_bonds_and_swaps_move_like_their_payments():
    one, day = np.ones(1), date(2025, 12, 31)
    fixed = Bonds.plain(100 * one, 0.03 * one, np.array([2]), np.array(["2037-08-15"], "M8[D]"))
    floating = bond_payments(Bonds(**vars(fixed) | {"margin": 0.01 * one}), day)
    leg, moved = bond_payments(fixed, day), CURVE.raised(np.linspace(0.02, 0.005, 60))

    def change(payments, spread):
        _, values, resets = (each.toarray()[0] for each in payments.ladders(CURVE, spread * one))
        years = np.arange(len(values))
        return (values + resets) @ (
            moved.discount_factors(years) / CURVE.discount_factors(years) - 1
        )

    exact = floating.values(moved, 0.02 * one) - floating.values(CURVE, 0.02 * one)
    assert change(floating, 0.02) == approx(exact[0], abs=0.003)
    exact = receiver_swap_values(leg, 100 * one, CURVE) - receiver_swap_values(
        leg, 100 * one, moved
    )
    assert change(swap_payments(leg, 100 * one, -one), 0.0) == approx(exact[0], abs=0.003)


def test_measures_are_the_slopes_of_the_value():
    flows = np.array([5, -20, 10, 0, 30, *[4] * 55])

    def value(rise):
        return sensitivity(flows, CURVE.raised(rise)).value

    found, step = sensitivity(flows), 1e-5
    assert found.basis_point_value == approx((value(step) - value(-step)) / step / 2e4)
    bend = (value(step) - 2 * value(0) + value(-step)) / step**2
    assert found.convexity == approx(bend / value(0), rel=1e-5)
    at_seven = step * np.interp(np.arange(1, 61), [5, 7, 10], [0, 1, 0])
    by_key = dict(zip(alm.KEY_MATURITIES, found.key_rate_values(), strict=True))
    assert by_key[7] == approx((value(at_seven) - value(-at_seven)) / step / 2e4)
    assert sum(by_key.values()) == approx(found.basis_point_value)


def test_matching_carries_cash_forward_and_never_back():
    outgo = np.array([0, 10, 10, 10.0])
    assert alm.matching_test(np.array([5, 25.0]), outgo) == alm.Test("matching", 0, True)
    assert alm.matching_test(np.array([0, 12, 0, 50.0]), outgo) == alm.Test(
        "matching", -8, False, 2
    )


def test_a_barbell_immunises_a_bullet_and_not_the_reverse():
    bullet = sensitivity([0, 0, 0, 0, 0, 100], FLAT)
    barbell = sensitivity([50 / 1.04**5, *[0] * 9, 50 * 1.04**5], FLAT)

    def passed(assets, liabilities):
        return [each.passed for each in alm.immunisation_tests(assets, liabilities, 0.0)]

    assert passed(barbell, bullet) == [True, True, True]
    assert passed(bullet, barbell) == [True, True, False]
    assert passed(sensitivity([0, 0, 0, 0, 90], FLAT), bullet) == [False, False, False]


def test_the_cheapest_match_by_hand():
    """The last year's 110 needs 100 of the long bond, whose coupon covers 10 of the 62."""
    coupon = Offer(1.05, np.array([0, 0.1, 1.1]), sensitivity([0, 0.1, 1.1]))
    outgo = np.array([0, 62e9, 110e9])
    assert cheapest_match([zero(1), coupon], outgo) == approx([52e9, 100e9])
    scarce = Offer(**vars(coupon) | {"most": 50e9})
    assert cheapest_match([zero(1), scarce], outgo) == approx([112e9, 50e9])


def test_the_cheapest_immunisation_is_the_best_of_all_pairs():
    offers = [
        zero(years, spread) for years, spread in ((1, 0.002), (3, 0.01), (8, 0.012), (15, 0.004))
    ]
    owed, costs = sensitivity([0, 0, 0, 0, 0, 100], FLAT), []
    for pair in combinations(offers, 2):
        units = [
            [getattr(e.sensitivity, name) for e in pair] for name in ("value", "money_duration")
        ]
        nominals = np.linalg.solve(units, [owed.value, owed.money_duration])
        if nominals.min() >= 0:
            costs.append(nominals @ [each.price for each in pair])
    assert cheapest_immunisation(offers, owed) @ [each.price for each in offers] == approx(
        min(costs)
    )
    with pytest.raises(InputRefused, match="List longer bonds"):
        cheapest_immunisation(offers[:2], owed)


@pytest.mark.parametrize("year", range(2024, 2028))
def test_a_payment_on_an_anniversary_is_in_the_year_that_it_ends(year):
    maturity = np.array([f"{year + 8}-12-31"], "datetime64[D]")
    bond = Bonds.plain(np.array([100.0]), np.array([0.03]), np.array([1]), maturity)
    amounts, _, _ = bond_payments(bond, date(year, 12, 31)).ladders(FLAT, np.zeros(1))
    assert amounts.toarray()[0] == approx([0, *[3] * 7, 103])

import numpy as np
import pytest
from pytest import approx

from solvencia import Curve, InputRefused
from solvencia.markets.curves import shock_curve
from solvencia.markets.market import Market


def test_discount_factors_are_log_linear_between_years():
    factors = Curve("EUR", [0.02, 0.03]).discount_factors([0, 0.5, 1, 1.5, 2])
    assert factors == approx([1, 1.02**-0.5, 1 / 1.02, 1.02**-0.5 / 1.03, 1.03**-2], rel=1e-14)


def test_a_curve_is_never_extended():
    with pytest.raises(InputRefused, match="EUR curve ends at 2 years"):
        Curve("EUR", [0.02, 0.03]).discount_factors([2.1])


# EIOPA's euro curve of 31 December 2022 and its shocked sheets, printed to five decimals.
@pytest.mark.parametrize(
    ("maturity", "basic", "up", "down"),
    [
        (1, 0.03176, 0.05399, 0.00794),
        (5, 0.03131, 0.04853, 0.01691),
        (15, 0.03022, 0.04022, 0.02206),
        (20, 0.02765, 0.03765, 0.01963),
        (50, 0.02959, 0.03959, 0.02215),
        (100, 0.03201, 0.04201, 0.02561),
    ],
)
def test_interest_shocks_match_eiopa(rules, maturity, basic, up, down):
    shocked = shock_curve(Curve("EUR", np.full(150, basic)), rules.market.interest)
    assert shocked.up.spot_rates[maturity - 1] == approx(up, abs=5.1e-6)
    assert shocked.down.spot_rates[maturity - 1] == approx(down, abs=5.1e-6)


def test_a_negative_rate_rises_by_a_point_and_does_not_fall(rules):
    shocked = shock_curve(Curve("EUR", [-0.005]), rules.market.interest)
    assert (shocked.up.spot_rates[0], shocked.down.spot_rates[0]) == approx((0.005, -0.005))


def test_closing_rates_cross_through_the_euro():
    market = Market("GBP", {}, {"USD": 1.25, "GBP": 0.8})
    assert [market.closing_rate(each) for each in ("GBP", "EUR", "USD")] == approx([1, 0.8, 0.64])
    with pytest.raises(InputRefused, match="no JPY exchange rate"):
        market.closing_rate("JPY")

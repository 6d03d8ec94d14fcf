from datetime import date

import numpy as np
import pytest
from pytest import approx

from solvencia import Curve, InputRefused, Triangle, chain_ladder
from solvencia.nonlife.payments import sum_payments, triangle_from_sums
from solvencia.nonlife.provisions import discounted, provision_run_off
from tests.support.triangles import SMALL, TAYLOR_ASHE, cells, triangle


def test_taylor_ashe_matches_mack_1993():
    result = chain_ladder(triangle(TAYLOR_ASHE))
    assert round(result.reserve) == 18_680_856
    printed = [0, 94634, 469511, 709638, 984889, 1419459, 2177641, 3920301, 4278972, 4625811]
    assert result.reserve_by_origin.round().tolist() == printed


def test_cash_flows_add_up_and_are_discounted_at_mid_year():
    result = chain_ladder(triangle(SMALL))
    curve = Curve("EUR", [0.02, 0.025, 0.03])
    assert result.cash_flows == approx([101.3036, 40.7813, 11.2824], abs=5e-5)
    assert discounted(result.cash_flows, curve).sum() == approx(150.2300, abs=5e-5)
    last_year = 11.2824 * (1.025**2 / 1.03**3) ** 0.5
    assert provision_run_off(result.cash_flows, curve)[[0, 2]] == approx(
        [150.23, last_year], abs=1e-4
    )


def test_increments_give_the_same_as_cumulative_amounts():
    increments = cells([[100, 50, 30, 9], [110, 66, 22], [120, 48], [130]])
    result = chain_ladder(Triangle.from_cells(increments, cumulative=False))
    assert result.reserve == approx(153.3673, abs=5e-5)


@pytest.mark.parametrize(
    ("rows", "reserve", "note"),
    [
        (
            [SMALL[0], [0, 176, 198], *SMALL[2:]],
            271.8323,
            "Origin 2022 is zero in development year 1",
        ),
        ([*SMALL[:2], [120, 0], [130]], 36.2545, "Origin 2023 stands at 0"),
        ([*SMALL[:2], [0, 0], [130]], 125.6, "Origin 2023 stands at 0"),
        (SMALL[:3], 46.4374, "the last factor is still 1.0500"),
    ],
    ids=["zero first cell", "full recovery", "claim-free year", "closed book"],
)
def test_zeros_are_amounts_and_are_noted(rows, reserve, note):
    result = chain_ladder(triangle(rows))
    assert result.reserve == approx(reserve, abs=5e-5)
    assert result.cash_flows.sum() == approx(result.reserve)
    assert any(note in each.text for each in result.notes)


def test_a_factor_that_rests_on_little_is_a_warning():
    (thin, _) = chain_ladder(triangle([[5, 5, 20], [900, 1000], [950]])).notes
    assert thin.level == "warning"
    assert "year 2 to 3, 4, rests on amounts of only 5 and is applied to 1,950" in thin.text


def test_a_trapezoid_develops_only_its_open_origins():
    result = chain_ladder(triangle([[10, 20], [30, 60], [7]]))
    assert result.reserve_by_origin.tolist() == [0, 0, 7]


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([[100, 150, 180], [110], [120]], "origin 2022, development year 2 has no amount"),
        ([[0, 150], [10]], "no factor from development year 1 to 2"),
        ([[1200.4 + 300.2 - 1500.6, 1500], [900]], "the column sums go from 0 to 1500"),
        ([[100], [110]], "one development year"),
    ],
)
def test_a_triangle_without_a_sound_answer_is_refused(rows, reason):
    with pytest.raises(InputRefused, match=reason):
        chain_ladder(triangle(rows))


def test_payments_fall_in_years_that_end_on_the_valuation_date():
    today = date(2025, 9, 30)

    def block(*rows):
        accident, paid, amount = map(np.array, zip(*rows, strict=True))
        return sum_payments(accident.astype("M8[D]"), paid.astype("M8[D]"), amount * 1.0, today)

    recent = block(("2024-10-01", "2025-09-30", 7))
    old = block(
        ("2023-09-30", "2023-09-30", 1),
        ("2023-09-30", "2023-10-01", 2),
        ("2022-10-01", "2025-01-01", 4),
    )
    built = triangle_from_sums([recent, old], today)
    assert built.origins == [2023, 2024, 2025]
    nan = np.nan
    np.testing.assert_array_equal(built.cumulative, [[1, 3, 7], [0, 0, nan], [7, nan, nan]])

from datetime import date

import pyarrow as pa
import pytest

from solvencia.contracts import contract
from solvencia.contracts.suites import shipped_checks
from solvencia.intake.controls import Close, differences
from solvencia.intake.deliveries import missing_parts
from solvencia.intake.totals import Totals, totals_of

TODAY, LAST = date(2025, 12, 31), date(2025, 9, 30)


def close(day, **tables):
    totals = {}
    for name, rows in tables.items():
        table = contract(name)
        typed = pa.Table.from_pylist(rows, table.schema)
        found = totals_of(typed, table, day, {"segment": ["motor"], "product": ["term"]})
        totals[name] = Totals(table, dict(found), lambda currency: {"USD": 0.5}.get(currency, 1))
    return Close(day, totals)


def failing(table, now, last=None):
    controls = shipped_checks(contract(table)).controls
    found = {each.name: differences(each, table, now, last) for each in controls}
    return {name: [each.size for each in own] for name, own in found.items() if own}


def payments(counts, amount=1.0):
    days = [date(2025, month, 1) for month, count in enumerate(counts, 1) for _ in range(count)]
    same = {"segment": "motor", "amount": amount, "accident_date": date(2024, 1, 1)}
    return [same | {"payment_date": each} for each in days]


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([30, 25, 0, 0, 40, 30], {"lost_month": [50], "segment_lost_month": [50]}),
        ([30, 19, 0, 40, 30], {}),
        ([300, 250, 100, 400], {"thin_month": [150]}),
        ([0, 0, 25] * 4, {}),
    ],
)
def test_a_lost_month_is_one_between_busy_ones(counts, expected):
    assert failing("claims", close(TODAY, claims=payments(counts))) == expected


def test_only_payments_up_to_the_last_close_are_history():
    last = close(LAST, claims=payments([5] * 9, 100))
    assert failing("claims", close(TODAY, claims=payments([5] * 12, 100)), last) == {}
    late = payments([5] * 12, 100) + payments([1], 20)
    assert failing("claims", close(TODAY, claims=late), last) == {"history_changed": [20]}


def test_a_years_payments_against_its_premium():
    def of(earned):
        premiums = [{"segment": "motor", "earned_last_year": earned}]
        return failing("claims", close(TODAY, claims=payments([5] * 12), premiums=premiums))

    assert [of(each) for each in (100, 5, 4000)] == [
        {},
        {"premiums_earned": [55]},
        {"premiums_earned": [3940]},
    ]


def test_one_stale_curve_among_others():
    def curves(day, **rates):
        rows = [{"date": day, "currency": name, "rate": each} for name, each in rates.items()]
        return close(day, curves=rows)

    last = curves(LAST, EUR=0.02, USD=0.04)
    assert failing("curves", curves(TODAY, EUR=0.021, USD=0.041), last) == {}
    assert list(failing("curves", curves(TODAY, EUR=0.02, USD=0.06), last)) == [
        "stale",
        "rates_moved",
    ]


def test_a_change_of_currency_or_of_grouping_is_no_movement():
    policy = {"product": "term", "sum_assured": 100.0, "annual_premium": 1.0}
    last = close(LAST, policies=[policy] * 200)
    grouped = [
        policy | {"count": 201, "currency": "USD", "sum_assured": 200.0, "annual_premium": 2.0}
    ]
    assert failing("policies", close(TODAY, policies=grouped), last) == {}
    moved = failing("policies", close(TODAY, policies=[policy] * 140), last)
    assert moved == {"count_moved": [60], "amounts_moved": [6000, 60]}


@pytest.mark.parametrize(
    ("names", "lost"),
    [
        ("Claims_1.csv claims_3.csv.gz", "2"),
        ("claims.2.csv", "1"),
        ("c_2021.csv c_2023.csv", "2022"),
        ("c_202411.csv c_202502.csv", "202412, 202501"),
        ("c_202409.csv c_202412.csv", None),
        ("north.csv south.csv", None),
    ],
)
def test_a_gap_in_the_parts(names, lost):
    found = [each.reason for each in missing_parts(names.split())]
    assert found == ([f"the parts are numbered, and {lost} is missing"] if lost else [])

"""`triangle` and `backtest`."""

import csv

import pytest
from pytest import approx

from tests.support import SHARED, solvencia
from tests.support.triangles import SMALL, as_csv, printed, reserve, said

PAYMENTS = """\
accident_date,payment_date,amount
2023-03-31,2023-04-05,1
2023-04-01,2023-09-30,2
2023-04-06,2023-10-01,4
2024-01-01,2024-09-30,8
2024-07-01,2024-10-05,16
"""


def cells(*arguments):
    rows = printed("triangle", *arguments)
    return {(row["origin"], row["development"]): row["incremental"] for row in rows}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--date", "2024-12-31"], {(2023, 12): 7, (2023, 24): 0, (2024, 12): 24}),
        (["--date", "2024-09-30"], {(2023, 9): 3, (2023, 21): 4, (2024, 9): 8}),
        (
            ["--date", "2024-09-30", "--year-end", "03-31"],
            {
                (2023, 6): 0,
                (2023, 18): 1,
                (2023, 30): 0,
                (2024, 6): 2,
                (2024, 18): 12,
                (2025, 6): 0,
            },
        ),
        (
            ["--date", "2024-04-05", "--year-end", "04-05"],
            {(2023, 12): 1, (2023, 24): 2, (2024, 12): 4},
        ),
        (
            ["--date", "2023-09-30", "--origin-grain", "quarter"],
            {
                ("2023Q1", 3): 0,
                ("2023Q1", 6): 1,
                ("2023Q1", 9): 0,
                ("2023Q2", 3): 0,
                ("2023Q2", 6): 2,
                ("2023Q3", 3): 0,
            },
        ),
        (
            ["--date", "2023-04-30", "--origin-grain", "month"],
            {("2023-03", 1): 0, ("2023-03", 2): 1, ("2023-04", 1): 0},
        ),
    ],
)
def test_payments_fall_in_periods_that_end_on_the_valuation_date(file, options, expected):
    assert cells(file(PAYMENTS), *options) == expected


def test_what_is_left_out_or_assumed_is_said(file):
    assert (
        "Payments of 16.00 after 2024-09-30 are left out"
        in solvencia("triangle", file(PAYMENTS), "--date", "2024-09-30").stderr
    )
    assert "taken as 2024-10-31" in solvencia("triangle", file(PAYMENTS)).stderr


@pytest.mark.parametrize(
    ("text", "options", "status", "message"),
    [
        (
            PAYMENTS + "2024-05-01,2024-04-30,1\n",
            [],
            3,
            "row 7, column payment_date: the date is before",
        ),
        (
            PAYMENTS + "2024-05-01,2024-06-30,\n",
            [],
            3,
            "row 7, column amount: the value is missing",
        ),
        (PAYMENTS + "1024-05-01,2024-06-30,1\n", [], 3, "Look for a mistyped date"),
        (PAYMENTS.splitlines()[0], [], 3, "has no rows"),
        (PAYMENTS, ["--date", "2020-12-31"], 3, "no payment is dated up to"),
        (PAYMENTS, ["--date", "2024-09-15"], 2, "must end a month"),
        (
            PAYMENTS,
            ["--origin-grain", "month", "--development-grain", "year"],
            2,
            "cannot be longer",
        ),
    ],
)
def test_faulty_payments_are_refused(file, text, options, status, message):
    result = solvencia("triangle", file(text), *options)
    assert (result.exit_code, message in result.stderr) == (status, True), result.stderr


@pytest.mark.shared
def test_an_unobserved_corner_is_neither_zero_nor_lost(file):
    source = SHARED / "data/claims/australia_motor_injury.csv"
    options = ("--payment-date", "settlement_date", "--year-end", "06-30", "--format", "csv")
    result = solvencia("triangle", source, *options)
    assert "Payments begin only in July 1993" in result.stderr
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert sum(float(row["incremental"]) for row in rows) == approx(845_459_957.81, abs=0.01)
    # From July 1989, the twelve months up to March 1994 end at an age of 57 months.
    assert [rows[0][name] for name in ("origin", "development", "observed")] == [
        "1990",
        "57",
        "part",
    ]
    answer = reserve(file(result.stdout), "--method", "bootstrap")
    assert said(answer, "Increments are missing, and are estimated")
    assert [each["origin"] for each in answer["by_origin"]] == list(range(1990, 2000))


def test_a_backtest_by_hand(file):
    later = [[], [210], [200, 215], [190, 230, 240]]
    path = file(as_csv([known + rest for known, rest in zip(SMALL, later, strict=True)]))
    outcome = 12 + 47 + 110
    point, mack = printed(
        "backtest",
        path,
        "--method",
        "chain-ladder",
        "--method",
        "mack",
        "--law",
        "normal",
        *("--show", "forecasts"),
    )
    assert (point["reserve"], point["outcome"], point["percentile"]) == (
        approx(153.3673),
        outcome,
        None,
    )
    # (169 - 153.3673) / 34.4788 is 0.4534 deviations.
    assert mack["percentile"] == approx(0.6749, abs=1e-4)
    (row,) = printed("backtest", path, "--method", "chain-ladder")
    assert (row["scored"], row["inside_90"], row["crps"]) == (
        1,
        None,
        approx(outcome / 153.3673 - 1, rel=1e-5),
    )


def test_a_backtest_needs_outcomes(file):
    result = solvencia("backtest", file(as_csv(SMALL)))
    assert (result.exit_code, "has outcomes" in result.stderr) == (3, True)


def test_an_earlier_date_is_scored_only_as_far_as_it_could_see(file):
    path = file(as_csv([[100, 150, 180, 189]] * 4))
    (row,) = printed(
        "backtest",
        path,
        "--method",
        "chain-ladder",
        "--keep",
        "all",
        "--date",
        "2023-12-31",
        *("--show", "forecasts"),
    )
    assert row["reserve"] == approx(row["outcome"]) == 30 + 80

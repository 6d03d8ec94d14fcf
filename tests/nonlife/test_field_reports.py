"""Kinds of fault that users have met in other packages. Each is tried on every method."""

import json
import math
import os

import numpy as np
import pytest
from pytest import approx

from solvencia.cli.triangle_options import METHODS
from tests.support import solvencia, solvencia_apart
from tests.support.triangles import SMALL, as_csv, cells, column, reserve, said

FINISHED = [[100, 150, 150, 150, 150], [110, 176, 176, 176], [120, 168, 168], [130, 195], [140]]
ERRATIC = [[2, 150, 180, 189], [40, 100, 190], [1, 168], [10]]
ON_THE_CHAIN_LADDER = ("chain-ladder", "mack", "odp", "incurred-chain-ladder")
every_method = pytest.mark.parametrize("method", METHODS.choices)


@pytest.fixture
def run(file):
    """Reserves rows by any method, with premiums and incurred amounts beside them."""

    def run(rows, method, *options, kind="cumulative"):
        lines = [f"{origin},{lag},{amount},{amount},300\n" for origin, lag, amount in cells(rows)]
        path = file(f"origin,development,{kind},case,premium\n" + "".join(lines))
        needs = {
            "--premium": ("premium", method.endswith(("bf", "cod", "ratio"))),
            "--loss-ratio": (0.7, method.endswith(("bf", "ratio"))),
            "--incurred": ("case", method.startswith("incurred")),
        }
        extra = [
            each for name, (value, needed) in needs.items() if needed for each in (name, value)
        ]
        return reserve(path, "--method", method, f"--{kind}", *extra, *options)

    return run


def test_the_reference_triangle(run):
    answer = run(SMALL, "mack")
    assert column(answer, "reserve") == approx([0, 9.9, 36.5374, 106.9299], abs=5e-5)
    assert column(answer, "std_error") == approx([0, 8.6674, 14.1822, 23.5890], abs=5e-5)
    assert answer["std_error"] == approx(34.4788, abs=5e-5)


@every_method
def test_one_zero_stops_no_method_and_is_named(run, method):
    answer = run([SMALL[0], [0, 176, 198], *SMALL[2:]], method)
    # Drawn link ratios cannot hold a pair that has none: 130 x (1.45 x 1.1625 x 1.05 - 1) + 46.965.
    rule, central = ("are left out", 147.05) if method == "lopez-factors" else ("stay", 271.83)
    assert said(answer, f"2022 at development 1 (12 months). They {rule}")
    assert math.isfinite(answer["reserve"])
    if method in ON_THE_CHAIN_LADDER:
        assert answer["reserve"] == approx(271.8323, abs=5e-5)
    if answer["distribution"]:
        assert said(answer, f"Without resampling it is {central}")


@every_method
@pytest.mark.parametrize(("row", "total"), [([120, 0], 36.2545), ([0, 0], 125.6)])
def test_a_true_zero_is_an_amount(run, method, row, total):
    answer = run([*SMALL[:2], row, SMALL[3]], method)
    assert answer["by_origin"][2]["origin"] == 2023
    assert answer["by_origin"][2]["latest"] == 0
    if method in ON_THE_CHAIN_LADDER:
        assert answer["reserve"] == approx(total, abs=5e-5)
        assert answer["by_origin"][2]["reserve"] == 0
        assert said(answer, "no positive reserve to origins that stand: 2023 at 0")


@every_method
def test_increments_give_what_cumulative_amounts_give(run, method):
    increments = [[100, 50, 30, 9], [110, 66, 22], [120, 48], [130]]
    assert run(increments, method, kind="incremental") == run(SMALL, method)


def test_amounts_of_no_stated_kind_are_refused(file):
    result = solvencia("reserve", file(as_csv(SMALL, "paid")))
    assert (result.exit_code, "cumulative or incremental" in result.stderr) == (3, True)


@pytest.mark.parametrize("rule", ["mack", "log-linear"])
def test_finished_development_has_sigmas_of_zero(run, rule):
    answer = run(FINISHED, "mack", "--last-sigma", rule)
    assert column(answer, "reserve") == approx([0, 0, 0, 0, 69.6957], abs=5e-5)
    assert column(answer, "std_error") == approx([0, 0, 0, 0, 11.8266], abs=5e-5)
    factors = run(FINISHED, "mack", "--last-sigma", rule, "--show", "factors")
    assert [row["sigma"] ** 2 for row in factors] == approx([0.765942, 0, 0, 0], abs=5e-7)


@pytest.mark.parametrize("method", ["odp", "bootstrap", "alonso", "lopez-factors"])
def test_finished_development_stays_finished(run, method):
    answer = run(FINISHED, method)
    assert column(answer, "reserve")[:4] == column(answer, "std_error")[:4] == [0] * 4
    assert answer["reserve"] == approx(69.6957, rel=0.01)
    assert 0 < answer["std_error"] < 20


def test_a_closed_book_has_the_right_error(run):
    answer = run(SMALL[:3], "mack", "--date", "2024-12-31")
    assert (answer["reserve"], answer["std_error"]) == approx((46.4374, 18.8065), abs=5e-5)


@pytest.mark.parametrize("method", ["mack", "odp", "bootstrap", "alonso", "lopez-factors"])
def test_closing_a_book_leaves_the_other_origins_as_they_were(run, method):
    whole, closed = (run(rows, method, "--replicates", 50_000) for rows in (SMALL, SMALL[:3]))
    # A bootstrap's pool loses the newest origin's zero, which widens Alonso's by sqrt(10 / 9).
    tolerance = 0.07 if whole["distribution"] else 1e-12
    for name in ("reserve", "std_error"):
        assert column(closed, name) == approx(column(whole, name)[:3], rel=tolerance, abs=1e-9)
    assert closed["std_error"] < whole["std_error"]


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "America/Los_Angeles"])
def test_a_quarters_last_day_stays_in_its_quarter(file, zone):
    paid = {"2024-03-31": 10, "2024-04-01": 20, "2024-06-30": 30, "2024-12-31": 40}
    lines = [f"2024-02-10,{day},{amount}\n" for day, amount in paid.items()]
    path = file("accident_date,payment_date,amount\n" + "".join(lines))
    options = ("--development-grain", "quarter", "--format", "json")
    result = solvencia_apart("triangle", path, *options, env={**os.environ, "TZ": zone})
    rows = [
        (row["origin"], row["development"], row["incremental"]) for row in json.loads(result.stdout)
    ]
    assert rows == [(2024, 3, 10), (2024, 6, 50), (2024, 9, 0), (2024, 12, 40)]


def test_the_erratic_triangles_analytic_error(run):
    answer = run(ERRATIC, "odp")
    assert (answer["reserve"], answer["std_error"]) == approx((243.6353, 389.13), abs=5e-3)


@pytest.mark.parametrize("method", ["bootstrap", "alonso", "lopez-amounts", "lopez-standardised"])
def test_an_erratic_bootstrap_says_so_and_does_not_follow_the_seed(run, method):
    answers = [run(ERRATIC, method, "--seed", seed) for seed in range(4)]
    assert answers[0] == run(ERRATIC, method, "--seed", 0) != answers[1]
    assert all(said(each, "unstable") and said(each, "were drawn again") for each in answers)
    for measure, level in (("mean", None), ("var", 0.995)):
        figures = [
            row
            for each in answers
            for row in each["distribution"]
            if (row["view"], row["measure"], row["level"]) == ("ultimate", measure, level)
        ]
        amounts, errors = ([row[name] for row in figures] for name in ("amount", "sampling_error"))
        assert np.ptp(amounts) <= 6 * max(errors) <= 0.4 * min(amounts)


def with_factors(factors):
    path = np.cumprod([100, *factors]).tolist()
    return [path[:length] for length in range(len(path), 0, -1)]


@pytest.mark.parametrize("odd", [0.99, 1.0, 1.0000001, 1.0001, 1.002])
def test_a_factor_near_or_below_one_is_left_out_of_the_tail(run, odd):
    rows = with_factors([1.4, 1.2, 1.1, odd, 1.025])
    *_, tail = run(rows, "chain-ladder", "--tail", "exponential", "--show", "factors")
    assert tail["factor"] == approx(1.025209, abs=5e-7)
    answer = run(rows, "mack", "--tail", "exponential")
    assert said(answer, "left out of its fit: from 48 to 60 months")
    assert answer["by_origin"][0]["reserve"] == approx(rows[0][-1] * 0.025209, abs=2e-4)


@pytest.mark.parametrize("curve", ["exponential", "inverse-power"])
@pytest.mark.parametrize("method", ["chain-ladder", "mack", "bootstrap"])
def test_rising_factors_have_no_tail(file, curve, method):
    path = file(as_csv(with_factors([1.02, 1.03, 1.04, 1.05])))
    result = solvencia("reserve", path, "--tail", curve, "--method", method)
    assert (result.exit_code, "do not fall fast enough" in result.stderr) == (3, True)


@pytest.mark.parametrize(
    ("rates", "timing", "value"),
    [
        ("0.02,0.025,0.03", "end", 148.4585),
        ("0.02,0.025,0.03", "mid", 150.23),
        ("-0.005", "end", 154.4582),
    ],
)
def test_reserves_come_with_timing_and_a_one_year_view(run, rates, timing, value):
    answer = run(SMALL, "mack", f"--rates={rates}", "--timing", timing)
    assert answer["cash_flows"] == approx([101.3036, 40.7813, 11.2824], abs=5e-5)
    assert answer["present_value"] == approx(value, abs=5e-5)
    assert said(answer, {"mid": "in the middle", "end": "at the end"}[timing])
    assert (answer["one_year_std_error"], answer["std_error"]) == approx(
        (29.8680, 34.4788), abs=5e-5
    )


@every_method
def test_every_method_gives_cash_flows_and_their_value(run, method):
    answer = run(SMALL, method, "--rates", "0.03", "--timing", "end")
    flows = answer["cash_flows"]
    assert sum(flows) == approx(answer["reserve"]) == sum(column(answer, "reserve"))
    assert answer["present_value"] == approx(
        sum(each / 1.03 ** (t + 1) for t, each in enumerate(flows))
    )

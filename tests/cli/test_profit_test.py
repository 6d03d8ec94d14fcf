import json
import math

import pytest
from pytest import approx

from tests.support import solvencia
from tests.support.garcia import case_of

POLICIES = "policy_id,age,premium,term\nA,60,100,1\n"


@pytest.fixture
def run(file):
    def command(*options, policies=POLICIES, rates=(0.01, 0.01), q=((60, 0.01), (61, 0.02))):
        curve = "maturity,rate\n" + "".join(f"{n},{x}\n" for n, x in enumerate(rates, start=1))
        table = "table,age,q\n" + "".join(f"own,{age},{x}\n" for age, x in q)
        files = ("--curve", file(curve, "curve.csv"), "--mortality", file(table, "q.csv"))
        usual = ("--rules", "2019", "--credit-quality-step", "3", "--format", "json")
        return solvencia("profit-test", file(policies, "policies.csv"), *files, *usual, *options)

    return command


def figures(result):
    assert result.exit_code == 0, result.output
    return {row["figure"]: row["amount"] for row in json.loads(result.stdout)}


def test_one_year_by_hand(run):
    """The bond pays 103 and the policy 102. Rates of 1% rise to 2%, and fall to 0.25%."""
    found = figures(run("--spread", "0.02", "--margin", "0.01"))
    assert found["future_profits"] == approx(100 - 102 / 1.01)
    assert found["real_world_value"] == approx(1 / 1.03)
    down = 100 - 102 / 1.01 - (103 / 1.0225 - 102 / 1.0025)
    assert found["scr.market.interest"] == approx(down)
    assert found["scr.market.spread"] == approx(2.5)
    assert found["scr.market"] == approx(math.sqrt(down**2 + 2.5**2 + down * 2.5))
    assert "scr.market.spread" not in figures(
        run("--spread", "0", "--credit-quality-step", "sovereign")
    )


@pytest.mark.shared
def test_the_published_portfolio(run, file):
    case, given = case_of("portfolio-corrected")
    rows = "".join(f"{n},{a},{p},{t}\n" for n, (a, p, t) in enumerate(given["policies"]))
    spreads = "maturity,spread\n" + "".join(f"{n},{x}\n" for n, x in enumerate(given["spread"], 1))
    options = (
        "--spreads",
        file(spreads, "spreads.csv"),
        "--margin",
        0.004,
        "--commission-rate",
        0.001,
    )
    options += ("--lapse-rate", 0.01, "--surrender-share", 0.85)
    tables = {
        "policies": "policy_id,age,premium,term\n" + rows,
        "rates": given["risk_free_spot"],
        "q": list(enumerate(given["qx"], start=given["qx_first_age"])),
    }
    found, expected = figures(run(*options, **tables)), case["recomputed"]
    assert found["best_estimate"] == approx(expected["bel"], abs=0.011)
    assert found["scr.market.spread"] == approx(1_827_642.05, abs=0.011)
    years, policies = (
        json.loads(run(*options, "--show", e, **tables).stdout) for e in ("years", "policies")
    )
    assert [row["outgo"] for row in years] == approx(expected["outgo"], abs=0.011)
    assert sum(row["future_profits"] for row in policies) == approx(expected["pvfp"], abs=0.011)


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("B,60,100,3", "the curve or its spreads end at 2 years"),
        ("B,61,100,2", "the table has survivors at ages 60 to 61 only"),
        ("B,59,100,1", "the table has survivors"),
        ("B,60,-5,1", "this is not positive"),
        ("B,60,100,0", "this is under 1"),
        ("A,60,100,1", "policy_id"),
    ],
)
def test_a_policy_that_cannot_be_priced_is_refused_with_its_row(run, row, said):
    result = run("--spread", "0.01", policies=f"{POLICIES}{row}\n")
    assert (result.exit_code, result.stdout) == (3, "")
    assert said in result.stderr
    assert "row 3" in result.stderr


def test_spreads_are_given_once_and_as_decimals(run, file):
    spreads = file("maturity,spread\n1,1.5\n", "spreads.csv")
    assert run().exit_code == run("--spread", "0", "--spreads", spreads).exit_code == 2
    assert "Give a decimal" in run("--spreads", spreads).stderr
    assert (
        run("--spread", "nan").exit_code == run("--spread", "0", "--margin", "nan").exit_code == 2
    )

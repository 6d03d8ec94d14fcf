"""Asset-liability management in the close of the small group."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support.workspace import DAY, as_csv

BONDS = (
    "bond_id,dirty_price,coupon_rate,coupons_per_year,maturity_date,currency\n"
    + "".join(f"Z{n},{100 * 1.045**-n},0,1,{2025 + n}-12-30,\n" for n in range(1, 6))
    + "E,100,0.02,1,2030-12-31,EUR\n"
)


def view(group, name, entity):
    result = group.command("alm", name, "--entity", entity, "--format", "json")
    assert result.exit_code == 0, result.output
    return pd.DataFrame(json.loads(result.stdout))


def test_durations_by_hand(closed):
    """danni has 300 million in a four-year zero and 150 in cash, at 4%."""
    rows = view(closed, "durations", "danni").set_index("side")
    assert rows.loc["assets", ["value", "duration"]].tolist() == approx([450e6, 4 * 300 / 450])
    assert rows.loc["assets", "basis_point_value"] == approx(-300e6 * 4 / 1.04 * 1e-4)
    (solvency,) = closed.show("solvency", "--entity", "danni")
    assert rows.loc["liabilities", "value"] == approx(solvency["best_estimate"])
    keys = view(closed, "key-rates", "danni").set_index("maturity")
    assert keys.loc[[3, 5], "assets"].tolist() == approx(
        [rows.loc["assets", "basis_point_value"] / 2] * 2
    )


@pytest.mark.parametrize("entity", ["vita", "danni"])
def test_a_basis_point_moves_the_close_as_its_value_says(closed, entity):
    rows = view(closed, "durations", entity).set_index("side")
    closed.close("--entity", entity, "--what-if", "rates=0.0001")
    before, after = (
        closed.show("solvency", "--entity", entity, "--basis", basis)[0]["best_estimate"]
        for basis in ("official", "what_if")
    )
    assert rows.loc["liabilities", "basis_point_value"] == approx(after - before, rel=0.002)


def test_gaps_count_only_eligible_assets(closed):
    gaps, flows = (
        view(closed, "gaps", "danni"),
        pd.DataFrame(closed.show("cash_flows", "--entity", "danni")),
    )
    outgo = flows.groupby("year")["amount"].sum().to_numpy()
    assert gaps["cumulative_gap"].tolist() == approx(
        np.cumsum([150e6, 0, 0, 0, 350e6] - np.append(0, outgo))
    )
    matching = view(closed, "tests", "danni").set_index("test").loc["matching"]
    assert matching[["passed", "year"]].tolist() == [False, 1 + np.argmax(outgo.cumsum() > 150e6)]
    closed.append("solvencia.toml", "[alm]\nworst_credit_quality_step = 1\n")
    closed.close("--entity", "danni")
    assert view(closed, "gaps", "danni").loc[4, ["inflows", "other_inflows"]].tolist() == [0, 350e6]


def test_the_group_has_its_members_positions_in_its_own_currency(closed):
    whole = view(closed, "durations", "group").set_index(["flow_currency", "side"])
    for entity, currency, rate in (("vita", "EUR", 1), ("danni", "USD", 0.8)):
        own = view(closed, "durations", entity).set_index("side")["basis_point_value"]
        assert whole.loc[currency, "basis_point_value"].to_dict() == approx((own * rate).to_dict())


def test_a_breached_limit_is_warned_of_and_published(closed):
    limits = "duration_gap = 50\nshortfall = 1e6\nholdings.property = 32e6\n"
    closed.append("solvencia.toml", f"[alm.limits.danni]\n{limits}")
    assert (
        "The limit holdings of property is used to 125%" in closed.close("--entity", "danni").stderr
    )
    found = view(closed, "limits", "danni").set_index("limit")["breached"].to_dict()
    assert found == {"duration_gap": False, "shortfall": True, "holdings": True}
    assert "duration_gap" in closed.command("alm").stdout
    closed.append("solvencia.toml", "value_at_risk = 1e6\n")
    assert "needs the table [internal_model]" in closed.refusal("run")


def bought(group, aim, bonds):
    result = group.command("alm", aim, bonds, "--entity", "danni", "--format", "json")
    assert result.exit_code == 0, result.output
    return pd.DataFrame(json.loads(result.stdout)).set_index("bond_id")


def test_zero_coupon_bonds_match_each_years_outgo(closed, file):
    outgo = view(closed, "gaps", "danni")["outgo"][1:]
    rows = bought(closed, "--match", file(BONDS, "bonds.csv"))
    assert rows["nominal"].tolist() == approx(outgo.tolist())
    assert rows["cost"].sum() == approx(outgo @ 1.045**-outgo.index)


def test_the_immunising_bonds_have_the_liabilities_duration(closed, file):
    owed = view(closed, "durations", "danni").set_index("side").loc["liabilities"]
    nominals = bought(closed, "--immunise", file(BONDS, "bonds.csv"))["nominal"]
    years = np.array([0 if name == "(cash)" else int(name[1]) for name in nominals.index])
    values = nominals * 1.04**-years
    assert (values.sum(), values @ years / values.sum()) == approx(
        (owed["value"], owed["duration"]), rel=0.005
    )


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("X,0.98,0.04,1,2028-12-31,", "Give it per 100 of nominal"),
        ("X,98,4,1,2028-12-31,", "Give a decimal"),
        ("X,98,0.04,1,2028-12-31,USD.", "Give its three-letter code"),
        ("X,98,0.04,5,2028-12-31,", "Give 1, 2, 4 or 12"),
        ("X,98,0.04,1,2025-12-31,", "this is not after 2025-12-31"),
    ],
)
def test_a_bond_that_cannot_be_right_is_refused(closed, file, row, said):
    message = closed.refusal(
        "alm", "--match", file(f"{BONDS}{row}\n", "bonds.csv"), "--entity", "danni"
    )
    assert said in message
    assert "row 8" in message


def test_wrong_usage(closed, file):
    bonds = file(BONDS, "bonds.csv")
    for arguments in (
        ("--match", bonds),
        ("--match", bonds, "--entity", "group"),
        ("--match", bonds, "--entity", "danni", "--currency", "GBP"),
        ("gaps", "--match", bonds, "--entity", "danni"),
        ("--format", "csv"),
        ("--portfolio", "general"),
    ):
        assert closed.command("alm", *arguments).exit_code == 2, arguments


def test_a_best_estimate_without_cash_flows_is_warned_of(closed, file):
    row = {"kind": "adjustment", "target": "best_estimate", "line": "motor_liability"}
    row |= {"amount": 1e6, "duration": 2, "author": "Actuary", "reason": "Court", "expires": DAY}
    closed.put("danni/supplied.csv", as_csv([row]))
    said = "counts as one payment at its duration"
    assert said in closed.close("--entity", "danni").stderr
    bonds = file(BONDS, "bonds.csv")
    assert said in closed.command("alm", "--match", bonds, "--entity", "danni").stderr


def test_limits_of_a_member_that_is_closed_elsewhere_are_refused(group):
    settings = group.folder / "solvencia.toml"
    table = "[subsidiaries.danni]\n"
    text = settings.read_text().replace(table, f'{table}delivers = "package"\n')
    settings.write_text(f"{text}[alm.limits.danni]\nduration_gap = 1\n")
    assert "danni is closed elsewhere, so set its alm.limits there" in group.refusal("run")

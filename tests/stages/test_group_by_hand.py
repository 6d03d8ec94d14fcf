"""A holding company with two subsidiaries, worked by hand from its files under both methods.

`uno` (euros, wholly owned) borrows 20 from the holding as tier 2, and cedes a quarter of its claims
to `due` (dollars, 80%). Amounts are millions. Claims are due at once, so nothing is discounted.
"""

from math import exp, hypot, sqrt

import pytest
from pytest import approx

from tests.support.workspace import DAY, SmallGroup

MILLION = 1e6
SIGNED = f"Actuary,Run-off,{DAY}"
ASSETS = "asset_id,kind,currency,market_value,issuer,credit_quality_step,equity_type"
SUPPLIED = "kind,target,line,amount,duration,reinsurer,cedant,author,reason,expires\n"
CLOSED_BOOK = (
    "segment,earned_prior_year,earned_last_year,earned_next_year,earned_later,written_last_year,"
    "unearned_premium,future_premium\nmotor,0,0,0,0,0,0,0\n"
)
SETTINGS = """\
[group]
currency = "EUR"
[subsidiaries.top]
kind = "holding"
currency = "EUR"
[subsidiaries.uno]
kind = "non_life"
currency = "EUR"
owners.top = 1.0
[subsidiaries.due]
name = "Due Insurance"
kind = "non_life"
currency = "USD"
owners.top = 0.8
[engine]
kind = "local"
"""
FILES = {
    "solvencia.toml": SETTINGS,
    "top/assets.csv": (
        f"{ASSETS},treatment,concentration_exempt,nominal,coupon_rate,coupons_per_year,"
        "maturity_date\n"
        "1,equity,EUR,100000000,uno,,type2,strategic,yes,,,,\n"
        "2,equity,EUR,60000000,DUE INSURANCE,,type2,strategic,yes,,,,\n"
        "3,loan,EUR,20000000,uno,,,,yes,20000000,0,1,2029-12-31\n"
    ),
    "top/balance_items.csv": "item,amount\nborrowings,30000000\n",
    "uno/assets.csv": f"{ASSETS}\n1,property,EUR,200000000,Tower,,\n",
    "uno/balance_items.csv": "item,amount,counterparty\nsubordinated_tier2,20000000,top\n",
    "uno/counterparties.csv": "counterparty,credit_quality_step\ndue,2\n",
    "uno/segments.csv": (
        "segment,line,loss_ratio,administration_ratio,acquisition_ratio,claims_handling_ratio\n"
        "motor,general_liability,0.7,0,0,0\n"
    ),
    "uno/premiums.csv": CLOSED_BOOK,
    "uno/supplied.csv": (
        f"{SUPPLIED}best_estimate,motor,general_liability,100000000,0,,,{SIGNED}\n"
        f"best_estimate,motor,general_liability,25000000,0,due,,{SIGNED}\n"
    ),
    "due/assets.csv": f"{ASSETS}\n1,equity,USD,250000000,Acme,2,type1\n",
    "due/balance_items.csv": "item,amount\nsubordinated_tier2,40000000\n",
    "due/premiums.csv": CLOSED_BOOK,
    "due/supplied.csv": (
        f"{SUPPLIED}best_estimate,motor,motor_liability,50000000,0,,,{SIGNED}\n"
        f"best_estimate,inward,proportional_general_liability,31250000,0,,uno,{SIGNED}\n"
    ),
}


def scr(market, default, non_life, claims):
    squares = market**2 + default**2 + non_life**2
    return sqrt(squares + 0.5 * market * (default + non_life) + default * non_life) + 0.03 * claims


def reserve_risk(motor, liability):
    motor, liability = 0.09 * motor, 0.11 * liability
    return 3 * sqrt(motor**2 + liability**2 + motor * liability)


DEFAULT = 3 * sqrt(0.0005 * 0.9995) * 0.5 * (25 + 0.5 * reserve_risk(0, 25))
UNO_SCR = scr(hypot(50, 0.12 * 180), DEFAULT, reserve_risk(0, 75), 100)
UNO_MARGIN = 0.06 * scr(0, DEFAULT, reserve_risk(0, 75), 100) / 1.02
UNO_EXCESS = 200 + 25 - 100 - UNO_MARGIN - 20

DUE_SCR = scr(hypot(0.41 * 250, 0.21 * 0.97 * 250), 0, reserve_risk(50, 31.25), 81.25) / 1.25
DUE_MARGIN = 0.06 * scr(0, 0, reserve_risk(50, 31.25), 81.25) / 1.04 / 1.25
DUE_EXCESS = 200 - 65 - DUE_MARGIN - 32

EQUITY, SPREAD, INTEREST = 0.22 * 160, 0.03 * 4 * 20, 20 * (1 - (1.02 / 1.0318) ** 4)
TOP_SCR = sqrt(EQUITY**2 + SPREAD**2 + INTEREST**2 + 1.5 * EQUITY * SPREAD)
TOP_EXCESS = 150


@pytest.fixture(scope="module")
def _closed_once(tmp_path_factory):
    group = SmallGroup.write(tmp_path_factory.mktemp("by_hand") / "workspace")
    for name, text in FILES.items():
        group.put(name, text)
    group.close()
    return group


def headlines(group, entity):
    (row,) = group.show("solvency", "--entity", entity)
    return {
        n: x / MILLION if isinstance(x, float) and "ratio" not in n else x for n, x in row.items()
    }


def test_the_members(closed):
    found = [headlines(closed, name) for name in ("top", "uno", "due")]
    assert [each["scr"] for each in found] == approx([TOP_SCR, UNO_SCR, DUE_SCR * 1.25])
    assert (found[0]["eligible_own_funds_scr"], found[0]["mcr"]) == approx((TOP_EXCESS, 0))
    assert found[0]["mcr_ratio"] is None


def test_method_1(closed):
    equity, building, dollars = 0.41 * 200, 0.25 * 200, 0.25 * (200 - 40)
    concentration = hypot(0.21 * (200 - 0.03 * 400), 0.12 * (200 - 0.1 * 400))
    market = sqrt(
        equity**2 + building**2 + dollars**2 + concentration**2
        + 1.5 * equity * building + 0.5 * dollars * (equity + building)
    )  # fmt: skip
    required = scr(market, 0, reserve_risk(40, 100), 140)
    contribution = DUE_SCR * required / (TOP_SCR + UNO_SCR + DUE_SCR)
    minority = 0.2 * (DUE_EXCESS + 32 - contribution)
    tier1 = 400 - 140 - UNO_MARGIN - DUE_MARGIN - 30 - 32 - minority
    minimum = 0.25 * (UNO_SCR + DUE_SCR)
    expected = {
        "best_estimate": 140,
        "risk_margin": UNO_MARGIN + DUE_MARGIN,
        "scr": required,
        "mcr": minimum,
        "eligible_own_funds_scr": tier1 + 32,
        "eligible_own_funds_mcr": tier1 + 0.2 * minimum,
        "scr_ratio": (tier1 + 32) / required,
    }
    found = headlines(closed, "group")
    assert {name: found[name] for name in expected} == approx(expected, rel=1e-9)
    rows = closed.show("best_estimate", "--entity", "group")
    assert sorted((row["gross"], row["recoverable"]) for row in rows) == [(40e6, 0), (100e6, 0)]
    assert (
        sum(row["present_value"] for row in closed.show("cash_flows", "--entity", "group")) == 140e6
    )
    allocated = [row["allocated"] for row in closed.show("diversification")]
    assert sum(allocated) == approx(required * MILLION)


def by_method_2(group, *names):
    for name in names:
        group.set(name, 'treatment = "deduction_and_aggregation"')


def test_method_2(closed):
    by_method_2(closed, "top", "uno", "due")
    assert "stale: its settings have changed" in closed.command("show", "scr").stderr
    closed.close("--entity", "group")
    found = headlines(closed, "group")
    assert found["scr"] == approx(TOP_SCR + UNO_SCR + 0.8 * DUE_SCR, rel=1e-9)
    own_funds = TOP_EXCESS - 160 + UNO_EXCESS + 0.8 * (DUE_EXCESS + 32)
    assert found["eligible_own_funds_scr"] == approx(own_funds, rel=1e-9)
    assert found["mcr_ratio"] is None


def solo_figures(group, **changes):
    amounts = {
        "scr": DUE_SCR,
        "mcr": 0.25 * DUE_SCR,
        "best_estimate": 65,
        "risk_margin": DUE_MARGIN,
        "excess_of_assets_over_liabilities": DUE_EXCESS,
        "subordinated_tier2": 32,
    } | changes
    for path in group.path("due/assets.csv").parent.iterdir():
        path.unlink()
    rows = "".join(f"{DAY},2019,{name},{x * 1.25e6}\n" for name, x in amounts.items() if x)
    group.put("due/solo_figures.csv", f"date,rules,item,amount\n{rows}")
    group.set("due", 'delivers = "figures"')


@pytest.mark.parametrize("delivers", ["books", "figures"])
def test_the_two_combined(closed, delivers):
    by_method_2(closed, "due")
    if delivers == "figures":
        solo_figures(closed)
        assert "due was published with delivers = 'books'" in closed.refusal(
            "run", "--entity", "group"
        )
        closed.close("--entity", "due")
    closed.close("--entity", "group")
    found = headlines(closed, "group")
    assert found["scr"] == approx(UNO_SCR + 0.8 * DUE_SCR, rel=1e-9)
    own_funds = UNO_EXCESS + 20 - 30 + 0.8 * (DUE_EXCESS + 32)
    assert found["eligible_own_funds_scr"] == approx(own_funds, rel=1e-9)
    assert (found["best_estimate"], found["mcr"]) == approx((100, 0.25 * UNO_SCR))


def test_a_bank_counts_by_its_own_sectors_figures(closed):
    closed.edit("solvencia.toml", '"non_life"\ncurrency = "USD"', '"financial"\ncurrency = "USD"')
    closed.set("due", 'treatment = "other_financial"')
    solo_figures(closed, scr=10, mcr=0, best_estimate=0, risk_margin=0)
    closed.edit("due/solo_figures.csv", ",2019,", ",,")
    closed.close()
    assert headlines(closed, "due")["eligible_own_funds_scr"] == approx(1.25 * (DUE_EXCESS + 32))
    found = headlines(closed, "group")
    # Of the subordinated debt, only what meets the bank's own requirement counts.
    own_funds = UNO_EXCESS + 20 - 30 + 0.8 * (DUE_EXCESS + 10)
    assert (found["scr"], found["eligible_own_funds_scr"]) == approx((UNO_SCR + 8, own_funds))
    assert found["status"] == "supplied"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (f"{DAY},2019,scr", "2025-09-30,2019,scr", "row 2, column date: this is not the valuation"),
        (",2019,", ",2027,", "there is no scr, excess_of_assets_over_liabilities, mcr"),
        ("2019,mcr", ",mcr", "row 3, column rules"),
        ("risk_margin", "scr", "row 5, column item: this is there twice"),
        (",scr,", ",scr,-", "row 2, column amount"),
    ],
)
def test_mistakes_in_solo_figures(closed, old, new, message):
    by_method_2(closed, "due")
    solo_figures(closed)
    closed.edit("due/solo_figures.csv", old, new)
    assert message in closed.refusal("check", "--entity", "due")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "uno/balance_items.csv",
            "20000000",
            "19000000",
            "internal loan are 1,000,000 apart: top has 20,000,000 in assets, by issuer, and uno "
            "has 19,000,000 in balance_items",
        ),
        (
            "due/supplied.csv",
            ",uno,",
            ",,",
            "uno has 25,000,000 in its treaties, before default, and due has nothing",
        ),
        (
            "top/assets.csv",
            "DUE INSURANCE",
            "Due Ins.",
            "top owns a part of due, but holds no equity",
        ),
        ("due/assets.csv", "Acme", "Group", "due has dealings with 'Group', which is the whole"),
        ("due/assets.csv", "Acme", "top", "due holds equity of top, but is not among its owners"),
    ],
)
def test_a_gap_stops_the_consolidation_and_names_both_sides(closed, name, old, new, message):
    before = closed.show("solvency", "--entity", "group")
    closed.edit(name, old, new)
    closed.close("--entity", name.split("/")[0])
    assert message in closed.refusal("run", "--entity", "group")
    assert closed.show("solvency", "--entity", "group") == before


def test_a_gap_within_the_tolerance_is_shown_and_both_sides_go(closed):
    before = closed.by("balance_sheet", "item", "group")
    closed.edit("uno/balance_items.csv", "20000000", "19000000")
    closed.edit("solvencia.toml", "[group]", "[group]\ntolerance_amount = 1_000_000")
    closed.close()
    after = closed.by("balance_sheet", "item", "group")
    assert [each["amount"] for each in after.values()] == [
        each["amount"] for each in before.values()
    ]
    assert closed.by("internal_transactions", "kind", "group")["loan"]["gap"] == 1e6


def test_a_what_if_may_move_one_side_of_a_loan(closed):
    closed.close("--what-if", "spreads=0.02")
    rows = closed.show("internal_transactions", "--what-if", "spreads=0.02")
    assert rows[0]["gap"] == approx(20e6 * (exp(-0.08) - 1))


def test_both_sides_may_adjust_an_internal_treaty(closed):
    adjustment = "adjustment,best_estimate,{}general_liability,{},0,{},{}\n"
    closed.append("uno/supplied.csv", adjustment.format("", 8e6, "due,", SIGNED))
    closed.append("due/supplied.csv", adjustment.format("proportional_", 1e7, ",uno", SIGNED))
    closed.close()
    assert closed.by("internal_transactions", "kind", "group")["reinsurance"]["owed"] == approx(
        33e6
    )
    assert headlines(closed, "group")["best_estimate"] == approx(140)


def test_what_looks_internal_and_is_not_taken_out_is_warned_of(closed):
    by_method_2(closed, "due")
    solo_figures(closed)
    closed.append("top/assets.csv", "4,loan,EUR,5000000,due,,,,,5000000,0,1,2029-12-31\n")
    closed.append("uno/assets.csv", "2,equity,EUR,1000000,Uno Services,,type2\n")
    closed.add_columns("uno/assets.csv", issuer_group=["", "top"], concentration_exempt=["", "yes"])
    printed = closed.close().stderr
    assert "top lends to due, whose subordinated debt names no counterparty" in printed
    assert "uno holds assets whose issuer_group is this group or a member" in printed
    assert "uno exempts holdings from concentration whose issuer is no member" in printed

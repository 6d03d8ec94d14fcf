"""Every kind of asset through a close, on flat curves of 2% for the euro and 4% for the dollar."""

import random
from math import log

import pytest
from pytest import approx

from tests.support import slow_life
from tests.support.workspace import SmallGroup, as_csv

EURO, DOLLAR = [0.02] * 9, [0.04] * 9
EURO_UP, DOLLAR_UP = (slow_life.shocked_spot(each, "up") for each in (EURO, DOLLAR))
# Exactly four years of 365.25 days away, and half a year.
FOUR_YEARS, SOON, HALF = "2029-12-31", "2026-07-02", 183 / 365.25
COUPON_TIMES = [days / 365.25 for days in (365, 730, 1096, 1461)]
PUT = slow_life.black_put(100 * 1.02**4, 90, 0.25 * 2) / 1.02**4
SWAP = sum(3 * 1.02**-t for t in COUPON_TIMES) + 100 * 1.02**-4 - 100


def asset(name, kind, value, currency="EUR", issuer="Bank", **terms):
    return {
        "asset_id": name,
        "kind": kind,
        "currency": currency,
        "market_value": value,
        "issuer": issuer,
    } | terms


def debt(coupon=0):
    return {
        "nominal": 100,
        "coupon_rate": coupon,
        "coupons_per_year": 1,
        "maturity_date": FOUR_YEARS,
    }


ASSETS = [
    asset("cash", "cash", 1e8, treatment="zero_risk"),
    asset(
        "linker",
        "corporate_bond",
        140,
        index_ratio=1.3,
        inflation_rate=0.03,
        rating="BBB-",
        **debt(),
    ),
    asset(
        "floater", "loan", 102.5 / 1.02 ** COUPON_TIMES[0], margin=0, issuer="Firm", **debt(0.025)
    ),
    asset("by duration", "deposit", 100, duration=4 / 1.02),
    asset("pool", "securitisation", 90, **debt()),
    asset("mortgage", "mortgage", 100, collateral=120, **debt(0.02)),
    asset("stake", "equity", 100, equity_type="type2", treatment="strategic"),
    asset("port", "equity", 100, equity_type="infrastructure"),
    asset(
        "put",
        "equity_option",
        PUT,
        position="put",
        equity_type="type1",
        underlying_value=100,
        nominal=90,
        maturity_date=FOUR_YEARS,
    ),
    asset(
        "written",
        "equity_option",
        -PUT,
        position="put",
        equity_type="type1",
        underlying_value=100,
        nominal=90,
        maturity_date=FOUR_YEARS,
    ),
    asset("swap", "interest_swap", -SWAP, position="payer", **debt(0.03)),
    asset(
        "forward",
        "currency_forward",
        81 / 1.02**HALF - 80 / 1.04**HALF,
        nominal=81,
        sold_currency="USD",
        sold_amount=100,
        maturity_date=SOON,
    ),
    asset("opaque", "fund", 100),
    asset("outer", "fund", 125, "USD", treatment="long_term"),
]
PARTS = [
    asset("shares", "equity", 600, equity_type="type1", held_by="outer"),
    asset("inner", "fund", 400, held_by="outer"),
    asset("house", "property", 150, "USD", held_by="inner"),
    asset("loan", "cash", -40, held_by="inner"),
]


def write(group, assets, parts=PARTS):
    group.put("vita/assets.csv", as_csv(assets))
    group.put("vita/look_through.csv", as_csv(parts))
    group.put("vita/counterparties.csv", "counterparty,group,rating\nBank,Bank group,AA\n")


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    group = SmallGroup.write(tmp_path_factory.mktemp("assets") / "workspace")
    write(group, ASSETS)
    assert "miss the market value" not in group.close("--entity", "vita").stderr
    return group


@pytest.fixture(scope="module")
def held(valued):
    return valued.by("holdings", "asset_id", "vita")


def test_debt(held):
    higher = (1.02 / (1 + EURO_UP[3])) ** 4
    assert held["linker"]["spread"] == approx(log(130 * (1.03 / 1.02) ** 4 / 140) / 4)
    assert (held["linker"]["value_up"], held["by duration"]["value_up"]) == approx(
        (140 * higher, 100 * higher)
    )
    assert held["floater"]["value_up"] == approx(102.5 / (1 + EURO_UP[0]) ** COUPON_TIMES[0])
    assert held["mortgage"]["collateral"] == 90


def test_steps_come_from_ratings_and_issuers_but_not_for_a_securitisation(held):
    steps = [
        held[name]["credit_quality_step"] for name in ("linker", "by duration", "floater", "pool")
    ]
    assert steps == [3, 1, None, None]
    assert (held["linker"]["single_name"], held["pool"]["treatment"]) == ("Bank group", "non_sts")


def test_equities(held):
    falls = {"stake": 0.22, "port": 0.3 + 0.77 * 0.02, "opaque": 0.51}
    assert {name: 1 - held[name]["value_equity_down"] / 100 for name in falls} == approx(falls)


def test_derivatives(valued, held):
    fallen = slow_life.black_put(59 * 1.02**4, 90, 0.5) / 1.02**4
    assert (held["put"]["value_equity_down"], held["written"]["value_equity_down"]) == approx(
        (fallen, -fallen)
    )
    fixed = sum(
        3 * slow_life.discount(EURO_UP, t) for t in COUPON_TIMES
    ) + 100 * slow_life.discount(EURO_UP, 4)
    assert held["swap"]["value_up"] == approx(100 - fixed)
    sold = held["forward/sold"]
    assert (sold["asset_currency"], sold["hedge_share"]) == ("USD", approx(HALF))
    assert (sold["value"], sold["value_up"]) == approx(
        (-80 / 1.04**HALF, -80 / (1 + DOLLAR_UP[0]) ** HALF)
    )
    sheet = valued.by("balance_sheet", "item", "vita")
    assert sheet["derivatives"]["amount"] == approx(PUT + 81 / 1.02**HALF - 80 / 1.04**HALF)
    assert sheet["derivative_liabilities"]["amount"] == approx(PUT + SWAP)


def test_funds_of_funds_are_looked_through(valued, held):
    parts = {"outer/shares": 60, "outer/inner/house": 60, "outer/inner/loan": -20}
    assert {name: held[name]["value"] for name in parts} == approx(parts)
    assert held["outer/shares"]["value_equity_down"] == approx(60 * 0.78)
    assert valued.by("balance_sheet", "item", "vita")["fund"]["amount"] == approx(200)
    modules = valued.by("scr", "module", "vita")
    assert modules["market.property"]["gross"] == approx(15)
    # The forward ends within the year, so in a fall it makes good only part of the house's loss.
    assert modules["market.currency"]["gross"] == approx(0.25 * (60 - HALF * 80 / 1.04**HALF))


def test_splitting_holdings_and_reordering_rows_change_nothing(valued, group):
    amounts = ("market_value", "nominal", "collateral", "underlying_value", "sold_amount")
    split = [
        row
        | {name: row[name] * share for name in amounts if name in row}
        | {"asset_id": f"{row['asset_id']} {share}"}
        | ({"look_through_id": row["asset_id"]} if row["kind"] == "fund" else {})
        for row in ASSETS
        for share in (0.3, 0.7)
    ]
    random.Random(1).shuffle(split)
    write(group, split, PARTS[::-1])
    group.close("--entity", "vita")
    for table, key, column in (("scr", "module", "gross"), ("balance_sheet", "item", "amount")):
        one, other = (
            {k: row[column] for k, row in each.by(table, key, "vita").items()}
            for each in (valued, group)
        )
        assert one == approx(other, rel=1e-10)


def test_eiopas_list_of_assets_is_read_as_it_is(group):
    group.put(
        "vita/assets.csv",
        "Asset ID Code and Type of code,Portfolio,Par amount,Accrued interest,"
        "Total Solvency II amount,Item Title,Issuer Name,Issuer Group,Issuer Country,Currency,CIC,"
        "External rating,C0340,Duration,Maturity date\n"
        "ISIN/DE1,Life,80000000,5,81000000,Bund,Germany,,DE,EUR,DE11,AAA,0,4.5,2030-12-31\n"
        "ISIN/US1,Life,,,10000000,Share,Firm Inc,Firm,US,USD,US31,,9,,\n"
        "CAU/1,Life,,,1000000,Share,Shop,,IT,EUR,XL31,,,,\n"
        "CAU/2,Life,,,5000000,Account,Bank,,IT,EUR,XT72,BBB+,,,\n",
    )
    assert "unknown columns" not in group.close("--entity", "vita").stderr
    columns = ("kind", "equity_type", "single_name", "credit_quality_step", "value")
    held = group.show("holdings", "--entity", "vita")
    assert [row["listing"] for row in held] == ["listed", "listed", "unlisted", "unlisted"]
    assert [tuple(row[name] for name in columns) for row in held] == [
        ("government_bond", None, "Government DE", 0, 81e6),
        ("equity", "type1", "Firm", None, 10e6),
        ("equity", "type2", "Shop", None, 1e6),
        ("cash", None, "Bank", 3, 5e6),
    ]


def test_every_faulty_asset_is_named_at_once(group):
    faults = [
        (asset("a", None, 1, cic="XT51"), "kind: there is neither a kind"),
        (asset("b", "loan", 90), "coupon_rate: debt needs"),
        (asset("c", "equity", 1), "equity_type: an asset of the kind equity needs"),
        (asset("d", "cash", -1), "market_value: the market value is negative"),
        (asset("e", "cash", None), "market_value: the value is missing"),
        (asset("f", "cash", 1, rating="good"), "rating: this is not a known"),
        (asset("g", "cash", 1, treatment="sts"), "treatment: sts is for: securitisation"),
        (
            asset("h", "property", 1, maturity_date=SOON),
            "maturity_date: this kind of asset has no such",
        ),
        (asset("i", "cash", 1, accrued_interest=1), "accrued_interest: it is not known"),
        (asset("j", "cash", 1, "JPY"), "currency: there is no JPY exchange rate"),
        (asset("k", "mortgage", 100, **debt()), "collateral: an asset of the kind mortgage needs"),
        (ASSETS[11] | {"sold_currency": "CHF"}, "sold_currency: there is no CHF"),
    ]
    group.put("vita/assets.csv", as_csv([row for row, _ in faults]))
    errors = group.refusal("check", "--entity", "vita")
    assert [
        text for row, (_, text) in enumerate(faults, 2) if f"row {row}, column {text}" not in errors
    ] == []


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (asset("outer", "fund", 5, held_by="inner"), "hold themselves"),
        (asset("x", "cash", 5, held_by="outre"), "no asset of the kind fund is outre"),
    ],
)
def test_a_look_through_that_leads_nowhere(group, part, message):
    write(group, ASSETS, [*PARTS, part])
    assert message in group.refusal("check", "--entity", "vita")

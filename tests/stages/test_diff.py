"""`diff`: each cause alone, a quarter that goes as expected, and what cannot be split."""

from dataclasses import replace
from datetime import date

import pyarrow.parquet as pq
import pytest
from pytest import approx

from solvencia.engine import LocalEngine
from solvencia.lake.folder import Lake
from solvencia.lake.publications import all_publications
from solvencia.life.valuation import value_policies
from solvencia.reports.movement import published_movement
from solvencia.stages import context, pull
from solvencia.stages.diff import policies, states
from solvencia.stages.diff.causes import CAUSES
from solvencia.stages.diff.states import State
from solvencia.stages.project.policies import in_groups
from tests.stages.test_life import HOLDINGS, INVESTOR
from tests.support import slow_life
from tests.support.changes import assert_only, current, diff, next_quarter
from tests.support.life_books import KINDS, SPOT, life_insurer, random_policy
from tests.support.workspace import ASSETS, DAY, LIFE_POLICIES

LATER = "2026-03-31"
DANNI = '[subsidiaries.danni]\nkind = "non_life"\ncurrency = "USD"\n'
VITA = '[subsidiaries.vita]\nkind = "life"\ncurrency = "EUR"\n'


def edits(*changes):
    return lambda group: [group.edit(*each) for each in changes]


def in_force_from(group):
    group.append("vita/policies.csv", "004,cover,M,1990-01-01,2025-01-01,2045-01-01,9e7,9e5,,\n")
    group.edit("danni/premiums.csv", ",100000000,20000000", ",130000000,30000000")


CHANGES = {
    "a curve": ("markets", edits(("market/curves.csv", ",0.02\n", ",0.025\n"))),
    "prices": (
        "markets",
        edits(
            ("market/exchange_rates.csv", "1.25", "1.1"),
            ("vita/assets.csv", "EUR,10000000", "EUR,8000000"),
            ("danni/assets.csv", "USD,300000000,,2", "USD,290000000,,3"),
        ),
    ),
    "a method": (
        "rules_and_methods",
        lambda group: group.set("vita", 'risk_margin = "proportional"', "capital_add_on = 1e6"),
    ),
    "assumptions": (
        "assumptions",
        edits(("lapses.csv", "cover,2,0.05", "cover,2,0.08"), ("segments.csv", ",0.7,", ",0.75,")),
    ),
    "new business": ("new_business", in_force_from),
    "claims, a death and a purchase": (
        "experience",
        edits(
            ("danni/claims.csv", "2025-09-01,130000000", "2025-09-01,150000000"),
            (
                "vita/policies.csv",
                "001,cover,F,1980-01-01,2020-01-01,2035-01-01,50000000,700000,,\n",
                "",
            ),
            ("vita/assets.csv", "80000000,DE,0,,80000000", "84000000,DE,0,,84000000"),
            ("vita/assets.csv", "EUR,5000000", "EUR,1000000"),
        ),
    ),
    "a loan raised and a dividend paid": (
        "capital_movements",
        edits(
            ("danni/balance_items.csv", "tier2,20000000", "tier2,50000000"),
            (
                "danni/balance_items.csv",
                "dividends,5000000,\n",
                "dividends,1000000,\ndividends_paid,7000000,\n",
            ),
            ("danni/assets.csv", "cash,USD,150000000", "cash,USD,173000000"),
        ),
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_one_cause_alone_has_the_whole_change(closed, change):
    (cause, make), before = CHANGES[change], current(closed)
    make(closed)
    closed.close()
    after = current(closed)
    found, _ = diff(closed, before["group"]["run_id"], after["group"]["run_id"])
    assert list(found) == ["vita", "danni", "group"]
    assert_only(found, cause)
    for entity, own in found.items():
        whole = after[entity]["eligible_own_funds_scr"] - before[entity]["eligible_own_funds_scr"]
        assert own[cause]["eligible_own_funds_scr"] == approx(whole, abs=0.01)
    assert abs(found["group"][cause]["scr_ratio"]) > 1e-3


def test_other_rules_are_rules_and_methods(group):
    group.ready_for_2027()
    group.close("--entity", "vita")
    group.close("--entity", "vita", "--rules", "2027")
    ends = [current(group, "--entity", "vita", "--rules", e)["vita"] for e in ("2019", "2027")]
    found, _ = diff(group, *(each["run_id"] for each in ends))
    assert_only(found, "rules_and_methods")
    assert found["vita"]["rules_and_methods"]["scr"] == approx(ends[1]["scr"] - ends[0]["scr"])


def test_two_causes_are_taken_in_their_order_through_a_real_close(closed, tmp_path):
    before = current(closed)["vita"]
    CHANGES["a curve"][1](closed)
    between = closed.copy(tmp_path / "between")
    between.close("--entity", "vita")
    CHANGES["assumptions"][1](closed)
    closed.close("--entity", "vita")
    found, _ = diff(closed, before["run_id"], DAY)
    assert_only(found, "markets", "assumptions")
    markets = found["vita"]["markets"]
    (state,) = closed.show("solvency", "--run", markets["state_run_id"])
    assert (state["basis"], state["scr"]) == ("working", current(between)["vita"]["scr"])
    assert markets["scr"] == approx(state["scr"] - before["scr"])

    lake, later = Lake.open(closed.folder / "lake"), current(closed)["vita"]["run_id"]
    own = [each for each in all_publications(lake) if each.subject.entity == "vita"]
    assert published_movement(lake, own, before["run_id"], later)[2].scr == markets["scr"]
    assert published_movement(lake, own, later, before["run_id"]) == []
    assert closed.show("movements", "--entity", "vita")[2]["scr"] == markets["scr"]
    assert closed.command("replay", markets["state_run_id"]).exit_code == 2


@pytest.fixture
def annuitant(group):
    """A quarter in which annuitants die as the table says, and a bond pays its coupon."""
    group.edit("solvencia.toml", DANNI, "")
    group.edit("products.csv", "50,0.02,0,", "50,0,0,")
    header = "policy_id,product,sex,birth_date,start_date,annual_annuity,count\n"
    policy = header + "1,pension,F,1950-01-01,2015-01-01,2000,{}\n"
    columns = ASSETS.replace("\n", ",treatment\n")
    held = (
        columns
        + "B,government_bond,EUR,{},DE,0,,5e7,0.04,1,2028-02-15,\nC,cash,EUR,{},,,,,,,,zero_risk\n"
    )

    def bond(today):
        flows = {date(year, 2, 15): 2e6 + 5e7 * (year == 2028) for year in (2026, 2027, 2028)}
        years = {day: (day - today).days / 365.25 for day in flows if day > today}
        return sum(flows[day] * (1.02 * 1.005) ** -each for day, each in years.items())

    group.put("vita/policies.csv", policy.format(1000))
    group.put("vita/assets.csv", held.format(bond(date(2025, 12, 31)), 5e6))
    later = group.deliver_again(LATER) / "vita"
    alive = [1000 * (1 - 0.9 * 0.01) ** (month / 12) for month in range(4)]
    paid = sum(alive[:3]) * 2050 / 12
    (later / "policies.csv").write_text(policy.format(alive[3]))
    (later / "assets.csv").write_text(held.format(bond(date(2026, 3, 31)), 5e6 + 2e6 - paid))
    group.close("--date", DAY)
    return group, later


def test_a_quarter_that_goes_as_expected_is_all_time(annuitant):
    group, _ = annuitant
    group.close()
    found, _ = diff(group)
    assert_only(found, "time")
    assert found["vita"]["time"]["eligible_own_funds_scr"] > 100_000
    assert found["group"]["time"]["technical_provisions"] < -100_000


def test_new_policies_come_with_the_cash_that_they_have_brought(annuitant):
    group, later = annuitant
    header = "policy_id,product,sex,birth_date,start_date,annual_annuity,count,"
    header += "maturity_date,sum_assured,annual_premium\n"
    old = (later / "policies.csv").read_text().splitlines()[1]
    new = "2,cover,F,1980-01-01,2026-01-01,,1,2036-01-01,5e7,7e5\n"
    new += "3,pension,F,1955-01-01,2026-01-01,1e6,1,,,\n"
    (later / "policies.csv").write_text(f"{header}{old},,,\n{new}")
    group.close()
    own = diff(group, "--entity", "vita")[0]["vita"]

    # The term assurance's first premium, less commission, expenses and a quarter's expected claims.
    stays = (0.99 * 0.9) ** (1 / 12)
    monthly = [stays**month for month in range(3)]
    claims = sum(monthly) * 5e7 * (1 - 0.99 ** (1 / 12))
    expenses = sum(each * 40 / 12 * 1.02 ** (month / 12) for month, each in enumerate(monthly))
    cash = 0.9 * 7e5 - claims - expenses
    # The annuity was bought for what it was worth, and has paid three instalments.
    bought = replace(LIFE_POLICIES[2], age=71 * 12, elapsed=0, annuity=1e6, inflation=0)
    cash += slow_life.best_estimate(bought, slow_life.prices([0.02] * 150))
    cash -= sum(0.991 ** (month / 12) for month in range(3)) * (1e6 + 50) / 12
    new_business = own["new_business"]
    assert new_business["eligible_own_funds_scr"] + new_business["technical_provisions"] == approx(
        cash
    )
    assert own["experience"]["technical_provisions"] == approx(0, abs=0.01)


def test_non_life_reserves_run_off_and_new_contracts_fill_the_cover(group):
    """With no interest, what is paid as expected changes own funds by the margin alone."""
    group.edit("solvencia.toml", VITA, "")
    group.edit("market/curves.csv", ",0.04\n", ",0\n")
    group.put("danni/assets.csv", ASSETS + "C1,cash,USD,9e8,,,,,,,\n")
    group.put(
        "danni/reinsurance.csv",
        "treaty,segment,reinsurer,kind,share,commission_rate,default_probability\nQ,motor,Re,quota_share,0.2,0.15,0\n",
    )
    next_quarter(group)
    group.close("--date", DAY)
    group.close()
    own = diff(group, "--entity", "danni")[0]["danni"]
    states = {
        cause: group.show("solvency", "--run", own[cause]["state_run_id"])[0]
        for cause in ("opening", "time", "new_business")
    }
    margins = [each["risk_margin"] for each in states.values()]
    assert own["time"]["eligible_own_funds_scr"] == approx(margins[0] - margins[1])
    flows = group.show("cash_flows", "--run", own["opening"]["state_run_id"])
    paid = sum(row["amount"] for row in flows if row["year"] == 1) / 4
    assert states["time"]["best_estimate"] == approx(states["opening"]["best_estimate"] - paid)

    # 75 are earned, 30 of them by the old contracts, and 30 of cover are filled up again.
    written = 45e6 + 30e6
    gross = written * (1 - 0.7 * 1.05 - 0.1 - 0.15)
    ceded = 0.2 * written * (1 - 0.15 - 0.7)
    assert own["new_business"]["eligible_own_funds_scr"] == approx(
        gross - ceded + margins[1] - margins[2]
    )


def test_aged_policies_and_their_outgo_are_worth_what_the_policies_were(tmp_path):
    """With no interest, and no expense inflation, which starts again at each date."""
    drawn = {f"{kind}{seed}": random_policy(kind, seed) for kind in KINDS for seed in range(5)}
    # A deferred annuity's tariff is worked out again for one life once the second has died.
    drawn = {name: e for name, e in drawn.items() if not (e.deferment and e.second_age)}
    # A projection's last month has no expense, and with no life left a guarantee's is the last.
    drawn = {name: replace(e, expense=e.expense * (not e.guarantee)) for name, e in drawn.items()}
    same = {"inflation": 0, "boundary_years": None, "volatility": 0, "maturity_guarantee": 0}
    group = life_insurer(tmp_path / "workspace", {n: replace(e, **same) for n, e in drawn.items()})
    group.close("--entity", "vita")
    state = State(Lake.open(group.folder / "lake"), LocalEngine(), current(group)["vita"]["run_id"])
    before = policies.valued_on(state)
    nil = {
        name: each.with_curves(lambda curve: curve.raised(-curve.spot_rates))
        for name, each in before.markets.items()
    }
    before = replace(before, markets=nil)
    after = replace(before, valuation_date=date(2026, 6, 30))

    def value(conditions, rows):
        groups = in_groups(rows, conditions.products, "EUR")
        pairs = ((conditions.policies(e, rows.take(own)), conditions.of(e)) for e, own in groups)
        return sum(value_policies(*each)[0].measures[:, 0].sum() for each in pairs)

    rows = state.read("policies")
    for place in range(len(rows)):
        own = rows.slice(place, 1)
        ((aged, cash),) = policies.aged(before, 6, {}, own)
        left = value(after, aged) - sum(cash.values())
        assert left == approx(value(before, own), abs=1e-6), own["product"][0]


def test_units_follow_their_fund_so_that_markets_move_only_the_charges(tmp_path):
    group = life_insurer(tmp_path / "workspace", {"units": INVESTOR})
    group.put("vita/assets.csv", HOLDINGS + "E,equity,EUR,1000000,,,type1,,,,,units\n")
    group.close()
    before = current(group)["vita"]["run_id"]
    group.edit("vita/assets.csv", "EUR,1000000,", "EUR,1200000,")
    group.add_columns("vita/policies.csv", fund_value=[1_200_000])
    group.close()
    found, _ = diff(group, before, DAY)
    assert_only(found, "markets")
    paid_out = slow_life.best_estimate(replace(INVESTOR, expense=0), slow_life.prices(SPOT)) / 1e6
    (state,) = group.show("solvency", "--run", found["vita"]["markets"]["state_run_id"])
    (opening,) = group.show("solvency", "--run", before)
    assert state["best_estimate"] - opening["best_estimate"] == approx(200_000 * paid_out)


def test_between_dates_equities_follow_their_index_and_a_purchase_is_no_gain(annuitant):
    group, later = annuitant
    group.append("vita/assets.csv", "E,equity,EUR,1e7,,,type1,,,,,\n")
    with (later / "assets.csv").open("a") as file:
        file.write("E,equity,EUR,1.5e7,,,type1,,,,,\n")
    group.close("--date", DAY)
    group.close()
    found, said = diff(group, "--entity", "vita")
    assert found["vita"]["markets"]["eligible_own_funds_scr"] == approx(5e6)
    assert "vita: With no index of equity" in said
    levels = f"date,index,level\n{DAY},equity,100\n{LATER},equity,110\n"
    (later.parent / "market" / "indices.csv").write_text(levels)
    group.close()
    own = diff(group, "--entity", "vita")[0]["vita"]
    assert (
        own["markets"]["eligible_own_funds_scr"],
        own["experience"]["eligible_own_funds_scr"],
    ) == approx((1e6, 4e6))


def test_capital_paid_into_a_member_cancels_in_the_group(group):
    group.set("danni", "owners.vita = 1.0")
    group.add_columns("vita/assets.csv", issuer=[""] * 3, treatment=[""] * 3)
    group.append("vita/assets.csv", "P,equity,EUR,100000000,,,type2,,,,,danni,strategic\n")
    group.close()
    before = current(group)["group"]["run_id"]
    group.edit("vita/assets.csv", "EUR,100000000", "EUR,104000000")
    group.edit("vita/assets.csv", "EUR,5000000", "EUR,1000000")
    group.edit("danni/assets.csv", "USD,150000000", "USD,155000000")
    group.append("danni/balance_items.csv", "ordinary_capital,5000000,\n")
    group.close()
    found, _ = diff(group, before, DAY)
    assert_only(found, "capital_movements")
    moved = [own["capital_movements"]["eligible_own_funds_scr"] for own in found.values()]
    assert moved == approx([0, 5e6, 0], abs=0.01)


def test_what_is_sold_or_has_ended_by_the_later_close_is_still_repriced(annuitant):
    """A hedged currency, a fund that is bought into, and debt whose issuer is no longer listed."""
    group, later = annuitant
    header = "asset_id,kind,currency,market_value,issuer,nominal,duration,maturity_date,"
    header += "sold_currency,sold_amount,rolled\n"
    forward = 4e7 / 1.02 ** (74 / 365.25) - 4e7 / 1.04 ** (74 / 365.25)
    group.put(
        "vita/assets.csv",
        f"{header}U,cash,USD,5e7,,,,,,,\nG,cash,GBP,1000,,,,,,,\nL,loan,EUR,2e7,Sold,,5,,,,\n"
        f"H,currency_forward,EUR,{forward},Bank,4e7,,2026-03-15,USD,5e7,yes\n"
        "F,fund,EUR,1e6,,,,,,,\nD,corporate_bond,EUR,5e6,Kept,5e6,8,,,,\n",
    )
    group.put("vita/counterparties.csv", "counterparty,credit_quality_step\nSold,0\n")
    parts = "held_by,asset_id,kind,currency,market_value,equity_type,nominal,coupon_rate,"
    parts += "coupons_per_year,maturity_date\nF,1,equity,EUR,50,type1,,,,\n"
    group.put("vita/look_through.csv", f"{parts}F,2,corporate_bond,EUR,50,,50,0.02,1,2026-02-15\n")
    group.append("market/exchange_rates.csv", f"{DAY},GBP,0.8\n")
    held = (
        "U,cash,USD,5e7,,,,,,,\nF,fund,EUR,5e6,,,,,,,\nD,corporate_bond,EUR,4.6e6,Kept,5e6,8,,,,\n"
    )
    (later / "assets.csv").write_text(header + held + "C,cash,EUR,2.3e7,,,,,,,\n")
    market = later.parent / "market"
    (market / "exchange_rates.csv").write_text(f"date,currency,per_euro\n{LATER},USD,1.35\n")
    (market / "indices.csv").write_text(f"date,index,level\n{DAY},equity,100\n{LATER},equity,110\n")
    group.close("--date", DAY)
    group.close()
    own = diff(group, "--entity", "vita")[0]["vita"]
    assert list(own) == ["opening", *CAUSES, "closing"]
    unhedged = 5e7 * (1 / 1.35 - 1 / 1.25) * (1 - 1.04 ** (-74 / 365.25))
    assert own["markets"]["eligible_own_funds_scr"] == approx(unhedged + 0.1 * 500_000 - 400_000)
    assert abs(own["markets"]["scr"]) < 0.05 * own["opening"]["scr"]


def test_an_earlier_release_is_a_method_and_a_purge_takes_the_copies(annuitant, monkeypatch):
    group, later = annuitant
    (later / "policies.csv").write_text(
        (later / "policies.csv").read_text().replace("\n1,", "\n9,")
    )
    for module in (context, pull, states):
        monkeypatch.setattr(module, "code_version", lambda: "later")
    group.close()
    found, _ = diff(group)
    assert_only(found, "time")
    methods = found["vita"]["rules_and_methods"]
    assert methods["state_run_id"] != found["vita"]["opening"]["state_run_id"]
    assert group.command("lake", "purge", "--before", "2026-01-01", "--by", "Me").exit_code == 0
    files = (group.folder / "lake/personal/tables").rglob("0*-*.parquet")
    rows = [pq.ParquetFile(each).read() for each in files]
    assert {
        x for e in rows if "policy_id" in e.schema.names for x in e["policy_id"].to_pylist()
    } == {"9"}


def test_a_member_that_joins_is_a_capital_movement_and_one_elsewhere_experience(group):
    figures = "date,rules,item,amount\n" + "".join(
        f"{DAY},2019,{item},{amount}\n"
        for item, amount in {
            "scr": 1e7, "mcr": 4e6, "best_estimate": 5e7, "risk_margin": 1e6,
            "excess_of_assets_over_liabilities": 3e7,
        }.items()
    )  # fmt: skip
    away = VITA.replace("vita", "away")
    away += 'delivers = "figures"\ntreatment = "deduction_and_aggregation"\n'
    group.edit("solvencia.toml", DANNI, away)
    group.put("away/solo_figures.csv", figures)
    group.close()
    before = current(group)["group"]["run_id"]
    group.edit("away/solo_figures.csv", "30000000.0", "34000000.0")
    group.append("solvencia.toml", DANNI)
    group.close()
    found, said = diff(group, before, DAY)
    assert list(found) == ["vita", "group"]
    assert_only(found, "experience", "capital_movements")
    assert found["group"]["experience"]["eligible_own_funds_scr"] == approx(4e6)
    joined = current(group)["danni"]["eligible_own_funds_scr"] / 1.25
    assert found["group"]["capital_movements"]["eligible_own_funds_scr"] == approx(joined)
    assert "counts as experience: away." in said


def test_a_cause_that_cannot_be_closed_is_left_to_experience_and_said_so(closed):
    before = current(closed)["vita"]["run_id"]
    closed.ready_for_2027()
    closed.close("--entity", "vita", "--rules", "2027")
    later = current(closed, "--entity", "vita", "--rules", "2027")["vita"]["run_id"]
    found, said = diff(closed, before, later)
    assert list(found["vita"]) == ["opening", "experience", "capital_movements", "closing"]
    assert "There is no close after rules_and_methods, so experience has it" in said


def test_what_cannot_be_compared_is_a_usage_error(closed):
    runs = {name: row["run_id"] for name, row in current(closed).items()}
    for arguments, text in (
        ((), "It takes two closes of group"),
        (("2025-09-30", DAY), "'2025-09-30' is no published run, and no close of group"),
        ((runs["vita"], runs["danni"]), "of one entity"),
    ):
        result = closed.command("diff", *arguments)
        assert (result.exit_code, text in result.stderr) == (2, True), result.stderr


def test_one_file_of_quotes_for_both_dates_still_moves_markets(annuitant):
    group, later = annuitant
    history = f"date,currency,per_euro\n{DAY},USD,1.25\n{LATER},USD,1\n"
    for folder in (group.path("vita/"), later):
        (folder.parent / "market" / "exchange_rates.csv").write_text(history)
        with (folder / "assets.csv").open("a") as file:
            file.write("D,cash,USD,1e7,,,,,,,,zero_risk\n")
    group.close("--date", DAY)
    group.close()
    found, _ = diff(group)
    assert_only(found, "markets", "time")
    for own in found.values():
        assert own["markets"]["eligible_own_funds_scr"] == approx(1e7 / 1 - 1e7 / 1.25)

"""What must hold of any group, and what stops a consolidation."""

import csv

import pytest
from pytest import approx

from tests.support.internal_model import switch_on
from tests.support.workspace import DAY, SmallGroup, as_csv

SIGNED = {"author": "Actuary", "reason": "Accepted", "expires": DAY}
AMOUNTS = {
    "assets": ("market_value", "nominal"),
    "claims": ("amount",),
    "policies": ("sum_assured", "annual_premium", "annual_annuity"),
    "life_premiums": ("earned_last_year", "earned_prior_year"),
    "catastrophe_exposures": ("count",),
    "balance_items": ("amount",),
}


def rows_of(group, name):
    return list(csv.DictReader(group.path(name).read_text().splitlines()))


def scaled(rows, factor, columns=None):
    columns = columns or list(rows[0])[1:]
    return [row | {n: float(row[n]) * factor for n in columns if row[n]} for row in rows]


def add_rows(group, name, *rows):
    group.put(name, as_csv([*(rows_of(group, name) if group.path(name).exists() else ()), *rows]))


def cut_in_two(group, whole, other, kind, currency):
    """Each has half of everything, and so half a policy where the whole has one."""
    for path in list(group.path(f"{whole}/assets.csv").parent.iterdir()):
        rows = rows_of(group, f"{whole}/{path.name}")
        if path.stem == "policies":
            rows = [row | {"count": 0.5} for row in rows]
        elif path.stem != "reinsurance":
            rows = scaled(rows, 0.5, AMOUNTS.get(path.stem))
        for name in (whole, other):
            group.put(f"{name}/{path.name}", as_csv(rows))
    added = f'[subsidiaries.{other}]\nkind = "{kind}"\ncurrency = "{currency}"\n'
    group.append("solvencia.toml", added)


def figures(group):
    modules = group.by("scr", "module", "group")
    (row,) = group.show("solvency", "--entity", "group")
    recoverable = sum(
        each["recoverable"] for each in group.show("best_estimate", "--entity", "group")
    )
    named = {name: modules[name]["gross"] for name in modules if name not in ("scr", "lac_dt")}
    return named | {"best_estimate": row["best_estimate"], "recoverable": recoverable}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    group = SmallGroup.write(tmp_path_factory.mktemp("whole") / "workspace")
    group.add_columns("danni/assets.csv", issuer=["Acme", "Beta", "Tower", "Bank"])
    treaty = {"treaty": "Q", "segment": "motor", "reinsurer": "Re", "kind": "quota_share"}
    add_rows(group, "danni/reinsurance.csv", treaty | {"share": 0.2, "credit_quality_step": 2})
    group.close()
    return group


@pytest.fixture(scope="module")
def _closed_once(whole, tmp_path_factory):
    halves = whole.copy(tmp_path_factory.mktemp("halves") / "workspace")
    cut_in_two(halves, "danni", "danni2", "non_life", "USD")
    cut_in_two(halves, "vita", "vita2", "life", "EUR")
    halves.close()
    return halves


def test_two_halves_make_the_whole(whole, closed):
    assert figures(closed) == approx(figures(whole), rel=1e-10)


def simulated(group):
    rows = group.by("risk_capital", "name", "group")
    return {
        name: rows[name]["var_995"] for name in rows if name.startswith(("market.", "non_life."))
    }


def test_an_internal_loan_changes_nothing(whole, closed):
    switch_on(closed).close()
    alone = simulated(closed)
    loan = {"asset_id": "L", "kind": "loan", "currency": "USD", "market_value": 5e7}
    add_rows(closed, "danni/assets.csv", loan | {"issuer": "danni2", "duration": 9})
    add_rows(
        closed,
        "danni2/balance_items.csv",
        {"item": "borrowings", "amount": 5e7, "counterparty": "danni"},
    )
    closed.edit("danni/assets.csv", "cash,USD,75000000.0", "cash,USD,25000000")
    closed.edit("danni2/assets.csv", "cash,USD,75000000.0", "cash,USD,125000000")
    before = closed.by("scr", "module", "danni")["market.spread"]["gross"]
    closed.close()
    assert closed.by("scr", "module", "danni")["market.spread"]["gross"] > 1.5 * before
    assert simulated(closed) == approx(alone)
    assert figures(closed) == approx(figures(whole), rel=1e-10)

    # Supplied as it was calculated, the charge does not bring the loan back into the model.
    charge = closed.by("scr", "module", "danni")["market.spread"]["gross"]
    supplied = {"kind": "charge", "target": "market.spread", "amount": charge}
    add_rows(closed, "danni/supplied.csv", supplied | SIGNED)
    closed.close()
    assert simulated(closed) == approx(alone)


def accept(group, line, share):
    """`danni2` writes this share of `danni`'s premiums as the segment `inward`."""
    (motor,) = rows_of(group, "segments.csv")
    add_rows(group, "segments.csv", motor | {"segment": "inward", "line": line, "cedant": "danni"})
    (premiums,) = scaled(rows_of(group, "danni/premiums.csv"), share)
    add_rows(group, "danni2/premiums.csv", premiums | {"segment": "inward"})


def test_an_internal_quota_share_changes_nothing_but_the_risk_margin(whole, closed):
    switch_on(closed).close()
    alone = simulated(closed)
    treaty = {"treaty": "I", "segment": "motor", "reinsurer": "danni2", "kind": "quota_share"}
    add_rows(closed, "danni/reinsurance.csv", treaty | {"share": 0.3, "commission_rate": 0.15})
    accept(closed, "proportional_motor_liability", 0.3)
    claims = scaled(rows_of(closed, "danni/claims.csv"), 0.3, ["amount"])
    inward = [row | {"segment": "inward", "claim_id": f"I{row['claim_id']}"} for row in claims]
    add_rows(closed, "danni2/claims.csv", *inward)
    closed.append("danni2/catastrophe_exposures.csv", "motor,inward,13500\n")
    margin = closed.show("solvency")[-1]["risk_margin"]
    closed.close()
    (matched,) = closed.show("internal_transactions")
    assert matched["held"] == approx(matched["owed"])
    assert matched["held"] > 2e7
    assert simulated(closed) == approx(alone)
    assert figures(closed) == approx(figures(whole), rel=1e-10)
    assert closed.show("solvency")[-1]["risk_margin"] != approx(margin)


def recovered(group, cedant, reinsurer):
    rows = group.show("recoverables", "--entity", cedant)
    return sum(row["before_default"] for row in rows if row["reinsurer"] == reinsurer)


@pytest.mark.parametrize("rules", ["2019", "2027"])
def test_an_internal_excess_of_loss_changes_nothing(closed, rules):
    closed.ready_for_2027()
    closed.close("--rules", rules)
    options = "--entity", "group", "--rules", rules

    def group_figures():
        modules = {row["module"]: row["gross"] for row in closed.show("scr", *options)}
        return modules | {"best_estimate": closed.show("solvency", *options)[0]["best_estimate"]}

    before = group_figures()
    treaty = {"treaty": "I", "segment": "motor", "reinsurer": "danni2", "kind": "excess_of_loss"}
    terms = {"share": 1, "retention": 8e6, "limit": 7e7, "premium_rate": 0.5, "applies_last": "yes"}
    add_rows(closed, "danni/reinsurance.csv", treaty | terms)
    closed.close("--entity", "danni", "--rules", rules)
    rows = closed.show("recoverables", "--entity", "danni", "--rules", rules)
    accept(closed, "non_proportional_casualty", 0.4)
    estimate = {"kind": "best_estimate", "target": "inward", "line": "non_proportional_casualty"}
    amount = sum(row["before_default"] for row in rows if row["reinsurer"] == "danni2")
    assert amount > 1e7
    add_rows(
        closed,
        "danni2/supplied.csv",
        estimate | {"amount": amount, "duration": 2, "cedant": "danni"} | SIGNED,
    )
    closed.close("--rules", rules)
    assert group_figures() == approx(before, rel=1e-10)


def test_internal_life_reinsurance_changes_nothing(whole, closed):
    treaty = {"treaty": "I", "product": "cover", "reinsurer": "vita2", "kind": "quota_share"}
    add_rows(closed, "vita/life_reinsurance.csv", treaty | {"share": 0.5})
    closed.close("--entity", "vita")
    flow = {"segment": "inward", "line": "other_life", "years": 1, "cedant": "vita"} | SIGNED
    amount = 1.02 * recovered(closed, "vita", "vita2")
    shocked = {"amount": amount + 3e5, "scenario": "life.mortality"}
    add_rows(closed, "vita2/supplied_cash_flows.csv", flow | {"amount": amount}, flow | shocked)
    add_rows(
        closed, "vita2/supplied.csv", {"kind": "adjustment", "target": "life", "amount": 0} | SIGNED
    )
    closed.close()
    assert figures(closed) == approx(figures(whole), rel=1e-10)


def states(group, *options):
    result = group.command("members", "--format", "csv", *options)
    assert result.exit_code == 0, result.output
    return [row["state"] for row in csv.DictReader(result.stdout.splitlines())]


def stopped(group, *options):
    result = group.command("run", "--entity", "group", *options)
    assert result.exit_code in (1, 3)
    assert states(group, *options)[-1] == "missing"
    return result.stderr


def test_members_close_in_any_order_and_may_resubmit(group):
    assert states(group) == ["missing"] * 3
    group.close("--entity", "danni")
    assert "nothing is published for vita at 2025-12-31" in stopped(group)
    assert states(group) == ["missing", "published", "missing"]
    group.close("--entity", "vita")
    group.close("--entity", "group")
    assert states(group) == ["consolidated", "consolidated", "current"]
    group.edit("danni/balance_items.csv", "12000000", "13000000")
    group.close("--entity", "danni")
    assert states(group) == ["consolidated", "republished", "stale"]
    assert "group is stale: danni" in group.command("show", "solvency").stderr
    group.close("--entity", "group")
    taken = [row["source"] for row in group.show("run_inputs") if row["kind"] == "member"]
    assert taken == [row["run_id"] for row in group.show("solvency")[:2]]


def test_dates_and_rules_cannot_be_mixed(whole, tmp_path):
    group = whole.copy(tmp_path / "workspace")
    group.ready_for_2027()
    group.close("--entity", "vita", "--rules", "2027")
    assert "danni has that date only under 2019" in stopped(group, "--rules", "2027")
    group.deliver_again("2026-01-31")
    group.close("--entity", "vita")
    assert "The latest close of danni is at 2025-12-31" in stopped(group)


def test_a_missing_exchange_rate_stops_the_group(group):
    for name in ("vita", "danni"):
        group.close("--entity", name)
    group.edit("market/exchange_rates.csv", "USD", "CHF")
    assert "exchange_rates.csv: to translate danni: there is no USD exchange rate" in stopped(group)


def test_an_issuer_with_the_name_of_its_holder_is_pointed_out(group):
    group.add_columns("vita/assets.csv", issuer=["Vita", "Acme", "Bank"])
    assert "vita names itself as the other side of a loan" in group.refusal("run")

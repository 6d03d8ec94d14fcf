"""Templates of what the sample lacks: other methods, supplied figures, packages, odd histories."""

import pytest
from openpyxl import load_workbook
from pytest import approx

from tests.support.templates import Exported
from tests.support.workspace import DAY, SmallGroup, as_csv

M = 1e6
SIGNED = {"author": "Actuary", "reason": "Accepted", "expires": DAY}
MEMBERS = """
[subsidiaries.away]
kind = "life"
currency = "EUR"
owners.vita = 1.0
delivers = "figures"
treatment = "deduction_and_aggregation"

[subsidiaries.bank]
kind = "financial"
currency = "EUR"
owners.vita = 0.5
delivers = "figures"
treatment = "other_financial"

[subsidiaries.ally]
kind = "life"
currency = "EUR"
owners.vita = 0.25
delivers = "figures"
treatment = "equity_method"

[what_if.dearer]
claims = 0.1
"""


def solo_figures(scr, excess, insurer=True):
    amounts = {"scr": scr, "excess_of_assets_over_liabilities": excess}
    amounts |= {"mcr": scr / 4, "best_estimate": 50, "risk_margin": 2} if insurer else {}
    return as_csv(
        [{"date": DAY, "rules": "2019", "item": k, "amount": v * M} for k, v in amounts.items()]
    )


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    group = SmallGroup.write(tmp_path_factory.mktemp("varied") / "workspace")
    group.append("solvencia.toml", MEMBERS)
    group.set("vita", "owners.group = 1.0", 'name = "=1+1"', "provisions_transitional = 1600000")
    group.set("danni", "owners.group = 0.8", 'name = "<script>\\u0007"', "tax_rate = 0.25")
    group.append(
        "vita/assets.csv",
        "".join(f"P{x},equity,EUR,{x * M},,,type2,,,,\n" for x in (7, 3, 2)),
    )
    shares = {"BR31": 3, "XV31": 4, "XL31": 5, "XT39": 6}
    group.append(
        "vita/assets.csv",
        "".join(f"{k},equity,EUR,{v * M},,,type2,,,,\n" for k, v in shares.items()),
    )
    group.add_columns(
        "vita/assets.csv",
        issuer=["", "", "=1+1 Bank", "away", "bank", "ally", *shares],
        cic=["", "DE31", "", "", "", "", *shares],
    )
    group.add_columns("danni/assets.csv", cic=["", "XX31", "", ""])
    group.put("away/solo_figures.csv", solo_figures(4, 7))
    group.put("bank/solo_figures.csv", solo_figures(3, 6, insurer=False))
    group.put("ally/solo_figures.csv", solo_figures(6, 8))
    group.append(
        "danni/balance_items.csv",
        "deferred_tax_liabilities,9000000,\ntax_carry_back,2000000,\nfuture_taxable_profit,4000000,\n"
        "own_shares,1000000,\npreference_shares,70000000,\nancillary_tier2,60000000,\n"
        "subordinated_tier3,30000000,\nnon_transferable_funds,150000000,\n",
    )
    treaty = {"treaty": "Q", "segment": "motor", "reinsurer": "Re", "kind": "quota_share"}
    group.put("danni/reinsurance.csv", as_csv([treaty | {"share": 0.2, "credit_quality_step": 2}]))
    supplied = [
        {"kind": "charge", "target": "market.equity", "amount": 11 * M},
        {"kind": "adjustment", "target": "market.spread", "amount": 1 * M},
        {"kind": "charge", "target": "operational", "amount": 8 * M},
        {"kind": "adjustment", "target": "best_estimate", "amount": 3 * M}
        | {"line": "motor_liability", "duration": 1},
    ]
    group.put("danni/supplied.csv", as_csv([row | SIGNED for row in supplied]))
    group.close()
    return group


@pytest.fixture(scope="module")
def exported(varied):
    return Exported(varied)


def millions(cells, template, *places):
    found = (cells[f"{template} {each}"] for each in places)
    return [None if each is None else approx(each / M, abs=2e-6) for each in found]


def test_members_with_figures_alone_get_no_templates(varied, exported):
    assert {each.name.split(".")[0] for each in exported.paths} == {"vita", "danni", "group"}
    assert (
        "warning: away hands in only its solo figures, so it has no templates." in exported.warnings
    )
    assert varied.command("export", "--entity", "bank").exit_code == 2


def test_method_2_other_sectors_and_associates(varied, exported):
    cells, (row,) = exported.cells("group"), varied.show("solvency", "--entity", "group")
    rows = "R0260", "R0460", "R0670", "R0230", "R0440", "R0860", "R0820"
    expected = [7, 7, 4, 3, 3, 1.5, row["scr"] / M - 5.5]
    assert millions(cells, "S.23.01", *(f"{each}/C0010" for each in rows)) == expected
    assert millions(cells, "S.25.01", "R0500/C0100", "R0540/C0100", "R0560/C0100") == [1.5, 1.5, 4]
    for own in (cells, exported.cells("vita")):
        assert millions(own, "S.02.01", "R0090/C0010") == [12]


def test_minorities_and_non_available_funds(varied, exported):
    cells, member = exported.cells("group"), varied.by("group_members", "member", "group")["danni"]
    excess = exported.cells("danni")["S.02.01 R1000/C0010"]
    assert cells["S.23.01 R0200/C0020"] == approx(0.2 * (excess - 70 * M) / 1.25, abs=1)
    assert cells["S.23.01 R0210/C0020"] == approx(member["minority_deduction"], abs=1)
    # What cannot leave it, in millions of dollars, is cut back pro rata.
    bound = {"R0100/C0030": 70, "R0150/C0040": 20, "R0150/C0050": 30, "R0380/C0040": 60}
    bound["R0750/C0060"] = 150
    assert member["non_available"] > M
    for place, amount in bound.items():
        assert cells[f"S.23.01 {place}"] == approx(member["non_available"] * amount / 330, abs=1)


def test_the_transitional_lowers_the_best_estimate_of_the_balance_sheet(exported):
    cells = exported.cells("vita")
    assert cells["S.12.01 R0120/C0070"] == 1_600_000 * -7 / 16
    assert cells["S.02.01 R0670/C0010"] == approx(cells["S.12.01 R0030/C0070"] - 700_000, abs=1)


def test_deferred_taxes_are_justified_in_order(exported):
    rows = (f"{row}/C0130" for row in ("R0640", "R0650", "R0660", "R0670"))
    assert millions(exported.cells("danni"), "S.25.01", *rows) == [-12, -9, -1, -2]


def test_a_supplied_charge_has_no_shocked_values_and_only_warns(exported):
    cells = exported.cells("danni")
    places = "R0200/C0080", "R0250/C0020", "R0250/C0040", "R0250/C0080", "R0410/C0040"
    assert millions(cells, "S.26.01", *places) == [11, 30, None, None, None]
    (warning,) = (each for each in exported.warnings if each.startswith("warning: danni:"))
    assert "R0340/C0020 = R0320/C0020 + 0.25 * R0330/C0020" in warning
    assert "the left side is 8,000,000 and the right 9,360,000. The charge is supplied" in warning


def test_only_the_total_of_the_triangles_has_what_is_supplied(varied, exported):
    cells = exported.cells("danni")
    claims = [
        e for e in varied.show("best_estimate", "--entity", "danni") if e["component"] == "claims"
    ]
    assert millions(cells, "S.19.01", "R0450/C0600", "R0650/C1200") == [26, 104]
    assert cells["S.19.01 R0460/C0960"] == approx(sum(e["recoverable"] for e in claims), abs=1)
    by_origin = sum(cells[f"S.19.01 R0{row}/C0360"] for row in range(220, 260, 10))
    assert cells["S.19.01 R0260/C0360"] == approx(by_origin + 3 * M, abs=3)


def test_names_stay_text(exported):
    assert exported.cells("vita")["S.26.02 R0110/C0020"] == "'=1+1 Bank"
    for entity, names in (("vita", {"=1+1", "=1+1 Bank"}), ("danni", {"<script>\\x07"})):
        book = load_workbook(exported.folder / f"{entity}.xlsx")
        cells = [cell for page in book for row in page.iter_rows() for cell in row]
        assert names <= {cell.value for cell in cells}
        assert {cell.data_type for cell in cells} == {"s", "n"}


def test_a_what_if_is_kept_apart_and_moves_the_triangles_provisions(varied, exported):
    varied.close("--entity", "danni", "--what-if", "dearer")
    moved = Exported(varied, "--entity", "danni", "--what-if", "dearer")
    assert moved.folder.name == "templates-what_if-dearer"
    before, after = (each.cells("danni") for each in (exported, moved))
    assert after["S.19.01 R0250/C0360"] == approx(1.1 * before["S.19.01 R0250/C0360"], abs=2)


def test_a_package_gives_the_same_cells_or_leaves_them_blank(closed, tmp_path):
    group = SmallGroup.write(tmp_path / "apart")
    for entity in ("vita", "danni"):
        for path in list(group.path(f"{entity}/x").parent.iterdir()):
            path.unlink()
        closed.command("package", "--entity", entity, "--output", group.path(f"{entity}/p.zip"))
        group.set(entity, 'delivers = "package"')
    group.close()
    here, there = Exported(closed), Exported(group)
    assert there.warnings == []
    for entity in ("vita", "danni", "group"):
        known = {place: each for place, each in there.cells(entity).items() if each is not None}
        assert known.items() <= here.cells(entity).items()
    assert there.cells("group")["S.23.01 R0790/C0060"] > 0
    assert [there.cells(e)["S.28.01 R0350/C0070"] for e in ("vita", "danni")] == [4 * M, None]


def test_equities_are_listed_or_not_by_their_cic_code(exported):
    """Type 2 has both: shares listed in Brazil, and a private company's. Participations, which
    have no code here, are in neither row."""
    places = "R0100/C0010", "R0110/C0010", "R0120/C0010"
    assert millions(exported.cells("vita"), "S.02.01", *places) == [28, 17, 11]
    # XX is no market, and one holding that is not known is enough.
    assert millions(exported.cells("group"), "S.02.01", *places) == [52, None, None]


def test_future_profit_is_gross_by_segment_and_not_known_where_supplied(group):
    """Claims are paid in their first year, so all that is unexpired falls due in half a year."""
    group.path("danni/claims.csv").unlink()
    loss_ratios = {"motor": 0.5, "dear": 0.9}
    paid = [
        {"segment": name, "origin": origin, "development": age + 1, "cumulative_paid": 100 * M}
        for name in loss_ratios
        for origin in range(2022, 2026)
        for age in range(2026 - origin)
    ]
    group.put("danni/triangles.csv", as_csv(paid))
    group.edit(
        "segments.csv", "0.7,0.1,0.15,0.05", "0.5,0.1,0.15,0\ndear,motor_liability,0.9,0.1,0.15,0"
    )
    group.append(
        "danni/premiums.csv", f"dear,{100 * M},{100 * M},{100 * M},0,{100 * M},0,{40 * M}\n"
    )
    group.append("danni/catastrophe_exposures.csv", "motor,dear,1000\n")
    treaty = {"treaty": "Q", "segment": "motor", "reinsurer": "Re", "kind": "quota_share"}
    group.put("danni/reinsurance.csv", as_csv([treaty | {"share": 0.2, "credit_quality_step": 2}]))
    supplied = [
        {"kind": "best_estimate", "target": line, "line": line, "component": component}
        | {"amount": M, "duration": 1}
        for line, component in (("legal_expenses", "claims"), ("assistance", "premium"))
    ]
    group.put("danni/supplied.csv", as_csv([row | SIGNED for row in supplied]))
    group.close("--entity", "danni")
    rows, unit = group.by("non_life_totals", "segment", "danni"), M / 1.04**0.5
    for name, expected in {"motor": (72 - 17, 60, 5), "dear": (40 - 34, 0, 0)}.items():
        columns = "best_estimate", "without_future_premiums", "future_profit"
        assert [rows[name][each] / unit for each in columns] == approx(expected, abs=1e-9)
    cells = Exported(group, "--entity", "danni").cells("danni")
    found = [cells[f"S.17.01 R0500/{each}"] for each in ("C0050", "C0110", "C0120", "C0180")]
    assert [*found, cells["S.23.01 R0790/C0060"]] == [round(5 * unit), 0, None, None, None]
    group.ready_for_2027()
    group.close("--entity", "danni", "--rules", "2027")
    netted = Exported(group, "--entity", "danni", "--rules", "2027").cells("danni")
    assert netted["S.17.01 R0500/C0050"] == approx((5 - 6) * unit, abs=1)


def test_the_2027_rules_keep_the_loss_in_a_products_future_premiums(group):
    group.edit("vita/policies.csv", ",700000,", ",70000,")
    group.ready_for_2027()
    chosen = "--entity", "vita", "--rules", "2027"
    group.close(*chosen)
    loss = sum(row["future_profit"] for row in group.show("policy_values", *chosen))
    assert loss < -M
    assert Exported(group, *chosen).cells("vita")["S.23.01 R0770/C0060"] == approx(loss, abs=1)


def test_the_groups_statutory_values_are_those_of_its_consolidated_accounts(closed, exported):
    assert exported.cells("group")["S.02.01 R1000/C0020"] is None
    (before,) = closed.show("solvency", "--entity", "group")
    booked = {"investments": 480, "goodwill": 30, "technical_provisions": 290}
    booked |= {"subordinated_liabilities": 16, "equity": 240}
    rows = [{"item": item, "amount": amount * M} for item, amount in booked.items()]
    closed.put("group/statutory_balance.csv", as_csv(rows))
    said = closed.refusal("run", "--entity", "group")
    assert "group/statutory_balance.csv" in said
    assert "assets less liabilities are 204,000,000, and the equity is 240,000,000" in said

    closed.edit("group/statutory_balance.csv", "equity,240", "equity,204")
    assert "left out" not in closed.close("--entity", "group").stderr
    cells = Exported(closed, "--entity", "group").cells("group")
    places = (f"{row}/C0020" for row in ("R0010", "R0500", "R0850", "R0900", "R1000", "R0150"))
    assert millions(cells, "S.02.01", *places) == [30, 510, 16, 306, 204, None]
    revalued = sum(row["solvency"] for row in closed.show("reconciliation", "--entity", "group"))
    assert revalued == approx(cells["S.02.01 R1000/C0010"], abs=1)
    (after,) = closed.show("solvency", "--entity", "group")
    assert after | {"run_id": ""} == before | {"run_id": ""}


def test_a_group_under_method_2_alone(closed):
    for entity in ("vita", "danni"):
        closed.set(entity, 'treatment = "deduction_and_aggregation"')
    closed.close("--entity", "group")
    exported = Exported(closed, "--entity", "group")
    scr = {row["entity"]: row["scr"] for row in closed.show("solvency")}
    cells = exported.cells("group")
    assert cells["S.23.01 R0670/C0010"] == approx(scr["vita"] + scr["danni"] / 1.25, abs=1)
    assert cells["S.23.01 R0820/C0010"] == 0
    assert "S.23.01 R0630/C0010" not in cells
    assert exported.warnings == []


def test_financial_years_that_end_in_june(group):
    """Accidents are in March and payments in September, so each falls in the next year."""
    group.set("danni", 'year_end = "06-30"')
    group.append("danni/claims.csv", "K9,motor,2025-08-01,2025-10-01,7000000\n")
    group.edit(
        "danni/claims.csv",
        "K3,motor,2025-03-01,2025-09-01,130000000\n",
        "K3,motor,2025-03-01,2025-09-01,130000000\n"
        + "".join(
            f"J{year},motor,{year}-08-01,{year}-10-01,7000000\n" for year in range(2021, 2025)
        ),
    )
    group.close("--entity", "danni")
    exported = Exported(group, "--entity", "danni")
    places = "R0210/C0010", "R0210/C0020", "R0210/C0050", "R0250/C0010", "R0260/C0170"
    assert millions(exported.cells("danni"), "S.19.01", *places) == [7, 100, 9, 7, 216]
    assert exported.warnings == []


def test_a_delivered_triangle_with_case_reserves_and_prior_years(group):
    """Seventeen years that each pay 10, then 5, and 1 a year from then on."""
    group.path("danni/claims.csv").unlink()
    rows = [
        {"segment": "motor", "origin": origin, "development": age + 1}
        | {"cumulative_paid": (paid := 14 + age if age else 10) * M}
        | {"cumulative_incurred": (paid + (16 - age) / 2) * M}
        for origin in range(2009, 2026)
        for age in range(2026 - origin)
    ]
    group.put("danni/triangles.csv", as_csv(rows))
    group.close("--entity", "danni")
    cells = Exported(group, "--entity", "danni").cells("danni")
    paid = "R0100/C0160", "R0100/C0170", "R0110/C0020", "R0110/C0180", "R0260/C0170"
    assert millions(cells, "S.19.01", *paid) == [2, 2, 5, 28, 30]
    reported = "R0100/C0550", "R0240/C0400", "R0240/C0560"
    assert millions(cells, "S.19.01", *reported) == [0.5, 8, 7.5]


def test_a_nightly_run_is_kept_apart_and_marked_as_indicative(closed):
    closed.add_night("2026-01-15", rate=0.021, equity=90)
    closed.close("--cycle", "nightly")
    exported = Exported(closed, "--basis", "nightly")
    assert exported.folder.parts[-2:] == ("2026-01-15", "templates-nightly")
    assert exported.warnings == []
    assert millions(exported.cells("vita"), "S.02.01", "R0100/C0010") == [9]
    cover = load_workbook(exported.folder / "vita.xlsx")["About"]
    assert f"Indicative: the books are of {DAY}." in [cell.value for cell in cover["A"]]

"""Mappings, parts, checks of one's own, waivers, and what a check leaves in the lake."""

import csv
import gzip
import json
import re

import pytest
from pytest import approx

from solvencia.intake import spool
from solvencia.lake.folder import Lake
from tests.support import examples
from tests.support.lakes import published_tables
from tests.support.workbooks import write_workbook
from tests.support.workspace import DAY, FILES, as_csv

SIGNED = {"author": "Actuary", "reason": "Migration", "expires": DAY}
# Two more policies like the first, of which the second has three times its amounts.
TWIN = "004,cover,F,1980-01-01,2020-01-01,2035-01-01,50000000,700000,,\n"
LARGE = "005,cover,F,1980-02-30,2020-01-01,2035-01-01,150000000,2100000,,\n"


def waive(group, check, entity="vita", **terms):
    group.put(f"{entity}/waivers.csv", as_csv([{"check": check, **SIGNED, **terms}]))


def best_estimates(group, entity="vita"):
    rows = group.show("best_estimate", "--entity", entity)
    return {(row["segment"], row["component"]): row["gross"] for row in rows}


def test_an_export_in_parts_with_its_own_names_gives_the_same_figures(closed):
    before = closed.show("solvency")[0]
    header, *rows = (line.split(",") for line in FILES["vita/policies.csv"].splitlines())
    header[0], header[6] = "Nº póliza", "Capital"
    for row in rows:
        row[1:3] = row[1].replace("cover", "Vida riesgo"), {"F": "M", "M": "H"}[row[2]]
        row[6:9] = [
            each and float(each) / unit
            for each, unit in zip(row[6:9], (1000, 1, 1000), strict=True)
        ]
    for name, own in (("CARTERA norte", rows[:1]), ("cartera sur", rows[1:])):
        write_workbook(closed.path(f"vita/{name}.xlsx"), Pólizas=[["En miles"], header, *own])
    closed.path("vita/policies.csv").unlink()
    (example,) = examples("docs/files.md", "toml")
    own = example.replace("vida", "vita").replace("protection", "cover")
    closed.append("solvencia.toml", own.replace('constants = { currency = "EUR" }', ""))
    closed.close("--entity", "vita")
    assert closed.show("solvency")[0] | {"run_id": before["run_id"]} == before

    write_workbook(closed.path("vita/CARTERA x.xlsx"), Pólizas=[header, rows[1], rows[0]])
    printed = closed.refusal("check", "--entity", "vita")
    assert "cartera sur.xlsx[Pólizas], row 3, column policy_id: an earlier row" in printed
    closed.edit("solvencia.toml", "sum_assured =", "sum_asured =")
    assert "Write 'sum_assured'" in closed.refusal("check", "--entity", "vita")


def test_numbered_parts_must_all_be_there(group):
    header, *rows = FILES["danni/claims.csv"].splitlines(keepends=True)
    group.path("danni/claims.csv").unlink()
    group.put("danni/claims_1.csv", "".join([header, *rows[:4]]))
    group.path("danni/claims_3.csv.gz").write_bytes(
        gzip.compress("".join([header, *rows[4:]]).encode())
    )
    assert "the parts are numbered, and 2 is missing" in group.refusal("check", "--entity", "danni")
    group.path("danni/claims_3.csv.gz").rename(group.path("danni/claims_2.csv.gz"))
    (example, _) = examples("docs/checks.md", "csv")
    group.put("danni/control_totals.csv", example)
    assert group.command("check", "--entity", "danni").exit_code == 0
    group.edit("danni/control_totals.csv", "209000000", "209000002")
    assert "[claims.control_total]" in group.refusal("check", "--entity", "danni")
    group.put("danni/claims.csv", header + rows[0])
    assert "are each the table claims" in group.refusal("check", "--entity", "danni")


def test_a_link_cannot_lead_out_of_the_workspace(group, tmp_path):
    outside = group.path("vita/assets.csv").rename(tmp_path / "assets.csv")
    group.path("vita/assets.csv").symlink_to(outside)
    assert "leads out of the workspace" in group.refusal("check", "--entity", "vita")
    kept = [each.read_bytes() for each in (group.folder / "lake").rglob("received/*")]
    assert group.path("vita/policies.csv").read_bytes() in kept
    assert outside.read_bytes() not in kept
    group.append("solvencia.toml", '[[mappings]]\ntable = "assets"\nfiles = "../*.csv"\n')
    assert "mappings.0.files" in group.refusal("check")


def test_a_missing_or_misnamed_file_hides_no_other_problem(group):
    group.path("danni/assets.csv").unlink()
    group.path("danni/claims.csv").rename(group.path("danni/clams.csv"))
    group.put("danni/notes.csv", "amount\n1\n")
    group.append("danni/premiums.csv", "motor,too,few\n")
    group.append("solvencia.toml", '[[mappings]]\ntable = "curves"\ncolumns = { rat = "Tasso" }\n')
    waive(group, "assets.file", "danni", max_rows=1)
    printed = group.refusal("run", "--entity", "danni").partition("stopped")[2]
    assert "the table assets is missing" in printed
    assert "assets.file is not waived" in printed
    # Nothing is said of the segments that have no claims only because of the file's name.
    assert sorted(re.findall(r"\[([\w.]+)\]$", printed, re.MULTILINE)) == [
        "assets.file",
        "claims.file",
        "curves.file",
        "inputs.file",
        "premiums.whole_row",
    ]
    assert printed.index("notes.csv") < printed.index("premiums.csv")
    (listing,) = (group.folder / "lake").glob("personal/checks/*/failing_rows.csv")
    assert "Write 'claims'" in listing.read_text(encoding="utf-8-sig")


def test_a_workbook_with_policies_and_another_table_is_not_kept(group):
    for table in ("policies", "assets"):
        group.path(f"vita/{table}.csv").unlink()
        group.append("solvencia.toml", f'[[mappings]]\ntable = "{table}"\nfiles = "all.xlsx"\n')
    write_workbook(book := group.path("vita/all.xlsx"), policies=[["policy_id"], ["1"]])
    assert group.refusal("check", "--entity", "vita").count("could not be purged") == 1
    kept = [each.read_bytes() for each in (group.folder / "lake").rglob("received/*")]
    assert kept
    assert book.read_bytes() not in kept


def test_all_problems_come_at_once_and_every_row_is_in_the_lake(group):
    group.append(
        "vita/policies.csv",
        "".join(f"=X{at},cover,F,1980-01-01,2020-01-01,,-5,1,,\n" for at in range(25)),
    )
    group.edit("lapses.csv", "0.04", "4")
    group.edit("vita/assets.csv", "E1,equity,EUR", "E1,equity,GBP")
    printed = group.refusal("run", "--entity", "vita").partition("stopped")[2]
    assert list(dict.fromkeys(re.findall(r"\[([\w.]+)\]$", printed, re.M))) == [
        "assets.currency.consistent",
        "lapses.lapse_rate.range",
        "policies.sum_assured.range",
    ]
    assert "15 more rows where the sum assured is negative" in printed
    assert group.refusal("run", "--entity", "vita").endswith(printed)

    run_id = group.status()["vita"]["run_id"]
    results = {row["check"]: row for row in group.show("check_results", "--run", run_id)}
    assert results["policies.sum_assured.range"]["findings"] == 25
    assert results["policies.annual_premium.range"]["outcome"] == "passed"
    (listing,) = group.folder.glob("lake/personal/checks/*/failing_rows.csv")
    rows = list(csv.DictReader(listing.read_text("utf-8-sig").splitlines()))
    own = [row for row in rows if row["check"] == "policies.sum_assured.range"]
    assert [(row["row"], row["value"]) for row in own] == [(str(at), "'-5") for at in range(5, 30)]
    assert own[0]["contents"].startswith("policy_id==X0; product=cover")
    (page,) = (each.read_text() for each in group.folder.glob("lake/checks/*/data_docs.html"))
    assert "25 unexpected values found. ≈89.29% of 28 total rows" in page
    assert [each for each in ("X0", "<script", 'src="http') if each in page] == []

    group.command("lake", "purge", "--before", "2026-01-01", "--by", "Test")
    assert not [
        e for e in group.folder.glob("lake/**/*") if e.is_file() and b"=X0" in e.read_bytes()
    ]
    assert not listing.exists()


def own_suite(group, suite, name="policies.json"):
    (path := group.folder / "quality" / name).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(suite if isinstance(suite, str) else json.dumps(suite))


def test_a_check_of_ones_own(group):
    (example,) = examples("docs/checks.md", "json")
    own_suite(group, example.replace("the sum is", "<i>the ${sum} is"), "vita/policies.json")
    printed = group.refusal("check", "--entity", "vita")
    assert "row 3, column sum_assured: <i>the ${sum} is above the underwriting limit" in printed
    assert "Ask the underwriter. [policies.sum_assured.underwriting_limit]" in printed
    (page,) = group.folder.glob("lake/checks/*/data_docs.html")
    assert "&lt;i&gt;the" in page.read_text()
    own_suite(group, example.replace("underwriting_limit", "range"), "vita/policies.json")
    assert "policies.sum_assured.range is taken" in group.refusal("check", "--entity", "vita")
    own_suite(group, example.replace("expectations", "expectation"), "vita/policies.json")
    assert "no use for expectation" in group.refusal("check", "--entity", "vita")
    own_suite(group, example.replace("critical", "warning"), "vita/policies.json")
    assert "above the underwriting limit" in group.close("--entity", "vita").stderr
    assert group.by("run_inputs", "kind", "vita")["suite"]["source"] == "quality/vita/policies.json"
    assert group.command("lake", "check").exit_code == 0


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        ("column_mean_to_be_between", {"min_value": 0}, "does not judge each row alone"),
        ("column_values_to_be_unique", {}, "does not judge each row alone"),
        ("column_values_to_be_between", {"min_value": 6e7}, "[policies.sum_assured.own_range]"),
        ("column_values_to_not_be_null", {"mostly": 0.9}, "would let rows fail unseen"),
        ("column_values_to_not_be_null", {"column": "sum"}, "there is no column 'sum'"),
        ("column_values_to_be_nice", {}, "expectation 1"),
        ("column_values_to_not_be_null", {}, "row 4, column sum_assured"),
        ("column_values_to_be_between", {"column": "sex", "min_value": 1}, "cannot be run"),
        (
            "column_values_to_not_be_in_set",
            {"column": "start_date", "value_set": ["2015-01-01"]},
            "row 4, column start_date",
        ),
        (
            "column_values_to_be_between",
            {"column": "start_date", "min_value": "2016-01-01"},
            "row 4, column start_date",
        ),
        ("column_values_to_be_between", {"max_value": {"$PARAMETER": "day"}}, "no parameter 'day'"),
    ],
)
def test_an_expectation_that_would_mislead_is_refused(closed, kind, arguments, message):
    given = {"type": f"expect_{kind}", "kwargs": {"column": "sum_assured", **arguments}}
    own_suite(closed, {"expectations": [given]})
    assert message in closed.refusal("check", "--entity", "vita")


@pytest.mark.parametrize(("basis", "factor"), [("rows", 3), ("amount", 5)])
def test_a_gross_up_makes_good_the_policies_of_its_product(closed, basis, factor):
    """Of two equal policies and a larger one, the larger is set aside."""
    before = best_estimates(closed)
    closed.append("vita/policies.csv", TWIN + LARGE)
    waive(closed, "policies.birth_date.readable", max_rows=1, gross_up=basis)
    printed = closed.close().stderr
    assert (
        "Actuary has waived policies.birth_date.readable: Migration. Rows set aside: 1;" in printed
    )
    assert "150,000,000" not in printed + str(closed.show("notes"))
    expected = {key: each * (factor if key[0] == "cover" else 1) for key, each in before.items()}
    assert best_estimates(closed) == approx(expected)
    for row in closed.show("waived_checks"):
        assert (row["rows_set_aside"], row["delivered_amount"], row["cover"]) == (
            1,
            15e7,
            "gross_up",
        )
    assert [row["entity"] for row in closed.show("waived_checks")] == ["vita", "group"]
    assert [(row["row"], row["set_aside"]) for row in closed.show("failing_rows")] == [(6, True)]
    assert len(published_tables(closed.folder / "lake")["vita", "official", "policies"]) == 4


def test_a_provision_stands_for_a_policy_that_cannot_be_valued(closed):
    before = sum(best_estimates(closed).values())
    closed.append("vita/policies.csv", TWIN.replace("50000000", ""))
    check = "policies.sum_assured.consistent"
    assert f"[{check}]" in closed.refusal("check", "--entity", "vita")
    waive(closed, check, max_rows=1)
    assert "its rows are liabilities" in closed.refusal("check", "--entity", "vita")
    provision = {"kind": "adjustment", "target": "best_estimate", "line": "other_life"}
    terms = {"amount": 1e6, "duration": 5, "waiver": check}
    asset = {"kind": "adjustment", "target": "other_assets", "amount": 1, "waiver": check}
    closed.put("vita/supplied.csv", as_csv([asset | SIGNED]))
    assert "its rows are liabilities" in closed.refusal("check", "--entity", "vita")
    closed.put("vita/supplied.csv", as_csv([provision | terms | SIGNED]))
    closed.close("--entity", "vita")
    assert sum(best_estimates(closed).values()) == approx(before + 1e6)
    closed.put("vita/policies.csv", FILES["vita/policies.csv"])
    assert "and none is set aside" in closed.command("check", "--entity", "vita").stderr


def test_claims_are_grossed_up_and_a_repeated_asset_is_dropped(closed):
    before = [row["ultimate"] for row in closed.show("reserves")]
    sheet = closed.by("balance_sheet", "item", "danni")
    closed.append("danni/claims.csv", "K9,motor,2025-03-01,2024-09-01,13000000\n")
    closed.append("danni/assets.csv", "C1,cash,USD,150000000,,,,,,,\n")
    rows = [
        {"check": "claims.payment_date.order", "max_amount": 7e7, "gross_up": "amount"},
        {"check": "assets.asset_id.unique", "max_rows": 1},
    ]
    closed.put("danni/waivers.csv", as_csv([row | SIGNED for row in rows]))
    closed.close("--entity", "danni")
    ultimates = [row["ultimate"] for row in closed.show("reserves")]
    assert ultimates == approx([*before[:-1], 1.1 * before[-1]])
    assert closed.by("balance_sheet", "item", "danni")["cash"]["amount"] == sheet["cash"]["amount"]


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"max_rows": 0}, "1 fail, and the limit is 0"),
        ({"max_amount": 1e8}, "it amounts to 150,000,000.00, and the limit is 100,000,000.00"),
        ({}, "a waiver has a limit"),
        ({"max_rows": 1, "expires": "2025-12-30"}, "the waiver has expired"),
        (
            {"max_rows": 1, "check": "policies.birthdate.readable"},
            "Write 'policies.birth_date.readable'",
        ),
    ],
)
def test_a_waiver_holds_only_within_its_terms(closed, terms, message):
    closed.append("vita/policies.csv", LARGE)
    waive(closed, **{"check": "policies.birth_date.readable", "gross_up": "rows"} | terms)
    assert message in closed.refusal("run", "--entity", "vita")
    assert closed.show("waived_checks") == []


@pytest.mark.parametrize(
    ("row", "check", "terms", "message"),
    [
        ('004,"cover,F\n' + TWIN, "whole_row", {}, "a quotation mark is not closed"),
        (
            TWIN.replace("50000000,700000,", "5x,700000,0"),
            "sum_assured.readable",
            {"max_amount": 10},
            "some of its rows show no amount",
        ),
        (LARGE.replace(",,", ",,USD"), "birth_date.readable", {}, "no policies of cover USD are"),
    ],
)
def test_no_waiver_hides_a_liability_of_unknown_size(closed, row, check, terms, message):
    closed.append("vita/policies.csv", row)
    waive(closed, f"policies.{check}", max_rows=1, gross_up="rows", **terms)
    assert message in closed.refusal("check", "--entity", "vita")


def test_a_policy_of_no_known_product_falls_on_all_and_leaves_no_trace(closed):
    before = best_estimates(closed)
    closed.append("vita/policies.csv", TWIN.replace("cover", "SECRET"))
    waive(closed, "policies.product.reference", max_rows=1, gross_up="rows")
    closed.close("--entity", "vita")
    assert best_estimates(closed) == approx({key: each * 4 / 3 for key, each in before.items()})
    tables = published_tables(closed.folder / "lake").items()
    assert [key[2] for key, rows in tables if "SECRET" in str(rows.to_pylist())] == ["failing_rows"]


def test_a_waiver_of_totals_keeps_the_rows_and_one_of_assumptions_is_refused(closed):
    before = best_estimates(closed, "danni")
    closed.put("danni/control_totals.csv", "table,column,total\nclaims,amount,685000100\n")
    waive(closed, "claims.control_total", "danni", max_amount=99)
    assert "it amounts to 100.00" in closed.refusal("check", "--entity", "danni")
    waive(closed, "claims.control_total", "danni", max_amount=100)
    closed.close("--entity", "danni")
    assert best_estimates(closed, "danni") == before
    closed.edit("lapses.csv", "0.04", "4")
    waive(closed, "lapses.lapse_rate.range", max_rows=1)
    assert "no row of lapses can be left out" in closed.refusal("check", "--entity", "vita")


def test_changed_history_in_a_triangle_is_named(group):
    def deliver(day, rows):
        cells = [
            {
                "segment": "motor",
                "origin": 2021 + origin,
                "development": at,
                "cumulative_paid": x * 1e6,
            }
            for origin, row in enumerate(rows)
            for at, x in enumerate(row, start=1)
        ]
        folder = group.folder / "inputs" / day
        for name, text in FILES.items():
            if name.startswith(("market", "danni")) and "claims" not in name:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_text(
                    text.replace(DAY, day).replace(",0.04\n", f",0.04{day[3]}\n")
                )
        (folder / "danni/triangles.csv").write_text(as_csv(cells))

    group.path("danni/claims.csv").unlink()
    deliver("2024-12-31", [[100, 150, 180, 189], [110, 176, 198], [120, 168], [130]])
    deliver(
        DAY, [[100, 150, 180, 189, 190], [110, 171, 199, 205], [120, 168, 190], [130, 190], [140]]
    )
    group.close("--entity", "danni", "--date", "2024-12-31")
    printed = group.command("check", "--entity", "danni").stderr
    assert "differs by 5,000,000 of 836,000,000, in 2022/2. " in printed


def test_batches_and_their_number_change_nothing(group, monkeypatch, tmp_path):
    rows = [TWIN.replace("004", f"N{at}") for at in range(40)]
    group.append("vita/policies.csv", "".join([*rows, rows[3], LARGE]))
    whole = group.refusal("check", "--entity", "vita").partition("stopped")[2]
    monkeypatch.setattr(spool, "BATCH_ROWS", 7)
    monkeypatch.setattr(spool, "ROWS_IN_PROCESS", 10)
    cut = group.refusal("check", "--entity", "vita", "--lake", tmp_path / "cut")
    assert cut.partition("stopped")[2] == whole
    assert "row 45, column policy_id: an earlier row has the same policy_id" in whole
    assert len(Lake.open(tmp_path / "cut").table("policies").files()) == 7
    assert list(tmp_path.glob("cut/**/*.arrows")) == []


def test_a_moved_rate_is_a_warning_only_if_its_currency_is_used(group):
    group.append("market/exchange_rates.csv", f"{DAY},CHF,1\n{DAY},TRY,40\n")
    group.append("vita/assets.csv", "C2,cash,CHF,1000,,,,,,,\n")
    group.close("--entity", "vita")
    later = group.deliver_again("2026-03-31")
    rates = [f"2026-03-31,{each}\n" for each in ("USD,1.6", "CHF,1.3", "TRY,60")]
    (later / "market/exchange_rates.csv").write_text("date,currency,per_euro\n" + "".join(rates))
    said = group.command("check", "--entity", "vita").stderr
    assert re.findall("per_euro of '(.*?)' went", said) == ["CHF", "USD"]

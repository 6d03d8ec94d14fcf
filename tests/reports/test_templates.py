"""The small group's templates against hand figures, and the files that hold them."""

import csv
from math import sqrt

import pytest
from openpyxl import load_workbook
from pytest import approx

from solvencia.reports.templates import balance_sheet
from solvencia.reports.templates.checks.check import Check
from solvencia.reports.templates.sheets import UNKNOWN, Layout, Sheet
from solvencia.reports.templates.validation import validate
from tests.support import slow_life
from tests.support.templates import Exported, rows_of
from tests.support.workspace import DAY, LIFE_POLICIES, PAYMENTS

M = 1e6

# danni's chain ladder: each origin's future payments in millions, with 5% for handling them.
F1, F2, F3 = 494 / 330, 378 / 326, 189 / 180
FUTURE = [
    [1.05 * each for each in own]
    for own in (
        [],
        [198 * (F3 - 1)],
        [168 * (F2 - 1), 168 * F2 * (F3 - 1)],
        [130 * (F1 - 1), 130 * F1 * (F2 - 1), 130 * F1 * F2 * (F3 - 1)],
    )
]


def discounted(payments):
    return sum(each / 1.04 ** (year + 0.5) for year, each in enumerate(payments))


CLAIMS = sum(map(discounted, FUTURE))
# 120 of unexpired cover at a loss ratio of 70%, paid like a new origin.
PATTERN = [each / (F1 * F2 * F3) for each in (1, F1 - 1, F1 * (F2 - 1), F1 * F2 * (F3 - 1))]
NEW_CLAIMS = 84 * discounted(PATTERN)
PREMIUM = 1.05 * NEW_CLAIMS + discounted([12 + 3 - 20])


def assert_millions(cells, template, expected):
    found = {place: cells[f"{template} {place}"] for place in expected}
    assert found == approx({place: each * M for place, each in expected.items()}, abs=0.501)


@pytest.fixture(scope="module")
def exported(_closed_once, tmp_path_factory):
    return Exported(_closed_once, "--output", tmp_path_factory.mktemp("templates"))


@pytest.fixture(scope="module")
def danni(exported):
    return exported.cells("danni")


def test_each_entity_has_the_templates_of_its_business(exported):
    shared = {"S.02.01", "S.23.01", "S.25.01", "S.26.01", "S.26.02", "S.26.06"}
    for entity, own in {
        "vita": {"S.12.01", "S.26.03", "S.28.01"},
        "danni": {"S.17.01", "S.19.01", "S.26.05", "S.28.01"},
        "group": {"S.26.03", "S.26.05"},
    }.items():
        assert {name.split()[0] for name in exported.cells(entity)} == shared | own
    assert exported.warnings == []


def test_the_balance_sheet_and_own_funds(danni, closed):
    (row,) = closed.show("solvency", "--entity", "danni")
    margin, scr = row["risk_margin"] / M, row["scr"] / M
    excess = 520 - CLAIMS - PREMIUM - margin - 12 - 20
    rows = {"R0080": 40, "R0100": 24 * 1.25, "R0150": 300, "R0070": 370, "R0410": 150, "R0500": 520}
    rows |= {"R0540": CLAIMS + PREMIUM, "R0550": margin, "R0840": 12, "R0870": 20, "R1000": excess}
    assert_millions(danni, "S.02.01", {f"{row}/C0010": each for row, each in rows.items()})
    funds = {"R0130/C0020": excess - 5, "R0140/C0040": 20, "R0720/C0060": 5}
    funds |= {"R0540/C0010": excess + 15, "R0550/C0040": min(20, 0.2 * row["mcr"] / M)}
    assert_millions(danni, "S.23.01", funds)
    assert danni["S.23.01 R0620/C0010"] == approx((excess + 15) / scr, abs=5e-7)


def test_non_life_provisions(danni):
    rows = {"R0160": CLAIMS, "R0170": CLAIMS, "R0410": CLAIMS / 1.05, "R0060": PREMIUM}
    rows |= {"R0370": NEW_CLAIMS, "R0390": discounted([20]), "R0270": CLAIMS + PREMIUM}
    assert_millions(danni, "S.17.01", {f"{row}/C0050": each for row, each in rows.items()})


def test_expected_profit_in_future_premiums(danni, exported):
    """20 of the 120 of cover are still to be paid for, less 15% commission and 10% expenses."""
    profit = discounted([20 - 3 - 2]) - 1.05 * 14 * discounted(PATTERN)
    assert profit > 0.5
    assert_millions(danni, "S.17.01", {"R0500/C0050": profit, "R0500/C0180": profit})
    assert_millions(danni, "S.23.01", {"R0780/C0060": profit, "R0790/C0060": profit})
    assert_millions(exported.cells("group"), "S.23.01", {"R0780/C0060": profit / 1.25})


def test_the_triangles(danni):
    expected = {"R0260/C0170": 9 + 22 + 48 + 130, "R0260/C0180": 685, "R0260/C0360": CLAIMS}
    for origin, (paid, future) in enumerate(zip(PAYMENTS, FUTURE, strict=True)):
        row = f"R0{220 + 10 * origin}"
        expected |= {f"{row}/C00{10 + 10 * lag}": each for lag, each in enumerate(paid)}
        expected[f"{row}/C0{190 + 10 * len(paid)}"] = sum(future)
        expected[f"{row}/C0360"] = discounted(future)
    assert_millions(danni, "S.19.01", expected | {"R0620/C1200": 100, "R0420/C0600": 0})


def test_what_is_not_known_is_blank_and_what_is_not_there_has_no_row(danni, exported):
    unknown = ["S.19.01 R0240/C0200", "S.19.01 R0250/C0400"]
    unknown += ["S.02.01 R0110/C0010", "S.02.01 R0500/C0020"]
    assert [danni[each] for each in unknown] == [None] * len(unknown)
    assert not {"S.19.01 R0250/C0020", "S.17.01 R0160/C0060"} & set(danni)
    outcomes = {row["formula"]: row["outcome"] for row in exported.validations("danni")}
    assert outcomes["R0100/C0010 = R0110/C0010 + R0120/C0010"] == "not_evaluated"


def test_the_modules_and_the_mcr(danni):
    market = {"R0250/C0020": 30, "R0250/C0040": 30 * 0.49, "R0250/C0080": 30 * 0.51}
    market |= {"R0300/C0040": 30, "R0620/C0020": 30, "R0620/C0040": 22.5, "R0600/C0060": 7.5}
    market |= {"R0120/C0020": 300, "R0120/C0030": CLAIMS + PREMIUM}
    assert_millions(danni, "S.26.01", market)
    premium, reserve = 0.08 * 330, 0.09 * CLAIMS
    deviation = sqrt(premium**2 + premium * reserve + reserve**2)
    volumes = {"R0100/C0060": 330, "R0100/C0070": CLAIMS, "R0300/C0100": 3 * deviation}
    assert_millions(danni, "S.26.05", volumes)
    assert danni["S.26.05 R0230/C0020"] == approx(deviation / (330 + CLAIMS), abs=5e-7)
    assert_millions(danni, "S.26.02", {"R0110/C0050": 150})
    operational = {"R0130/C0020": 0.03 * (CLAIMS + PREMIUM), "R0260/C0020": 9 + 0.03 * 12}
    assert_millions(danni, "S.26.06", operational)
    mcr = {"R0050/C0030": 310, "R0010/C0010": 0.085 * (CLAIMS + PREMIUM) + 0.094 * 310}
    assert_millions(danni, "S.28.01", mcr | {"R0350/C0070": 4 * 1.25})


def test_the_life_insurer(exported):
    values = [slow_life.policy_values(policy, [0.02] * 150) for policy in LIFE_POLICIES]
    cells = exported.cells("vita")

    def total(name, policies=values):
        return sum(each[name] for each in policies)

    provision = total("best_estimate")
    for place, expected in {
        "S.12.01 R0030/C0070": provision,
        "S.02.01 R0670/C0010": provision,
        "S.28.01 R0240/C0050": provision,
        "S.28.01 R0250/C0060": total("capital_at_risk"),
        "S.26.01 R0110/C0070": provision + total("interest_down"),
        "S.26.03 R0200/C0030": values[2]["best_estimate"],
        "S.26.03 R0200/C0070": values[2]["best_estimate"] + values[2]["longevity"],
    }.items():
        assert cells[place] == approx(expected, abs=1), place


def test_the_group_is_in_its_own_currency(exported):
    cells = exported.cells("group")
    sheet = {"R0100/C0010": 34, "R0410/C0010": 5 + 120, "R0540/C0010": (CLAIMS + PREMIUM) / 1.25}
    assert_millions(cells, "S.02.01", sheet)
    dollars = {"R0620/C0020": 490 / 1.25, "R0620/C0030": (CLAIMS + PREMIUM + 12) / 1.25}
    dollars["R0620/C0050"] = 0.75 * dollars["R0620/C0030"]
    assert_millions(cells, "S.26.01", dollars)


def test_the_workbook_has_the_cells_of_the_csv_and_names_its_run(exported, closed):
    (run,) = closed.show("solvency", "--entity", "danni")
    rows = rows_of(exported.folder / "danni.csv")
    assert {row["run_id"] for row in (*rows, *exported.validations("danni"))} == {run["run_id"]}
    book, found = load_workbook(exported.folder / "danni.xlsx"), {}
    assert (book.sheetnames[0], book.sheetnames[-1]) == ("About", "Validations")
    for page in book.worksheets[1:-1]:
        assert run["run_id"] in page["A2"].value
        assert page.freeze_panes
        for _, code, *cells in page.iter_rows(min_row=4):
            if str(cells[0].value).startswith("C0") or str(cells[0].value).startswith("C1"):
                columns = [each.value for each in cells]
            for column, cell in zip(columns, cells, strict=True) if code.value else ():
                if cell.value is not None or cell.style == "not known":
                    found[f"{page.title.split()[0]} {code.value}/{column}"] = cell.value
    assert found == exported.cells("danni")
    assert book["Validations"].max_row == 4 + len(exported.validations("danni"))


def test_files_go_under_reports_and_a_named_run_is_kept_apart(closed):
    (run,) = closed.show("solvency", "--entity", "vita")
    folder = closed.folder / "reports" / DAY
    names = ["vita.xlsx", "vita.csv", "vita.validations.csv"]
    assert Exported(closed, "--entity", "vita").paths == [folder / "templates" / e for e in names]
    assert Exported(closed, "--run", run["run_id"]).folder == folder / f"templates-{run['run_id']}"


def test_mistakes_are_told_plainly(closed, tmp_path):
    assert closed.command("export", "--rules", "2027").exit_code == 2
    assert closed.command("export", "--entity", "nobody").exit_code == 2
    (tmp_path / "file").touch()
    result = closed.command("export", "--entity", "vita", "--output", tmp_path / "file/x")
    assert (result.exit_code, "Not a directory" in result.stderr) == (1, True)


def test_a_blocking_failure_is_an_error_and_leaves_no_templates(closed, monkeypatch):
    folder = Exported(closed).folder
    monkeypatch.delitem(balance_sheet._ROW_OF, "property")
    result = closed.command("export")
    assert result.exit_code == 1
    assert "BV320 in S.02.01: R0500/C0010 = R0030/C0010 + " in result.stderr
    assert "the left side is 520,000,000 and the right 480,000,000" in result.stderr
    good = {"vita.xlsx", "vita.csv", "vita.validations.csv"}
    assert {each.name for each in folder.iterdir()} == good | {
        "danni.failed.csv",
        "group.failed.csv",
    }
    with (folder / "danni.failed.csv").open(encoding="utf-8-sig") as file:
        first = next(csv.DictReader(file))
    assert (first["outcome"], first["rule"]) == ("failed", "BV320")

    monkeypatch.undo()
    Exported(closed, "--entity", "danni")
    assert not (folder / "danni.failed.csv").exists()


@pytest.mark.parametrize(
    ("total", "parts", "outcome"),
    [
        (3, (1.4, 1.4), "passed"),
        (4, (1.4, 1.4), "failed"),
        (1e12 + 2, (1e12,), "failed"),
        (None, (5,), "failed"),
        (5, (), "failed"),
        (5, (5, UNKNOWN), "not_evaluated"),
    ],
)
def test_rounding_passes_and_no_more(total, parts, outcome):
    sheet = Sheet(Layout.load("S.02.01", group=False, reviewed=False))
    given = zip(("R0280", "R0290", "R0300"), (total, *parts), strict=False)
    sheet.put_column("C0010", {row: each for row, each in given if each is not None})
    check = Check("S.02.01", "sum", "R0280/C0010 = R0290/C0010 + R0300/C0010")
    assert [each.outcome for each in validate([sheet], [check])] == [outcome]

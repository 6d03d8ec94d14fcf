"""The sample's templates pass the validations, and each validation can fail."""

import re
from collections import defaultdict
from dataclasses import replace

import pytest
from pytest import approx

from solvencia.lake.sources import SourceReader
from solvencia.reports.published import Selection, published_runs
from solvencia.reports.templates.checks import all_checks
from solvencia.reports.templates.filing import figures_of, filing_of
from solvencia.reports.templates.formulas import parse
from solvencia.reports.templates.validation import run_check
from solvencia.settings.workspace import Workspace
from tests.support import SHARED
from tests.support.templates import Exported

CLOSES = [("--date", "2025-09-30"), ("--date", "2025-12-31"), ("--rules", "2027")]
ENTITIES = ("holding", "life", "general", "czech", "group")


@pytest.fixture(scope="module")
def exports(sample):
    return [Exported(sample, *close) for close in CLOSES]


@pytest.fixture(scope="module")
def filings(sample):
    lake, chosen, _ = published_runs(Workspace.open(sample.folder), Selection())
    reader = SourceReader(lake)
    return [filing_of(lake, figures_of(lake, reader, each.run_id), []) for each in chosen]


def test_every_validation_passes_in_both_quarters_and_under_both_rule_sets(exports):
    assert [each.folder.name for each in exports] == ["templates", "templates", "templates-2027"]
    for exported in exports:
        assert exported.warnings == []
        for entity in ENTITIES:
            rows = exported.validations(entity)
            assert {row["outcome"] for row in rows} == {"passed"}
            assert len(rows) > 80


def test_headlines_and_measures_are_those_of_the_lake(sample, exports):
    for close, exported in zip(CLOSES, exports, strict=True):
        for row in sample.show("solvency", *close):
            cells, is_group = exported.cells(row["entity"]), row["entity"] == "group"
            ratio = cells["S.23.01 R0690/C0010" if is_group else "S.23.01 R0620/C0010"]
            assert ratio == approx(row["scr_ratio"], abs=5e-7)
    life, impacts = exports[1].cells("life"), sample.by("measure_impacts", "without", "life")
    for row, without in (
        ("R0200", "nothing"),
        ("R0340", "volatility_adjustment"),
        ("R0360", "matching_adjustment"),
    ):
        total = life[f"S.12.01 {row}/C0150"] + life[f"S.12.01 {row}/C0210"]
        assert total == approx(impacts[without]["technical_provisions"], abs=1)
    fences = sample.by("ring_fences", "portfolio", "life")
    assert life["S.25.01 R0430/C0100"] == round(fences["Matched pensions"]["notional_scr"])
    assert life["S.25.01 R0420/C0100"] == round(fences["With-profit fund"]["notional_scr"])
    holdings = sample.show("holdings", "--entity", "life")
    linked = sum(each["booked_value"] for each in holdings if each["linked"])
    assert life["S.02.01 R0220/C0010"] == approx(linked, abs=1)


def test_the_composite(sample, exports):
    cells = exports[1].cells("czech", "6 marine_aviation_transport")
    assert not any(each.startswith("S.28.01") for each in cells)
    notional = sample.by("notional_mcr", "business", "czech")
    assert cells["S.28.02 R0560/C0150"] == round(notional["life"]["notional_mcr"])
    assert cells["S.25.01 R0210/C0100"] == 20_000_000
    own = sample.by("specific_parameters", "parameter", "czech")
    assert cells["S.26.05 R0100/C0050"] == approx(own["reserve"]["used"], abs=5e-7)
    reserves = sample.show("reserves", "--entity", "czech")
    in_euros = sum(each["latest"] for each in reserves if each["segment"] == "accepted_marine")
    rate = sample.by("closing_rates", "quoted_currency", "czech")["CZK"]["per_euro"]
    assert cells["S.19.01 R0260/C0180"] == approx(in_euros * rate, abs=1)


def test_the_groups_future_profit_leaves_out_what_members_accept_from_each_other(sample, exports):
    rate = sample.by("closing_rates", "quoted_currency", "czech")["CZK"]["per_euro"]
    profits = {
        row["segment"]: row["future_profit"] / (rate if row["entity"] == "czech" else 1)
        for row in sample.show("non_life_totals")
    }
    assert profits.pop("accepted_marine") > 1000
    assert exports[1].cells("group")["S.23.01 R0780/C0060"] == approx(sum(profits.values()), abs=1)


def fails_when_wrong(check, sheets):
    """With its first cell wrong one way or the other, and any that is not known at nil."""
    home = next(each for each in sheets if each.template == check.template)
    copies = {home.template: replace(home, cells=dict(home.cells), departures={})}
    first, *others = parse(check.formula).references
    for cell in (first, *others):
        template = cell.template or check.template
        for sheet in (each for each in sheets if each.template == template):
            copies.setdefault(template, replace(sheet, cells=dict(sheet.cells)))
        if template in copies:
            assert (cell.row, cell.column) in copies[template].layout.places, (check, cell)
            cells = copies[template].cells
            cells[cell.row, cell.column] = cells.get((cell.row, cell.column)) or 0
    cells, outcomes = copies[first.template or check.template].cells, set()
    right = cells[first.row, first.column]
    for error in (1, -1):
        cells[first.row, first.column] = right + error * (abs(right) + 10**10)
        outcomes |= {each.outcome for each in run_check(check, list(copies.values()))}
    return ("failed" if check.severity == "blocking" else "warning") in outcomes


def test_each_validation_can_fail(filings):
    can_fail = defaultdict(bool)
    for filing in filings:
        templates = {each.template for each in filing.sheets}
        for check in all_checks(filing.figures.rules, group=filing.figures.is_group):
            if check.template in templates and not can_fail[check]:
                can_fail[check] = fails_when_wrong(check, filing.sheets)
    rules = filings[0].figures.rules
    checks = [*all_checks(rules, group=False), *all_checks(rules, group=True)]
    assert len(checks) > 1000
    assert [each for each in checks if not can_fail[each]] == []


def numbers(text):
    """Of `BV12`, and of all in `BV12-15`."""
    spans = re.findall(r"BV(\d+)(?:[-\u2013](?:BV)?(\d+))?", text)
    return {each for first, last in spans for each in range(int(first), int(last or first) + 1)}


@pytest.mark.shared
def test_no_numbered_validation_of_the_method_note_is_left_out(rules):
    note = (SHARED / "methods/reporting-templates.md").read_text(encoding="utf-8")
    checks = [*all_checks(rules, group=False), *all_checks(rules, group=True)]
    listed = numbers(re.sub(r"(?<=\d), (?=\d{3})", " BV", note))
    assert len(listed) > 200
    assert listed - numbers(" ".join({each.rule for each in checks})) == set()

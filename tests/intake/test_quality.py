"""Every expectation in `quality/` can fail, and names the row and column when it does."""

from datetime import date

import pyarrow as pa
import pytest

from solvencia.contracts import contract, contracts
from solvencia.contracts.suites import shipped_checks
from solvencia.intake.findings import Findings
from solvencia.intake.quality import Suite

TODAY = date(2025, 12, 31)
# Each of their figures has a range of its own, which its regime checks.
BY_FIGURE = ("regime_amounts", "regime_factors")
EXTREMES = {
    "number": [-1e9, 0.0, 1e9, None],
    "integer": [-7, 9999, None],
    "date": [date(1700, 1, 1), date(2250, 1, 1), None],
    "code": ["EUR", "EURO", None],
}


def extreme_rows(table):
    """Each column at each extreme in turn, for each kind, over rows of ordinary values."""
    ordinary = {
        "number": 1.0,
        "integer": 1,
        "date": TODAY,
        "code": "EUR",
        "text": "x",
        "flag": True,
    }
    base = {column.name: ordinary[column.type] for column in table.columns}
    base |= {"maturity": 150} if table.name == "curves" else {}
    of_kind = "index" if "index" in table.names else "kind"
    kinds = next((column.values for column in table.columns if column.name == of_kind), [None])
    rows = [
        base | {of_kind: kind, column.name: value}
        for kind in kinds
        for column in table.columns
        if column.name != of_kind
        for value in EXTREMES.get(column.type, [None])
        if value is not None or column.optional
    ]
    typed = pa.Table.from_pylist(rows, schema=table.schema)
    return typed.append_column("source_row", pa.array(range(100, 100 + len(rows))))


@pytest.mark.parametrize("name", [e for e in contracts("inputs") if e not in BY_FIGURE])
def test_every_expectation_can_fail(name):
    rows = extreme_rows(contract(name))
    found = {"critical": Findings("file"), "warning": Findings("file")}
    listed = shipped_checks(contract(name)).expectations
    Suite(contract(name), listed, TODAY, {}).validate(rows, found["critical"], found["warning"])
    assert listed
    for check in listed:
        problems = [
            problem
            for problem in found[check.severity].problems()
            if (problem.column, problem.reason) == (check.columns[0], check.description)
        ]
        assert problems, check.description
        assert problems[0].row in rows["source_row"].to_pylist()
        assert problems[0].remedy == check.meta.remedy


@pytest.mark.parametrize("name", contracts("inputs"))
def test_each_check_has_a_name_of_its_own(name):
    names = [each for each, _, _ in shipped_checks(contract(name)).named(name)]
    assert sorted(names) == sorted(set(names))


@pytest.mark.parametrize("year", [202, 9999])
def test_a_date_centuries_away_is_refused_as_it_was_written(year):
    table, findings = contract("claims"), Findings("claims.csv")
    row = {"segment": "x", "accident_date": date(year, 3, 1), "payment_date": TODAY, "amount": 1.0}
    rows = pa.Table.from_pylist([row], schema=table.schema).append_column("source_row", [[2]])
    Suite(table, shipped_checks(table).expectations, TODAY, {}).validate(rows, findings, findings)
    assert (findings.problems()[0].column, findings.problems()[0].value) == (
        "accident_date",
        f"{year:04d}-03-01",
    )

"""A profit test from files, with no workspace."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from solvencia.arrays import Floats
from solvencia.capital.new_business import market_requirement
from solvencia.capital.tree import Charge
from solvencia.contracts import Column, Contract
from solvencia.errors import UsageError, blaming, choose_from, refusal
from solvencia.intake.findings import Findings
from solvencia.life.mortality import MortalityTable
from solvencia.life.profit_test import BackingBond, Endowment, Terms
from solvencia.markets.curves import Curve
from solvencia.notes import Note
from solvencia.settings.reading import Files
from solvencia.stages.columns import floats, integers
from solvencia.stages.single.curve import CurveRequest, read_risk_free
from solvencia.stages.single.mortality import read_mortality_tables
from solvencia.stages.single.tables import read_whole

POLICIES = Contract(
    "policies",
    (
        Column("policy_id", "text"),
        Column("age", "integer"),
        Column("premium", "number", unit="amount"),
        Column("term", "integer"),
    ),
    key=("policy_id",),
)
SPREADS = Contract(
    "spreads",
    (Column("maturity", "integer"), Column("spread", "number", unit="decimal")),
    key=("maturity",),
)
_SPREAD_RANGE = (-0.02, 0.2)


@dataclass(frozen=True)
class ProfitRequest:
    """`spreads` is one for all maturities, or a file of them. `step` is as for the spread SCR."""

    policies: Path
    curve_file: Path
    curve: CurveRequest
    mortality: Path
    table: str | None
    spreads: Path | float
    step: int | None
    terms: Terms


@dataclass(frozen=True)
class ProfitTest:
    policies: dict[str, Endowment]
    requirement: dict[str, Charge]
    notes: list[Note]


def run_profit_test(request: ProfitRequest) -> ProfitTest:
    files = request.curve.files
    built, rules, source = read_risk_free(request.curve_file, request.curve)
    with blaming(str(request.curve_file)):
        curves, notes = built.shocked(adjusted=False), [source, *built.notes]
    spreads, table = _spreads(request.spreads, curves.base, files), _table(request)
    rows, findings = read_whole(request.policies, POLICIES, files)
    _check(rows, findings, table, len(spreads))
    policies = {
        row["policy_id"]: Endowment(
            table.rates[row["age"] - table.first_age :][: row["term"]],
            BackingBond(row["premium"], row["term"], curves.base, spreads),
            request.terms,
        )
        for row in rows.to_pylist()
    }
    requirement = market_requirement(list(policies.values()), curves, request.step, rules)
    limits = Note("There is no risk margin, tax, running expense, dynamic lapse or option value.")
    return ProfitTest(policies, requirement, [*notes, limits])


def _table(request: ProfitRequest) -> MortalityTable:
    tables = read_mortality_tables(request.mortality, request.curve.files)
    name = request.table or (next(iter(tables)) if len(tables) == 1 else "")
    if name not in tables:
        raise UsageError(f"Name a mortality table with --table. {choose_from(name, tables)}.")
    if tables[name].by_year is not None or tables[name].select is not None:
        reason = f"the table {name!r} is select or generational"
        raise refusal(reason, "Give one rate for each age", str(request.mortality))
    return tables[name]


def _spreads(given: Path | float, curve: Curve, files: Files) -> Floats:
    """For each whole year: linear between those given, and flat before the first."""
    if not isinstance(given, Path):
        return np.full(curve.last_maturity, given)
    rows, findings = read_whole(given, SPREADS, files)
    rows = rows.sort_by("maturity")
    maturity, spread = integers(rows, "maturity"), floats(rows, "spread")
    outside = (spread < _SPREAD_RANGE[0]) | (spread > _SPREAD_RANGE[1])
    findings.flag(rows, outside, "spread", "this is not between -2% and 20%", "Give a decimal")
    findings.flag(rows, maturity < 1, "maturity", "this is under 1", "Give whole years")
    _refuse_faults(rows, findings)
    years = np.arange(1, min(maturity[-1], curve.last_maturity) + 1)
    spreads: Floats = np.interp(years, maturity, spread)
    return spreads


def _check(rows: pa.Table, findings: Findings, table: MortalityTable, longest: int) -> None:
    age, term = integers(rows, "age"), integers(rows, "term")
    uncovered = (age < table.first_age) | (age + term - 1 > table.last_age - table.is_closed)
    ages = f"the table has survivors at ages {table.first_age} to {table.last_age} only"
    for failing, column, reason, remedy in (
        (floats(rows, "premium") <= 0, "premium", "this is not positive", "Correct it"),
        (term < 1, "term", "this is under 1", "Give whole years"),
        (term > longest, "term", f"the curve or its spreads end at {longest} years", "Extend them"),
        (uncovered, "age", ages, "Correct the age or the term, or extend the table"),
    ):
        findings.flag(rows, failing, column, reason, remedy)
    _refuse_faults(rows, findings)


def _refuse_faults(rows: pa.Table, findings: Findings) -> None:
    findings.refuse_if_any()
    if not len(rows):
        raise refusal("there are no rows", "Add them", findings.file)

"""Chooses the package that fits a run, and lands its tables."""

from collections.abc import Mapping, Sequence

import pyarrow as pa

from solvencia.errors import InputRefused, Problem, refusal
from solvencia.intake.packages import Origin, Package, Tables
from solvencia.intake.sheet import SourceFile
from solvencia.lake.runs import NIGHTLY, OFFICIAL, WORKING, RunRecord
from solvencia.notes import Note
from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES
from solvencia.stages.positions import EXPOSURE_TABLES, POSITION_RESULTS
from solvencia.stages.pull import PACKAGES
from solvencia.stages.step import Step
from solvencia.stages.variations import MEASURES

PACKAGE_TABLES = (
    *EXPOSURE_TABLES,
    *POSITION_RESULTS,
    *("risk_margin", "recoverables", "cash_flows", "ring_fences", "notional_mcr"),
    *("asset_cash_flows", *MARKET_TABLES, "segment_risks", "policy_responses", "economic_capital"),
    *("life_totals", "non_life_totals"),
    *("supplied_items", "waived_checks", "specific_parameters", "notes"),
)


def chosen_package(run: Run) -> Package:
    record, subsidiary = run.record, run.settings.subsidiaries[run.record.entity]
    packages = [
        Package.open(SourceFile(run.lake.received(PACKAGES, str(each.sha256)), each.source))
        for each in run.inputs
        if each.kind == "package"
    ]
    wanted = {"entity": record.entity, "kind": subsidiary.kind, "currency": record.currency}
    wanted["valuation_date"] = str(record.data_date)
    if problems := [
        Problem(
            f"the package's {name} is {found}, and not {value}", _remedy(name), each.source.name
        )
        for each in packages
        for name, value in wanted.items()
        if (found := str(getattr(each.origin, name))) != value
    ]:
        raise InputRefused(*problems)

    # `compare` closes as a working run what a member may have closed officially.
    bases = {WORKING: (WORKING, OFFICIAL), NIGHTLY: (OFFICIAL,)}.get(record.basis, (record.basis,))
    for basis in bases:
        close = record.rules, basis, record.what_if.removeprefix(record.purpose)
        fitting = [
            e for e in packages if (e.origin.rules, e.origin.basis, e.origin.what_if) == close
        ]
        if len(fitting) > 1:
            reason = f"{fitting[1].source.name} is a package of the same close"
            raise refusal(reason, "Keep one", fitting[0].source.name)
        if fitting:
            if record.basis not in (OFFICIAL, NIGHTLY):
                _require_one_submission(packages)
            return fitting[0]
    raise refusal(
        f"the package is of {_close(packages[0].origin)}, and none is of {_close(record)}",
        "Have the member close so, and add that package to the folder",
        packages[0].source.name,
    )


def _require_one_submission(packages: Sequence[Package]) -> None:
    """Or a comparison would show a change in the books as one of rules or of markets."""
    first, *others = packages
    for other in others:
        if other.origin.provenance.submission != first.origin.provenance.submission:
            reason = f"{other.source.name} was closed on other files or settings"
            raise refusal(reason, "Have all the packages written from the same", first.source.name)


def read_tables(package: Package) -> Tables:
    return package.tables(PACKAGE_TABLES, MEASURES)


def land_package(package: Package, tables: Mapping[str, pa.Table], step: Step) -> None:
    for table, rows in tables.items():
        step.add(table, rows)
    origin = package.origin
    row = {
        "file": package.source.name,
        "source_run_id": origin.run_id,
        "provenance": origin.provenance.model_dump_json(),
    }
    step.add(PACKAGES, [row])
    step.note(Note(f"Closed elsewhere, by run {origin.run_id}."))


def _close(of: Origin | RunRecord) -> str:
    return f"the {of.rules} rules ({of.basis} {of.what_if}".strip() + ")"


def _remedy(field: str) -> str:
    if field == "valuation_date":
        return "Move it to the folder of its date"
    return "Move it to its member's folder, or make the two workspaces' settings agree"

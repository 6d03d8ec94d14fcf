"""The rows of `supplied` and `supplied_cash_flows` that hold for a run, and their faults."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa

from solvencia.capital import items
from solvencia.capital.exposures import ADJUSTED
from solvencia.capital.tree import (
    ABSORBING,
    WORST_OF,
    Charge,
    Supplied,
    add,
    is_within,
    modules_below,
    parts_of,
)
from solvencia.contracts import contract
from solvencia.errors import Problem, choose_from
from solvencia.rules.parameters import RuleSet
from solvencia.stages.step import Step

SUPPLIED_TABLES = ("supplied", "supplied_cash_flows")
CHARGES = ("charge", "carried_forward")

Row = Mapping[str, Any]
_Fault = tuple[str, str, str]

_FILL, _CLEAR = "Fill it in", "Clear it, or correct the kind or the target"
_LIFE_MODULES = {"life": "life", "health_slt": "health.slt"}
_COMPONENTS = {False: ("claims", "premium"), True: ("guaranteed", "discretionary")}


def rows_under(step: Step, table: str, rules: RuleSet) -> list[Row]:
    return [row for row in step.read(table).to_pylist() if row["rules"] in (None, rules.name)]


def modules_to_supply(rules: RuleSet) -> list[str]:
    return [*modules_below("bscr", rules), "intangible", "operational", *ABSORBING]


def supplied_charges(items: pa.Table, rules: RuleSet) -> Supplied:
    """From the result table `supplied_items`."""
    charges, adjustments, modules = {}, dict[str, Charge](), modules_to_supply(rules)
    for row in items.to_pylist():
        module, charge = row["target"], Charge(row["amount"], row["net_amount"], "supplied")
        if row["kind"] in CHARGES:
            charges[module] = charge
        elif row["kind"] == "adjustment" and module in modules:
            adjustments[module] = add([adjustments.get(module, Charge.of(0.0)), charge])
    return Supplied(charges, adjustments)


def replaced_modules(step: Step, rules: RuleSet) -> Supplied:
    """For the check, to which their amounts are nothing."""
    rows = rows_under(step, "supplied", rules)
    return Supplied({row["target"]: Charge.of(0.0) for row in rows if row["kind"] in CHARGES})


def supplied_segments(step: Step, rules: RuleSet) -> dict[str, str]:
    """The line of each segment whose best estimate is calculated elsewhere."""
    estimates = [
        row for row in rows_under(step, "supplied", rules) if row["kind"] == "best_estimate"
    ]
    flows = rows_under(step, "supplied_cash_flows", rules)
    return {row["target"]: row["line"] for row in estimates} | {
        r["segment"]: r["line"] for r in flows
    }


def accepted_business(step: Step, rules: RuleSet) -> list[Row]:
    """The rows of the table of that name, of calculated and of supplied segments."""
    written = {*step.read("premiums")["segment"].to_pylist(), *supplied_segments(step, rules)}
    rows = [row for row in step.read("segments").to_pylist() if row["segment"] in written]
    rows += [row for table in SUPPLIED_TABLES for row in rows_under(step, table, rules)]
    named = {(row["line"], segment_of(row)): row["cedant"] for row in rows if row["cedant"]}
    return [
        {"line": line, "segment": segment, "cedant": cedant}
        for (line, segment), cedant in sorted(named.items())
    ]


def segment_of(row: Row) -> str:
    if row.get("kind") == "adjustment":
        return f"{ADJUSTED}.{row['cedant']}" if row["cedant"] else ADJUSTED
    return str(row.get("segment") or row["target"])


def is_provision(row: Row) -> bool:
    return row["kind"] == "best_estimate" or (row["kind"], row["target"]) == (
        "adjustment",
        "best_estimate",
    )


def supplied_problems(step: Step, rules: RuleSet) -> Iterator[Problem]:
    rows, flows = (rows_under(step, table, rules) for table in SUPPLIED_TABLES)
    lines = supplied_segments(step, rules)
    lines |= {row["segment"]: row["line"] for row in step.read("segments").to_pylist()}
    cedants = {row["segment"]: row["cedant"] for row in step.read("segments").to_pylist()}
    seen = set()
    for of_table in (rows, flows):
        for row in of_table:
            faults = [
                *(_faults(row, rows, rules) if "kind" in row else _flow_faults(row, flows, rules))
            ]
            if not faults and row.get("kind", "best_estimate") == "best_estimate":
                name = segment_of(row)
                if row["line"] != lines[name]:
                    faults.append(("line", "the segment has another line elsewhere", "Keep one"))
                elif cedants.setdefault(name, row["cedant"]) != row["cedant"]:
                    reason = "the segment has another cedant, or none, elsewhere"
                    faults.append(("cedant", reason, "Give the same in all its rows"))
                elif name not in seen:
                    own = [each for each in flows if each["segment"] == name]
                    faults += _book_faults(row, own, rows, rules)
                seen.add(name)
            for column, reason, remedy in faults:
                yield Problem(reason, remedy, row["source_file"], row["source_row"], column)


def _book_faults(first: Row, flows: list[Row], rows: list[Row], rules: RuleSet) -> Iterator[_Fault]:
    """No risk of the business may go without a charge."""
    if flows and "kind" in first:
        yield "target", "the segment has supplied cash flows too", "Keep one of the two"
    line, targets = rules.lines.by_name[first["line"]], [row["target"] for row in rows]
    if line.linked and "market" not in [row["target"] for row in rows if row["kind"] in CHARGES]:
        reason = "it is not known how a supplied linked provision moves with its assets"
        yield "line", reason, "Deliver the policies, or supply the charge of market"
    module = _LIFE_MODULES.get(line.module)
    known = [*targets, *(row["scenario"] for row in flows if row["scenario"])]
    if lacking := [
        part
        for part in (parts_of(module, rules) if module else ())
        if not any(is_within(part, each) or is_within(each, part) for each in known)
    ]:
        reason = f"these risks of the business cannot be calculated: {', '.join(lacking)}"
        yield (
            "line",
            reason,
            f"Supply flows under the shocks, or adjust {module} by its charge, even 0",
        )


def _faults(row: Row, rows: list[Row], rules: RuleSet) -> Iterator[_Fault]:
    kind, target, modules = row["kind"], row["target"], modules_to_supply(rules)
    (listed,) = (each.values for each in contract("balance_items").columns if each.name == "item")
    adjustable = [each for each in listed if each not in items.WITH_A_COUNTERPARTY]
    known = (
        [*modules, "best_estimate", "risk_margin", *adjustable] if kind == "adjustment" else modules
    )
    if kind != "best_estimate" and target not in known:
        yield "target", f"there is no such target for the kind {kind}", choose_from(target, known)
        return
    on_module, provision = kind != "best_estimate" and target in modules, is_provision(row)
    needed = {
        "amount": kind != "carried_forward",
        "line": provision or target == "risk_margin",
        "duration": provision,
    }
    allowed = needed | {
        "net_amount": on_module and kind != "carried_forward",
        "growth": kind == "carried_forward",
        "currency": kind != "carried_forward",
        "component": provision,
        "reinsurer": provision,
        "cedant": provision,
        "waiver": not on_module and target != "risk_margin" and not row["reinsurer"],
    }
    for column, may in allowed.items():
        if needed.get(column) and row[column] is None:
            yield column, "this row needs the value", _FILL
        elif not may and row[column] is not None:
            yield column, "this row has no use for the value", _CLEAR
    if provision and row["line"]:
        yield from _component_faults(row, rules)
    if on_module:
        yield from _module_faults(row, rows)


def _module_faults(row: Row, rows: list[Row]) -> Iterator[_Fault]:
    target, is_charge = row["target"], row["kind"] in CHARGES
    for other in (each for each in rows if each is not row and each["kind"] in CHARGES):
        if is_within(target, other["target"]) and (is_charge or target != other["target"]):
            reason = f"row {other['source_row']} supplies {other['target']}, which holds this"
            yield "target", reason, "Keep one"
    if is_charge and target == "market.interest":
        paths = " or ".join(f"{target}.{each}" for each in WORST_OF[target])
        yield "target", "the correlations depend on the direction", f"Supply {paths}"
    sign = -1 if target in ABSORBING else 1
    for column in ("amount", "net_amount"):
        if is_charge and sign * (row[column] or 0.0) < 0:
            yield column, "a charge is positive, and loss absorbency negative", "Correct the sign"
    if row["net_amount"] is not None and target in ("intangible", "operational", *ABSORBING):
        yield "net_amount", "this module has one figure only", "Clear it"


def _component_faults(row: Row, rules: RuleSet) -> Iterator[_Fault]:
    line = rules.lines.by_name[row["line"]]
    components = (*_COMPONENTS[line.is_life], *(["linked"] if line.linked else []))
    if row["component"] not in (None, *components):
        yield "component", "the line has no such component", f"Use one of: {', '.join(components)}"


def _flow_faults(row: Row, flows: list[Row], rules: RuleSet) -> Iterator[_Fault]:
    yield from _component_faults(row, rules)
    if not row["scenario"]:
        return
    module = _LIFE_MODULES.get(rules.lines.by_name[row["line"]].module)
    shocks = [m for m in modules_below(module, rules) if not parts_of(m, rules)] if module else []
    if row["scenario"] not in shocks:
        yield "scenario", "the line has no such shock", choose_from(row["scenario"], shocks)
    alike = ("segment", "currency", "reinsurer", "component")
    if not any(
        not each["scenario"] and all(each[name] == row[name] for name in alike) for each in flows
    ):
        yield (
            "scenario",
            "there are no unshocked flows beside these",
            "Add them, with a blank scenario",
        )

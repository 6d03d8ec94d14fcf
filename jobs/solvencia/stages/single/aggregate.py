"""Aggregates charges from a file up to the SCR, to re-perform a filing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from solvencia.capital.standard_formula import absorbed_by_provisions
from solvencia.capital.tree import (
    ABSORBING,
    ON_TOP_OF_BSCR,
    WORST_OF,
    Charge,
    Supplied,
    Tree,
    is_within,
    modules_below,
    parts_of,
    with_total,
)
from solvencia.contracts import Column, Contract
from solvencia.errors import InputRefused, Problem, choose_from, refusal
from solvencia.intake.reader import TableReader, open_table
from solvencia.intake.sheet import SourceFile
from solvencia.notes import Note, listed
from solvencia.rules.parameters import RuleSet
from solvencia.settings.reading import Files

_AMOUNTS = ("amount", "gross", "net")
_CHARGES = Contract(
    "charges",
    (
        Column("module", "text"),
        Column("status", "text", optional=True),
        *(Column(name, "number", optional=True) for name in _AMOUNTS),
    ),
)
_ONE_FIGURE = ("scr", "intangible", *ON_TOP_OF_BSCR)
_INTEREST = "market.interest"
# A filing is in whole thousands, so its totals miss those of its parts by a little.
_ROUNDING, _ROUNDING_UNITS = 1e-4, 3


@dataclass(frozen=True)
class Aggregation:
    modules: dict[str, Charge]
    has_net: bool
    notes: list[Note]


def aggregate_file(path: Path, rules: RuleSet, files: Files) -> Aggregation:
    """A module that is given beside its parts is calculated from them, and has to agree."""
    file = str(path)
    rows = TableReader(open_table(SourceFile(path, file), _CHARGES), _CHARGES, files).read_all()
    has_net = rows["amount"].null_count == len(rows)
    by_module: dict[str, Mapping[str, Any]] = {}
    problems = []
    for row in rows.to_pylist():
        row["module"] = row["module"].lower()
        if row["module"] in _ONE_FIGURE and row["net"] is None:
            row["net"] = row["gross"]
        problems += [
            Problem(reason, remedy, file, row["source_row"], column, row["module"])
            for column, reason, remedy in _faults(row, has_net, row["module"] in by_module, rules)
        ]
        by_module[row["module"]] = row
    if problems:
        raise InputRefused(*problems)
    given = {
        name: Charge(row["gross"], row["net"]) if has_net else Charge.of(row["amount"])
        for name, row in by_module.items()
    }
    adjusted = [name for name, row in by_module.items() if row["status"] == "supplied"]
    modules, notes = _aggregated(given, adjusted, rules, file)
    if problems := [
        Problem(
            f"its parts give {modules[name].gross:,.2f} gross and {modules[name].net:,.2f} net",
            "Give all its parts, or leave out this row or them",
            file,
            by_module[name]["source_row"],
            "module",
            name,
        )
        for name, charge in given.items()
        if not _agree(charge, modules[name])
    ]:
        raise InputRefused(*problems)
    if modules["scr"].gross < 0:
        raise refusal("the loss absorbency is larger than the loss", "Correct it", file)
    return Aggregation(modules, has_net, notes)


def _faults(
    row: Mapping[str, Any], has_net: bool, repeated: bool, rules: RuleSet
) -> Iterator[tuple[str, str, str]]:
    module, wanted = row["module"], _AMOUNTS[1:] if has_net else _AMOUNTS[:1]
    known = ["scr", "bscr", *modules_below("bscr", rules), "intangible", *ON_TOP_OF_BSCR]
    if module not in known:
        yield "module", "there is no such module", choose_from(module, known)
    if repeated:
        yield "module", "the module is there twice", "Keep one"
    if module in _ONE_FIGURE and row["gross"] != row["net"]:
        yield "net", "this module has one figure", "Give it in both columns"
    for column in _AMOUNTS:
        if (row[column] is None) == (column in wanted):
            yield column, "every row has either an amount, or a gross and a net one", "Correct it"
        elif module in ABSORBING and (row[column] or 0.0) > 0:
            yield column, "loss absorbency is zero or negative", "Give it with a minus sign"
        elif module not in ABSORBING and (row[column] or 0.0) < 0:
            yield column, "a charge is zero or positive", "Give a gain as 0"


def _aggregated(
    given: Mapping[str, Charge], adjusted: Sequence[str], rules: RuleSet, file: str
) -> tuple[dict[str, Charge], list[Note]]:
    def has_parts(module: str) -> bool:
        return any(part in given for part in modules_below(module, rules))

    leaves = {name: each for name, each in given.items() if not has_parts(name) and name != "scr"}
    notes: list[Note] = []
    if "bscr" in leaves:
        modules = {"bscr": leaves["bscr"]} | {n: leaves[n] for n in ("intangible",) if n in leaves}
    else:
        either = [
            Tree(leaves, rules, scenarios={_INTEREST: path}).modules()
            for path in parts_of(_INTEREST, rules)
        ]
        if _INTEREST in leaves and either[0] != either[1]:
            paths = " or ".join(f"{_INTEREST}.{each}" for each in WORST_OF[_INTEREST])
            raise refusal(
                "the correlations depend on the direction of the interest shock",
                f"Name it {paths}",
                file,
            )
        modules, notes = _with_adjustments(Tree(leaves, rules), given, adjusted)
    shown = [
        name for name in modules if name == "bscr" or any(is_within(each, name) for each in given)
    ]
    absent = [
        part
        for name in shown
        if name not in leaves
        for part in parts_of(name, rules)
        if part not in shown
    ]
    notes += [Note(f"Not given, and taken as zero: {listed(absent, 30)}.")] if absent else []

    on_top = {name: leaves[name] for name in ON_TOP_OF_BSCR if name in leaves}
    bscr = modules["bscr"]
    if "lac_tp" not in on_top and bscr.net < bscr.gross:
        on_top["lac_tp"] = absorbed_by_provisions(bscr, bscr.gross)
        notes.append(
            Note("lac_tp is the net BSCR less the gross, with no cap at the future bonuses.")
        )
    return with_total({name: modules[name] for name in shown} | on_top), notes


def _with_adjustments(
    tree: Tree, given: Mapping[str, Charge], adjusted: Sequence[str]
) -> tuple[dict[str, Charge], list[Note]]:
    """A parent that is marked as supplied may differ from its parts, by its manual adjustment."""
    adjustments: dict[str, Charge] = {}
    tree = replace(tree, supplied=Supplied(adjustments=adjustments))
    for name in (
        each for each in reversed([*modules_below("bscr", tree.rules)]) if each in adjusted
    ):
        if not _agree(given[name], found := tree.charge(name)):
            adjustments[name] = Charge(given[name].gross - found.gross, given[name].net - found.net)
    notes = [
        Note(f"{name} is supplied, and differs from its parts by {each.gross:,.2f}.")
        for name, each in adjustments.items()
    ]
    return tree.modules(), notes


def _agree(given: Charge, calculated: Charge) -> bool:
    pairs = (given.gross, calculated.gross), (given.net, calculated.net)
    units = _ROUNDING_UNITS if given.gross > 1_000 else 0
    return all(abs(one - other) <= max(_ROUNDING * abs(one), units) for one, other in pairs)

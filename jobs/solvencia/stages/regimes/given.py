"""Reads and checks the figures that the user gives for the regimes."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from solvencia.capital.holdings import DERIVATIVES
from solvencia.capital.regimes.book import RATINGS
from solvencia.capital.regimes.sst.factors import FACTORS
from solvencia.capital.regimes.worksheet import Figure, Origin, Place
from solvencia.contracts import contract
from solvencia.errors import InputRefused, Problem, choose_from
from solvencia.rules.parameters import RuleSet
from solvencia.rules.regimes import Input, load_regime
from solvencia.stages.regimes.books import INPUT_TABLES
from solvencia.stages.step import Read

Given = Mapping[Place, Figure]

_Fault = tuple[str, str, str]
_CURRENCY = re.compile(r"currency\.[A-Z]{3}")


def read_given(read: Read, rules: RuleSet) -> Given:
    given: dict[Place, Figure] = {}
    problems, keys = [], known_keys() | {"line": list(rules.lines.by_name)}
    for table in INPUT_TABLES:
        for row in read(table).to_pylist():
            place = regime, name, key = row["regime"], row["name"], row["key"] or ""
            faults = list(_faults(row, table, keys))
            if not faults and {place, (regime, name, "/".join(key.split("/")[::-1]))} & set(given):
                faults.append(("key", "this figure is there twice", "Keep one"))
            problems += [
                Problem(
                    reason,
                    remedy,
                    row["source_file"],
                    row["source_row"],
                    column,
                    _shown(row[column]),
                )
                for column, reason, remedy in faults
            ]
            origin: Origin = "illustrative" if row["illustrative"] else "supplied"
            given[place] = Figure(*place, row["value"], origin, row["source"])
    if problems:
        raise InputRefused(*problems)
    return given


def table_of(wanted: Input) -> str:
    return INPUT_TABLES[wanted.kind == "amount"]


def _shown(value: object) -> str | None:
    return None if value is None else str(value)


def known_keys() -> dict[str, list[str]]:
    (kinds,) = (each.values for each in contract("assets").columns if each.name == "kind")
    return {
        "rating": [*RATINGS, "sovereign", "cash"],
        "asset": [
            *(each for each in kinds if each not in DERIVATIVES),
            "receivables",
            "reinsurance",
        ],
        "factor": list(FACTORS),
    }


def _faults(row: Mapping[str, Any], table: str, keys: Mapping[str, list[str]]) -> Iterator[_Fault]:
    inputs, value = load_regime(row["regime"]).inputs, row["value"]
    if (wanted := inputs.get(row["name"])) is None:
        yield "name", f"{row['regime']} takes no such figure", choose_from(row["name"], inputs)
        return
    if table != table_of(wanted):
        yield "name", "this figure is not read from this table", f"Move it to {table_of(wanted)}"
    if wanted.kind == "flag" and value not in (0, 1):
        yield "value", "this is a choice", "Give 0 or 1"
    elif not wanted.least <= value <= wanted.most:
        reason = f"this is not between {wanted.least:g} and {wanted.most:g}"
        yield "value", reason, "Correct it; a share is a decimal, such as 0.25 for 25%"
    if not row["key"]:
        if wanted.needs_key:
            yield "key", "this figure needs a key", "Fill it in"
    elif wanted.by is None:
        yield "key", "this figure has no keys", "Clear it"
    elif isinstance(wanted.by, tuple):
        yield from _unknown(row["key"], wanted.by)
    elif (kind := wanted.by.partition("/")[0]) in keys:
        parts = row["key"].split("/")
        if len(parts) != wanted.by.count("/") + 1:
            yield "key", f"the key is not of the form {wanted.by}", "Correct it"
        families = [each.partition(".")[0] for each in keys[kind] if not wanted.needs_key]
        if kind == "factor":
            parts = [each for each in parts if not _CURRENCY.fullmatch(each)]
            families += ["currency"] * (not wanted.needs_key)
        for part in parts:
            yield from _unknown(part, dict.fromkeys([*keys[kind], *families]))


def _unknown(key: str, known: Collection[str]) -> Iterator[_Fault]:
    if key not in known:
        yield "key", f"there is no key {key!r}", choose_from(key, known)

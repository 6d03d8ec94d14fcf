"""Writes the manual's pages on tables: `python -m solvencia.contracts.reference docs`."""

import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from solvencia.contracts import Column, Contract, contracts
from solvencia.contracts.suites import shipped_checks

_ORIGIN = "<!-- Generated from schemas/ and quality/ by `make docs`. -->"
_PLACES = {
    "market": "`inputs/<date>/market/`",
    "assumptions": "`assumptions/`",
    "entity": "`inputs/<date>/<subsidiary>/`",
}


def pages() -> dict[str, str]:
    """The text of each page, by file name."""
    inputs = sorted(contracts("inputs").values(), key=lambda each: list(_PLACES).index(each.place))
    results = contracts("results").values()
    return {
        "inputs.md": _page(
            "# Input tables",
            "See also [where files go](your-data.md), and [what else is checked](checks.md).",
            *(_input_section(each) for each in inputs),
        ),
        "results.md": _page(
            "# Result tables",
            "Print one with `solvencia show TABLE`. An `amount` is in units of currency. A "
            "`decimal`, `share` or `ratio` is stored as a fraction, so that 1.5 is 150%. A "
            "`figure` has the unit of what its row names.",
            "Every result table starts with these columns:",
            _column_table(next(iter(results)).common),
            *(_section(each) for each in results),
            "# The lake's own tables",
            *(_section(each) for each in contracts("lake").values()),
        ),
    }


def _page(*blocks: str) -> str:
    return "\n\n".join([_ORIGIN, *blocks]) + "\n"


def _section(contract: Contract, *facts: str) -> str:
    key = [f"Key: {', '.join(f'`{name}`' for name in contract.key)}."] if contract.key else []
    summary = " ".join([contract.description, *facts, *key])
    return f"## {contract.name}\n\n{summary}\n\n{_column_table(contract.columns)}"


def _input_section(contract: Contract) -> str:
    business = f" for {contract.business.replace('_', '-')} business" if contract.business else ""
    need = "Optional" if contract.optional else "Required"
    need += f"{business}, in {_PLACES[contract.place]}."
    need += f" Only `compare --{contract.only_for}` reads it." if contract.only_for else ""
    if contract.extends:
        base = contracts("inputs")[contract.extends]
        own = tuple(each for each in contract.columns if each not in base.columns)
        lacking = ", ".join(f"`{name}`" for name in base.names if name not in contract.names)
        return _section(replace(contract, columns=own), need, f"It lacks {lacking}, and adds this.")
    checks = [
        f"| `{name}` | {finding} | {severity} |"
        for name, severity, finding in shipped_checks(contract).named(contract.name)
    ]
    header = ["| Check | Finding | Severity |", "| --- | --- | --- |"]
    return "\n".join([_section(contract, need), "", *header, *checks])


def _column_table(columns: Iterable[Column]) -> str:
    rows = ["| Column | Type | Meaning |", "| --- | --- | --- |"]
    for column in columns:
        kind = [column.type, column.unit, "optional" if column.optional else None]
        meaning = column.meaning
        if column.values:
            meaning += f". One of {', '.join(f'`{value}`' for value in column.values)}"
        if column.aliases:
            meaning += f". Also read as {', '.join(f'`{name}`' for name in column.aliases)}"
        if column.references:
            meaning += f". Must be in `{column.references}`"
        rows.append(f"| `{column.name}` | {', '.join(filter(None, kind))} | {meaning} |")
    return "\n".join(rows)


if __name__ == "__main__":
    for name, text in pages().items():
        Path(sys.argv[1], name).write_text(text, encoding="utf-8")

"""Matches a sheet's headers to a contract's columns."""

import re

from solvencia.contracts import Column, Contract
from solvencia.errors import InputRefused, Problem, nearest
from solvencia.intake.sheet import Sheet

# How alike an unknown header and an absent optional column must be to count as a misspelling.
_MISSPELT = 0.8


def match_headers(sheet: Sheet, contract: Contract) -> tuple[dict[Column, int], list[str]]:
    """The place of each column that is there, and the headers that are not columns."""
    known = contract.headers
    names = [known.get(name, name) for name in sheet.names]
    unknown = {
        name: header
        for name, header in zip(names, sheet.headers, strict=True)
        if name and name not in known and not re.fullmatch(contract.ignored or "", name)
    }
    places, problems = {}, []

    def problem(column: Column, reason: str, remedy: str) -> None:
        problems.append(Problem(reason, remedy, sheet.file, sheet.header_row, column.name))

    for column in contract.columns:
        if names.count(column.name) > 1:
            problem(column, "the column is there more than once", "Keep one")
        elif column.name in names:
            places[column] = names.index(column.name)
        elif alike := nearest(column.name, unknown, _MISSPELT if column.optional else 0.6):
            reason = f"the column is missing, and {unknown[alike]!r} looks like it"
            problem(column, reason, f"Rename that one, or add a column {column.name!r} beside it")
        elif not column.optional:
            problem(column, "the column is missing", "Add it")
    if problems:
        raise InputRefused(*problems)
    return places, list(unknown.values())

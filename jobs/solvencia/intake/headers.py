"""Matches a sheet's headers to a contract's columns."""

import re

from solvencia.contracts import Column, Contract
from solvencia.errors import InputRefused, Problem, choose_from, nearest
from solvencia.intake.sheet import Sheet, plain_name
from solvencia.settings.reading import TableMapping

# How alike an unknown header and an absent optional column must be to count as a misspelling.
_MISSPELT = 0.8


def known_headers(contract: Contract, mapping: TableMapping) -> dict[str, str]:
    """The column that each header stands for. One that is mapped goes by that header alone."""
    own = {name: each for name, each in contract.headers.items() if each not in mapping.columns}
    return own | {plain_name(header): name for name, header in mapping.columns.items()}


def match_headers(
    sheet: Sheet, contract: Contract, mapping: TableMapping
) -> tuple[dict[Column, int], list[str]]:
    """The place of each column that is there, and the headers that are not columns."""
    known, ignored = known_headers(contract, mapping), set(map(plain_name, mapping.ignore))
    names = [None if name in ignored else known.get(name) for name in sheet.names]
    unknown = {
        name: header
        for name, header in zip(sheet.names, sheet.headers, strict=True)
        if name
        and name not in {*known, *ignored}
        and not re.fullmatch(contract.ignored or "", name)
    }
    places, problems = {}, []

    def problem(column: Column, reason: str, remedy: str) -> None:
        problems.append(Problem(reason, remedy, sheet.file, sheet.header_row, column.name))

    def or_map(how: str) -> str:
        return f", or {how} in the table's mapping" if mapping.table else ""

    for column in contract.columns:
        header = mapping.columns.get(column.name)
        found = [
            place
            for place, name in enumerate(sheet.names)
            if (name == plain_name(header) if header else names[place] == column.name)
        ]
        # `Prima` and `Prima %` have one plain name.
        found = [place for place in found if sheet.headers[place] == header] or found
        if len(found) > 1:
            problem(column, "the column is there more than once", "Keep one")
        elif found and column.name in mapping.constants:
            problem(column, "the column is there, and has a constant too", "Keep one")
        elif found:
            places[column] = found[0]
        elif column.name in mapping.constants:
            continue
        elif header:
            reason = f"the column is mapped to {header!r}, which is not there"
            problem(column, reason, choose_from(header, filter(None, sheet.headers)))
        elif alike := nearest(column.name, unknown, _MISSPELT if column.optional else 0.6):
            reason = f"the column is missing, and {unknown[alike]!r} looks like it"
            remedy = f"Rename that one, or add a column {column.name!r} beside it"
            problem(column, reason, remedy + or_map("list it under `columns` or `ignore`"))
        elif not column.optional:
            problem(column, "the column is missing", "Add it" + or_map("name its header"))
    if problems:
        raise InputRefused(*problems)
    return places, list(unknown.values())

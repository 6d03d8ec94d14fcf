"""One validation, and ways to write many alike."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from solvencia.reports.templates.sheets import codes

OWN = "†"

Severity = Literal["blocking", "warning"]


@dataclass(frozen=True)
class Check:
    """It runs on each sheet of `template`, or on none if the entity has no such sheet. Cells of
    S.19.01 that are named from another template are summed over the sheets of `line`."""

    template: str
    rule: str
    formula: str
    severity: Severity = "blocking"
    line: str = ""

    def in_columns(self, *columns: str) -> Iterator["Check"]:
        """With the rows that name no column in each of these."""
        for column in columns:
            yield replace(self, formula=re.sub(r"(R\d{4})(?!/)", rf"\1/{column}", self.formula))

    def in_rows(self, *rows: str) -> Iterator["Check"]:
        for row in rows:
            yield replace(self, formula=re.sub(r"(?<!/)(C\d{4})", rf"{row}/\1", self.formula))


def plus(terms: Iterable[str]) -> str:
    return " + ".join(terms)


def span(first: str, last: str) -> str:
    """The sum of the rows or columns from one to the other."""
    return plus(codes(first, last))

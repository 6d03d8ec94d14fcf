"""A last row that adds up the others is left out, and serves to prove that none is lost."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.contracts import Column, Contract
from solvencia.errors import Problem
from solvencia.intake.findings import FILE, Findings
from solvencia.intake.layout import NUMBERS, Layout
from solvencia.intake.numbers import parse_numbers
from solvencia.intake.sheet import Cells, Sheet, as_text, is_total, refuse_long_cells
from solvencia.notes import Note

# A total may be of amounts that the rows show rounded to whole units: five deviations of that.
_ROUNDING_PER_ROOT_ROW = 1.5
_COUNT = re.compile(r"(?<![\d.,] )(?<![\d.,])(\d{1,12}) (rows|records)")


@dataclass(frozen=True)
class Sums:
    """Of some rows' amounts. They prove nothing if some row was not `whole`."""

    rows: int
    amounts: Mapping[str, float]
    whole: bool = True

    @classmethod
    def of(cls, rows: pa.Table, contract: Contract, *, whole: bool) -> "Sums":
        names = [each.name for each in contract.columns if each.unit == "amount"]
        return cls(len(rows), {name: pc.sum(rows[name]).as_py() or 0.0 for name in names}, whole)

    def __add__(self, other: "Sums") -> "Sums":
        amounts = defaultdict(float, self.amounts)
        for name, amount in other.amounts.items():
            amounts[name] += amount
        return Sums(self.rows + other.rows, amounts, self.whole and other.whole)


NO_SUMS = Sums(0, {})


class Body:
    """Iterating gives a sheet's rows of data; `broken` and `totals` then hold its others."""

    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self._sheet, self._layout = sheet, layout
        self.broken: list[Problem] = []
        self.totals: Cells | None = None

    def __iter__(self) -> Iterator[Cells]:
        self.broken, self.totals, held = [], None, None
        for batch in self._sheet.batches():
            self.broken += batch.broken_rows
            if len(cells := _without_empty_end(batch)):
                refuse_long_cells(cells, self._sheet.file, self._sheet.headers)
                if held is not None:
                    yield held
                held = cells
        if held is not None and self._is_totals(held.part(-1)):
            held, self.totals = held.part(0, -1), held.part(-1)
        if held:
            yield held

    def _is_totals(self, row: Cells) -> bool:
        """But for a label it has no name or date. Of a label, amounts and the lack of a value that
        every row needs, it has two."""
        layout = self._layout
        texts = [as_text(each)[0].as_py() or "" for each in row.columns]
        filled = [
            column for column, at in layout.places.items() if texts[at] and not is_total(texts[at])
        ]
        is_labelled = any(map(is_total, texts))
        # Beside a label, a count may stand in any column.
        names = [e for e in filled if not (is_labelled and texts[layout.places[e]].isdigit())]
        if any(each.type not in (*NUMBERS, "code") for each in names):
            return False
        has_amounts = any(each.unit == "amount" for each in filled)
        is_lacking = any(not (e.optional or texts[at]) for e, at in layout.places.items())
        return has_amounts + is_labelled + is_lacking > 1

    def settle(self, sums: Sums, findings: Findings) -> list[Note]:
        """Adds the broken rows to the findings, and the totals that the rows do not add up to."""
        findings.add(self.broken)
        if self.totals is None:
            return []
        row = int(self.totals.rows[0])
        label = " ".join(as_text(each)[0].as_py() or "" for each in self.totals.columns)
        if (stated := _COUNT.search(label)) and int(stated[1]) != sums.rows + len(self.broken):
            reason = f"it says {stated[0]}, and there are {sums.rows:,}"
            findings.add([Problem(reason, "Look for rows that are lost", row=row, kind=FILE)])
        amounts = [each for each in self._layout.places if each.unit == "amount"]
        for column in amounts if sums.whole and not self.broken else ():
            findings.add(self._mismatch(self.totals, column, sums))
        return [Note(f"{self._sheet.file}: row {row} holds totals, and is left out.")]

    def _mismatch(self, totals: Cells, column: Column, sums: Sums) -> Iterator[Problem]:
        text = as_text(self._layout.given(totals, column))
        if text.null_count:
            return
        unit = 10.0 ** (self._layout.exponent(column) or 0)
        found = sums.amounts.get(column.name, 0.0) / unit
        readings = [parse_numbers(text, mark, percent=False)[0].as_py() for mark in ".,"]
        # Half a unit is much where the amounts are in millions.
        rounding = min(_ROUNDING_PER_ROOT_ROW * math.sqrt(sums.rows), 0.005 * abs(found))
        if all(e is None or abs(e - found) > rounding + 1e-9 * (1 + abs(found)) for e in readings):
            yield Problem(
                f"this seems to be a total, but the rows above add up to {found:,.2f}",
                "Look for rows that are lost or repeated; if it is a row of data, move it up",
                row=int(totals.rows[0]),
                column=column.name,
                value=text[0].as_py(),
                kind=FILE,
            )


def _without_empty_end(cells: Cells) -> Cells:
    if not len(cells) or cells.part(-1).filled()[0]:
        return cells
    return cells.part(0, int(np.flatnonzero(cells.filled()).max(initial=-1)) + 1)

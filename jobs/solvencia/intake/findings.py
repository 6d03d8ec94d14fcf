"""Collects what is wrong with one table, so that all of it is reported at once."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from solvencia.arrays import Booleans
from solvencia.errors import InputRefused, Problem

# Rows named in a message for each kind of problem; the rest are counted.
EXAMPLES = 10
# Rows kept for each kind, for the file of failing rows. No batch has more.
MOST_KEPT = 250_000

# Kinds of check, besides those of the suites.
FILE, WHOLE_ROW, READABLE, GIVEN = "file", "whole_row", "readable", "given"
REFERENCE, UNIQUE, CONSISTENT = "reference", "unique", "consistent"

_Kind = tuple[str | None, str, str | None]


@dataclass(frozen=True)
class Flagged:
    """Rows with the same problem, or the problem alone. They have `source_row`, and whichever
    other columns were at hand; `values` are their cells as the user knows them."""

    problem: Problem
    rows: pa.Table | None = None
    values: pa.Array | None = None
    remedies: pa.Array | None = None

    def __len__(self) -> int:
        return 1 if self.rows is None else len(self.rows)

    def examples(self) -> Iterator[Problem]:
        if self.rows is None or self.values is None:
            yield self.problem
            return
        for at, row in enumerate(self.rows.slice(0, EXAMPLES).to_pylist()):
            yield replace(
                self.problem,
                file=row.get("source_file") or self.problem.file,
                row=row["source_row"],
                value=shown_value(self.values[at].as_py()),
                remedy=self.problem.remedy if self.remedies is None else self.remedies[at].as_py(),
            )


class Findings:
    def __init__(self, file: str) -> None:
        self.file = file
        self._flagged: dict[_Kind, list[Flagged]] = defaultdict(list)
        self._counts: Counter[_Kind] = Counter()

    def add(self, problems: Iterable[Problem]) -> None:
        for each in problems:
            self.keep(Flagged(replace(each, file=each.file or self.file)))

    def flag(
        self, rows: pa.Table, failing: Booleans, column: str, reason: str, remedy: str
    ) -> None:
        """Add a problem for each failing row of a table that has `source_row`."""
        self.flag_cells(rows, failing, rows[column], Problem(reason, remedy, column=column))

    def flag_cells(
        self, rows: pa.Table, failing: Booleans, cells: pa.Array, problem: Problem
    ) -> None:
        if len(places := np.flatnonzero(failing)):
            own = replace(problem, file=self.file)
            self.keep(Flagged(own, rows.take(places), cells.take(places)))

    def keep(self, flagged: Flagged, count: int | None = None) -> None:
        """`count` is the whole number of such rows, where those at hand are fewer."""
        kind = flagged.problem.column, flagged.problem.reason, flagged.problem.kind
        if self._counts[kind] < MOST_KEPT:
            self._flagged[kind].append(flagged)
        self._counts[kind] += count or len(flagged)

    def take(self, other: "Findings") -> None:
        for kind, flagged in other._flagged.items():
            if self._counts[kind] < MOST_KEPT:
                self._flagged[kind] += flagged
            self._counts[kind] += other._counts[kind]

    def problems(self) -> list[Problem]:
        problems = []
        for kind, flagged in self._flagged.items():
            examples = [e for each in flagged[:EXAMPLES] for e in each.examples()][:EXAMPLES]
            if more := self._counts[kind] - len(examples):
                examples.append(more_rows(flagged[0].problem, more))
            problems += [replace(each, flagged=flagged) for each in examples]
            if unlisted := self._counts[kind] - sum(map(len, flagged)):
                reason = f"{unlisted:,} of the rows where {kind[1]} are too many to list"
                problems.append(Problem(reason, "Export the table again", self.file, kind=FILE))
        return problems

    def refuse_if_any(self) -> None:
        if problems := self.problems():
            raise InputRefused(*problems)


def more_rows(like: Problem, count: int) -> Problem:
    reason = f"{count:,} more rows where {like.reason}"
    return replace(like, reason=reason, remedy="Mend them likewise", row=None, value=None)


def shown_value(value: object) -> str | None:
    if isinstance(value, float):
        return f"{value:.15g}"
    return None if value is None else str(value)

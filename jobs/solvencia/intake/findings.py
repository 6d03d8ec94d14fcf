"""Collects what is wrong with one file, so that all of it is reported at once."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from solvencia.arrays import Booleans
from solvencia.errors import InputRefused, Problem
from solvencia.notes import Note, warning

# Rows named for each kind of problem; the rest are counted.
EXAMPLES = 10


class Findings:
    def __init__(self, file: str) -> None:
        self.file = file
        self._examples: dict[tuple[str | None, str], list[Problem]] = defaultdict(list)
        self._counts: Counter[tuple[str | None, str]] = Counter()

    def add(self, examples: Iterable[Problem], count: int | None = None) -> None:
        """Add problems; `count` is the whole number, where the examples of one kind are fewer."""
        listed = [replace(problem, file=self.file) for problem in examples]
        for problem in listed:
            kind = problem.column, problem.reason
            self._counts[kind] += 1
            if len(self._examples[kind]) < EXAMPLES:
                self._examples[kind].append(problem)
        if listed and count:
            self._counts[listed[0].column, listed[0].reason] += count - len(listed)

    def flag(
        self, rows: pa.Table, failing: Booleans, column: str, reason: str, remedy: str
    ) -> None:
        """Add a problem for each failing row of a table that has `source_row`."""
        places = np.flatnonzero(failing)
        shown = rows.select(["source_row", column]).take(places[:EXAMPLES]).to_pylist()
        examples = [
            Problem(reason, remedy, None, row["source_row"], column, shown_value(row[column]))
            for row in shown
        ]
        self.add(examples, len(places))

    def problems(self) -> list[Problem]:
        problems = []
        for kind, examples in self._examples.items():
            problems += examples
            if more := self._counts[kind] - len(examples):
                reason = f"{more:,} more rows where {kind[1]}"
                problems.append(Problem(reason, "Mend them likewise", self.file, column=kind[0]))
        return problems

    def refuse_if_any(self) -> None:
        if problems := self.problems():
            raise InputRefused(*problems)

    def as_warnings(self, *, personal: bool = False) -> list[Note]:
        """Notes are logged and never purged, so they quote no policy or claim."""
        return [warning(replace(each, is_personal=personal).for_logs) for each in self.problems()]


def shown_value(value: object) -> str | None:
    if isinstance(value, float):
        return f"{value:.15g}"
    return None if value is None else str(value)

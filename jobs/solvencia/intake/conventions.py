"""Decides the decimal mark and the order of dates for whole columns, never cell by cell."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from solvencia.contracts import Column
from solvencia.errors import InputRefused, Problem
from solvencia.intake.dates import ambiguous_dates, date_orders
from solvencia.intake.numbers import ambiguous_numbers, decimal_marks
from solvencia.intake.sheet import Sheet, as_text
from solvencia.settings.model import Files


@dataclass(frozen=True)
class _Question:
    setting: str
    answers: tuple[str, str]
    evidence: Callable[[pa.Array], Counter[str]]
    ambiguous: Callable[[pa.Array], pa.Array]
    doubt: str


_DECIMAL_MARK = _Question(
    "decimal_mark",
    (".", ","),
    decimal_marks,
    ambiguous_numbers,
    "the mark may be a decimal mark or a thousands separator",
)
_DATE_ORDER = _Question(
    "date_order", ("dmy", "mdy"), date_orders, ambiguous_dates, "either day or month may be first"
)
_QUESTIONS = {"number": _DECIMAL_MARK, "integer": _DECIMAL_MARK, "date": _DATE_ORDER}


def decide_conventions(
    sheet: Sheet, places: Mapping[Column, int], files: Files
) -> dict[Column, str]:
    """Each number or date column's convention.

    A column's own cells decide; failing that the setting, and then the file's other columns.
    Whatever is still open is refused.
    """
    asked = {column: _QUESTIONS[column.type] for column in places if column.type in _QUESTIONS}
    evidence: dict[Column, Counter[str]] = {column: Counter() for column in asked}
    examples: dict[Column, tuple[int, str]] = {}
    for cells in sheet.batches():
        for column, question in asked.items():
            if pa.types.is_string(cells.columns[places[column]].type):
                text = as_text(cells.columns[places[column]])
                evidence[column] += question.evidence(text)
                if evidence[column]["?"] and column not in examples:
                    at = int(np.argmax(np.asarray(question.ambiguous(text).fill_null(False))))
                    examples[column] = int(cells.rows[at]), text[at].as_py()

    decided, problems = {}, []
    for column, question in asked.items():
        own = evidence[column]
        in_file = [each for each in question.answers if any(c[each] for c in evidence.values())]
        if setting := getattr(files, question.setting):
            in_file = [setting]
        if any(own[each] for each in question.answers) or not own["?"]:
            decided[column] = max(question.answers, key=lambda each: own[each])
        elif len(in_file) == 1:
            decided[column] = in_file[0]
        elif _is_plain_rate(sheet, column, examples[column][1]):
            decided[column] = "."
        else:
            problems.append(_undecided(sheet.file, column, question, *examples[column]))
    if problems:
        raise InputRefused(*problems)
    return decided


def _is_plain_rate(sheet: Sheet, column: Column, example: str) -> bool:
    """Between commas, 1.175 is an ordinary rate. As an amount of money it is not ordinary."""
    is_rate = column.type == "number" and column.unit != "amount"
    return sheet.comma_separated and is_rate and "." in example


def _undecided(file: str, column: Column, question: _Question, row: int, value: str) -> Problem:
    first, second = question.answers
    remedy = (
        f'Set {question.setting} to "{first}" or "{second}" under [files] in solvencia.toml, '
        f"or with --{question.setting.replace('_', '-')} for a single file"
    )
    return Problem(question.doubt, remedy, file, row, column.name, value)

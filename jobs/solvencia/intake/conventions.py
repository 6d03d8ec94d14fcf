"""Decides how numbers and dates are written for whole columns, never cell by cell."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from solvencia.contracts import Column
from solvencia.errors import InputRefused, Problem
from solvencia.intake.dates import ambiguous_dates, date_forms
from solvencia.intake.layout import NUMBERS, Layout
from solvencia.intake.numbers import ambiguous_numbers, decimal_marks, number_forms
from solvencia.intake.sheet import Cells
from solvencia.notes import Note

# So many dates that all fall in the first twelve days of their months are no chance.
_LEAST_SWAPPED = 8


@dataclass(frozen=True)
class Convention:
    """`answer` is the decimal mark, or the order of day and month."""

    answer: str
    percent: bool = False
    serial: bool = False
    has_signs: bool = False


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
    lambda text: decimal_marks(text) + number_forms(text),
    ambiguous_numbers,
    "the mark may be a decimal mark or a thousands separator",
)
_DATE_ORDER = _Question(
    "date_order", ("dmy", "mdy"), date_forms, ambiguous_dates, "either day or month may be first"
)
_QUESTIONS = {**dict.fromkeys(NUMBERS, _DECIMAL_MARK), "date": _DATE_ORDER}


@dataclass(frozen=True)
class Evidence:
    """How many of each column's cells have each form, and its first cell that is ambiguous."""

    counts: dict[Column, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    examples: dict[Column, tuple[int, str]] = field(default_factory=dict)


def evidence_in(layout: Layout, cells: Cells) -> Evidence:
    found = Evidence()
    for column in (each for each in layout.places if each.type in _QUESTIONS):
        question, text = _QUESTIONS[column.type], layout.mapped(layout.given(cells, column), column)
        if not pa.types.is_string(text.type):
            found.counts[column]["typed"] = len(text) - text.null_count
        elif text.null_count < len(text):
            found.counts[column] = question.evidence(text)
        if found.counts[column]["?"]:
            at = int(np.argmax(np.asarray(question.ambiguous(text).fill_null(False))))
            found.examples[column] = int(cells.rows[at]), text[at].as_py()
    return found


def decide_conventions(layout: Layout, of_batches: Iterable[Evidence]) -> dict[Column, Convention]:
    """The table's mapping decides; failing that a column's own cells, then the setting for all
    files, and then the file's other columns. Whatever is still open is refused."""
    whole = Evidence()
    for each in of_batches:
        for column, counts in each.counts.items():
            whole.counts[column] += counts
        whole.examples.update(each.examples | whole.examples)

    decided, problems = {}, list[Problem]()
    for column in (each for each in layout.contract.columns if each.type in _QUESTIONS):
        own, answer = whole.counts[column], _answer(layout, column, whole)
        problems += _doubts(layout, column, own)
        if answer is None:
            problems.append(_undecided(layout, column, *whole.examples[column]))
        decided[column] = Convention(
            answer or "",
            percent=column.unit in ("decimal", "ratio") and own["%"] >= max(own["bare"], 1),
            serial=2 * own["serial"] > own.total(),
            has_signs=any(each.startswith("sign ") for each in own),
        )
        if decided[column].serial:
            layout.notes.append(Note(f"{layout.file}: {column.name} is in Excel's serial dates."))
    if problems:
        raise InputRefused(*problems)
    return decided


def _answer(layout: Layout, column: Column, whole: Evidence) -> str | None:
    question, own = _QUESTIONS[column.type], whole.counts[column]
    if mapped := getattr(layout.mapping, question.setting):
        return str(mapped)
    if any(own[each] for each in question.answers) or not own["?"]:
        shown = max(question.answers, key=lambda each: own[each])
        return (
            None if own["?"] > own[shown] and _is_unlikely(layout, column, shown, whole) else shown
        )
    if setting := getattr(layout.files, question.setting):
        return str(setting)
    in_file = [each for each in question.answers if any(c[each] for c in whole.counts.values())]
    if len(in_file) == 1:
        return in_file[0]
    # Between commas, 1.175 is an ordinary rate. As an amount of money it is not ordinary.
    is_rate = column.type == "number" and column.unit != "amount" and column.name != "count"
    return "." if layout.comma_separated and is_rate and "." in whole.examples[column][1] else None


def _is_unlikely(layout: Layout, column: Column, shown: str, whole: Evidence) -> bool:
    """A few cells, which may be mistyped, do not overrule the setting for many that are ambiguous;
    nor do they alone give most amounts three decimals."""
    if setting := getattr(layout.files, _QUESTIONS[column.type].setting):
        return bool(setting != shown)
    has_three = column.unit == "amount" and shown in whole.examples[column][1]
    return has_three and not layout.exponent(column)


def _doubts(layout: Layout, column: Column, own: Mapping[str, int]) -> Iterator[Problem]:
    """Columns in which every cell can be read, and would be read wrongly."""

    def problem(reason: str, remedy: str) -> Problem:
        return Problem(reason, remedy, layout.file, column=column.name)

    signs = sorted(each.removeprefix("sign ") for each in own if each.startswith("sign "))
    if len(signs) > 1 and all(each.name != "currency" for each in layout.places):
        reason = f"the amounts are in several currencies ({', '.join(signs)})"
        yield problem(reason, "Deliver them in one, or with a column for the currency")
    if column.type == "date":
        early, as_text = own["early"], own["dmy"] + own["mdy"]
        if early >= _LEAST_SWAPPED and as_text and not (own["late"] or own["?"]):
            yield problem(
                "only dates whose day is over 12 are left as text, so a spreadsheet seems to have "
                "swapped day and month in the others",
                "Deliver the export as it was before it was opened, or write all dates alike",
            )
        return
    is_bare = (own["bare"] or own["typed"]) and not own["%"]
    if is_bare and layout.says_percent(column) and layout.exponent(column) is None:
        remedy = f"Write % in the cells, or set units.{column.name} in the table's mapping"
        yield problem("the header says percent, and the cells may be that or decimals", remedy)


def _undecided(layout: Layout, column: Column, row: int, value: str) -> Problem:
    question = _QUESTIONS[column.type]
    first, second = question.answers
    where = (
        "under [files] in solvencia.toml, or in the table's mapping"
        if layout.mapping.table
        else f"with --{question.setting.replace('_', '-')}"
    )
    remedy = f'Set {question.setting} to "{first}" or "{second}" {where}'
    return Problem(question.doubt, remedy, layout.file, row, column.name, value)

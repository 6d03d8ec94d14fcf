"""Runs the validations on the cells as they are written."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from solvencia.reports.templates.checks.check import OWN, Check
from solvencia.reports.templates.formulas import Interval, Reference, parse
from solvencia.reports.templates.sheets import Sheet, Value

Outcome = Literal["failed", "warning", "not_evaluated", "passed"]
OUTCOMES: tuple[Outcome, ...] = ("failed", "warning", "not_evaluated", "passed")


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    check: Check
    sheet: str
    left: float | None = None
    right: float | None = None
    remark: str = ""

    def __str__(self) -> str:
        check = self.check
        place = " ".join(filter(None, (check.template, self.sheet or check.line)))
        sides = f"the left side is {self.left:z,.0f} and the right {self.right:z,.0f}"
        return f"{check.rule} in {place}: {check.formula}, but {sides}. {self.remark}".strip()


def validate(sheets: Sequence[Sheet], checks: Iterable[Check]) -> list[Result]:
    """The worst first. What cannot be evaluated is listed once for each rule and sheet."""
    results, unevaluated = [], defaultdict(list)
    for check in checks:
        for result in run_check(check, sheets):
            if result.outcome == "not_evaluated":
                unevaluated[check.template, check.rule, result.sheet].append(result)
            else:
                results.append(result)
    for first, *others in unevaluated.values():
        if first.check.template != "S.19.01":
            results += [first, *others]
        else:
            more = f" So it is for {len(others)} more of this rule." * bool(others)
            results.append(replace(first, remark=first.remark + more))
    return sorted(results, key=lambda each: (OUTCOMES.index(each.outcome), each.check.template))


def run_check(check: Check, sheets: Sequence[Sheet]) -> Iterator[Result]:
    """An empty cell counts as nil. A check of nothing but empty cells does not apply, and one of a
    cell that is not known cannot be evaluated."""
    for sheet in (each for each in sheets if each.template == check.template):
        formula = parse(check.formula)
        values = [_values(each, sheet, sheets, check.line) for each in formula.references]
        if not any(values):
            continue
        pairs = zip(formula.references, values, strict=True)
        if unknown := next((each for each, own in pairs if None in own), None):
            remark = f"{unknown.template} {unknown.row}/{unknown.column} is not known.".strip()
            yield Result("not_evaluated", check, sheet.key, remark=remark)
            continue
        left, right, holds = formula.evaluate([_interval(each) for each in values])
        if holds:
            yield Result("passed", check, sheet.key, left, right)
            continue
        first = formula.references[0]
        reason = "" if first.template else sheet.departures.get((first.row, first.column), "")
        # A supplied figure excuses no rule of EIOPA's, since a filing would be refused for it.
        blocks = check.severity == "blocking" and not (reason and check.rule == OWN)
        yield Result("failed" if blocks else "warning", check, sheet.key, left, right, reason)


def _values(cell: Reference, own: Sheet, sheets: Sequence[Sheet], line: str) -> list[Value]:
    named = (e for e in sheets if e.template == cell.template and e.keys.get("Z0010", line) == line)
    place = cell.row, cell.column
    return [
        each.cells[place] for each in (named if cell.template else [own]) if place in each.cells
    ]


def _interval(values: Iterable[Value]) -> Interval:
    numbers = (Interval.around(each) for each in values if isinstance(each, int | float))
    return sum(numbers, Interval.exactly(0))

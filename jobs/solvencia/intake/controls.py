"""Holds a table's totals against the last close's, its own months, other tables and the ledger."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from solvencia.contracts import contract
from solvencia.contracts.controls import (
    ROWS,
    Control,
    Gap,
    History,
    Movement,
    Proportion,
    Unchanged,
)
from solvencia.errors import Problem, choose_from
from solvencia.intake.totals import Totals, measures_of
from solvencia.notes import listed

LEDGER = "control_total"

_NEIGHBOURS, _MOSTLY_EMPTY = 3, 2
_ROUNDING = 1e-9


class Difference(NamedTuple):
    """What a control found, and by how much it is out."""

    text: str
    size: float


@dataclass(frozen=True)
class Close:
    day: date
    totals: Mapping[str, Totals]


def differences(
    control: Control, table: str, now: Close, last: Close | None
) -> list[Difference] | None:
    """None if it has nothing to compare with."""
    own = now.totals[table]
    if isinstance(control, Gap):
        return list(_gaps(control, own))
    if isinstance(control, Proportion):
        other = now.totals.get(control.against.partition(".")[0])
        return list(_disproportions(control, own, other, now.day)) if other else None
    if not (last and (then := last.totals.get(table))):
        return None
    if isinstance(control, Movement):
        return list(_movements(control, own, then))
    if isinstance(control, History):
        return list(_changed_history(control, own, then, last.day))
    return list(_unchanged(control, own, then)) if isinstance(control, Unchanged) else None


def _measures(control: Control) -> list[Sequence[str]]:
    return [control.columns] if control.together else [[each] for each in control.columns]


def _about(group: str, measures: Sequence[str]) -> str:
    return " plus ".join(measures) + (f" of {group!r}" if group else "")


def _shown(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"


def _movements(control: Movement, now: Totals, then: Totals) -> Iterator[Difference]:
    by_group = control.by_group
    rows, rows_then = (each.whole([ROWS], by_group=by_group) for each in (now, then))
    for measures in _measures(control):
        totals, totals_then = (each.whole(measures, by_group=by_group) for each in (now, then))
        for group in sorted(totals_then):
            new, old = totals[group], totals_then[group]
            if control.mean and rows[group]:
                new, old = new / rows[group], old / rows_then[group]
            # What is new has nothing to move from, and a rate that is not delivered has not moved.
            if rows_then[group] < control.least_rows or (control.mean and not rows[group]):
                continue
            factor, most = control.factor or math.inf, control.difference or math.inf
            if (old > 0 and not old / factor <= new <= old * factor) or abs(new - old) > most:
                text = f"{_about(group, measures)} went from {_shown(old)} to {_shown(new)}"
                yield Difference(text, abs(new - old))


def _unchanged(control: Unchanged, now: Totals, then: Totals) -> Iterator[Difference]:
    pairs = [[e.whole([name], by_group=True) for e in (now, then)] for name in control.columns]
    for group, rows in sorted(now.whole([ROWS], by_group=control.by_group).items()):
        if rows >= control.least_rows and all(
            math.isclose(new[each], old[each], rel_tol=_ROUNDING / 1000)
            for new, old in pairs
            for each in ([group] if control.by_group else {*new, *old})
        ):
            yield Difference(f"in all {rows:,.0f} {_about(group, [ROWS])}", rows)


def _changed_history(
    control: History, now: Totals, then: Totals, last_day: date
) -> Iterator[Difference]:
    for measures in _measures(control):
        new, old = (e.parts(measures, by_group=True, split=control.split) for e in (now, then))
        rows = then.whole([ROWS], by_group=True)
        for group in (each for each in sorted(old) if rows[each] >= control.least_rows):
            if "/" in control.split:
                past = [each for each in _earlier_cells(old[group]) if each in new[group]]
            else:
                past = sorted(e for e in {*old[group], *new[group]} if e <= f"{last_day:%Y-%m}")
            whole = math.fsum(abs(old[group][each]) for each in past)
            changes = {each: abs(new[group][each] - old[group][each]) for each in past}
            if (size := math.fsum(changes.values())) > (control.share + _ROUNDING) * whole:
                where = listed([part for part, each in changes.items() if each > _ROUNDING * whole])
                text = f"{_about(group, measures)} differs by {_shown(size)} of {_shown(whole)}"
                yield Difference(f"{text}, in {where}", size)


def _earlier_cells(cells: Mapping[str, float]) -> list[str]:
    """Without each origin's latest, which may be of a part of its period."""
    by_origin = defaultdict(list)
    for cell in sorted(cells, key=lambda each: int(each.rpartition("/")[2])):
        by_origin[cell.rpartition("/")[0]].append(cell)
    return sorted(cell for own in by_origin.values() for cell in own[:-1])


def _gaps(control: Gap, now: Totals) -> Iterator[Difference]:
    by_group = now.parts([ROWS], by_group=control.by_group, split=control.split)
    for group, counts in sorted(by_group.items()):
        months = np.array(sorted(counts), dtype="datetime64[M]")
        rows = [counts[each] for each in sorted(counts)]
        if int(months[-1] - months[0]) > _MOSTLY_EMPTY * len(months):
            continue  # it is dated by quarter or by year
        # Between two months that have rows lie empty ones, or one that is thin.
        thin = int(control.share > 0)
        for before in range(len(months) - 1 - thin):
            after = before + 1 + thin
            around = rows[: before + 1][-_NEIGHBOURS:] + rows[after : after + _NEIGHBOURS]
            usual, found = min(around), sum(rows[before + 1 : after])
            between = int(months[after] - months[before]) - 1 if not thin else 1
            if between and usual >= max(control.least_rows, 1) and found <= control.share * usual:
                first = months[before + 1] if thin else months[before] + 1
                span = f"{first} to {first + between - 1}" if between > 1 else str(first)
                text = f"{span} has {found:,.0f} {_about(group, [ROWS])}"
                yield Difference(text, between * usual - found)


def _disproportions(
    control: Proportion, now: Totals, other: Totals, day: date
) -> Iterator[Difference]:
    column = control.against.partition(".")[2]
    against = other.whole([column], by_group=control.by_group or bool(control.against_group))
    rows = now.whole([ROWS], by_group=control.by_group)
    year_ago = f"{day.year - 1}-{day.month:02d}" if control.split else None
    for measures in _measures(control):
        found = now.parts(measures, by_group=control.by_group, split=control.split or "")
        for group, parts in sorted(found.items()):
            total = math.fsum(x for part, x in parts.items() if year_ago is None or part > year_ago)
            base = against[control.against_group or group]
            if rows[group] < control.least_rows:
                continue
            if base > 0 and not control.least * base <= abs(total) <= control.most * base:
                text = f"{_about(group, measures)} is {_shown(total)}, against {_shown(base)}"
                yield Difference(text, abs(total - base))


def ledger_faults(row: Mapping[str, Any]) -> Iterator[Problem]:
    """Of a row of `control_totals`."""
    table, place = contract(row["table_name"]), (row["source_file"], row["source_row"])
    if row["column_name"] not in (known := [ROWS, *measures_of(table)]):
        remedy = choose_from(row["column_name"], known)
        yield Problem("this is not added up", remedy, *place, "column_name", row["column_name"])
    if row["first_date"] and (table.name != "claims" or row["first_date"].day != 1):
        reason = "this is for claims, and is the first day of a month"
        yield Problem(reason, "Correct or clear it", *place, "first_date", str(row["first_date"]))
    if row["currency"] and "currency" not in table.names:
        yield Problem(
            "the table has no currency", "Give a total for each group", *place, "currency"
        )


def ledger_difference(
    row: Mapping[str, Any], totals: Totals | None, home: str
) -> Difference | None:
    measure, first = row["column_name"], row["first_date"]
    found = math.fsum(
        total
        for key, total in (totals.by_key if totals else {}).items()
        if (key.measure, key.split) == (measure, "payment_date" if first else "")
        and row["group"] in (None, key.group)
        and row["currency"] in (None, key.row_currency or home)
        and (not first or key.part >= f"{first:%Y-%m}")
    )
    tolerance = float(measure != ROWS) if row["tolerance"] is None else row["tolerance"]
    if (size := abs(found - row["total"])) <= tolerance + _ROUNDING / 1000 * abs(found):
        return None
    about = _about(row["group"] or "", [measure]) + (
        f" in {row['currency']}" * bool(row["currency"])
    )
    text = f"{about}{f' from {first}' * bool(first)} is {found:,.2f}, and {row['total']:,.2f}"
    return Difference(f"{text} in row {row['source_row']} of {row['source_file']}", size)

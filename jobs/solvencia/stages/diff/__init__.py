"""Splits the change between two published runs by cause, through real closes in between."""

import logging
from dataclasses import replace

from solvencia.errors import UsageError
from solvencia.lake.runs import WORKING
from solvencia.settings.model import Moves
from solvencia.stages.diff import causes
from solvencia.stages.diff.books import between_books
from solvencia.stages.diff.movements import publish_movements
from solvencia.stages.diff.moves import (
    between_moves,
    is_on_the_same_books,
    moves_as_experience,
    without_moves,
)
from solvencia.stages.diff.states import State
from solvencia.stages.diff.walks import Close, Walk

log = logging.getLogger(__name__)


def split_change(earlier: State, later: State) -> list[str]:
    """The runs that hold the `movements`: for a group, its members' and then its own."""
    _require_comparable(earlier, later)
    log.info("From run %s to run %s", earlier.run_id, later.run_id)
    first, last = Close.of(earlier), Close.of(later)
    walk = _walk(first, last)
    return [publish_movements(first[each], last[each], walk) for each in walk.notes]


def _walk(first: Close, last: Close) -> Walk:
    """Books are compared bare, so a night's or a what-if's moves come off first and go on last."""
    if not (first.is_official and last.is_official) and is_on_the_same_books(first, last):
        return between_moves(first, last).with_every_cause(first)
    start, end = without_moves(first), without_moves(last)
    walk = between_books(start, end)
    off, on = between_moves(first, start), between_moves(end, last)
    stops = [
        *(replace(each, leg=causes.EARLIER_MOVES) for each in off.stops),
        *walk.stops,
        *(replace(each, leg=causes.LATER_MOVES) for each in on.stops),
    ]
    notes = {e: [*off.notes[e], *own, *on.notes[e]] for e, own in walk.notes.items()}
    members = (*start.members.values(), *end.members.values())
    if still_moved := sorted({e.entity for e in members if e.package and e.moves != Moves()}):
        notes[end.top.entity].append(moves_as_experience(still_moved))
    return Walk(stops, notes)


def _require_comparable(earlier: State, later: State) -> None:
    first, last = earlier.finished.record, later.finished.record
    if (first.entity, first.currency) != (last.entity, last.currency):
        raise UsageError("Both runs must be of one entity, in one currency.")
    if WORKING in (first.basis, last.basis):
        raise UsageError("Each run must be an official close, a night or a what-if.")
    if earlier.day > later.day:
        raise UsageError(f"Name the earlier close first: {earlier.day} is after {later.day}.")
    if earlier.day == later.day and first.valuation_date > last.valuation_date:
        raise UsageError(
            f"Name the earlier run first: {first.valuation_date} is after {last.valuation_date}."
        )
    if not later.is_group and not (earlier.has_books and later.has_books):
        raise UsageError(f"{last.entity} closes elsewhere, so it has no split.")
    later.require_this_code()

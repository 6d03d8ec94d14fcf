"""Nights and what-ifs: one close's books, on other markets or other assumptions."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

from solvencia.lake.publications import all_publications
from solvencia.lake.runs import NIGHTLY, OFFICIAL, RunInput
from solvencia.notes import Note, listed, warning
from solvencia.progress import quietly
from solvencia.settings.model import Moves
from solvencia.stages.diff import causes
from solvencia.stages.diff.states import State
from solvencia.stages.diff.walks import Close, Stop, Walk

log = logging.getLogger(__name__)

_ASSUMPTION_MOVES = {"mortality", "lapses", "expenses", "claims"}
_NOT_OF_THE_BOOKS = {"what_if", "limits"}


def is_on_the_same_books(first: Close, last: Close) -> bool:
    return first.states.keys() == last.states.keys() and not _differ(first, last, _books)


def between_moves(first: Close, last: Close) -> Walk:
    """On the same books: markets, and then assumptions. A cause that is the same has no stop."""
    none: dict[str, list[Note]] = {
        name: [] for name, each in last.states.items() if each.is_group or each.has_books
    }
    if first == last:
        return Walk([], none)
    if not _differ(first, last, _assumptions):
        return Walk([Stop(causes.MARKETS, last)], none)
    if not _differ(first, last, _markets):
        return Walk([Stop(causes.ASSUMPTIONS, last)], none)

    stops = [Stop(causes.MARKETS, _revalued(causes.MARKETS, first, last, first))]
    packages = [e for e, own in last.members.items() if own.package and own.moves != first[e].moves]
    if not (packages and last.group):
        return Walk([*stops, Stop(causes.ASSUMPTIONS, last)], none)
    members = {**last.members, **{name: first[name] for name in packages}}
    with quietly():
        group = _closed(causes.ASSUMPTIONS, last.group, last.group, last.group, [*members.values()])
    stops += [Stop(causes.ASSUMPTIONS, Close(members, group)), Stop(causes.EXPERIENCE, last)]
    return Walk(stops, none | {group.entity: [moves_as_experience(packages)]})


def moves_as_experience(packages: Sequence[str]) -> Note:
    text = "These cannot be valued in between, so the effect of their moves counts as experience"
    return warning(f"{text}: {listed(packages)}.")


def without_moves(close: Close) -> Close:
    """The official close of its books if there is one, and else a working one, in which a
    package keeps its moves."""
    if close.is_official:
        return close
    top = close.top
    for each in reversed(all_publications(top.lake)):
        of = each.subject
        if (of.entity, of.basis, of.valuation_date) == (top.entity, OFFICIAL, top.day):
            official = Close.of(replace(top, run_id=each.run_id))
            if is_on_the_same_books(official, close):
                return official
    return _revalued(causes.UNMOVED, close, None, None)


def _revalued(name: str, books: Close, markets: Close | None, assumptions: Close | None) -> Close:
    """A member that closes elsewhere stays as it is in `books`."""

    def closed(entity: str, members: Sequence[State] = ()) -> State:
        moved, assumed = (each[entity] if each else None for each in (markets, assumptions))
        return _closed(name, books[entity], moved, assumed, members)

    log.info("Closing the books of %s with other moves", books.top.day)
    with quietly():
        members = {e: closed(e) if own.has_books else own for e, own in books.members.items()}
        group = closed(books.group.entity, [*members.values()]) if books.group else None
    return Close(members, group)


def _closed(
    name: str,
    books: State,
    markets: State | None,
    assumptions: State | None,
    members: Sequence[State],
) -> State:
    """One run's books with the market moves of another, and the assumptions of a third."""
    books.require_this_code()
    moves = markets.moves if markets else Moves()
    assumed = assumptions.moves if assumptions else Moves()
    steps = [*books.tables.values()]
    if markets and markets.finished.record.basis == NIGHTLY:
        # They hold the night's curves and moves, which is all that later stages see of it.
        steps += [e for e in markets.finished.steps.values() if e.step.startswith("market")]
    taken = [RunInput("", "member", each.entity, each.run_id, None) for each in members]
    run = books.begin(
        name,
        steps,
        day=books.day,
        rules=books.finished.record.rules,
        settings=books.settings,
        inputs=[*books.earlier_closes, *taken],
        moves=moves.model_copy(update=assumed.model_dump(include=_ASSUMPTION_MOVES)),
    )
    return books.closed(run)


def _differ(first: Close, last: Close, part: Callable[[State], object]) -> bool:
    return any(part(each) != part(last[name]) for name, each in first.states.items())


def _books(state: State) -> object:
    record = state.finished.record
    return (
        (record.data_date, record.rules, record.code_version),
        state.settings.model_dump(exclude=_NOT_OF_THE_BOOKS),
        _files(state, "file", "suite"),
        # A what-if has a package of its own, from the same submission.
        state.package and state.package.model_dump(exclude={"moves"}),
        {each.kind: each.source for each in state.earlier_closes},
    )


def _markets(state: State) -> object:
    record = state.finished.record
    night = (record.valuation_date, _files(state, "night")) if record.basis == NIGHTLY else None
    return night, state.moves.model_dump(exclude=_ASSUMPTION_MOVES)


def _assumptions(state: State) -> object:
    return state.moves.model_dump(include=_ASSUMPTION_MOVES)


def _files(state: State, *kinds: str) -> set[tuple[str, str | None]]:
    return {(each.name, each.sha256) for each in state.finished.inputs if each.kind in kinds}

"""The states of two lives, a guarantee period or disability, and the moves between them.

Lives die independently. A death before an annuity begins ends the policy.
"""

from typing import NamedTuple

from solvencia.arrays import Floats
from solvencia.compiled import lean_helper
from solvencia.life.layout import Basis, Book, Schedule, Terms


class ByState(NamedTuple):
    first: float  # or active
    both: float  # or in claim
    second: float
    neither: float


class Moves(NamedTuple):
    """A month's probabilities. `leaving` pays the death benefit, and `lapsing` the surrender."""

    staying: ByState
    leaving: ByState
    lapsing: ByState
    first_to_both: float
    first_to_neither: float
    both_to_first: float
    both_to_second: float
    both_to_neither: float
    second_to_neither: float


class Rates(NamedTuple):
    """The tables of one scenario."""

    deaths: Floats
    lapses: Floats
    inception: Floats
    recovery: Floats


class Due(NamedTuple):
    """What falls due in each state at a month's start. `paying` is 1 where a premium does."""

    paying: ByState
    expense: ByState
    annuity: ByState


@lean_helper
def is_open(policy: int, month: int, book: Book, terms: Terms) -> ByState:
    """1 in the states in which something may yet be paid."""
    if terms.is_disability:
        return ByState(1.0 * (month < book.cover_end[policy]), 1.0, 0.0, 0.0)
    guaranteed = month < book.guarantee_end[policy] + terms.annuity_lag
    return ByState(
        1.0, 1.0, 1.0 * (guaranteed or book.reversion_share[policy] > 0), 1.0 * guaranteed
    )


@lean_helper
def due_in(policy: int, month: int, book: Book, basis: Basis, terms: Terms, pays: Schedule) -> Due:
    annuity, running = pays.annuity[month], is_open(policy, month, book, terms)
    expense = scaled(running, pays.expense[month])
    if terms.is_disability:
        upkeep = basis.expense[month] if month < book.remaining[policy] else 0.0
        return Due(
            ByState(1.0, 0.0, 0.0, 0.0),
            ByState(expense.first, upkeep, 0.0, 0.0),
            ByState(0.0, annuity, 0.0, 0.0),
        )
    survivor = annuity if running.neither else annuity * book.reversion_share[policy]
    return Due(
        ByState(1.0, 1.0, 0.0, 0.0),
        expense,
        ByState(annuity, annuity, survivor, annuity * running.neither),
    )


@lean_helper
def moves_in(policy: int, month: int, book: Book, terms: Terms, rates: Rates) -> Moves:
    age = max(book.age[policy] + month, 0) // 12
    q = rates.deaths[book.life[policy], age]
    other = rates.deaths[book.second_life[policy], max(book.second_age[policy] + month, 0) // 12]
    w = rates.lapses[month - book.start[policy]] if month < book.lapse_end[policy] else 0.0
    if terms.is_disability:
        covered = month < book.cover_end[policy]
        falling = rates.inception[book.is_male[policy], age] if covered else 0.0
        return _disability_moves(q, other, falling, rates.recovery[book.is_male[policy], age], w)
    return _annuity_moves(q, other, w, month < book.vesting[policy])


@lean_helper
def _disability_moves(q: float, q_claim: float, falling: float, rising: float, w: float) -> Moves:
    active = (1.0 - q) * (1.0 - falling)
    return Moves(
        staying=ByState(active * (1.0 - w), (1.0 - q_claim) * (1.0 - rising), 0.0, 0.0),
        leaving=ByState(q, q_claim, 0.0, 0.0),
        lapsing=ByState(active * w, 0.0, 0.0, 0.0),
        first_to_both=(1.0 - q) * falling,
        first_to_neither=0.0,
        both_to_first=(1.0 - q_claim) * rising,
        both_to_second=0.0,
        both_to_neither=0.0,
        second_to_neither=0.0,
    )


@lean_helper
def _annuity_moves(q: float, q_second: float, w: float, deferred: bool) -> Moves:
    kept, lapsing = (1.0 - q) * (1.0 - w), (1.0 - q) * w
    leaving, widowing = (q, 0.0) if deferred else (0.0, q)
    return Moves(
        staying=ByState(kept, kept * (1.0 - q_second), 1.0 - q_second, 1.0),
        leaving=ByState(leaving, leaving, 0.0, 0.0),
        lapsing=ByState(lapsing, lapsing, 0.0, 0.0),
        first_to_both=0.0,
        first_to_neither=widowing,
        both_to_first=kept * q_second,
        both_to_second=widowing * (1.0 - q_second),
        both_to_neither=widowing * q_second,
        second_to_neither=q_second,
    )


@lean_helper
def forward(numbers: ByState, moves: Moves) -> ByState:
    """The numbers in each state a month later."""
    first, both, second, neither = numbers
    return ByState(
        first * moves.staying.first + both * moves.both_to_first,
        both * moves.staying.both + first * moves.first_to_both,
        second * moves.staying.second + both * moves.both_to_second,
        neither * moves.staying.neither
        + first * moves.first_to_neither
        + both * moves.both_to_neither
        + second * moves.second_to_neither,
    )


@lean_helper
def backward(later: ByState, moves: Moves) -> ByState:
    """From each state, the expected value of the state a month later."""
    first, both, second, neither = later
    return ByState(
        moves.staying.first * first + moves.first_to_both * both + moves.first_to_neither * neither,
        moves.staying.both * both
        + moves.both_to_first * first
        + moves.both_to_second * second
        + moves.both_to_neither * neither,
        moves.staying.second * second + moves.second_to_neither * neither,
        moves.staying.neither * neither,
    )


@lean_helper
def dot(a: ByState, b: ByState) -> float:
    return a.first * b.first + a.both * b.both + a.second * b.second + a.neither * b.neither


@lean_helper
def scaled(a: ByState, factor: float) -> ByState:
    return ByState(a.first * factor, a.both * factor, a.second * factor, a.neither * factor)


@lean_helper
def plus(a: ByState, b: ByState, factor: float) -> ByState:
    """a + factor x b."""
    return ByState(
        a.first + factor * b.first,
        a.both + factor * b.both,
        a.second + factor * b.second,
        a.neither + factor * b.neither,
    )

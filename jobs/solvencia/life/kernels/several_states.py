"""Both sweeps of policies with several states."""

from solvencia.arrays import Floats
from solvencia.compiled import lean_helper, lean_kernel, lean_part
from solvencia.life import layout as at
from solvencia.life.kernels.schedule import fill_schedule
from solvencia.life.kernels.states import (
    ByState,
    Moves,
    Rates,
    backward,
    dot,
    due_in,
    forward,
    is_open,
    moves_in,
    plus,
)
from solvencia.life.layout import Basis, Book, Expected, Schedule, Shocks, Stressed, Terms

# The rows of `values`: provisions in ten scenarios, and then the values of three kinds of flow.
LANES = 13
(
    _BASE,
    _RATES_UP,
    _RATES_DOWN,
    _MORTALITY,
    _LONGEVITY,
    _CATASTROPHE,
    _LAPSE_UP,
    _LAPSE_DOWN,
    _DISABILITY,
    _LATER_DISABILITY,
    _EXPENSES,
    _INFLATED,
    _ANNUITIES,
) = range(LANES)


@lean_kernel
def expect(book: Book, basis: Basis, terms: Terms, pays: Schedule, out: Expected) -> None:
    """`out` must be zero."""
    rates = Rates(basis.deaths, basis.lapses, basis.inception, basis.recovery)
    for policy in range(len(book.policies)):
        fill_schedule(policy, book, basis, terms, pays)
        count, state, last = book.policies[policy], book.state[policy], book.remaining[policy]
        numbers = ByState(
            count * (state == 0), count * (state == 1), count * (state == 2), count * (state == 3)
        )
        for month in range(last + 1):
            if out.in_force.size and month % 12 == 0:
                for each in range(at.STATES):
                    out.in_force[policy, month // 12, each] = numbers[each]
            if month < book.start[policy]:
                continue
            due, flows = due_in(policy, month, book, basis, terms, pays), out.flows[:, month]
            paying, expense = dot(numbers, due.paying), dot(numbers, due.expense)
            annuity = dot(numbers, due.annuity)
            flows[at.PREMIUMS] += paying * pays.premium[month]
            flows[at.COMMISSION] += paying * pays.commission[month]
            flows[at.EXPENSES] += expense
            flows[at.ANNUITIES] += annuity
            now = paying * (pays.premium[month] + pays.commission[month]) + expense + annuity
            out.values[policy] += now * basis.prices[month]
            if month == last:
                break
            if out.total_in_force.size:
                out.total_in_force[month] += dot(numbers, is_open(policy, month, book, terms))
            moves = moves_in(policy, month, book, terms, rates)
            deaths = dot(numbers, moves.leaving) * pays.on_death[month]
            surrenders = dot(numbers, moves.lapsing) * pays.on_surrender[month + 1]
            flows[at.DEATHS] += deaths
            flows[at.SURRENDERS] += surrenders
            out.values[policy] += (deaths + surrenders) * basis.prices[month + terms.claim_lag]
            numbers = forward(numbers, moves)


@lean_kernel
def stress(
    book: Book,
    basis: Basis,
    terms: Terms,
    shocks: Shocks,
    pays: Schedule,
    values: Floats,
    out: Stressed,
) -> None:
    """`out` must be zero. `values` is room for [lane, state]."""
    for policy in range(len(book.policies)):
        fill_schedule(policy, book, basis, terms, pays)
        last = book.remaining[policy]
        annuity = due_in(policy, last, book, basis, terms, pays).annuity
        for lane in range(LANES):
            _put(
                values[lane],
                ByState(0.0, 0.0, 0.0, 0.0) if _EXPENSES <= lane <= _INFLATED else annuity,
            )
        for month in range(last, -1, -1):
            if book.start[policy] <= month < last:
                _step_back(policy, month, book, basis, terms, shocks, pays, values)
            elif month < last:
                _wait(month, basis, shocks, values)
            if month % 12 == 0:
                _record(policy, month, book, terms, shocks, pays, values, out)
        state = book.state[policy]
        out.interest[policy, 0] = values[_RATES_UP, state] - values[_BASE, state]
        out.interest[policy, 1] = values[_RATES_DOWN, state] - values[_BASE, state]
        if book.start[policy] < 0:
            out.on_event[policy] = _on_event(policy, book, terms, pays, values[_BASE])


@lean_helper
def _step_back(
    policy: int,
    month: int,
    book: Book,
    basis: Basis,
    terms: Terms,
    shocks: Shocks,
    pays: Schedule,
    values: Floats,
) -> None:
    due = due_in(policy, month, book, basis, terms, pays)
    now = plus(due.expense, due.annuity, 1.0)
    now = plus(now, due.paying, pays.premium[month] + pays.commission[month])
    for lane in range(_EXPENSES):
        moves = moves_in(policy, month, book, terms, _rates(lane, basis, shocks))
        v = _discount(lane, month, basis, shocks)
        h = v if terms.claim_lag else 1.0
        with_claims = plus(now, moves.leaving, h * pays.on_death[month])
        with_claims = plus(with_claims, moves.lapsing, h * pays.on_surrender[month + 1])
        _carry(values[lane], with_claims, moves, v)
        if lane == _BASE:
            _carry(values[_EXPENSES], due.expense, moves, v)
            _carry(values[_INFLATED], due.expense, moves, v * shocks.extra_inflation)
            _carry(values[_ANNUITIES], due.annuity, moves, v)


@lean_helper
def _rates(lane: int, basis: Basis, shocks: Shocks) -> Rates:
    deaths, lapses, inception, recovery = (
        basis.deaths,
        basis.lapses,
        basis.inception,
        basis.recovery,
    )
    if lane == _MORTALITY:
        deaths = shocks.more_deaths
    elif lane == _LONGEVITY:
        deaths = shocks.fewer_deaths
    elif lane == _CATASTROPHE:
        deaths = shocks.catastrophe_deaths
    elif lane == _LAPSE_UP:
        lapses = shocks.more_lapses
    elif lane == _LAPSE_DOWN:
        lapses = shocks.fewer_lapses
    elif lane == _DISABILITY:
        inception, recovery = shocks.first_year_inception, shocks.recovery
    elif lane == _LATER_DISABILITY:
        inception, recovery = shocks.later_inception, shocks.recovery
    return Rates(deaths, lapses, inception, recovery)


@lean_helper
def _discount(lane: int, month: int, basis: Basis, shocks: Shocks) -> float:
    if lane == _RATES_UP:
        return float(shocks.discount_up[month])
    return float(shocks.discount_down[month] if lane == _RATES_DOWN else basis.discount[month])


@lean_helper
def _carry(values: Floats, now: ByState, moves: Moves, discount: float) -> None:
    later = ByState(values[0], values[1], values[2], values[3])
    _put(values, plus(now, backward(later, moves), discount))


@lean_helper
def _put(values: Floats, by_state: ByState) -> None:
    values[0], values[1], values[2], values[3] = by_state


@lean_part
def _wait(month: int, basis: Basis, shocks: Shocks, values: Floats) -> None:
    """Before a policy starts, only time passes."""
    for lane in range(LANES):
        growth = shocks.extra_inflation if lane == _INFLATED else 1.0
        for state in range(at.STATES):
            values[lane, state] *= _discount(lane, month, basis, shocks) * growth


@lean_part
def _record(
    policy: int,
    month: int,
    book: Book,
    terms: Terms,
    shocks: Shocks,
    pays: Schedule,
    values: Floats,
    out: Stressed,
) -> None:
    for state in range(at.STATES):
        changes, value = out.changes[policy, month // 12, state], values[:, state]
        base = changes[at.BEST_ESTIMATE] = value[_BASE]
        changes[at.MORTALITY] = value[_MORTALITY] - base
        changes[at.LONGEVITY] = value[_LONGEVITY] - base
        changes[at.DISABILITY] = value[_DISABILITY] - base
        changes[at.EXPENSE] = (1.0 + shocks.expense_rise) * value[_INFLATED] - value[_EXPENSES]
        changes[at.REVISION] = shocks.revision * value[_ANNUITIES]
        changes[at.LAPSE_UP] = value[_LAPSE_UP] - base
        changes[at.LAPSE_DOWN] = value[_LAPSE_DOWN] - base
        changes[at.CATASTROPHE] = value[_CATASTROPHE] - base
        may_lapse = state == at.FIRST_ONLY or (state == at.BOTH and not terms.is_disability)
        if may_lapse and month < book.lapse_end[policy]:
            leaving = pays.on_surrender[month] if month > book.start[policy] else 0.0
            changes[at.MASS_LAPSE] = shocks.mass_lapse * (leaving - base)
        # These two last twelve months, so an earlier year starts from what follows them.
        value[_CATASTROPHE], value[_DISABILITY] = base, value[_LATER_DISABILITY]


@lean_helper
def _on_event(policy: int, book: Book, terms: Terms, pays: Schedule, provisions: Floats) -> float:
    if terms.is_disability:
        return float(provisions[at.IN_CLAIM])
    if book.vesting[policy] > 0:
        return float(pays.on_death[0])
    return float(provisions[at.SECOND_ONLY if book.state[policy] == at.BOTH else at.NEITHER])

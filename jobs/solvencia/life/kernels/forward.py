"""The forward sweep of policies that are either in force or gone."""

import math

from solvencia.arrays import Floats
from solvencia.compiled import lean_helper, lean_kernel, lean_part, summing
from solvencia.life import layout as at
from solvencia.life.kernels.schedule import fill_schedule
from solvencia.life.layout import (
    Basis,
    Book,
    Decrements,
    Expected,
    Schedule,
    Terms,
)


@lean_kernel
def expect(
    book: Book, basis: Basis, terms: Terms, pays: Schedule, numbers: Decrements, out: Expected
) -> None:
    """`out` must be zero."""
    for policy in range(len(book.policies)):
        first, last = max(book.start[policy], 0), book.remaining[policy]
        maturity = fill_schedule(policy, book, basis, terms, pays)
        _decrement(policy, book, basis, numbers)
        maturing = numbers.in_force[last] * maturity
        out.flows[at.MATURITIES, last] += maturing
        value = maturing * basis.prices[last]

        staying, prices = numbers.in_force[first : last + 1], basis.prices[first:]
        paid = basis.prices[first + terms.claim_lag :]
        value += _add_premiums(out.flows, pays, first, staying, prices)
        if terms.has_annuity:
            value += _add(out.flows[at.ANNUITIES, first:], pays.annuity[first:], staying, prices)
        dying = numbers.dying[first:last]
        value += _add(out.flows[at.DEATHS, first:], pays.on_death[first:], dying, paid)
        if terms.has_reserve or terms.is_linked:
            _fill_lapsing(policy, book, basis, numbers)
            cash, lapsing = pays.on_surrender[first + 1 :], numbers.lapsing[first:last]
            value += _add(out.flows[at.SURRENDERS, first:], cash, lapsing, paid)
        out.values[policy] = value

        if out.in_force.size:
            for year in range(last // 12 + 1):
                out.in_force[policy, year, 0] = numbers.in_force[max(12 * year, first)]
        if out.paid_up.size:
            _record_contract(policy, book, pays, numbers, out)
        if out.parts.size:
            _record_parts(first, last, maturity, basis, terms, pays, numbers, out.parts[policy])
        if out.benefits.size:
            _record_claims(first, last, pays, numbers, out.benefits[0, policy])
            out.benefits[1, policy, last] = maturing


@lean_helper
def _decrement(policy: int, book: Book, basis: Basis, numbers: Decrements) -> None:
    """By years of age, so that one year need not wait for the last. It may run 11 months over."""
    start, last = book.start[policy], book.remaining[policy]
    first = max(start, 0)
    age = max(book.age[policy] + first, 0)
    deaths, lapses = basis.deaths[book.life[policy], age // 12 :], basis.lapses[first - start :]
    may_lapse, odd_months = book.lapse_end[policy] - first, 12 - age % 12
    active = book.policies[policy]
    active = _year(active, deaths[0], lapses, odd_months, may_lapse, numbers, first)
    for year in range(1, (last - first - odd_months) // 12 + 2):
        run = odd_months + 12 * (year - 1)
        active = _year(
            active, deaths[year], lapses[run:], 12, may_lapse - run, numbers, first + run
        )


@lean_helper
def _year(
    active: float,
    q: float,
    lapses: Floats,
    months: int,
    may_lapse: int,
    numbers: Decrements,
    first: int,
) -> float:
    in_force, dying = numbers.in_force[first:], numbers.dying[first:]
    staying = 1.0
    for month in range(months):
        in_force[month] = active * staying
        dying[month] = active * staying * q
        staying *= (1.0 - q) * (1.0 - (lapses[month] if month < may_lapse else 0.0))
    return active * staying


@lean_helper
def _fill_lapsing(policy: int, book: Book, basis: Basis, numbers: Decrements) -> None:
    start, last = book.start[policy], book.remaining[policy]
    for month in range(max(start, 0), last):
        rate = basis.lapses[month - start] if month < book.lapse_end[policy] else 0.0
        numbers.lapsing[month] = (numbers.in_force[month] - numbers.dying[month]) * rate


@summing
def _add(totals: Floats, amounts: Floats, numbers: Floats, prices: Floats) -> float:
    """Add expected flows to the totals, and return their value."""
    value = 0.0
    for month in range(len(numbers)):
        flow = numbers[month] * amounts[month]
        totals[month] += flow
        value += flow * prices[month]
    return value


@summing
def _add_premiums(
    flows: Floats, pays: Schedule, first: int, numbers: Floats, prices: Floats
) -> float:
    """Like `_add`, for the three flows that every policy has."""
    premium, commission, expense = (
        pays.premium[first:],
        pays.commission[first:],
        pays.expense[first:],
    )
    premiums, commissions = flows[at.PREMIUMS, first:], flows[at.COMMISSION, first:]
    expenses, value = flows[at.EXPENSES, first:], 0.0
    for month in range(len(numbers)):
        number, paid, fee, cost = numbers[month], premium[month], commission[month], expense[month]
        premiums[month] += number * paid
        commissions[month] += number * fee
        expenses[month] += number * cost
        value += number * (paid + fee + cost) * prices[month]
    return value


@lean_part
def _record_contract(
    policy: int, book: Book, pays: Schedule, numbers: Decrements, out: Expected
) -> None:
    start, last = book.start[policy], book.remaining[policy]
    for month in range(max(start, 0), last + 1):
        out.total_in_force[month] += numbers.in_force[month]
    for year in range(last // 12 + 1):
        time, middle = 12 * year, min(12 * year + 6, last)
        if time > start:
            out.reserve[policy, year] = pays.reserve[time]
        may_leave = start < time < book.lapse_end[policy]
        out.on_surrender[policy, year] = pays.on_surrender[time] if may_leave else -math.inf
        if time < last and middle > start and pays.cover_price[middle] > 0:
            share = pays.reserve[middle] / pays.cover_price[middle]
            out.paid_up[policy, year] = share * book.sum_assured[policy]


@lean_part
def _record_claims(
    first: int, last: int, pays: Schedule, numbers: Decrements, claims: Floats
) -> None:
    for month in range(first, last):
        deaths = numbers.dying[month] * pays.on_death[month]
        claims[month + 1] = deaths + numbers.lapsing[month] * pays.on_surrender[month + 1]


@lean_part
def _record_parts(
    first: int,
    last: int,
    maturity: float,
    basis: Basis,
    terms: Terms,
    pays: Schedule,
    numbers: Decrements,
    parts: Floats,
) -> None:
    for month in range(first, last + 1):
        year, early = parts[month // 12], month % 12
        now = numbers.in_force[month] * basis.prices[month]
        due = pays.premium[month] + pays.commission[month] + pays.annuity[month]
        _share(year[at.OTHER_FLOWS], early, now * (due + (maturity if month == last else 0.0)))
        _share(year[at.EXPENSE_FLOWS], early, now * pays.expense[month])
        if month < last:
            late, price = early + terms.claim_lag, basis.prices[month + terms.claim_lag]
            cash = pays.on_surrender[month + 1]
            _share(year[at.DEATH_FLOWS], late, price * numbers.dying[month] * pays.on_death[month])
            _share(year[at.OTHER_FLOWS], late, price * numbers.lapsing[month] * cash)


@lean_helper
def _share(ends: Floats, months: int, value: float) -> None:
    ends[at.AT_START] += value * (1 - months / 12)
    ends[at.AT_END] += value * months / 12

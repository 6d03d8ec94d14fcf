"""Unit-linked policies: the fund at forward rates, and the guarantees as puts on it.

The fund's forward price is lognormal. With no premiums to come, a put is then Black's. With them it
is an Asian option, valued by conditioning on the fund's first-order move (Curran 1994; Rogers and
Shi 1995), with the premiums in a few groups.
"""

import math

from solvencia.arrays import Floats
from solvencia.compiled import lean_helper, lean_part
from solvencia.life.layout import Basis, Book, Schedule, Terms

_GROUPS = 8
# Rows of `Schedule.sums`, by time. Units are amounts divided by their price then.
_PRICE, _UNITS, _UNIT_MONTHS, _SQUARES, _WEIGHTED, _MEANS, _LOADINGS = range(7)
SUMS = 7
SHORTEST_SUMS = _GROUPS + 1


@lean_part
def fill_linked(policy: int, book: Book, basis: Basis, terms: Terms, out: Schedule) -> float:
    """Death and maturity pay the fund, or their guarantee if that is more."""
    start, last = book.start[policy], book.remaining[policy]
    first, fund, sums = max(start, 0), out.reserve, out.sums
    fund[first] = sums[_UNITS, first] = book.fund_value[policy]
    sums[_PRICE, first] = 1.0
    sums[_UNIT_MONTHS, first] = sums[_SQUARES, first] = sums[_WEIGHTED, first] = 0.0
    out.on_surrender[first] = fund[first] * basis.surrender_share[max(first - start - 1, 0)]
    for month in range(first, last):
        invested = fund[month] - terms.allocation_rate * out.premium[month]
        growth = terms.fund_kept / basis.discount[month]
        fund[month + 1] = invested * growth
        out.expense[month] += terms.fund_expense_rate * invested
        out.on_death[month] = max(fund[month + 1], book.sum_assured[policy])
        out.on_surrender[month + 1] = fund[month + 1] * basis.surrender_share[month - start]
        if terms.volatility:
            _add_month(sums, month, invested, growth)

    guarantee = book.maturity_guarantee[policy]
    if book.boundary[policy] < book.premium_end[policy]:
        guarantee *= (book.boundary[policy] - start) / (book.premium_end[policy] - start)
    maturity = max(fund[last], guarantee)
    if terms.volatility and guarantee and last > first:
        maturity += _time_value(sums, first, last, guarantee, terms.volatility)
    if terms.volatility and book.sum_assured[policy]:
        _add_death_options(out, first, last, book.sum_assured[policy], terms.volatility)
    out.on_surrender[last] = maturity
    out.on_death[last] = max(fund[last], book.sum_assured[policy])
    return float(maturity)


@lean_helper
def _add_month(sums: Floats, month: int, invested: float, growth: float) -> None:
    units = invested / sums[_PRICE, month]
    bought = units - sums[_UNITS, month]
    sums[_PRICE, month + 1] = sums[_PRICE, month] * growth
    sums[_UNITS, month + 1] = units
    sums[_UNIT_MONTHS, month + 1] = sums[_UNIT_MONTHS, month] + units
    sums[_SQUARES, month + 1] = sums[_SQUARES, month] + units * units
    sums[_WEIGHTED, month + 1] = sums[_WEIGHTED, month] + bought * sums[_UNIT_MONTHS, month]


@lean_helper
def _add_death_options(
    out: Schedule, first: int, last: int, guarantee: float, volatility: float
) -> None:
    """Time values are taken monthly at first and yearly at last, with straight lines between."""
    earlier, before = first, 0.0
    while earlier < last:
        later = min(earlier + min(max((earlier - first) // 4, 1), 12), last)
        after = _time_value(out.sums, first, later, guarantee, volatility)
        for time in range(earlier + 1, later + 1):
            out.on_death[time - 1] += before + (after - before) * (time - earlier) / (
                later - earlier
            )
        earlier, before = later, after


@lean_part
def _time_value(sums: Floats, first: int, time: int, guarantee: float, volatility: float) -> float:
    """E max(guarantee - fund, 0) at `time`, less its value at the fund's mean."""
    units, strike = sums[_UNITS, time], guarantee / sums[_PRICE, time]
    if units <= 0:
        return 0.0
    means, loadings = sums[_MEANS], sums[_LOADINGS]
    scale = volatility / math.sqrt(12 * sums[_SQUARES, time])
    groups, held, weighted = 0, 0.0, 0.0
    for group in range(_GROUPS + 1):
        end = first + 1 + (time - first - 1) * group // _GROUPS
        bought = sums[_UNITS, end] - held
        if bought > 1e-10 * units:
            mean_start = (sums[_WEIGHTED, end] - weighted) / bought
            means[groups] = bought
            loadings[groups] = scale * (sums[_UNIT_MONTHS, time] - mean_start)
            groups, held, weighted = groups + 1, sums[_UNITS, end], sums[_WEIGHTED, end]
    edge = _at_the_money(means[:groups], loadings[:groups], strike)
    put = strike * _normal(edge)
    for group in range(groups):
        put -= means[group] * _normal(edge - loadings[group])
    return float(sums[_PRICE, time] * max(put - max(strike - units, 0.0), 0.0))


@lean_helper
def _at_the_money(means: Floats, loadings: Floats, strike: float) -> float:
    """The normal z at which the fund is the strike, by Newton on a convex, rising logarithm."""
    z = 0.0
    for _ in range(50):
        fund = slope = 0.0
        for group in range(len(means)):
            amount = means[group] * math.exp(loadings[group] * (z - loadings[group] / 2))
            fund, slope = fund + amount, slope + amount * loadings[group]
        before, z = z, min(max(z - math.log(fund / strike) * fund / slope, -12.0), 12.0)
        # The put is at its peak in z, so an error here counts only to the second order.
        if abs(z - before) < 1e-3:
            break
    return z


@lean_helper
def _normal(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))

"""Profit sharing (Pozuelo 2007, ch. 6): a year's bonus buys paid-up cover of the same form."""

import numpy as np

from solvencia.arrays import Floats
from solvencia.life.induction import YearlyFlows, amounts_by_year
from solvencia.life.layout import Expected
from solvencia.life.projection import Projection
from solvencia.markets.lattice import Lattice
from solvencia.markets.options import normal_call


def bonus_rates(returns: Floats, share: float, technical_rate: float, noise: float = 0.0) -> Floats:
    """E max(share x return - technical rate, 0), where a return has a normal `noise` of its own."""
    excess = share * returns - technical_rate
    return normal_call(excess, share * noise) if share * noise else np.maximum(excess, 0.0)


def bonus_values(lattice: Lattice, rates: Floats, *, compound: bool) -> Floats:
    """[year of declaration, time]: the amount that, paid for certain at that time, is worth as
    much as the year's bonus on a weight of 1. It does not depend on mortality."""
    years = len(rates)
    values, accrued = np.zeros((years, years + 1)), np.zeros(rates.shape)
    for year, discounts in enumerate(lattice.discounts):
        if compound:
            accrued *= 1 + rates[year]
        accrued[year] = lattice.state_prices[year] * rates[year]
        accrued = (accrued * discounts) @ lattice.moves
        values[:, year + 1] = accrued.sum(axis=1)
    return values / lattice.prices


def bonus_weights(projection: Projection, guaranteed: Expected) -> Floats:
    """[policy, year]: the sum assured that the reserve has paid for, on which a bonus is earned."""
    if projection.product.bonus == "compound":
        return guaranteed.paid_up
    return np.maximum(guaranteed.paid_up - projection.book.declared_bonus[:, None], 0.0)


def bonus_cover(projection: Projection, guaranteed: Expected, prices: Floats) -> YearlyFlows:
    """The benefits of 1 of bonus. `guaranteed` is the projection's own, with its `parts`."""
    book = projection.book
    doubled = projection.with_book(declared_bonus=book.declared_bonus + book.sum_assured)
    extra = doubled.expect(parts=True).parts - guaranteed.parts
    unit = guaranteed._replace(parts=extra / book.sum_assured[:, None, None, None])
    start, end = amounts_by_year(unit, prices)
    survival = YearlyFlows.of(guaranteed, prices).survival
    return YearlyFlows.certain(survival, start.sum(axis=0), end.sum(axis=0))

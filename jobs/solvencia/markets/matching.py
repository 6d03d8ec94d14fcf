"""The cheapest bonds that match or immunise liabilities, by linear programming."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.markets.alm import Sensitivity, gaps

_INFEASIBLE = 2


@dataclass(frozen=True, eq=False)
class Offer:
    """Per unit of nominal: `flows` by year from year 0, and their risk-free `sensitivity`."""

    price: float
    flows: Floats
    sensitivity: Sensitivity
    most: float | None = None


def cheapest_match(offers: Sequence[Offer], outgo: Floats) -> Floats:
    """The nominals whose payments up to each year's end cover the outgo up to then. What is left
    over is carried with no interest."""
    years = max(len(outgo), *(len(each.flows) for each in offers))
    received = np.array([gaps(each.flows, np.zeros(years))[1] for each in offers]).T
    due = gaps(outgo, np.zeros(years))[1]
    return _solved(offers, np.abs(outgo).sum(), (received[1:], due[1:]))


def cheapest_immunisation(offers: Sequence[Offer], liabilities: Sensitivity) -> Floats:
    """The nominals with at least the liabilities' value and convexity, and with their duration."""

    def measures(of: Sensitivity) -> list[float]:
        return [of.value, of.money_convexity, of.money_duration]

    each_unit = np.array([measures(each.sensitivity) for each in offers]).T
    wanted = np.array(measures(liabilities))
    at_least, exactly = (each_unit[:2], wanted[:2]), (each_unit[2:], wanted[2:])
    return _solved(offers, liabilities.value, at_least, exactly)


def _solved(
    offers: Sequence[Offer],
    scale: float,
    at_least: tuple[Floats, Floats],
    exactly: tuple[Floats, Floats] | None = None,
) -> Floats:
    """In units of `scale`, because the solver's tolerances are absolute."""
    solution = linprog(
        [each.price for each in offers],
        -at_least[0],
        -at_least[1] / scale,
        *((exactly[0], exactly[1] / scale) if exactly else ()),
        bounds=[(0, None if each.most is None else each.most / scale) for each in offers],
    )
    if solution.status == _INFEASIBLE:
        raise refusal(
            "no portfolio of these bonds has the liabilities' duration and convexity",
            "List longer bonds, or allow more of them",
        )
    if not solution.success:
        raise ArithmeticError(solution.message)
    nominals: Floats = solution.x * scale
    return nominals

"""The development factors as they are reported."""

import math
from dataclasses import dataclass

from solvencia.nonlife.chain_ladder import ChainLadder
from solvencia.nonlife.mack import mack_if_possible


@dataclass(frozen=True)
class FactorRow:
    """The step from the age `development_months`. A tail is one row, from the last age."""

    development_months: int
    source: str
    link_ratios: int
    average: float | None
    factor: float
    sigma: float | None
    std_error: float | None


def factor_table(result: ChainLadder) -> list[FactorRow]:
    development, errors = result.development, mack_if_possible(result)
    selection, ages = development.selection, development.triangle.ages.tolist()
    counts, rows = development.included.sum(axis=0).tolist(), []

    def add(step: int, source: str, count: int, average: float | None, factor: float) -> None:
        sigma = float(errors.sigmas[step]) if errors else None
        error = float(errors.factor_errors[step]) if errors else None
        rows.append(FactorRow(ages[step], source, count, average, factor, sigma, error))

    for step, factor in enumerate(development.factors.tolist()):
        average = None if math.isnan(development.averaged[step]) else development.averaged[step]
        source = "set_aside" if average is None else selection.average
        add(
            step,
            "typed" if ages[step] in selection.factors else source,
            counts[step],
            average,
            factor,
        )
    if len(development.tail):
        add(
            len(counts), f"{selection.tail.curve or 'typed'}_tail", 0, None, development.tail.prod()
        )
    return rows

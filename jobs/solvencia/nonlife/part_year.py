"""A given triangle whose latest diagonal covers only part of a development period."""

from collections.abc import Mapping

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.nonlife.development import develop
from solvencia.nonlife.patterns import developed_at
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import listed, warning


def restated(
    whole: Triangle, latest: Mapping[int, float], valuation: int, *, cumulative: bool
) -> Triangle:
    """The triangle at the ages of its part diagonal, such as 9, 21 and 33 months.

    Factors of whole years would understate a part diagonal's reserve. So each earlier diagonal is
    read between the two around it, along the chain-ladder pattern of the `whole` diagonals, and
    the amounts in `latest`, by origin, are kept as they are.
    """
    part = valuation - whole.valuation
    if whole.first_age != whole.step:
        raise refusal(
            "the diagonals end neither all with a period nor all with the valuation date's month",
            "Deliver diagonals at even steps",
        )
    origins = np.union1d(whole.origins, list(latest))
    columns = whole.cumulative.shape[1] + 1
    along, shares = _shares_along(whole, part)

    before = np.full((len(origins), columns + 1), np.nan)
    before[:, 0] = 0.0
    before[np.searchsorted(origins, whole.origins), 1:-1] = whole.cumulative
    amounts = before[:, :-1] + along * np.diff(before, axis=1)
    # A trapezoid's old origins have no amount after their last, and are taken as settled.
    due = (valuation - whole.grain.first_month(origins) + 1 - part) // whole.step
    settled = due >= columns - 1
    amounts[settled, -1] = before[settled, -2]
    for origin, amount in latest.items():
        row = int(np.searchsorted(origins, origin))
        if due[row] >= columns:
            raise refusal(
                f"origin {whole.grain.label(origin)} has no amount on the diagonal before its last",
                "Fill it in",
            )
        amounts[row, due[row]] = amount if cumulative else before[row, due[row]] + amount
    if lost := [whole.grain.label(each) for each in origins[np.isnan(amounts).all(axis=1)]]:
        raise refusal(f"too few amounts are given for {listed(lost)}", "Fill in the diagonals")

    note = warning(
        f"The latest diagonal covers {part} of {whole.step} months, so earlier diagonals are "
        "interpolated to the same ages. Payments, or diagonals at those ages, would be exact."
    )
    kept = float((shares * (along**2 + (1 - along) ** 2)).sum() / shares.sum())
    unknown = np.zeros(amounts.shape, dtype=np.bool_)
    notes = (*whole.notes, note)
    return Triangle(
        whole.grain, origins, part, whole.step, valuation, amounts, unknown, kept, notes
    )


def _shares_along(whole: Triangle, part: int) -> tuple[Floats, Floats]:
    """The part of each period's increment that falls in its first `part` months, and the size of
    that increment in the pattern."""
    developed = develop(whole).developed
    ages = part + whole.step * np.arange(len(developed) + 1)
    between = developed_at(ages, whole.ages, developed, whole.grain.months)
    starts = np.concatenate([[0.0], developed])
    increments = np.diff(starts, append=developed[-1])
    evenly = np.full(len(ages), part / whole.step)
    along = np.divide(between - starts, increments, out=evenly, where=increments != 0)
    return along, np.abs(increments)

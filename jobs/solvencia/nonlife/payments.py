"""Claims payments, summed by month and then into a triangle of any grain."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvencia.arrays import Booleans, Floats, Integers
from solvencia.errors import InputRefused, refusal
from solvencia.nonlife.cells import MAX_PERIODS
from solvencia.nonlife.chain_ladder import chain_ladder
from solvencia.nonlife.gaps import accumulated
from solvencia.nonlife.periods import Grain
from solvencia.nonlife.triangle import Triangle


@dataclass(frozen=True, eq=False)
class Movements:
    """Amounts paid and changes in case reserves, by month of origin and month of movement."""

    origin_month: Integers
    month: Integers
    paid: Floats
    reserve_change: Floats

    @property
    def incurred(self) -> Floats:
        return self.paid + self.reserve_change

    def summed(self) -> Self:
        """One entry for each pair of months, in order."""
        delay = self.month - self.origin_month
        width = int(delay.max(initial=0)) + 1
        keys, places = np.unique(self.origin_month * width + delay, return_inverse=True)
        origin_month, delay = np.divmod(keys, width)
        sums = (
            np.bincount(places, each, len(keys)).astype(np.float64)
            for each in (self.paid, self.reserve_change)
        )
        return type(self)(origin_month, origin_month + delay, *sums)

    def where(self, kept: Booleans | Integers) -> Self:
        return type(self)(*(each[kept] for each in vars(self).values()))

    def __add__(self, other: Self) -> Self:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(np.concatenate(pair) for pair in pairs)).summed()

    def __sub__(self, other: Self) -> Self:
        return self + replace(other, paid=-other.paid, reserve_change=-other.reserve_change)


@dataclass(frozen=True)
class Cut:
    """How movements are cut into a triangle. `valuation` and `observed_from` are months.

    Development periods are counted back from the valuation month. At 30 September, calendar years
    are thus seen at 9, 21 and 33 months, and the latest diagonal is like all the others.
    """

    grain: Grain
    step: int
    valuation: int
    first_origin: int
    observed_from: int | None = None

    def increments(self, movements: Movements, amounts: Floats) -> Triangle:
        """A layout that holds increments. A past period with no movement is a zero."""
        origins = np.arange(self.first_origin, self.grain.origin_of(self.valuation) + 1)
        due, first_age = np.divmod(self.valuation - self.grain.first_month(origins), self.step)
        if due[0] >= MAX_PERIODS:
            raise refusal(
                f"origin {self.grain.label(origins[0])} is over {MAX_PERIODS} periods old",
                "Look for a mistyped date, or use longer periods",
            )
        rows = self.grain.origin_of(movements.origin_month) - self.first_origin
        grid = np.zeros((len(origins), due[0] + 1))
        np.add.at(
            grid, (rows, due[rows] - (self.valuation - movements.month) // self.step), amounts
        )
        grid[np.arange(grid.shape[1]) > due[:, None]] = np.nan
        unknown = np.zeros(grid.shape, dtype=np.bool_)
        return Triangle(
            self.grain, origins, int(first_age[0]) + 1, self.step, self.valuation, grid, unknown
        )

    def observed_share(self, layout: Triangle) -> Floats:
        """The share of each cell's months that lie on or after `observed_from`."""
        if self.observed_from is None:
            return np.ones(layout.cumulative.shape)
        last_month = self.valuation - layout.steps_back * self.step
        months = np.minimum(layout.ages, self.step)
        shares: Floats = np.clip((last_month - self.observed_from + 1) / months, 0.0, 1.0)
        return shares

    def triangle(self, movements: Movements, amounts: Floats) -> Triangle:
        """Cumulative amounts. A cell that was not observed whole is estimated."""
        layout = self.increments(movements, amounts)
        observed = np.where(self.observed_share(layout) == 1, layout.cumulative, np.nan)
        if np.isnan(observed).all(axis=1).any():
            raise refusal(
                "payments were not observed for one whole development period",
                "Deliver a longer history, or use shorter periods",
            )
        return accumulated(replace(layout, cumulative=observed))

    def occurred(self, movements: Movements) -> Floats:
        """The share of each accident period's ultimate that stems from accidents so far.

        For the newest it is what the same months' accidents came to in earlier periods, which
        allows for seasons and growth. Where the chain ladder cannot tell, it is the time elapsed.
        """
        whole = self.triangle(movements, movements.paid)
        shares, months = whole.elapsed, int(whole.ages_now[-1])
        if shares[-1] == 1:
            return shares
        early = movements.where(
            (movements.origin_month - self.grain.first_month(0)) % self.grain.months < months
        )
        try:
            to_ultimate = [
                chain_ladder(each).factors[whole.latest_column[-1] :].prod()
                for each in (self.triangle(early, early.paid), whole)
            ]
        except InputRefused:
            return shares
        if min(to_ultimate) > 0 and early.paid.any():
            shares[-1] = min(to_ultimate[0] / to_ultimate[1], 1.0)
        return shares


def seems_to_start_late(movements: Movements) -> bool:
    """Whether the first accidents waited far longer for a payment than any later year's did.

    Then the extract is more likely cut off than the insurer slow.
    """
    start = int(movements.month.min())
    gap = start - int(movements.origin_month.min())
    later = movements.where(movements.origin_month >= start)
    years = (later.origin_month - start) // 12
    waits = [(later.month - later.origin_month)[years == year].min() for year in np.unique(years)]
    return bool(waits) and gap > 12 + 2 * max(waits)


def layer_of(claims: Integers, movements: Movements, retention: float, limit: float) -> Movements:
    """What moves in the layer `limit` over `retention`, of each claim as it stood at each time.

    A claim that becomes large later stays under the retention in the past. Moving its whole
    history would hide just that development from both triangles.
    """
    order = np.lexsort((movements.month, movements.origin_month, claims))
    claims, ordered = claims[order], movements.where(order)
    starts = np.ones(len(order), dtype=np.bool_)
    starts[1:] = (np.diff(claims) != 0) | (np.diff(ordered.origin_month) != 0)
    first = np.maximum.accumulate(np.where(starts, np.arange(len(order)), 0))

    def in_layer(amounts: Floats) -> Floats:
        running = np.cumsum(amounts)
        covered = np.clip(running - (running - amounts)[first] - retention, 0.0, limit)
        return covered - np.where(starts, 0.0, np.roll(covered, 1))

    paid, incurred = in_layer(ordered.paid), in_layer(ordered.incurred)
    layer = replace(ordered, paid=paid, reserve_change=incurred - paid)
    return layer.where((paid != 0) | (incurred != 0)).summed()

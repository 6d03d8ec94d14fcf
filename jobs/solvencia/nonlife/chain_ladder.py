"""The chain ladder: each origin's latest amount, carried forward by the development factors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.nonlife.development import Development, Selection, develop, significant
from solvencia.nonlife.inflation import Inflation
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, listed, warning

NOT_PAID = -1


@dataclass(frozen=True, eq=False)
class ChainLadder:
    """A projection, undiscounted and in the triangle's units.

    A period is one development step, and period 0 starts at the valuation date. With inflation,
    `development` is in today's money. `occurred` is the share of each origin's ultimate that stems
    from events up to the valuation date; only that share is reserved.
    """

    triangle: Triangle
    development: Development
    inflation: Inflation | None
    occurred: Floats
    notes: tuple[Note, ...]

    @property
    def factors(self) -> Floats:
        """The selected factors, without the tail."""
        return self.development.factors

    @cached_property
    def periods(self) -> Integers:
        """For each origin and step, the tail's too, the period in which it is paid, or NOT_PAID.

        A missing latest amount is still to pay. A tail that lies in the past is taken as paid.
        """
        triangle = self.development.triangle
        steps = np.arange(len(self.development.all_factors))
        ahead = steps - triangle.due_column[:, None]
        paid = (steps < triangle.latest_column[:, None]) | (ahead < 0) & (
            steps >= len(self.factors)
        )
        return np.where(paid, NOT_PAID, np.maximum(ahead, 0))

    @cached_property
    def price_index(self) -> Floats:
        count = max(int(self.periods.max()) + 1, 1)
        return self.inflation.index(count, self.triangle.step) if self.inflation else np.ones(count)

    @cached_property
    def growth(self) -> Floats:
        """For each origin and step, the amount before it for each unit of the latest; 0 if past."""
        factors = self.development.all_factors
        ahead = np.arange(len(factors)) >= self.development.triangle.latest_column[:, None]
        after = np.cumprod(np.where(ahead, factors, 1.0), axis=1)
        return np.where(ahead, np.column_stack([np.ones(len(after)), after[:, :-1]]), 0.0)

    @cached_property
    def per_latest(self) -> Floats:
        """Each origin's payments by period, for each unit of its latest amount."""
        return self.by_period(self.growth * (self.development.all_factors - 1))

    @cached_property
    def per_ultimate(self) -> Floats:
        """Each origin's payments by period, for each unit of its ultimate in today's money."""
        return self.by_period(np.tile(np.diff(self.development.developed), (len(self.occurred), 1)))

    @cached_property
    def developed(self) -> Floats:
        """The share of each origin's ultimate that the pattern expects by now."""
        triangle, pattern = self.development.triangle, self.development.developed
        increments = np.diff(pattern, prepend=0.0)[: triangle.cumulative.shape[1]]
        prices = self.inflation.to_today(triangle) if self.inflation else 1.0
        past = np.where(triangle.past, increments / prices, 0.0).sum(axis=1)
        future = self.per_ultimate.sum(axis=1)
        shares: Floats = past / (past + future)
        return shares

    @cached_property
    def reserved(self) -> Floats:
        """The share of each origin's future payments that stems from events so far."""
        shares = self.occurred.copy()
        for row in np.flatnonzero(self.occurred < 1):
            if (developed := self.developed[row]) < 1:
                shares[row] = max(self.occurred[row] - developed, 0.0) / (1 - developed)
        return shares

    @cached_property
    def payments(self) -> Floats:
        """By origin and period."""
        return (self.development.triangle.latest * self.reserved)[:, None] * self.per_latest + 0.0

    @property
    def cash_flows(self) -> Floats:
        """Payments by period."""
        flows: Floats = self.payments.sum(axis=0)
        return flows

    @property
    def reserve_by_origin(self) -> Floats:
        reserves: Floats = self.payments.sum(axis=1)
        return reserves

    @property
    def reserve(self) -> float:
        return float(self.reserve_by_origin.sum())

    @property
    def ultimate(self) -> Floats:
        return self.triangle.latest + self.reserve_by_origin

    @property
    def weights(self) -> Floats:
        """What a unit of growth in each origin and step adds to the reserve directly."""
        prices = np.where(self.periods == NOT_PAID, 0.0, self.price_index[self.periods])
        return prices * self.reserved[:, None]

    def by_period(self, by_step: Floats) -> Floats:
        """Amounts by origin and step, moved to their periods at those periods' prices."""
        rows, steps = np.nonzero(self.periods != NOT_PAID)
        amounts = np.zeros((len(by_step), len(self.price_index)))
        np.add.at(amounts, (rows, self.periods[rows, steps]), by_step[rows, steps])
        return amounts * self.price_index


def chain_ladder(
    triangle: Triangle,
    selection: Selection | None = None,
    inflation: Inflation | None = None,
    occurred: Floats | None = None,
) -> ChainLadder:
    """Project each origin to ultimate (Mack, 1993, section 2).

    By default factors are volume-weighted over all origins, there is no tail, and every origin is
    projected whole.
    """
    young = _as_far_as_data_go(triangle, selection or Selection())
    development = develop(inflation.in_todays_money(young) if inflation else young, selection)
    notes = [*triangle.notes, *development.notes, *([inflation.note] if inflation else [])]
    if young is not triangle and not len(development.tail):
        notes.append(
            warning(
                f"The book is young: no origin with amounts is older than {young.ages[-1]} months, "
                "so it is developed only that far. It needs a tail, which `selections` can give."
            )
        )
    shares = np.ones(len(triangle.origins)) if occurred is None else occurred
    result = ChainLadder(triangle, development, inflation, shares, ())
    return replace(result, notes=(*notes, *_reach_notes(result)))


def nothing_to_develop(result: ChainLadder, among: np.ndarray | bool = True) -> list[Note]:
    """Warns of open origins to which the chain ladder can give no positive reserve."""
    triangle = result.triangle
    empty = among & (result.per_latest.sum(axis=1) > 0) & (triangle.latest <= 0)
    if not empty.any():
        return []
    names = listed(
        [f"{triangle.labels[i]} at {triangle.latest[i]:g}" for i in np.flatnonzero(empty)]
    )
    return [warning(f"The chain ladder gives no positive reserve to origins that stand: {names}.")]


def _as_far_as_data_go(triangle: Triangle, selection: Selection) -> Triangle:
    """Without the last columns, if only origins from before the book began have reached them."""
    used = np.nan_to_num(significant(triangle)).any(axis=1)
    if not used.any():
        return triangle
    typed = int((triangle.ages <= max(selection.factors, default=0)).sum())
    columns = max(int(triangle.latest_column[used].max()), typed) + 1
    return triangle.first_columns(columns) if columns < len(triangle.ages) else triangle


def _reach_notes(result: ChainLadder) -> list[Note]:
    triangle, notes = result.triangle, []
    beyond = (triangle.due_column > len(result.factors)) & (triangle.latest != 0)
    if len(result.development.tail) and beyond.any():
        names = listed([triangle.labels[row] for row in np.flatnonzero(beyond)])
        notes.append(Note(f"The tail that lies before the valuation date counts as paid: {names}."))
    for row in np.flatnonzero(result.occurred < 1):
        text = f"{result.occurred[row]:.1%} of origin {triangle.labels[row]} has occurred"
        if result.reserved[row] > 0:
            notes.append(Note(f"{text}, and only that part is reserved."))
        else:
            notes.append(warning(f"{text}, and the pattern has more than that developed already."))
    return notes

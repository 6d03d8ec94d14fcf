"""An insurer's investments and obligations as cash flows, in its reporting currency."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from solvencia.arrays import Booleans, Floats, Texts
from solvencia.capital.group.eliminations import Elimination
from solvencia.capital.holdings import Holdings
from solvencia.markets.curves import Curve
from solvencia.markets.ladders import summed


@dataclass(frozen=True, eq=False)
class Investments:
    """Arrays have a row for each of the `holdings`, which counts `weights` times. The three tables
    of flows are those of `asset_cash_flows`, and the rest are columns of `holdings`."""

    holdings: Holdings
    weights: Floats
    amounts: csr_array
    present_values: csr_array
    resets: csr_array
    index_linked: Booleans
    asset_id: Texts
    fund: Texts
    option_kind: Texts
    strike: Floats
    underlying: Floats
    years_to_expiry: Floats
    implied_volatility: Floats

    @property
    def values(self) -> Floats:
        return self.holdings.value * self.weights

    def total(self, flows: csr_array, chosen: Booleans) -> Floats:
        weights = np.repeat(self.weights * chosen, np.diff(flows.indptr))
        return np.bincount(flows.indices, weights * flows.data, flows.shape[1]).astype(np.float64)

    def inflows(self, chosen: Booleans) -> Floats:
        """By year, with cash in year 0."""
        cash = self.values[chosen & self.holdings.of_kind("cash")].sum(keepdims=True)
        return summed(self.total(self.amounts, chosen), cash)

    def ladder(self, chosen: Booleans) -> Floats:
        """For moves of the curve. What no flow explains of their value stands at today."""
        values = summed(*(self.total(each, chosen) for each in (self.present_values, self.resets)))
        values[0] += self.values[chosen].sum() - values.sum()
        return values


@dataclass(frozen=True, eq=False)
class ObligationFlows:
    """Outgo is positive, and what a `reinsurer` pays negative. `amounts` are by year from year 0,
    and `ladder` has their present values."""

    line: str
    segment: str
    currency: str
    portfolio: str
    component: str
    flow: str
    amounts: Floats
    ladder: Floats
    reinsurer: str | None = None

    def times(self, factor: float) -> Self:
        return replace(self, amounts=self.amounts * factor, ladder=self.ladder * factor)


@dataclass(frozen=True)
class CashFlows:
    """`curves` are the basic ones, by currency."""

    investments: Investments
    obligations: Sequence[ObligationFlows]
    curves: Mapping[str, Curve]

    def in_group(self, elimination: Elimination, rate: float) -> Self:
        """Without what is internal, at the consolidated share, and in the group's currency."""
        factor = rate * elimination.member.stake.consolidated_share
        weights = self.investments.weights * elimination.holdings_left() * factor

        def left(flows: ObligationFlows) -> float:
            if flows.reinsurer:
                return elimination.left(flows.reinsurer)
            return elimination.business_left(flows.line, flows.segment)

        return replace(
            self,
            investments=replace(self.investments, weights=weights),
            obligations=[
                each.times(factor * left(each)) for each in self.obligations if left(each)
            ],
        )


def ladder_of(flows: Iterable[ObligationFlows]) -> Floats:
    return summed(np.zeros(2), *(each.ladder for each in flows))

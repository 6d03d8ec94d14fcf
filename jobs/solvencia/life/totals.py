"""What a valuation gives: a figure for each policy, and sums that blocks of policies add up."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from solvencia.arrays import Floats
from solvencia.life import layout as at
from solvencia.markets.curves import Curve

# The kinds of the table `cash_flows`.
_KINDS = ("premiums", "commission", "expenses", *["benefits"] * 4)


@dataclass(frozen=True, eq=False)
class PolicyValues:
    """For each row, with its count, before reinsurance. Changes allow for those in bonuses."""

    measures: Floats  # [policy, measure]
    interest: Floats  # [policy, up | down]
    discretionary: Floats
    options: Floats
    recoverable: Floats
    capital_at_risk: Floats
    future_profit: Floats

    @classmethod
    def joined(cls, parts: list[Self], order: np.ndarray) -> Self:
        """`order` says which row each entry of the joined parts belongs to."""
        columns = [
            np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)
        ]
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        return cls(*(column.take(places, axis=0) for column in columns))


@dataclass(frozen=True, eq=False)
class Totals:
    """Sums in the policies' currency. Shocks count only for the policies that the law names.

    A `gross` change keeps the value of future bonuses as it was; a `net` one does not.
    """

    policies: Floats
    future_profit: Floats
    capital_at_risk: Floats  # [before | after reinsurance]
    flows: Floats  # [month, component, flow]
    gross_run_off: Floats  # [year, measure]; its best estimate leaves out future bonuses
    net_run_off: Floats
    market_losses: Floats  # [scenario, gross | net]
    ceded_flows: Floats  # [month, treaty, flow]
    ceded_run_off: Floats  # [year, treaty, measure]
    ceded_interest: Floats  # [treaty, up | down]

    def __add__(self, other: Self) -> Self:
        names = [each.name for each in fields(self)]
        return type(self)(*(_added(getattr(self, name), getattr(other, name)) for name in names))


def flow_times(months: int, claim_lag: int) -> Floats:
    """[month, flow], in years. Nobody dies or leaves in the last month of a projection."""
    lags = claim_lag * (np.arange(len(at.FLOWS)) >= at.DEATHS)
    times: Floats = np.minimum(np.arange(months)[:, None] + lags, months - 1) / 12
    return times


def present_values(flows: Floats, curve: Curve, claim_lag: int) -> Floats:
    """Of flows by [month, flow]."""
    return flows * curve.discount_factors(flow_times(len(flows), claim_lag))


def by_year(flows: Floats) -> Floats:
    return np.add.reduceat(flows, np.arange(0, len(flows), 12))


def by_kind_and_year(flows: Floats) -> dict[str, Floats]:
    years = by_year(flows)
    return {kind: years[:, np.equal(_KINDS, kind)].sum(axis=1) for kind in dict.fromkeys(_KINDS)}


def _added(first: Floats, second: Floats) -> Floats:
    shorter, longer = sorted((first, second), key=len)
    total = longer.copy()
    total[: len(shorter)] += shorter
    return total

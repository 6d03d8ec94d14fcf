"""Values a block of policies and sums it by product and currency."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.life import layout as at
from solvencia.life.basis import tabulate
from solvencia.life.products import Policies, Product, timeline
from solvencia.markets.curves import Curve
from solvencia.markets.market import Market
from solvencia.rules.parameters import LifeShocks


@dataclass(frozen=True, eq=False)
class Totals:
    """Sums over the policies of one product and currency, in that currency.

    The axes are those of `layout.Results`.
    """

    values: Floats
    flows: Floats
    run_off: Floats

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(
            self.values + other.values,
            _add_padded(self.flows, other.flows),
            _add_padded(self.run_off, other.run_off),
        )

    def yearly_flows(self, curve: Curve | None = None) -> dict[str, Floats]:
        """Cash flows by kind and future year; their present values if a curve is given."""
        months = np.arange(len(self.flows))
        by_kind: dict[str, Floats] = {}
        for flow, kind in enumerate(at.FLOW_KINDS):
            amounts = self.flows[:, flow].copy()
            if curve is not None:
                due = amounts != 0
                amounts[due] *= curve.discount_factors((months[due] + (flow >= at.DEATHS)) / 12)
            yearly = np.bincount(months // 12, weights=amounts).astype(np.float64)
            by_kind[kind] = by_kind[kind] + yearly if kind in by_kind else yearly
        return by_kind


@dataclass(frozen=True, eq=False)
class BlockValuation:
    """`values` has a row for each policy; `totals` is keyed by product name and currency."""

    values: Floats
    totals: dict[tuple[str, str], Totals]


def value_policies(
    policies: Policies,
    currency: Integers,
    currencies: Sequence[str],
    market: Market,
    products: Sequence[Product],
    shocks: LifeShocks,
    valuation_date: date,
) -> BlockValuation:
    """Best estimates (Art. 35) and their changes under the life and interest shocks.

    `currency` indexes `currencies`, and results are in that currency. Timing is as in `kernel`.
    """
    from solvencia.life.kernel import project  # Numba is slow to import

    times = timeline(policies, products, valuation_date)
    # The kernel does not check its indices.
    if (times.before_table | times.after_table | times.outlives_table | (times.elapsed < 1)).any():
        raise ValueError("a policy has not started, or lies outside its mortality table")
    months = int(times.remaining.max())
    policy_years = int((times.elapsed + times.remaining).max()) // 12 + 1
    book = at.Book(
        product=policies.product,
        currency=currency,
        is_male=policies.is_male.astype(np.int64),
        age=times.age,
        elapsed=times.elapsed,
        term=times.term,
        remaining=times.remaining,
        # Copies, since a read-only array would make Numba compile a second version.
        sum_assured=policies.sum_assured.astype(np.float64),
        annual_premium=policies.annual_premium.astype(np.float64),
        annual_annuity=policies.annual_annuity.astype(np.float64),
    )
    groups = (len(products), len(currencies))
    results = at.Results(
        values=np.zeros((len(currency), len(at.MEASURES))),
        flows=np.zeros((*groups, months + 1, len(at.FLOW_KINDS))),
        run_off=np.zeros((*groups, months // 12 + 1, at.INTEREST_UP)),
    )
    project(book, tabulate(products, market, currencies, shocks, months, policy_years), results)

    totals = {}
    for group in np.ndindex(groups):
        members = (policies.product == group[0]) & (currency == group[1])
        if members.any():
            last_month = int(times.remaining[members].max())
            totals[products[group[0]].name, currencies[group[1]]] = Totals(
                values=results.values[members].sum(axis=0),
                flows=results.flows[group][: last_month + 1],
                run_off=results.run_off[group][: last_month // 12 + 1],
            )
    return BlockValuation(results.values, totals)


def _add_padded(first: Floats, second: Floats) -> Floats:
    total = np.zeros((max(len(first), len(second)), first.shape[1]))
    total[: len(first)] += first
    total[: len(second)] += second
    return total

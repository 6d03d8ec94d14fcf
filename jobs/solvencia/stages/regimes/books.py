"""Reads a run's tables as the book that the regimes take."""

from collections.abc import Callable, Sequence
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from solvencia.capital.deferred_tax import TAX_ASSETS, TAX_LIABILITIES
from solvencia.capital.exposures import totals
from solvencia.capital.reference_undertaking import RunOff
from solvencia.capital.regimes.book import Book, Flow, Plan, PolicySums, Recovery, Statistic
from solvencia.capital.regimes.history import UnderwritingYear
from solvencia.capital.regimes.shocks import Shocked, Shocks
from solvencia.contracts.records import from_table
from solvencia.rules.parameters import RuleSet
from solvencia.stages.market_data import BASIC, market_from
from solvencia.stages.positions import read_exposures
from solvencia.stages.variations import ALL_MEASURES, under_shocks

INPUT_TABLES = ("regime_factors", "regime_amounts")

# A table, and the variation in which it is wanted.
ReadVariation = Callable[[str, str], pa.Table]


def read_book(read: ReadVariation, currency: str, rules: RuleSet, shocks: Sequence[Shocks]) -> Book:
    def under(variation: str, table: str) -> pa.Table:
        return read(table, variation)

    def shocked(each: Shocks) -> Shocked:
        own = partial(under, under_shocks(each.name))
        return Shocked(
            each, read_exposures(own, currency, rules), from_table(own("run_off"), RunOff)
        )

    plain = partial(under, ALL_MEASURES)
    market, simulated = market_from(plain, currency, BASIC), plain("reserve_distribution")
    of_lines = pc.and_(simulated["segment"].is_null(), simulated["line"].is_valid())
    quoted = {"EUR", *market.per_euro} if currency in ("EUR", *market.per_euro) else {currency}
    booked = _by_item(plain("balance_sheet"))
    return Book(
        exposures=read_exposures(plain, currency, rules),
        rules=rules,
        curve=market.curves_for(currency).base,
        rates={name: market.closing_rate(name) for name in quoted},
        shocked=[shocked(each) for each in shocks],
        policies=from_table(plain("regime_policies"), PolicySums),
        years=from_table(plain("underwriting_years"), UnderwritingYear),
        plans=from_table(plain("regime_plans"), Plan),
        flows=from_table(plain("cash_flows"), Flow),
        recoveries=from_table(plain("recoverables"), Recovery),
        run_off=from_table(plain("run_off"), RunOff),
        statistics=from_table(simulated.filter(of_lines), Statistic),
        statutory=_by_item(plain("statutory_balance")),
        deferred_taxes=booked.get(TAX_LIABILITIES, 0.0) - booked.get(TAX_ASSETS, 0.0),
        supplied_charges=[
            row["target"]
            for row in plain("supplied_items").to_pylist()
            if row["target"] in plain("scr")["module"].to_pylist()
        ],
    )


def _by_item(rows: pa.Table) -> dict[str, float]:
    return totals((row["item"], row["amount"]) for row in rows.to_pylist())

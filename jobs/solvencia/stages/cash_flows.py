"""Reads an entity's cash flows from the tables that its valuation landed."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from solvencia.capital.cash_flows import CashFlows, Investments, ObligationFlows
from solvencia.markets.curves import Curve
from solvencia.markets.ladders import ladder_of_total, ladder_of_years
from solvencia.notes import Note, warning
from solvencia.stages.columns import flags, floats, from_lists, texts
from solvencia.stages.market_data import BASIC, MARKET_TABLES, market_from, portfolio_markets_from
from solvencia.stages.positions import holdings_from
from solvencia.stages.step import Read
from solvencia.stages.supplied import is_provision

FLOW_TABLES = (
    *("holdings", "asset_cash_flows", "best_estimate", "cash_flows", "recoverables", "portfolios"),
    *("supplied_items", *MARKET_TABLES),
)


def read_cash_flows(read: Read, currency: str) -> CashFlows:
    curves = {name: each.base for name, each in market_from(read, currency, BASIC).curves.items()}
    return CashFlows(_investments(read), list(_obligations(read, currency)), curves)


def on_timing(read: Read) -> Iterator[Note]:
    if any(is_provision(row) for row in read("supplied_items").to_pylist()):
        yield warning(
            "A best estimate or adjustment that is supplied as an amount counts as one payment at "
            "its duration. Supply its cash flows before you rely on gaps, matching or convexity."
        )


def _investments(read: Read) -> Investments:
    held, flows = read("holdings"), read("asset_cash_flows")
    flows = flows.take(pc.index_in(held["asset_id"], flows["asset_id"].combine_chunks()))
    numbers = "strike", "underlying", "years_to_expiry", "implied_volatility"
    return Investments(
        holdings=holdings_from(held),
        weights=np.ones(len(held)),
        amounts=from_lists(flows["amounts"]),
        present_values=from_lists(flows["present_values"]),
        resets=from_lists(flows["resets"]),
        index_linked=flags(flows, "index_linked"),
        asset_id=texts(held, "asset_id"),
        fund=texts(held, "fund"),
        option_kind=texts(held, "option_kind"),
        **{name: floats(held, name) for name in numbers},
    )


def _obligations(read: Read, home: str) -> Iterator[ObligationFlows]:
    markets = portfolio_markets_from(read, home)
    portfolios = {(e["line"], e["segment"]): e["fund"] for e in read("best_estimate").to_pylist()}

    def curve(line: str, segment: str, currency: str) -> Curve:
        return markets[portfolios[line, segment]].curves_for(currency).base

    by_kind = defaultdict(list)
    for row in read("cash_flows").to_pylist():
        book = row["line"], row["segment"], row["obligation_currency"]
        by_kind[book, row["component"], row["flow"]].append(row)
    for (book, component, flow), rows in by_kind.items():
        years = [row["year"] for row in rows]
        amounts, values = (
            np.bincount(years, [row[name] for row in rows]).astype(np.float64)
            for name in ("amount", "present_value")
        )
        ladder = ladder_of_years(amounts[1:], values[1:], curve(*book))
        yield ObligationFlows(*book, portfolios[book[:2]], component, flow, amounts, ladder)
    for row in read("recoverables").to_pylist():
        book, amounts = (
            (row["line"], row["segment"], row["obligation_currency"]),
            np.array([0.0, *row["cash_flows"]]),
        )
        ladder = ladder_of_total(amounts[1:], row["before_default"], curve(*book))
        # The adjustment for default is small, and is taken not to move.
        ladder[0] += row["default_adjustment"]
        labels = portfolios[book[:2]], row["component"], "benefits"
        yield ObligationFlows(*book, *labels, -amounts, -ladder, row["reinsurer"])

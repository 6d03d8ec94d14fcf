"""The asset list between two closes: some months on, and with more or less cash."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa

from solvencia.arrays import Booleans, Floats, Integers
from solvencia.capital.holdings import DEBT, DERIVATIVES, sums_by
from solvencia.intake.findings import Findings
from solvencia.markets.bonds import BULLET, DAYS_PER_YEAR, Payments, bond_payments
from solvencia.markets.bonds import zero_coupon_payments as one_payment
from solvencia.markets.market import Market
from solvencia.stages.columns import (
    days,
    flags,
    floats,
    indices,
    is_blank,
    looked_up,
    texts,
    with_columns,
)
from solvencia.stages.counterparties import read_standings
from solvencia.stages.diff.states import State
from solvencia.stages.market_data import MARKET_TABLES, read_market
from solvencia.stages.value.classes import classified, closing_rates, of_kind
from solvencia.stages.value.pricing import bond_terms

_QUANTITIES = ("nominal", "sold_amount", "underlying_value", "collateral")


@dataclass(frozen=True, eq=False)
class Assets:
    """`rows` have their kinds, and amounts in their own currencies. `spreads` are those of debt."""

    rows: pa.Table
    market: Market
    spreads: Floats

    @classmethod
    def of(cls, state: State) -> Self:
        step, rules = state.reading(["assets", "counterparties", *MARKET_TABLES]), state.rules
        market, given, held = read_market(step), step.read("assets"), state.read("holdings")
        known = classified(given, read_standings(step, rules), market, rules, Findings("assets"))
        blank = np.full(len(given), np.nan)
        rows = with_columns(
            given,
            **{name: known[name] for name in ("kind", "equity_type", "market_value", "nominal")},
            **dict.fromkeys(("solvency_ii_amount", "par_amount", "accrued_interest"), blank),
        )
        places = indices(rows["asset_id"], held["asset_id"].to_pylist())
        return cls(rows, market, np.append(floats(held, "spread"), np.nan)[places])

    @cached_property
    def values(self) -> Floats:
        return floats(self.rows, "market_value")

    @cached_property
    def rates(self) -> Floats:
        return closing_rates(texts(self.rows, "currency"), self.market)

    @property
    def by_fund(self) -> dict[str, float]:
        """In the reporting currency."""
        return sums_by(texts(self.rows, "fund"), self.values * self.rates)

    def aged(self, state: State, later: State) -> tuple[Self, dict[str, float]]:
        """At the later date, with curves and spreads as they are; and by fund, what they have paid.
        Debt with no coupon, and all else, keeps its value until it ends. A hedge that is
        `rolled` is renewed."""
        years = (later.day - state.day).days / DAYS_PER_YEAR
        ends = days(self.rows, "maturity_date")
        ended = ends <= np.datetime64(later.day)
        renewed = ended & flags(self.rows, "rolled") & of_kind(self.rows, *DERIVATIVES)
        ends, ended = (
            np.where(renewed, ends + np.timedelta64(later.day - state.day, "D"), ends),
            ended & ~renewed,
        )
        values, income = self.values.copy(), self.values * ended
        nominal = floats(self.rows, "nominal").copy()
        for own, currency, payments in self.debt(state, ~is_blank(self.rows, "coupon_rate")):
            curve, due = self.market.curves_for(currency).base, payments.years <= years + 1e-9
            amounts, left = payments.amounts(curve), np.maximum(payments.years - years, 0.0)
            prices = curve.discount_factors(left) * np.exp(-self.spreads[own][payments.bond] * left)
            values[own] = payments.sum_by_bond(amounts * prices * ~due)
            income[own] = payments.sum_by_bond(amounts * due)
            to_come = payments.sum_by_bond(np.where(due, 0.0, 1.0)) / payments.sum_by_bond(
                np.ones(len(due))
            )
            is_bullet = bond_terms(self.rows.filter(own)).repayment == BULLET
            nominal[own] *= np.where(is_bullet, 1.0, to_come)
        maturities = pa.array(ends, pa.date32(), from_pandas=True)
        rows = with_columns(
            self.rows, market_value=values, nominal=nominal, maturity_date=maturities
        ).filter(~ended)
        paid = sums_by(texts(self.rows, "fund"), income * self.rates)
        return replace(self, rows=rows, spreads=self.spreads[~ended]), paid

    def with_cash(self, amounts: Mapping[str, float]) -> tuple[pa.Table, float]:
        """`amounts` are by fund, and a fund buys or sells a share of all that it holds. With what
        no fund takes."""
        sizes = self.by_fund
        scales = {
            name: 1 + x / sizes[name] for name, x in amounts.items() if name and sizes.get(name)
        }
        scales = {name: scale for name, scale in scales.items() if scale > 0}
        scale = looked_up(texts(self.rows, "fund"), lambda name: scales.get(name, 1.0), np.float64)
        scaled = {name: floats(self.rows, name) * scale for name in ("market_value", *_QUANTITIES)}
        rest = math.fsum(amount for name, amount in amounts.items() if name not in scales)
        return with_columns(self.rows, **scaled), rest

    def without_cash(self, amount: float, earlier: "Assets") -> pa.Table | None:
        """Off an account that has moved by as much since, if there is one."""
        before = np.append(earlier.values, 0.0)[self.places_in(earlier)]
        moved = (self.values - before) * self.rates * np.sign(amount)
        moved = np.where(of_kind(self.rows, "cash") & is_blank(self.rows, "fund"), moved, -np.inf)
        values, place = self.values.copy(), int(np.argmax(moved))
        if moved[place] < abs(amount) * (1 - 1e-9):
            return None
        values[place] = max(values[place] - amount / self.rates[place], 0.0)
        return with_columns(self.rows, market_value=values)

    def places_in(self, other: "Assets") -> Integers:
        """-1 for a holding that the other list lacks."""
        places = indices(self.rows["asset_id"], other.rows["asset_id"].to_pylist())
        for name in ("kind", "currency"):
            places = np.where(texts(other.rows, name)[places] == texts(self.rows, name), places, -1)
        return places

    def debt(self, state: State, wanted: Booleans) -> Iterator[tuple[Booleans, str, Payments]]:
        debt, currencies = wanted & of_kind(self.rows, *DEBT), texts(self.rows, "currency")
        for currency in np.unique(currencies[debt]).tolist():
            own, curve = debt & (currencies == currency), self.market.curves_for(currency).base
            if (bonds := own & ~is_blank(self.rows, "coupon_rate")).any():
                yield bonds, currency, bond_payments(bond_terms(self.rows.filter(bonds)), state.day)
            if (others := own & ~bonds).any():
                durations = np.maximum(floats(self.rows, "duration")[others], 1e-6)
                yield others, currency, one_payment(self.values[others], durations, curve)

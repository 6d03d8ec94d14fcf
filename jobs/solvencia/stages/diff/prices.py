"""The earlier close's holdings at the later close's prices and ratings."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Booleans, Floats
from solvencia.capital.holdings import DEBT, DERIVATIVES, sums_by
from solvencia.markets.market import Market
from solvencia.settings.model import Moves
from solvencia.stages.columns import floats, is_blank, looked_up, texts, with_columns
from solvencia.stages.diff.assets import Assets
from solvencia.stages.diff.states import State
from solvencia.stages.nightly import level_on
from solvencia.stages.value.classes import closing_rates, of_kind
from solvencia.stages.value.pricing import Pricing

_INDEX_OF = {"equity": "equity", "fund": "equity", "property": "property"}


@dataclass(frozen=True)
class Repricing:
    """`before` are the assets of the `earlier` state, and `after` those that have the prices."""

    earlier: State
    later: State
    before: Assets
    after: Assets

    @cached_property
    def market(self) -> Market:
        """A currency that is no longer quoted stays as it was."""
        then, now = self.before.market, self.after.market
        curves, rates = {**then.curves, **now.curves}, {**then.per_euro, **now.per_euro}
        return replace(now, curves=curves, per_euro=rates)

    def assets(self) -> Assets:
        """Between two dates, a value with no nominal does not tell a purchase from a gain. Such a
        holding then follows its index, or its parts; and only failing that, its later value."""
        before, rows, is_later = self.before, self.before.rows, self.later.day > self.earlier.day
        places = before.places_in(self.after)
        held, theirs = places >= 0, self.after.rows.take(np.maximum(places, 0))
        quantity = np.nan_to_num(floats(rows, "nominal") / floats(theirs, "nominal"), nan=1.0)
        has_price = held & ~of_kind(rows, "cash") & np.isfinite(quantity)
        ages = ~is_blank(rows, "coupon_rate") & is_later
        has_price &= ~of_kind(rows, *DEBT) | ~(ages | is_blank(rows, "nominal"))
        values = np.where(has_price, floats(theirs, "market_value") * quantity, before.values)

        spreads = np.where(held, self.after.spreads[places], np.nan)
        spreads = np.where(np.isnan(spreads), before.spreads, spreads)
        for own, currency, payments in before.debt(self.earlier, ~has_price & (is_later | ~held)):
            curve = self.market.curves_for(currency).base
            values[own] = payments.values(curve, np.nan_to_num(spreads[own]))
        if (ended := of_kind(rows, *DERIVATIVES) & ~held).any():
            values[ended] = self._by_their_models(ended)
        moves = self._moves() if is_later else np.full(len(rows), np.nan)
        values = np.where(np.isnan(moves), values, before.values * moves)

        underlying = floats(theirs, "underlying_value") * quantity
        unpriced = floats(rows, "underlying_value") * (self.index_move("equity") or 1.0)
        changed = {
            name: pc.if_else(pa.array(held), theirs[name], rows[name])
            for name in ("rating", "credit_quality_step")
        }
        underlying = np.where(has_price, underlying, unpriced)
        rows = with_columns(rows, market_value=values, underlying_value=underlying, **changed)
        return Assets(rows, self.market, spreads)

    def index_move(self, index: str) -> float | None:
        """The later file counts for both dates if it has them, since an index may be rebased."""
        if self.later.day == self.earlier.day:
            return None
        rows = self.later.read("indices").to_pylist()
        then = level_on([*self.earlier.read("indices").to_pylist(), *rows], index, self.earlier.day)
        now = level_on(rows, index, self.later.day)
        return now / then if now and then else None

    def lacking_indices(self) -> list[str]:
        held = self.earlier.read("holdings")
        kinds = texts(held, "kind")[texts(held, "treatment") != "strategic"].tolist()
        wanted = {_INDEX_OF[each] for each in kinds if each in _INDEX_OF}
        is_later = self.later.day > self.earlier.day
        return [each for each in sorted(wanted) if is_later and not self.index_move(each)]

    def _moves(self) -> Floats:
        """Each row's new price over its old one, where indices and parts give that; or else NaN."""
        rows, held = self.before.rows, self.earlier.read("holdings")
        by_kind = {kind: self.index_move(index) or np.nan for kind, index in _INDEX_OF.items()}
        moves = looked_up(texts(rows, "kind"), lambda e: by_kind.get(e, np.nan), np.float64)
        parts = held.filter(pc.equal(held["booked_as"], "fund"))
        if len(parts):
            owners = np.array([each.partition("/")[0] for each in texts(parts, "asset_id")])
            then = sums_by(owners, floats(parts, "value"))
            now = sums_by(owners, floats(parts, "value") * self._moves_of_parts(parts, by_kind))
            grown = {name: now[name] / each for name, each in then.items() if each}
            in_funds = looked_up(
                texts(rows, "asset_id"), lambda e: grown.get(e, np.nan), np.float64
            )
            moves = np.where(
                of_kind(rows, "fund"), in_funds / self._rate_moves(rows, "currency"), moves
            )
        return np.where(texts(rows, "treatment") == "strategic", np.nan, moves)

    def _moves_of_parts(self, parts: pa.Table, by_kind: dict[str, float]) -> Floats:
        """In the reporting currency. Debt follows the curve at its duration."""
        moves = looked_up(texts(parts, "kind"), lambda kind: by_kind.get(kind, 1.0), np.float64)
        debt, currencies = of_kind(parts, *DEBT), texts(parts, "asset_currency")
        for currency in np.unique(currencies[debt]).tolist():
            own = debt & (currencies == currency)
            then, now = (
                each.curves_for(currency).base.discount_factors(
                    floats(parts, "modified_duration")[own]
                )
                for each in (self.before.market, self.market)
            )
            moves[own] = now / then
        return moves * self._rate_moves(parts, "asset_currency")

    def _rate_moves(self, rows: pa.Table, column: str) -> Floats:
        currencies = texts(rows, column)
        return closing_rates(currencies, self.market) / closing_rates(
            currencies, self.before.market
        )

    def _by_their_models(self, wanted: Booleans) -> Floats:
        """Of derivatives that have ended or been closed out, in their own currencies."""
        rows = with_columns(self.before.rows.filter(wanted), place=np.arange(int(wanted.sum())))
        moves = Moves.model_construct(equity=(self.index_move("equity") or 1.0) - 1)
        markets = self.market, self.before.market
        pricing = Pricing(self.earlier.day, *markets, 0.0, moves, self.earlier.rules)
        valued = pa.concat_tables(pricing.valued(rows), promote_options="default")
        at_home = np.bincount(np.asarray(valued["place"]), floats(valued, "booked_value"))
        values: Floats = at_home / closing_rates(texts(rows, "currency"), self.market)
        return values

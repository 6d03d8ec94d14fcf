"""The capital that a member has raised, paid out and put into other members between two closes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.capital import items
from solvencia.capital.exposures import totals
from solvencia.capital.holdings import DEBT
from solvencia.markets.market import Market
from solvencia.stages.columns import floats, texts, with_columns
from solvencia.stages.diff.assets import Assets
from solvencia.stages.diff.states import State
from solvencia.stages.diff.tables import among, with_cash
from solvencia.stages.market_data import BASIC, market_from
from solvencia.stages.value.classes import of_kind

_PAID = "dividends_paid"
_SHARES = {"ordinary_capital": 1, "preference_shares": 1, "own_shares": -1}
_OF_CAPITAL = [*_SHARES, *items.SUBORDINATED, *items.ANCILLARY, "foreseeable_dividends", _PAID]


@dataclass(frozen=True)
class Provided:
    """Cash that has gone to another member, under its id or name, for its shares or as a loan."""

    names: tuple[str, ...]
    is_loan: bool
    amount: float


@dataclass(frozen=True)
class Capital:
    """In the member's currency, at the later rates. No cash has moved if no asset has."""

    earlier: State
    later: State

    @cached_property
    def market(self) -> Market:
        then, now = (
            market_from(e.read, e.finished.record.currency, BASIC)
            for e in (self.earlier, self.later)
        )
        return replace(now, per_euro={**then.per_euro, **now.per_euro})

    @cached_property
    def has_moved_cash(self) -> bool:
        return not self.earlier.has_the_same("assets", self.later)

    @cached_property
    def from_owners(self) -> float:
        """Net of dividends."""
        then, now = self._amounts(self.earlier), self._amounts(self.later)
        paid = [own[_PAID] for each in self._closes() if _PAID in (own := self._amounts(each))]
        if paid and self.earlier.day == self.later.day:
            paid.append(-then.get(_PAID, 0.0))
        released = then.get("foreseeable_dividends", 0.0) - now.get("foreseeable_dividends", 0.0)
        raised = math.fsum(x * (now.get(e, 0.0) - then.get(e, 0.0)) for e, x in _SHARES.items())
        return raised - (math.fsum(paid) if paid else max(released, 0.0))

    @cached_property
    def from_lenders(self) -> dict[str, float]:
        """By their names in small letters."""
        return totals(
            ((row["counterparty"] or "").casefold(), sign * self._amount(row))
            for sign, state in ((-1, self.earlier), (1, self.later))
            for row in state.read("balance_items").to_pylist()
            if row["item"] in items.SUBORDINATED
        )

    @property
    def raised(self) -> float:
        return self.from_owners + math.fsum(self.from_lenders.values())

    def provided_by(self, holder: "Capital") -> Iterator[Provided]:
        """In the holder's currency."""
        name, theirs = (each.later.entity for each in (self, holder))
        if not self.has_moved_cash or name == theirs:
            return
        settings = self.later.settings
        member, lender = settings.subsidiaries[name], holder.later.settings.subsidiaries[theirs]
        lent = math.fsum(
            self.from_lenders.get(e, 0.0)
            for e in {theirs.casefold(), lender.name.casefold()} - {""}
        )
        names = tuple({name.casefold(), member.name.casefold()} - {""})
        for is_loan, amount in (
            (False, self.from_owners * member.owners.get(theirs, 0.0)),
            (True, lent),
        ):
            if amount:
                yield Provided(
                    names, is_loan, amount / self.market.closing_rate(holder.market.currency)
                )

    def undone(self, provided: list[Provided], before: State) -> dict[str, pa.Table]:
        """The later tables that differ without these movements. `before` is the last state."""
        then, now = (each.read("balance_items") for each in (self.earlier, self.later))
        old, new = (each.filter(among(each, "item", _OF_CAPITAL)) for each in (then, now))
        names = ["item", "amount", "currency", "counterparty"]
        if old.select(names).equals(new.select(names)) and not (self.raised or provided):
            return {}
        rows = pa.concat_tables([now.filter(pc.invert(among(now, "item", _OF_CAPITAL))), old])
        made = {"balance_items": rows}
        cash = self.raised - math.fsum(each.amount for each in provided)
        if self.has_moved_cash and (cash or provided):
            assets = without_provided(Assets.of(self.later), provided)
            drawn = assets.without_cash(cash, Assets.of(before)) if cash else assets.rows
            made["assets"] = assets.rows if drawn is None else drawn
            made["balance_items"] = with_cash(rows, -cash) if drawn is None else rows
        if len(accounts := self.later.read("statutory_balance")) and not (
            self.earlier.has_the_same("statutory_balance", self.later)
        ):
            made["statutory_balance"] = self._accounts_before(accounts)
        return made

    def _accounts_before(self, accounts: pa.Table) -> pa.Table:
        """Or the revaluations, and the tax on them, would take the capital for a loss."""
        debt = math.fsum(self.from_lenders.values())
        taken = {
            "investments": self.raised,
            "subordinated_liabilities": debt,
            "equity": self.from_owners,
        }
        rows = [accounts.to_pylist()[0] | {"item": name, "amount": -x} for name, x in taken.items()]
        return pa.concat_tables([accounts, pa.Table.from_pylist(rows, accounts.schema)])

    def _closes(self) -> Iterator[State]:
        """The later one, and those between the two."""
        state = self.later
        yield state
        while run_id := next(
            (e.source for e in state.finished.inputs if e.kind == "previous"), None
        ):
            if (state := replace(state, run_id=run_id)).day <= self.earlier.day:
                return
            yield state

    def _amounts(self, state: State) -> Mapping[str, float]:
        rows = state.read("balance_items").to_pylist()
        return totals(
            (row["item"], self._amount(row)) for row in rows if row["item"] in _OF_CAPITAL
        )

    def _amount(self, row: Mapping[str, Any]) -> float:
        return float(row["amount"]) * self.market.closing_rate(
            row["currency"] or self.market.currency
        )


def without_provided(assets: Assets, provided: list[Provided]) -> Assets:
    """With each amount taken off the holdings that it went into, in proportion."""
    rows, scales = assets.rows, np.ones(len(assets.rows))
    issuers = np.strings.lower(texts(rows, "issuer"))
    for each in provided:
        own = np.isin(issuers, each.names) & of_kind(rows, *(DEBT if each.is_loan else ["equity"]))
        if whole := float(assets.values[own] @ assets.rates[own]):
            scales[own] = max(1 - each.amount / whole, 0.0)
    scaled = {name: floats(rows, name) * scales for name in ("market_value", "nominal")}
    kept = scales > 1e-12
    return replace(
        assets, rows=with_columns(rows, **scaled).filter(kept), spreads=assets.spreads[kept]
    )

"""Small input tables as they stand between two closes."""

import math
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.capital import items
from solvencia.capital.exposures import totals
from solvencia.markets.market import Market
from solvencia.stages.columns import days, with_columns
from solvencia.stages.diff.causes import NAMED_BY
from solvencia.stages.diff.states import State
from solvencia.stages.quotes import rules_of_data

_PAID = "dividends_paid"
# What an item brings in as cash when it rises.
_RAISED = dict.fromkeys(("ordinary_capital", "preference_shares", *items.SUBORDINATED), 1)
_RAISED["own_shares"] = -1
_OF_CAPITAL = (*_RAISED, *items.ANCILLARY, "foreseeable_dividends", _PAID)


def among(rows: pa.Table, column: str, names: pa.ChunkedArray | list[str]) -> pa.ChunkedArray:
    return pc.is_in(rows[column], pa.chunked_array([names], pa.string()).combine_chunks())


def brought_back(table: str, earlier: State, later: State) -> pa.Table:
    """The later close's rows, as far as the earlier books can take them, and the earlier rows of
    the names that it has dropped."""
    rows, before = later.read(table), earlier.read(table)
    if table == "selections":
        begun = pc.less_equal(pc.utf8_slice_codeunits(rows["origin"], 0, 4), str(earlier.day.year))
        rows = rows.filter(begun.fill_null(True))
    if table in ("premiums", "unexpired_cover", "catastrophe_exposures"):
        then, now = (set(each.read("premiums")["segment"].to_pylist()) for each in (earlier, later))
        rows = rows.filter(pc.invert(among(rows, "segment", sorted(now - then))))
    if table == "lapses":
        dropped = among(before, "product", later.read("products")["product"].to_pylist())
        return pa.concat_tables([rows, before.filter(pc.invert(dropped))])
    if column := NAMED_BY.get(table):
        kept = among(before, column, rows[column].to_pylist())
        return pa.concat_tables([rows, before.filter(pc.invert(kept))])
    return rows


def redated(table: str, later: State, day: date) -> pa.Table:
    """The later close's quotes, as if its date were this one."""
    rows = later.read(table)
    if table == "symmetric_adjustment":
        rows = with_columns(rows, rules=rows["rules"].fill_null(rules_of_data(later.day).name))
    moved = days(rows, "date") - np.timedelta64((later.day - day).days, "D")
    return with_columns(rows, date=pa.array(moved, pa.date32()))


def without_capital_movements(earlier: State, later: State) -> pa.Table | None:
    """The later `balance_items` with the earlier capital, or None if that is the same."""
    before, rows = earlier.read("balance_items"), later.read("balance_items")
    then, now = (each.filter(among(each, "item", list(_OF_CAPITAL))) for each in (before, rows))
    names = ["item", "amount", "currency", "counterparty"]
    if then.select(names).equals(now.select(names)) and not _amounts(now, None).get(_PAID):
        return None
    return pa.concat_tables([rows.filter(pc.invert(among(rows, "item", list(_OF_CAPITAL)))), then])


def capital_raised(earlier: State, later: State, market: Market) -> tuple[float, float]:
    """The cash that came in, net of dividends; and the part of it that is subordinated debt."""
    then, now = (_amounts(each.read("balance_items"), market) for each in (earlier, later))
    rise = {name: now.get(name, 0.0) - then.get(name, 0.0) for name in _OF_CAPITAL}
    paid = rise[_PAID] if earlier.day == later.day else now.get(_PAID, 0.0)
    if _PAID not in now:
        paid = max(-rise["foreseeable_dividends"], 0.0)
    raised = math.fsum(sign * rise[name] for name, sign in _RAISED.items())
    return raised - paid, math.fsum(rise[name] for name in items.SUBORDINATED)


def with_cash(rows: pa.Table, amount: float) -> pa.Table:
    """`balance_items` with cash, or an overdraft, that bears no risk."""
    item = {"item": "other_assets" if amount > 0 else "other_liabilities", "amount": abs(amount)}
    added = pa.Table.from_pylist([item | {"source_file": "diff", "source_row": 0}], rows.schema)
    return pa.concat_tables([rows, added]) if amount else rows


def accounts_without(statutory: pa.Table, raised: float, debt: float) -> pa.Table:
    """Or the revaluations, and the tax on them, would take the capital for a loss."""
    taken = {"investments": -raised, "subordinated_liabilities": -debt, "equity": debt - raised}
    rows = [statutory.to_pylist()[0] | {"item": name, "amount": x} for name, x in taken.items()]
    return pa.concat_tables([statutory, pa.Table.from_pylist(rows, statutory.schema)])


def _amounts(rows: pa.Table, market: Market | None) -> dict[str, float]:
    def rate(currency: str | None) -> float:
        return market.closing_rate(currency) if market and currency else 1.0

    return totals((row["item"], row["amount"] * rate(row["currency"])) for row in rows.to_pylist())

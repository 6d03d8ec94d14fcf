"""Replaces collective investments by their shares of what they hold (Art. 84)."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Texts
from solvencia.capital.holdings import sums_by
from solvencia.errors import refusal
from solvencia.markets.market import Market
from solvencia.notes import listed
from solvencia.stages.columns import floats, is_blank, looked_up, texts, with_columns
from solvencia.stages.value.classes import closing_rates, of_kind

_AMOUNTS = ("market_value", "nominal", "collateral", "underlying_value", "sold_amount")
_INHERITED = ("fund", "marked_portfolio", "booked_as")
_DEEPEST = 10


def fund_names(rows: pa.Table) -> Texts:
    """Empty for what is not a fund."""
    names = np.array(pc.coalesce(rows["look_through_id"], rows["asset_id"]).to_pylist(), np.str_)
    return np.where(of_kind(rows, "fund"), names, "")


def looked_through(rows: pa.Table, parts: pa.Table, market: Market, file: str) -> pa.Table:
    """Funds of funds are opened in turn. Both tables are classified; `file` is the second's."""
    parts = parts.sort_by([("held_by", "ascending"), ("asset_id", "ascending")])
    owners = texts(parts, "held_by")
    whole = sums_by(owners, _home_values(parts, market))
    if empty := [name for name, value in whole.items() if value <= 0]:
        raise refusal(f"the parts of {listed(empty)} have no value", "Give all that it holds", file)
    if stray := sorted(set(whole) - {*fund_names(rows).tolist(), *fund_names(parts).tolist()}):
        reason = f"no asset of the kind fund is {listed(stray)}"
        raise refusal(reason, "Correct held_by, or the fund's look_through_id", file)
    settled = []
    for _ in range(_DEEPEST):
        names = fund_names(rows)
        # A fund that is worth nothing has no parts to value.
        opens = np.isin(names, list(whole)) & (floats(rows, "market_value") > 0)
        settled.append(rows.filter(~opens))
        if not opens.any():
            break
        funds, names = rows.filter(opens), names[opens]
        share = _home_values(funds, market) / looked_up(names, whole.__getitem__, np.float64)
        first, end = (np.searchsorted(owners, names, side) for side in ("left", "right"))
        fund = np.repeat(np.arange(len(names)), end - first)
        part = np.arange(len(fund)) - np.repeat(np.cumsum(end - first) - end, end - first)
        rows = _shares(funds.take(fund), parts.take(part), share[fund]).select(rows.column_names)
    else:
        raise refusal(f"{listed(sorted(set(names)))} hold themselves", "Correct held_by", file)
    return pa.concat_tables(settled, promote_options="default")


def _home_values(rows: pa.Table, market: Market) -> np.ndarray:
    return floats(rows, "market_value") * closing_rates(texts(rows, "currency"), market)


def _shares(funds: pa.Table, parts: pa.Table, share: np.ndarray) -> pa.Table:
    inherits = of_kind(parts, "equity", "fund") & is_blank(parts, "treatment")
    return with_columns(
        parts,
        look_through_id=fund_names(parts),
        treatment=pc.if_else(inherits, funds["treatment"], parts["treatment"]),
        asset_id=pc.binary_join_element_wise(funds["asset_id"], parts["asset_id"], "/"),
        **{name: funds[name] for name in _INHERITED},
        **{name: floats(parts, name) * share for name in _AMOUNTS},
    )

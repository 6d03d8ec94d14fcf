"""Small input tables as they stand between two closes."""

from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.stages.columns import days, indices, with_columns
from solvencia.stages.diff.causes import NAMED_BY
from solvencia.stages.diff.states import State
from solvencia.stages.quotes import rules_of_data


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
    if table == "counterparties":
        places = indices(rows["counterparty"], before["counterparty"].to_pylist())
        known = pa.array(places, mask=places < 0)
        rows = with_columns(
            rows, **{e: before[e].take(known) for e in ("collateral", "collateral_kind")}
        )
    if column := NAMED_BY.get(table):
        named = later.read("products") if table == "lapses" else rows
        kept = among(before, column, named[column].to_pylist())
        return pa.concat_tables([rows, before.filter(pc.invert(kept))], promote_options="default")
    return rows


def redated(table: str, earlier: State, later: State, day: date) -> pa.Table:
    """The later close's quotes, as if its date were this one. A currency that it no longer quotes
    stays as it was."""
    rows = later.read(table)
    if "currency" in rows.column_names:
        then, now = (_newest(each.read(table), each.day) for each in (earlier, later))
        dropped = then.filter(pc.invert(among(then, "currency", now["currency"].to_pylist())))
        dated = now["date"][0] if len(now) else pa.scalar(later.day)
        rows = pa.concat_tables(
            [rows, dropped.set_column(*_date_of(dropped), pa.repeat(dated, len(dropped)))]
        )
    if table == "symmetric_adjustment":
        rows = with_columns(rows, rules=rows["rules"].fill_null(rules_of_data(later.day).name))
    moved = days(rows, "date") - np.timedelta64((later.day - day).days, "D")
    return rows.set_column(*_date_of(rows), pa.array(moved, pa.date32()))


def _date_of(rows: pa.Table) -> tuple[int, pa.Field]:
    return rows.schema.get_field_index("date"), rows.schema.field("date")


def _newest(rows: pa.Table, day: date) -> pa.Table:
    known = rows.filter(pc.less_equal(rows["date"], day))
    return known.filter(pc.equal(known["date"], pc.max(known["date"])))


def lasting(parts: pa.Table, day: date) -> pa.Table:
    """What funds hold beyond a day. They are taken to have put the rest into the same."""
    return parts.filter(pc.greater(parts["maturity_date"], day).fill_null(True))


def with_cash(rows: pa.Table, amount: float) -> pa.Table:
    """`balance_items` with cash, or an overdraft, that bears no risk."""
    item = {"item": "other_assets" if amount > 0 else "other_liabilities", "amount": abs(amount)}
    added = pa.Table.from_pylist([item | {"source_file": "diff", "source_row": 0}], rows.schema)
    return pa.concat_tables([rows, added]) if amount else rows

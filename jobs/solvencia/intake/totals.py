"""What a delivered table adds up to: the rows of `input_totals`."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from solvencia.contracts import Contract, contract
from solvencia.contracts.controls import ROWS

_WEEK = timedelta(days=7)


class Key(NamedTuple):
    table_name: str
    group: str
    row_currency: str
    split: str
    part: str
    measure: str


def measures_of(table: Contract) -> list[str]:
    if not (how := table.totals):
        return []
    return [
        e.name for e in table.columns if e.unit == "amount" or e.name in (*how.size, how.weight)
    ]


def weights(rows: pa.Table, table: Contract) -> pa.Array:
    name = table.totals and table.totals.weight
    return rows[name].fill_null(1.0) if name in rows.column_names else pa.repeat(1.0, len(rows))


def sizes(rows: pa.Table, table: Contract) -> pa.Array:
    """Each row's amount, or null where it shows none, or some part of it cannot be read."""
    names = [e for e in (table.totals.size if table.totals else ()) if e in rows.column_names]
    size = pa.nulls(len(rows), pa.float64())
    for name in names:
        size = pc.coalesce(pc.add(size, rows[name]), size, rows[name])
    return known(pc.multiply(size, weights(rows, table)))


def stakes(rows: pa.Table, table: Contract) -> pa.Array:
    stake = pc.abs(sizes(rows, table))
    for name in table.totals.also_at_stake if table.totals else ():
        stake = pc.add(stake, pc.abs(rows[name]).fill_null(0.0))
    return known(stake)


def cohorts(rows: pa.Table, table: Contract) -> pa.Array:
    if (name := table.totals and table.totals.cohort) not in rows.column_names:
        return pa.nulls(len(rows), pa.string())
    is_date = rows[name].type == pa.date32()
    return pc.year(rows[name]).cast(pa.string()) if is_date else rows[name].fill_null("")


def known(numbers: pa.Array) -> pa.Array:
    return pc.if_else(pc.is_nan(numbers), None, numbers)


def totals_of(
    rows: pa.Table, table: Contract, day: date, referenced: Mapping[str, Collection[str]]
) -> Iterator[tuple[Key, float]]:
    if not (how := table.totals):
        return
    if how.current:
        rows = rows.filter((pc.field(how.current) <= day) & (pc.field(how.current) >= day - _WEEK))
    weight, groups = known(weights(rows, table)).fill_null(1.0), rows[how.group]
    currencies = rows["currency"] if "currency" in table.names else pa.repeat("", len(rows))
    if table.personal:  # these are never purged, and a shifted column could put any cell here
        is_known = pc.is_in(groups, pa.array(referenced.get(how.group, []), pa.string()))
        groups = pc.if_else(is_known, groups, "")
        currencies = pc.if_else(pc.match_substring_regex(currencies, "^[A-Z]{3}$"), currencies, "")
    labels = {"group": groups.fill_null(""), "row_currency": currencies.fill_null("")}
    values = {ROWS: pa.repeat(1.0, len(rows))} | {
        name: weight if name == how.weight else pc.multiply(known(rows[name]), weight)
        for name in measures_of(table)
        if name == how.weight or rows[name].null_count < len(rows)
    }
    for split in ("", *how.splits):
        keys = labels | {f"by {name}": _part(rows[name]) for name in filter(None, split.split("/"))}
        grouped = pa.table(keys | values).group_by(list(keys), use_threads=False)
        for row in grouped.aggregate([(name, "sum") for name in values]).to_pylist():
            group, currency, *parts = (row[name] for name in keys)
            part = "/".join(str(e)[:7] if isinstance(e, date) else str(e) for e in parts)
            for name in values if None not in parts else ():
                if (total := row[f"{name}_sum"]) is not None:
                    yield Key(table.name, group, currency, split, part, name), total


def _part(values: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.floor_temporal(values, unit="month") if values.type == pa.date32() else values


@dataclass(frozen=True)
class Totals:
    """Of one table. `rate` translates a currency's amounts, and is 1 for a blank one."""

    table: Contract
    by_key: Mapping[Key, float]
    rate: Callable[[str], float]

    @classmethod
    def by_table(cls, rows: pa.Table, rate: Callable[[str], float]) -> dict[str, "Totals"]:
        found: dict[str, dict[Key, float]] = defaultdict(dict)
        for row in rows.select([*Key._fields, "total"]).to_pylist():
            total = row.pop("total")
            found[row["table_name"]][Key(**row)] = total
        return {name: cls(contract(name), own, rate) for name, own in found.items()}

    def parts(
        self, measures: Iterable[str], *, by_group: bool, split: str = ""
    ) -> dict[str, dict[str, float]]:
        """The sum of the measures by group, or under an empty one, and then by part."""
        fixed = self.table.totals.untranslated if self.table.totals else ()
        amounts = {e.name for e in self.table.columns if e.unit == "amount"} - set(fixed)
        wanted, found = (
            set(measures),
            defaultdict[str, dict[str, float]](lambda: defaultdict(float)),
        )
        for key, total in self.by_key.items():
            if key.split == split and key.measure in wanted:
                rate = self.rate(key.row_currency) if key.measure in amounts else 1.0
                found[key.group * by_group][key.part] += total * rate
        return found

    def whole(self, measures: Iterable[str], *, by_group: bool) -> dict[str, float]:
        found = self.parts(measures, by_group=by_group)
        return defaultdict(float, {group: each[""] for group, each in found.items()})

"""By how much the rows that are kept must be scaled to make good those that are set aside."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import pyarrow as pa
import pyarrow.compute as pc

from solvencia.contracts import Contract
from solvencia.errors import refusal
from solvencia.intake.findings import REFERENCE

# A group and its cohort. None is not known.
Cell = tuple[str | None, str | None]

# Of the waivers of a row that fails several checks, the first of these counts. None is a provision.
_BASES = (None, "rows", "amount")


def measured(rows: pa.Table, table: Contract) -> pa.Table:
    """`rows` and `amount` by cell. A negative payment is a recovery, but a negative sum assured is
    a mistake."""
    weight = pc.abs(rows["weight"])
    amount = rows["amount"] if table.name == "claims" else pc.abs(rows["amount"])
    figures = pa.table(
        [rows["group"], rows["cohort"], weight, amount], ["group", "cohort", "rows", "amount"]
    )
    by_cell = figures.group_by(["group", "cohort"], use_threads=False)
    return by_cell.aggregate([("rows", "sum"), ("amount", "sum")])


def gross_up_factors(
    table: Contract, kept: Iterable[pa.Table], aside: pa.Table, bases: Mapping[str, str | None]
) -> dict[Cell, float]:
    """Each cell makes good its own rows. A row whose cohort is not known falls on its whole group,
    and one whose group is not known on all, by number. `aside` are rows of `failing_rows`."""
    sums: dict[str, dict[Cell, float]] = {"rows": defaultdict(float), "amount": defaultdict(float)}
    for row in (row for each in kept for row in each.to_pylist()):
        for basis, own in sums.items():
            own[row["group"], row["cohort"]] += row[f"{basis}_sum"] or 0.0
    factors, once = dict.fromkeys(sorted(sums["rows"]), 1.0), _each_once(aside, bases)
    for asked in sums:
        own = once.filter(pc.equal(once["rank"], _BASES.index(asked)))
        for row in measured(own, table).to_pylist():
            group, cohort = row["group"], row["cohort"]
            cells = [
                e for e in factors if group is None or (e[0] == group and cohort in (None, e[1]))
            ]
            basis = asked if group else "rows"
            whole, lost = math.fsum(sums[basis][each] for each in cells), row[f"{basis}_sum"]
            if min(whole, whole + lost) <= 0:
                name = " ".join(filter(None, (table.name, group and f"of {group}", cohort)))
                raise refusal(f"no {name} are left to gross up", "Supply a provision instead")
            for each in cells:
                factors[each] += lost / whole
    return factors


def _each_once(aside: pa.Table, bases: Mapping[str, str | None]) -> pa.Table:
    ranks = pa.array([_BASES.index(each) for each in bases.values()])
    columns = {
        "rank": ranks.take(pc.index_in(aside["check"], pa.array(bases))),
        "is_unknown": pc.and_(
            pc.ends_with(aside["check"], REFERENCE), pc.equal(aside["value"], aside["group"])
        ).fill_null(False),
        **{name: aside[name] for name in ("file", "row", "group", "cohort", "weight", "amount")},
    }
    taken = {"rank": "min", "is_unknown": "any"}
    taken |= dict.fromkeys(("group", "cohort", "weight", "amount"), "first")
    once = (
        pa.table(columns)
        .group_by(["file", "row"], use_threads=False)
        .aggregate(list(taken.items()))
    )
    found = {name: once[f"{name}_{how}"] for name, how in taken.items()}
    return pa.table(found | {"group": pc.if_else(found["is_unknown"], None, found["group"])})

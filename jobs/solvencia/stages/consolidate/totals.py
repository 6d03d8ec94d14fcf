"""The group's best estimate and cash flows: its members', without what is internal."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from solvencia.capital.group.eliminations import Elimination
from solvencia.capital.group.position import Consolidation
from solvencia.contracts import contract
from solvencia.stages.consolidate.member_runs import MemberRun, closing_rates
from solvencia.stages.step import Step

Row = Mapping[str, Any]


def land_totals(step: Step, consolidation: Consolidation, runs: Sequence[MemberRun]) -> None:
    data, rates = consolidation.data, closing_rates(step, runs)
    provisions = [vars(part) for each in data.by_member.values() for part in each.provisions]
    step.add("best_estimate", _added_up("best_estimate", provisions))
    flows = []
    for run in runs:
        member = data.members[run.name]
        factor = rates[run.name] * member.stake.included_share
        step.add(
            "supplied_items",
            [_times("supplied_items", row, factor) for row in _rows(run, "supplied_items")],
        )
        step.add("waived_checks", run.read("waived_checks"))
        if member.stake.is_consolidated:
            elimination = Elimination(member, data.members, data.rules)
            flows += [
                _times("cash_flows", row, factor * left)
                for row in _rows(run, "cash_flows")
                if (left := elimination.business_left(row["line"], row["segment"]))
            ]
    step.add("cash_flows", _added_up("cash_flows", flows))


def _rows(run: MemberRun, table: str) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = run.read(table).select(contract(table).names).to_pylist()
    return rows


@cache
def _amounts(table: str) -> list[str]:
    return [column.name for column in contract(table).columns if column.unit == "amount"]


def _times(table: str, row: Row, factor: float) -> Row:
    return {**row, **{name: row[name] * factor for name in _amounts(table)}}


def _added_up(table: str, rows: Iterable[Row]) -> Iterator[Row]:
    """With one row for each key."""
    key, by_key = contract(table).key, defaultdict(list)
    for row in rows:
        by_key[tuple(row[name] for name in key)].append(row)
    for _, own in sorted(by_key.items()):
        yield {**own[0], **{name: math.fsum(row[name] for row in own) for name in _amounts(table)}}

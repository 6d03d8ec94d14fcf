"""The group's figures, from the pooled exposures of its members' published runs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyarrow as pa

from solvencia.capital.group import Member, group_position, pool
from solvencia.capital.own_funds import Tiers
from solvencia.capital.risk_margin import LineMargin
from solvencia.contracts import contract
from solvencia.contracts.records import from_table
from solvencia.errors import blaming
from solvencia.lake import runs
from solvencia.lake.folder import Lake
from solvencia.lake.sources import read_sources
from solvencia.markets.market import Market
from solvencia.notes import Note, warning
from solvencia.rules.parameters import RuleSet
from solvencia.stages.context import Run
from solvencia.stages.market_data import read_exchange_rates, read_symmetric_adjustment
from solvencia.stages.positions import land_position, read_exposures
from solvencia.stages.pull import GROUP_TABLES
from solvencia.stages.step import Step

_LIMITS = Note(
    "Subsidiaries are taken as wholly owned, with no dealings among them and all own funds "
    "available to the group; the parent holds nothing else."
)


@dataclass(frozen=True)
class _MemberRun:
    lake: Lake
    record: runs.RunRecord
    steps: Mapping[str, runs.StepRecord]
    market_files: Mapping[str, str | None]

    def read(self, table: str) -> pa.Table:
        sources = [source for name in sorted(self.steps) for source in self.steps[name].sources]
        return read_sources(self.lake, table, sources)


def run(run: Run) -> None:
    members = [_member_run(run.lake, each.source) for each in run.inputs if each.kind == "member"]
    doubts = _doubts(run, members)
    run.step(
        "consolidate",
        partial(_consolidate, run.rules, members, doubts),
        GROUP_TABLES,
        given={
            "members": {each.record.entity: each.steps["capital"].fingerprint for each in members},
            "doubts": [doubt.text for doubt in doubts],
        },
    )


def _member_run(lake: Lake, run_id: str) -> _MemberRun:
    steps = {step.step: step for step in runs.load_steps(lake, run_id=run_id)}
    files = _market_files(runs.load_inputs(lake, run_id))
    return _MemberRun(lake, runs.load_run(lake, run_id), steps, files)


def _market_files(inputs: Iterable[runs.RunInput]) -> dict[str, str | None]:
    files = [each for each in inputs if each.kind == "file"]
    return {each.name: each.sha256 for each in files if contract(each.name).place == "market"}


def _doubts(run: Run, members: Sequence[_MemberRun]) -> list[Note]:
    """Members close on their own days, so they may have been given different things."""
    doubts = []
    taken = [_market_files(run.inputs), *(member.market_files for member in members)]
    for table in sorted({table for files in taken for table in files}):
        if len({files[table] for files in taken if table in files}) > 1:
            doubts.append(warning(f"The group's runs took different files for {table}."))
    older = [
        each.record.entity
        for each in members
        if each.record.code_version != run.record.code_version
    ]
    if older:
        doubts.append(warning(f"Another version of the code calculated {', '.join(older)}."))
    return doubts


def _consolidate(
    rules: RuleSet, member_runs: Sequence[_MemberRun], doubts: Sequence[Note], step: Step
) -> None:
    market = Market(step.run.currency, {}, read_exchange_rates(step)[1])
    with blaming(step.file("exchange_rates")):
        members = [_member(each, market) for each in member_runs]
    pooled = pool(members, market.currency)
    with blaming(step.file("symmetric_adjustment")):
        position = group_position(members, pooled, read_symmetric_adjustment(step, rules), rules)
    land_position(step, pooled, position)
    for table in ("best_estimate", "cash_flows"):
        rates = [member.closing_rate for member in members]
        step.add(table, _added_up(table, zip(member_runs, rates, strict=True)))
    step.note(_LIMITS, *doubts)


def _member(run: _MemberRun, market: Market) -> Member:
    tiers = {row["tier"]: row["available"] for row in run.read("own_funds").to_pylist()}
    return Member(
        exposures=read_exposures(run.read, run.record.currency),
        margins=from_table(run.read("risk_margin"), LineMargin),
        available=Tiers(**tiers),
        mcr=run.read("solvency")["mcr"][0].as_py(),
        closing_rate=market.closing_rate(run.record.currency),
    )


def _added_up(table: str, members: Iterable[tuple[_MemberRun, float]]) -> list[dict[str, Any]]:
    """The members' rows at closing rates, with one row for each key."""
    key = contract(table).key
    amounts = [column.name for column in contract(table).columns if column.unit == "amount"]
    translated = defaultdict(list)
    for member, rate in members:
        for row in member.read(table).to_pylist():
            translated[tuple(row[name] for name in key)].append(
                [row[each] * rate for each in amounts]
            )
    return [
        dict(
            zip((*key, *amounts), (*values, *map(math.fsum, zip(*rows, strict=True))), strict=True)
        )
        for values, rows in sorted(translated.items())
    ]

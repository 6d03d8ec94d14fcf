"""The group's figures, from the pooled exposures of its members' published runs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyarrow as pa

from solvencia.capital.balance_sheet import BalanceItem
from solvencia.capital.group import Member, group_position
from solvencia.capital.own_funds import FundItem
from solvencia.capital.risk_margin import LineMargin
from solvencia.capital.tree import Charge
from solvencia.contracts import contract
from solvencia.contracts.records import from_table
from solvencia.errors import blaming
from solvencia.lake import runs
from solvencia.lake.folder import Lake
from solvencia.lake.sources import read_sources
from solvencia.markets.market import Market
from solvencia.notes import Note, listed, warning
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Moves, Settings
from solvencia.stages.capital.position import euro_in
from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES, read_market
from solvencia.stages.positions import Impact, impacts_of, land_position, read_exposures
from solvencia.stages.step import Step
from solvencia.stages.supplied import supplied_charges
from solvencia.stages.variations import MEASURES, sources_without, variation_name

_NETTED = ("market.interest", "market.currency", "market.concentration")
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

    def read(self, table: str, without: str = "") -> pa.Table:
        sources = [each for own in sources_without(self.steps, without).values() for each in own]
        return read_sources(self.lake, table, sources)

    @property
    def moves(self) -> Moves | None:
        return Settings.model_validate_json(self.record.settings).what_if.get(self.record.what_if)


def run(run: Run) -> None:
    members = [_member_run(run.lake, each.source) for each in run.inputs if each.kind == "member"]
    doubts = _doubts(run, members)
    given = {
        "members": {each.record.entity: each.steps["capital"].fingerprint for each in members},
        "doubts": [doubt.text for doubt in doubts],
    }
    measures = [
        name
        for name in MEASURES
        if any(variation_name("capital", name) in each.steps for each in members)
    ]
    for without in measures:
        landing = partial(_land_position, run.rules, members, without, [])
        run.step("consolidate", landing, MARKET_TABLES, given, without=without)
    landing = partial(_consolidate, run.rules, members, impacts_of(run, measures), doubts)
    run.step("consolidate", landing, MARKET_TABLES, given)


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
    if run.record.what_if and (other := [e.record.entity for e in members if e.moves != run.moves]):
        doubts.append(warning(f"This what-if had other moves when {', '.join(other)} ran it."))
    return doubts


def _land_position(
    rules: RuleSet,
    member_runs: Sequence[_MemberRun],
    without: str,
    impacts: Sequence[Impact],
    step: Step,
) -> None:
    market = read_market(step)
    with blaming(step.file("exchange_rates")):
        members = [_member(each, market, rules, without) for each in member_runs]
    position = group_position(members, market.currency, partial(euro_in, market), rules)
    land_position(step, position, without, impacts)
    step.add("risk_margin", position.margins)


def _consolidate(
    rules: RuleSet,
    members: Sequence[_MemberRun],
    impacts: Sequence[Impact],
    doubts: Sequence[Note],
    step: Step,
) -> None:
    _land_position(rules, members, "", impacts, step)
    market = read_market(step)
    at_rates = [(each, market.closing_rate(each.record.currency)) for each in members]
    for table in ("best_estimate", "cash_flows"):
        step.add(table, _added_up(table, at_rates))
    for member, rate in at_rates:
        rows = member.read("supplied_items").select(contract("supplied_items").names).to_pylist()
        step.add(
            "supplied_items",
            [row | {n: row[n] * rate for n in ("amount", "net_amount")} for row in rows],
        )
    step.note(_LIMITS, *doubts)
    supplied = [supplied_charges(each.read("supplied_items"), rules) for each in members]
    modules = {name for each in supplied for name in (*each.charges, *each.adjustments)}
    if modules:
        step.note(
            Note("What a supplied charge changes in a member's module, it changes in the group's.")
        )
    if len(members) > 1 and (
        netted := sorted(name for name in modules if name == "market" or name.startswith(_NETTED))
    ):
        text = "A member supplies {}, whose exposures offset or add up otherwise in the group."
        step.note(warning(text.format(listed(netted))))
    if own := [each.record.entity for each in members if len(each.read("specific_parameters"))]:
        step.note(
            Note(f"The group takes standard parameters, also for the business of {listed(own)}.")
        )


def _member(run: _MemberRun, market: Market, rules: RuleSet, without: str) -> Member:
    read = partial(run.read, without=without)
    return Member(
        name=run.record.entity,
        exposures=read_exposures(read, run.record.currency, rules),
        modules=dict(
            zip(read("scr")["module"].to_pylist(), from_table(read("scr"), Charge), strict=True)
        ),
        supplied=supplied_charges(read("supplied_items"), rules),
        margins=from_table(read("risk_margin"), LineMargin),
        balance_sheet=from_table(read("balance_sheet"), BalanceItem),
        own_funds=from_table(read("own_fund_items"), FundItem),
        mcr=read("solvency")["mcr"][0].as_py(),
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

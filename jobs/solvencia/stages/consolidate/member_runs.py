"""The published runs that a group consolidates, and its members as those give them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa

from solvencia.capital.balance_sheet import BalanceItem
from solvencia.capital.group.members import Accepted, Ceded, Member, Members
from solvencia.capital.group.structure import Stake
from solvencia.capital.own_funds import FundItem
from solvencia.capital.position import RingFence
from solvencia.capital.risk_margin import LineMargin
from solvencia.capital.tree import Charge
from solvencia.contracts.records import from_table
from solvencia.errors import InputRefused, Problem, blaming
from solvencia.intake.packages import without_names
from solvencia.lake import runs
from solvencia.lake.provenance import Provenance, provenance_of, received_provenance
from solvencia.lake.sources import SourceReader
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Settings
from solvencia.settings.workspace import SETTINGS_FILE
from solvencia.stages.context import Run
from solvencia.stages.market_data import read_market
from solvencia.stages.positions import read_exposures
from solvencia.stages.pull import PACKAGES
from solvencia.stages.stakes import stakes_of
from solvencia.stages.step import Step
from solvencia.stages.supplied import supplied_charges
from solvencia.stages.variations import MEASURES, sources_without, variation_name


@dataclass(frozen=True)
class MemberRun:
    finished: runs.FinishedRun
    reader: SourceReader

    @property
    def name(self) -> str:
        return self.finished.record.entity

    @property
    def currency(self) -> str:
        return self.finished.record.currency

    @cached_property
    def settings(self) -> Settings:
        return self.finished.record.read_settings()

    @property
    def fingerprint(self) -> str:
        return self.finished.steps[self._last_step].fingerprint

    def fingerprint_of(self, step: str) -> str:
        """A package has all its figures in one step."""
        return (
            self.finished.steps[step].fingerprint
            if step in self.finished.steps
            else self.fingerprint
        )

    @property
    def measures(self) -> list[str]:
        steps = self.finished.steps
        return [name for name in MEASURES if variation_name(self._last_step, name) in steps]

    @cached_property
    def provenance(self) -> Provenance:
        """For a package, that of the run in it."""
        received = received_provenance(self.read(PACKAGES))
        return received or provenance_of(self.finished.record, self.finished.inputs)

    def read(self, table: str, without: str = "") -> pa.Table:
        by_step = sources_without(self.finished.steps, without)
        return self.reader.read(table, [each for own in by_step.values() for each in own])

    @property
    def _last_step(self) -> str:
        return "receive" if "receive" in self.finished.steps else "capital"


def member_runs(run: Run) -> list[MemberRun]:
    run_ids = runs.member_run_ids(run.inputs).values()
    reader = SourceReader(run.lake)
    found = [MemberRun(runs.load_finished(run.lake, each), reader) for each in run_ids]
    if problems := [each for member in found for each in _outdated(member, run)]:
        raise InputRefused(*problems)
    return found


def _outdated(member: MemberRun, run: Run) -> Iterator[Problem]:
    then, now = (
        member.settings.subsidiaries.get(member.name),
        run.settings.subsidiaries[member.name],
    )
    if then is None:
        yield Problem(f"{member.name} was published as a group", "Close it again", SETTINGS_FILE)
        return
    for key in ("kind", "currency", "delivers"):
        if getattr(then, key) != getattr(now, key):
            reason = f"{member.name} was published with {key} = {getattr(then, key)!r}"
            yield Problem(reason, "Close it again", SETTINGS_FILE)
    if (books := member.finished.record.data_date) != run.record.data_date:
        reason = (
            f"{member.name} has revalued its books of {books}, and not of {run.record.data_date}"
        )
        yield Problem(reason, "Run it again; dates cannot be mixed")
    rules = run.rules.name
    own = provenance_of(run.record, ()).supplied_rules.get(rules)
    if member.provenance.supplied_rules.get(rules, own) != own:
        reason = f"{member.name} closed with other amounts under [rules.{rules}]"
        yield Problem(
            reason, "Make them agree, and close it again; rules cannot be mixed", SETTINGS_FILE
        )


def closing_rates(step: Step, members: Sequence[MemberRun]) -> dict[str, float]:
    market, rates = read_market(step), {}
    for member in members:
        with blaming(step.file("exchange_rates"), f"to translate {member.name}"):
            rates[member.name] = market.closing_rate(member.currency)
    return rates


def read_members(run: Run, step: Step, published: Sequence[MemberRun], without: str) -> Members:
    """In the group's currency."""
    stakes, rates = stakes_of(run.settings), closing_rates(step, published)
    return Members(
        [
            read_member(each, stakes[each.name], run.rules, without).translated(rates[each.name])
            for each in published
        ]
    )


def read_member(run: MemberRun, stake: Stake, rules: RuleSet, without: str) -> Member:
    def read(table: str) -> pa.Table:
        return without_names(table, run.read(table, without))

    return Member(
        stake=stake,
        exposures=read_exposures(read, run.currency, rules),
        modules=dict(
            zip(read("scr")["module"].to_pylist(), from_table(read("scr"), Charge), strict=True)
        ),
        margins=from_table(read("risk_margin"), LineMargin),
        balance_sheet=from_table(read("balance_sheet"), BalanceItem),
        own_funds=from_table(read("own_fund_items"), FundItem),
        mcr=read("solvency")["mcr"][0].as_py(),
        supplied=supplied_charges(read("supplied_items"), rules),
        ceded=from_table(read("recoverables"), Ceded),
        accepted=_accepted(read("accepted_business"), read("cash_flows")),
        ring_fences=from_table(read("ring_fences"), RingFence),
        has_books=run.settings.subsidiaries[run.name].delivers != "figures",
    )


def _accepted(segments: pa.Table, cash_flows: pa.Table) -> list[Accepted]:
    flows = cash_flows.to_pylist() if len(segments) else []
    owed = defaultdict(list)
    for row in (each for each in flows if each["flow"] != "expenses"):
        owed[row["line"], row["segment"]].append(row["present_value"])
    return [
        Accepted(
            row["line"], row["segment"], row["cedant"], math.fsum(owed[row["line"], row["segment"]])
        )
        for row in segments.to_pylist()
    ]

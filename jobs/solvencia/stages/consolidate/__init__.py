"""The group's figures, from its members' published runs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from solvencia.capital.group.position import Consolidation, consolidate
from solvencia.capital.group.transactions import Tolerance, dealings_with_the_group, matched
from solvencia.errors import InputRefused
from solvencia.lake.runs import OFFICIAL
from solvencia.notes import Note
from solvencia.stages.alm import land_alm
from solvencia.stages.consolidate import notes
from solvencia.stages.consolidate.member_runs import MemberRun, member_runs, read_members
from solvencia.stages.consolidate.parts import consolidated_parts
from solvencia.stages.consolidate.totals import land_totals
from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES, euro_in, read_market
from solvencia.stages.measures import shows_impacts
from solvencia.stages.positions import Impact, impacts_of, land_position, land_reconciliation
from solvencia.stages.step import Step
from solvencia.stages.variations import MEASURES, is_taken_away


def run(run: Run) -> None:
    members = member_runs(run)
    landing, doubts = _Landing(run, members), list(notes.doubts(run, members))
    given = {
        "members": {each.name: each.fingerprint for each in members},
        "settings": run.settings.for_consolidation() | {"internal_model": None, "alm": None},
    }
    official = {"official": run.record.basis == OFFICIAL}
    run.step("consolidate.transactions", landing.transactions, MARKET_TABLES, given | official)
    alm = {"alm": run.settings.alm.model_dump(exclude={"limits"})}
    run.step("consolidate.alm", landing.alm, MARKET_TABLES, given | alm)
    used = {name for each in members for name in each.measures}
    used |= {"add_on"} if run.settings.group.capital_add_on else set()
    measures = [name for name in MEASURES if name in used and shows_impacts(run)]
    for without in measures:
        position = partial(landing.position, without, [])
        run.step("consolidate", position, MARKET_TABLES, given, without=without)
    booked = partial(landing.booked, impacts_of(run, measures), doubts)
    run.step(
        "consolidate", booked, [*MARKET_TABLES, "statutory_balance"], given | {"doubts": doubts}
    )


@dataclass(frozen=True)
class _Landing:
    run: Run
    members: Sequence[MemberRun]

    def transactions(self, step: Step) -> None:
        """A what-if or a comparison moves a side that is calculated, and not a delivered one."""
        group, members = self.run.settings.group, read_members(self.run, step, self.members, "")
        moved = self.run.record.basis != OFFICIAL
        found, problems = matched(
            members, Tolerance(group.tolerance, group.tolerance_amount, moved)
        )
        problems += dealings_with_the_group(members, (group.id, group.name))
        if problems:
            raise InputRefused(*problems)
        step.add("internal_transactions", found)
        step.note(*notes.on_transactions(members, found), *notes.on_holdings(members, group))

    def alm(self, step: Step) -> None:
        members = read_members(self.run, step, self.members, "")
        parts = consolidated_parts(step, self.members, members, self.run.rules)
        flows = {each.run.name: each.cash_flows() for each in parts}
        land_alm(step, flows, self.run.settings.alm, self.run.rules)

    def position(self, without: str, impacts: Sequence[Impact], step: Step) -> Consolidation:
        group = self.run.settings.group
        consolidation = consolidate(
            read_members(self.run, step, self.members, without),
            group.risk_currency or group.currency,
            partial(euro_in, read_market(step)),
            self.run.rules,
            0.0 if is_taken_away("add_on", without) else group.capital_add_on,
        )
        land_position(step, consolidation.position, without, impacts)
        return consolidation

    def booked(self, impacts: Sequence[Impact], doubts: Sequence[Note], step: Step) -> None:
        consolidation = self.position("", impacts, step)
        step.add("risk_margin", consolidation.position.margins)
        step.add("group_members", consolidation.members)
        step.add("diversification", consolidation.allocations())
        land_totals(step, consolidation, self.members)
        land_reconciliation(step, consolidation.position)
        step.note(*doubts, *notes.on_the_position(consolidation, self.members))

"""What one published run holds, as the templates need it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from solvencia.capital.balance_sheet import BalanceItem
from solvencia.capital.exposures import Exposures
from solvencia.capital.group.members import Members
from solvencia.capital.group.position import MemberFigures
from solvencia.capital.group.requirement import ConsolidatedData
from solvencia.capital.risk_margin import LineMargin
from solvencia.capital.standard_formula import StandardFormula, uncovered_lines, with_own_parameters
from solvencia.capital.tree import Charge
from solvencia.contracts.records import Record, from_table
from solvencia.lake.runs import RunRecord
from solvencia.markets.market import Market
from solvencia.reports.templates.sheets import Layout, Sheet
from solvencia.rules import load_rules, with_motor_scenario
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Subsidiary
from solvencia.stages.capital.position import formula_of
from solvencia.stages.consolidate.member_runs import MemberRun, read_member
from solvencia.stages.market_data import OBLIGATIONS, euro_in, market_from
from solvencia.stages.positions import read_exposures
from solvencia.stages.stakes import stakes_of


@dataclass(frozen=True)
class Headline:
    """The row of `solvency`."""

    eligible_own_funds_scr: float
    eligible_own_funds_mcr: float
    scr: float
    mcr: float
    linear_mcr: float | None
    scr_ratio: float
    mcr_ratio: float | None
    status: str


@dataclass(frozen=True)
class OwnParameter:
    """A row of `specific_parameters`."""

    line: str
    parameter: str
    used: float


@dataclass(frozen=True)
class Figures:
    """Of a subsidiary, or of the group with the `member_runs` that it consolidated. `year_ends`
    are a subsidiary's official closes of earlier financial years."""

    run: MemberRun
    member_runs: Sequence[MemberRun] = ()
    year_ends: Sequence[MemberRun] = ()

    def records(self, table: str, record: type[Record], without: str = "") -> list[Record]:
        return from_table(self.run.read(table, without), record)

    def sheet(self, template: str) -> Sheet:
        return Sheet(Layout.load(template, group=self.is_group, reviewed=self.is_reviewed))

    @property
    def record(self) -> RunRecord:
        return self.run.finished.record

    @property
    def subsidiary(self) -> Subsidiary | None:
        return self.run.settings.subsidiaries.get(self.run.name)

    @property
    def is_group(self) -> bool:
        return self.subsidiary is None

    @property
    def closes_here(self) -> bool:
        """Otherwise the settings and inputs behind its figures are not in the lake."""
        return self.subsidiary is not None and self.subsidiary.delivers == "books"

    @property
    def is_reviewed(self) -> bool:
        return self.rules.default.defaulted_loan_least_loss is not None

    @cached_property
    def rules(self) -> RuleSet:
        rules = load_rules(self.record.rules, self.record.data_date)
        for name, given in self.run.settings.rules.items():
            if name == rules.name:
                return with_motor_scenario(rules, given.motor_floor, given.motor_per_vehicle)
        return rules

    @cached_property
    def market(self) -> Market:
        return market_from(self.run.read, self.run.currency, OBLIGATIONS)

    @cached_property
    def headline(self) -> Headline:
        return self.records("solvency", Headline)[0]

    @cached_property
    def balance_sheet(self) -> list[BalanceItem]:
        return self.records("balance_sheet", BalanceItem)

    def booked(self, item: str) -> float:
        return sum(each.amount for each in self.balance_sheet if each.item == item)

    @cached_property
    def margins(self) -> list[LineMargin]:
        return self.records("risk_margin", LineMargin)

    @cached_property
    def modules(self) -> dict[str, Charge]:
        names = self.run.read("scr")["module"].to_pylist()
        return dict(zip(names, self.records("scr", Charge), strict=True))

    @cached_property
    def members(self) -> Members:
        """In the group's currency; a subsidiary has none."""
        stakes = stakes_of(self.run.settings)
        return Members(
            [
                read_member(each, stakes[each.name], self.rules, "").translated(
                    self.market.closing_rate(each.currency)
                )
                for each in self.member_runs
            ]
        )

    def scr_of(self, treatment: str) -> float:
        """What the members that the group includes in this way add to its SCR."""
        members = self.records("group_members", MemberFigures)
        return sum(e.included_share * e.solo_scr for e in members if e.treatment == treatment)

    @cached_property
    def exposures(self) -> Exposures:
        """A group lands none, so its members' are pooled again. Under method 2 they are empty."""
        if self._consolidated:
            return self._consolidated.pooled
        return read_exposures(self.run.read, self.run.currency, self.rules)

    @cached_property
    def own_parameters(self) -> list[OwnParameter]:
        return self.records("specific_parameters", OwnParameter)

    @cached_property
    def formula(self) -> StandardFormula:
        """As the run used it."""
        if not self.is_group:
            return formula_of(self.run.read, self.exposures, self.market, self.rules)
        rules = with_own_parameters(self.rules, uncovered_lines(self.exposures, self.rules))
        return StandardFormula(rules, partial(euro_in, self.market))

    @cached_property
    def supplied_modules(self) -> set[str]:
        """Those whose own charge is supplied or adjusted, so that their parts do not give it."""
        if self._consolidated:
            return {module for own in self._consolidated.added.values() for module in own}
        return {*self.formula.supplied.charges, *self.formula.supplied.adjustments}

    @cached_property
    def _consolidated(self) -> ConsolidatedData | None:
        if not self.members.consolidated:
            return None
        group, euro = self.run.settings.group, partial(euro_in, self.market)
        return ConsolidatedData(
            self.members, group.risk_currency or group.currency, euro, self.rules
        )

"""A published run's rows, and the exposures and rules from which it calculated its capital."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from solvencia.arrays import Texts
from solvencia.capital.exposures import Exposures
from solvencia.capital.group.eliminations import Elimination
from solvencia.capital.group.members import Members
from solvencia.capital.group.requirement import ConsolidatedData
from solvencia.capital.standard_formula import StandardFormula, uncovered_lines, with_own_parameters
from solvencia.capital.tree import Charge, Supplied, add
from solvencia.contracts import contracts
from solvencia.engine import LocalEngine
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Publication
from solvencia.lake.runs import load_finished, member_run_ids
from solvencia.lake.sources import SourceReader
from solvencia.markets.market import Market
from solvencia.rules import load_rules, with_motor_scenario
from solvencia.rules.parameters import RuleSet
from solvencia.stages.capital.position import formula_of
from solvencia.stages.columns import texts
from solvencia.stages.consolidate.member_runs import MemberRun, closing_rates, read_member
from solvencia.stages.market_data import euro_in, read_market
from solvencia.stages.positions import read_exposures
from solvencia.stages.stakes import stakes_of
from solvencia.stages.step import Step, sources_of

Row = Mapping[str, Any]


class Books:
    """Settings are those that the run recorded. The group's exposures are its members', pooled
    and without what is internal."""

    def __init__(self, lake: Lake, publication: Publication) -> None:
        self.lake = lake
        self.run = MemberRun(load_finished(lake, publication.run_id), SourceReader(lake))
        self.record, self.settings = self.run.finished.record, self.run.settings
        self.subsidiary = self.settings.subsidiaries.get(self.record.entity)
        tables = (*contracts("inputs"), *contracts("results"))
        readable = {table: sources_of(table, publication.sources) for table in tables}
        inputs = self.run.finished.inputs
        self.step = Step("explain", self.record, lake, LocalEngine(), readable, inputs)

    def rows(self, table: str) -> list[Row]:
        rows: list[Row] = self.step.read(table).to_pylist()
        return rows

    @property
    def is_group(self) -> bool:
        return self.subsidiary is None

    def delivers(self, what: str) -> bool:
        return self.subsidiary is not None and self.subsidiary.delivers == what

    @cached_property
    def modules(self) -> dict[str, Charge]:
        rows = self.rows("scr")
        return {row["module"]: Charge(row["gross"], row["net"], row["status"]) for row in rows}

    @cached_property
    def solvency(self) -> Row:
        return self.rows("solvency")[0]

    @cached_property
    def rules(self) -> RuleSet:
        """With the amounts of the law that the user supplied, and no parameters of its own."""
        rules = load_rules(self.record.rules, self.record.data_date)
        if given := self.run.provenance.supplied_rules.get(rules.name):
            return with_motor_scenario(rules, given["motor_floor"], given["motor_per_vehicle"])
        return rules

    @cached_property
    def market(self) -> Market:
        return read_market(self.step)

    @cached_property
    def member_runs(self) -> list[MemberRun]:
        taken = member_run_ids(self.run.finished.inputs).values()
        return [MemberRun(load_finished(self.lake, each), self.run.reader) for each in taken]

    @cached_property
    def members(self) -> Members:
        """In the group's currency."""
        stakes, rates = stakes_of(self.settings), closing_rates(self.step, self.member_runs)
        return Members(
            [
                read_member(each, stakes[each.name], self.rules, "").translated(rates[each.name])
                for each in self.member_runs
            ]
        )

    @cached_property
    def _consolidated(self) -> ConsolidatedData:
        group = self.settings.group
        home, euro = group.risk_currency or group.currency, partial(euro_in, self.market)
        return ConsolidatedData(self.members, home, euro, self.rules)

    @cached_property
    def exposures(self) -> Exposures:
        if self.is_group:
            return self._consolidated.pooled
        return read_exposures(self.step.read, self.record.currency, self.rules)

    @property
    def by_member(self) -> Mapping[str, Exposures]:
        if self.is_group:
            return self._consolidated.by_member
        return {self.record.entity: self.exposures}

    def label(self, member: str, name: str) -> str:
        """Two members may use one name for different things."""
        return f"{member}: {name}" if self.is_group else name

    @cached_property
    def asset_ids(self) -> Texts:
        """Of the holdings in `exposures`."""
        if not self.is_group:
            return texts(self.step.read("holdings"), "asset_id")
        runs, ids = {each.name: each for each in self.member_runs}, []
        for member in self.members.consolidated:
            left = Elimination(member, self.members, self.rules).holdings_left()
            own = texts(runs[member.name].read("holdings"), "asset_id")[left > 0]
            ids.append(np.strings.add(self.label(member.name, ""), own))
        return np.concatenate(ids)

    @cached_property
    def formula(self) -> StandardFormula:
        if not self.is_group:
            return formula_of(self.step.read, self.exposures, self.market, self.rules)
        added = self._consolidated.added.values()
        adjustments = {
            module: add([each[module] for each in added if module in each])
            for module in {name for each in added for name in each}
        }
        rules = with_own_parameters(self.rules, uncovered_lines(self.exposures, self.rules))
        return StandardFormula(rules, self._consolidated.euro, Supplied(adjustments=adjustments))

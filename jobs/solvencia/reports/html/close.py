"""The published runs that a report is about, and those that it compares them with."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property
from typing import Any

from solvencia.contracts.records import from_table
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Publication, all_publications
from solvencia.lake.runs import OFFICIAL, WORKING, RunInput, RunRecord, member_run_ids
from solvencia.lake.sign_offs import SignOff
from solvencia.lake.sources import SourceReader
from solvencia.reports.movement import Movement, published_movement
from solvencia.reports.published import Selection, published_runs
from solvencia.rules import rule_set_names, rules_in_force
from solvencia.settings.workspace import Workspace

Record = dict[str, Any]

_DELIVERED = ("file", "night", "package")


@dataclass(frozen=True)
class Headline:
    """The row of `solvency`."""

    best_estimate: float
    risk_margin: float
    eligible_own_funds_scr: float
    eligible_own_funds_mcr: float
    scr: float
    mcr: float
    scr_ratio: float
    mcr_ratio: float | None
    status: str


@dataclass(frozen=True)
class Run:
    publication: Publication
    record: RunRecord
    reader: SourceReader

    def rows(self, table: str) -> list[Record]:
        rows: list[Record] = self.reader.read(table, self.publication.sources).to_pylist()
        return rows

    def by(self, table: str, key: str) -> dict[str, Record]:
        return {row[key]: row for row in self.rows(table)}

    @cached_property
    def headline(self) -> Headline:
        (found,) = from_table(self.reader.read("solvency", self.publication.sources), Headline)
        return found

    @cached_property
    def limits(self) -> dict[str, float]:
        """By ratio, as they stood when the run was published."""
        return {row["ratio"]: row["limit"] for row in self.rows("limit_checks")}


@dataclass(frozen=True)
class OtherRules:
    run: Run
    same_inputs: bool
    same_settings: bool


@dataclass(frozen=True)
class Entity:
    """`history` has the official closes that lead up to `run`, oldest first. `movement` is
    empty unless `diff` has split the change from the last of them."""

    id: str
    name: str
    is_group: bool
    run: Run
    history: list[Run]
    movement: list[Movement]
    other_rules: OtherRules | None
    sign_off: SignOff | None

    @property
    def earlier(self) -> Run | None:
        return self.history[-1] if self.history else None


@dataclass(frozen=True)
class Close:
    """`entities` start with the group. `subject` is the id of what the report was asked for."""

    subject: str
    names: dict[str, str]
    entities: list[Entity]
    warnings: list[str]

    @property
    def lead(self) -> Entity | None:
        """There is none while the group has not been consolidated."""
        return next((each for each in self.entities if each.id == self.subject), None)

    @property
    def members(self) -> list[Entity]:
        return [each for each in self.entities if each.id != self.subject]

    @property
    def record(self) -> RunRecord:
        """Its date, rules, basis and what-if are those of all the runs."""
        return self.entities[0].run.record

    def name_of(self, entity: str) -> str:
        return self.names.get(entity, entity)


def read_close(workspace: Workspace, selection: Selection) -> Close:
    lake, chosen, warnings = published_runs(workspace, selection)
    settings, index = workspace.settings, _Index(lake)
    subject = chosen[0].subject.entity if selection.run_id else selection.entity
    if selection.run_id:
        chosen += index.members(chosen[0])
        warnings += [
            f"Run {each.run_id} has been superseded by run {current.run_id}."
            for each in chosen
            if (current := index.current[each.subject]).run_id != each.run_id
        ]
    names = {key: each.name or key for key, each in settings.subsidiaries.items()}
    names[settings.group.id] = settings.group.name or "The group"
    entities = [index.entity(each, names) for each in chosen]
    entities.sort(key=lambda each: not each.is_group)
    return Close(subject or settings.group.id, names, entities, warnings)


@cache
def name_of_rules_in_force(day: date) -> str | None:
    rules = rules_in_force(day)
    return rules.name if rules else None


class _Index:
    """The lake's own tables, each read once however many members the group has."""

    def __init__(self, lake: Lake) -> None:
        published = all_publications(lake)
        self._lake = lake
        self.current = {each.subject: each for each in published}
        self._by_id = {each.run_id: each for each in published}
        self._by_entity: dict[str, list[Publication]] = defaultdict(list)
        for each in published:
            self._by_entity[each.subject.entity].append(each)
        self._reader = SourceReader(lake)
        self._records = {e.run_id: e for e in from_table(lake.table("runs").rows(), RunRecord)}
        self._inputs: dict[str, list[RunInput]] = defaultdict(list)
        for taken in from_table(lake.table("run_inputs").rows(), RunInput):
            self._inputs[taken.run_id].append(taken)
        signed = from_table(lake.table("sign_offs").rows(), SignOff)
        self._signed = {e.run_id: e for e in sorted(signed, key=lambda e: e.state == "filed")}

    def members(self, group: Publication) -> list[Publication]:
        """The runs that it consolidated."""
        return [self._by_id[each] for each in member_run_ids(self._inputs[group.run_id]).values()]

    def entity(self, publication: Publication, names: dict[str, str]) -> Entity:
        run, key = self._run(publication), publication.subject.entity
        history = self._history(run.record)
        return Entity(
            id=key,
            name=names.get(key, key),
            is_group=bool(self.members(publication)),
            run=run,
            history=history,
            movement=self._movement(history[-1].record, run.record) if history else [],
            other_rules=self._other_rules(run),
            sign_off=self._signed.get(publication.run_id),
        )

    def _run(self, publication: Publication) -> Run:
        return Run(publication, self._records[publication.run_id], self._reader)

    def _history(self, now: RunRecord) -> list[Run]:
        """A close under the rules in force follows those that were in force, across a change in
        the law. Figures that are not official follow the official ones of their own date too."""
        follows_the_law = now.rules == name_of_rules_in_force(now.valuation_date)
        runs = [
            self._run(each)
            for of, each in self.current.items()
            if (of.entity, of.basis) == (now.entity, OFFICIAL)
            and of.valuation_date <= now.valuation_date
            and (of.valuation_date, of.basis) != (now.valuation_date, now.basis)
            and of.rules
            == (name_of_rules_in_force(of.valuation_date) if follows_the_law else now.rules)
        ]
        comparable = (each for each in runs if each.record.currency == now.currency)
        return sorted(comparable, key=lambda each: each.record.valuation_date)

    def _movement(self, earlier: RunRecord, later: RunRecord) -> list[Movement]:
        own = self._by_entity[later.entity]
        return published_movement(self._lake, own, earlier.run_id, later.run_id)

    def _other_rules(self, run: Run) -> OtherRules | None:
        """One on the same inputs is preferred, and then an official one to that of `compare`."""
        own, delivered = run.publication.subject, self._delivered(run.publication)
        if own.rules not in rule_set_names():  # a blend of two
            return None
        subjects = [
            replace(own, rules=rules, basis=basis)
            for basis in ((OFFICIAL, WORKING) if own.basis == OFFICIAL else (own.basis,))
            for rules in rule_set_names()
            if rules != own.rules
        ]
        found = [
            OtherRules(
                other,
                same_inputs=self._delivered(other.publication) == delivered,
                same_settings=other.record.settings == run.record.settings,
            )
            for other in (self._run(self.current[e]) for e in subjects if e in self.current)
            if other.record.currency == run.record.currency
        ]
        return max(found, key=lambda each: (each.same_inputs, each.same_settings), default=None)

    def _delivered(self, publication: Publication) -> set[tuple[str, str, str | None]]:
        """The files behind a run, which for the group are its members' too."""
        return {
            (run.subject.entity, each.name, each.sha256)
            for run in (publication, *self.members(publication))
            for each in self._inputs[run.run_id]
            if each.kind in _DELIVERED
        }

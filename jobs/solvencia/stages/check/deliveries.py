"""Checks and lands each table that a run has pulled, on its own."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial

import pyarrow as pa

from solvencia.contracts import Contract, contract
from solvencia.contracts.controls import Repeats
from solvencia.contracts.records import from_table
from solvencia.contracts.suites import Checks, check_name, shipped_checks
from solvencia.errors import InputRefused, Problem
from solvencia.intake.controls import LEDGER
from solvencia.intake.deliveries import missing_parts
from solvencia.intake.failures import FAILING, Failure, failing_rows, failures_in
from solvencia.intake.layout import mapping_problems
from solvencia.intake.own_suites import with_own_suite
from solvencia.intake.quality import Suite
from solvencia.intake.refusals import read_refusals
from solvencia.intake.sheet import SourceFile
from solvencia.intake.table_check import TableCheck, check_table
from solvencia.intake.waivers import Waiver, Waivers
from solvencia.lake.folder import Lake
from solvencia.lake.runs import RunInput, StepRecord
from solvencia.lake.sources import Source, read_sources, source_blocks
from solvencia.settings.reading import TableMapping
from solvencia.stages.context import Run
from solvencia.stages.pull import NIGHT_TABLES, input_tables
from solvencia.stages.step import NIGHT, Step
from solvencia.stages.supplied import is_provision
from solvencia.stages.variations import WAIVERS, variation_name

TOTALS = "input_totals"
# Stands for the table in the name of a finding that belongs to none.
NO_TABLE = Contract("inputs", ())


@dataclass(frozen=True)
class Delivery:
    """`name` is the table's, marked if it is of a night. `suites` are the user's own."""

    name: str
    table: Contract
    day: date
    files: list[RunInput]
    suites: list[RunInput]
    checks: Checks
    mapping: TableMapping

    @property
    def step(self) -> str:
        return f"check.{self.name}"

    @property
    def step_before_waivers(self) -> str:
        return variation_name(self.step, WAIVERS)

    @property
    def checks_of_totals(self) -> list[str]:
        names = [*(each.name for each in self.checks.controls), LEDGER]
        return [check_name(self.table.name, None, each) for each in names]


def failing_blocks(lake: Lake, steps: Iterable[StepRecord]) -> Iterator[pa.Table]:
    for source in (x for each in steps for x in each.sources if x.table_name == FAILING):
        yield from (block.read() for block in source_blocks(lake, source))


@dataclass
class Deliveries:
    """`unread` are the tables that are missing, misnamed or wrongly mapped."""

    run: Run
    by_name: dict[str, Delivery] = field(default_factory=dict)
    unread: set[str] = field(default_factory=set)

    def check_each(self) -> None:
        if problems := [*self._list(), *self._refusals()]:
            self._record_problems(problems)
        # Waivers come first, since they decide whether a table can be landed at once.
        for each in sorted(self.by_name.values(), key=lambda each: each.name != WAIVERS):
            referenced = self._referenced_values(each.table)
            given = {
                "files": [(file.source, file.sha256) for file in (*each.files, *each.suites)],
                "day": each.day,
                "referenced": referenced,
                "conventions": self.run.settings.files.model_dump(),
                "mapping": each.mapping.model_dump(),
            }
            self.run.step(
                each.step_before_waivers if self._is_waived(each) else each.step,
                partial(self._land, each, referenced),
                given=given,
                any_entity=each.table.place != "entity",
                any_rules=True,
            )

    def held_back(self) -> list[Delivery]:
        """Those whose rows count only once waivers are applied."""
        return [
            each for each in self.by_name.values() if each.step_before_waivers in self.run.steps
        ]

    def record(self, delivery: Delivery) -> StepRecord:
        return self.run.steps.get(delivery.step) or self.run.steps[delivery.step_before_waivers]

    def failures(self, delivery: Delivery) -> dict[str, Failure]:
        return failures_in(failing_blocks(self.run.lake, [self.record(delivery)]))

    def is_sound(self, name: str) -> bool:
        """Whether each of its rows is landed or set aside. One that is not due is."""
        if (delivery := self.by_name.get(name)) is None:
            return name not in self.unread
        return delivery.step in self.run.steps and not any(
            each.severity == "critical"
            and each.set_aside < each.findings
            and each.check not in delivery.checks_of_totals
            for each in self.failures(delivery).values()
        )

    def has_sound_references(self, table: Contract) -> bool:
        return all(
            self.is_sound(e.references.partition(".")[0]) for e in table.columns if e.references
        )

    def sources(self, delivery: Delivery, table: str) -> list[Source]:
        return [each for each in self.record(delivery).sources if each.table_name == table]

    def waiver_rows(self) -> list[Waiver]:
        if WAIVERS not in self.by_name or "check.waivers" not in self.run.steps:
            return []
        sources = self.sources(self.by_name[WAIVERS], WAIVERS)
        return from_table(read_sources(self.run.lake, WAIVERS, sources), Waiver)

    def waivers(self) -> Waivers:
        day, rules = self.run.record.data_date, self.run.rules.name
        in_force = {each.check: each for each in self.waiver_rows() if each.expires >= day}
        supplied = self.run.read("supplied").to_pylist() if "supplied" in self.by_name else []
        supplied = [
            e for e in supplied if is_provision(e) or str(e["waiver"]).startswith("assets.")
        ]
        return Waivers(
            in_force,
            frozenset(e["waiver"] for e in supplied if e["waiver"] and e["rules"] in (None, rules)),
            frozenset(name for each in self.by_name.values() for name in each.checks_of_totals),
        )

    def _is_waived(self, delivery: Delivery) -> bool:
        return delivery.table.set_aside != "never" and any(
            each.table == delivery.name and each.check not in delivery.checks_of_totals
            for each in self.waiver_rows()
        )

    def _list(self) -> Iterator[tuple[str, Problem]]:
        """Yields what is wrong with a table's suites or mapping."""
        run, entity = self.run, self.run.record.entity
        wanted = [("file", each) for each in input_tables(run.settings, entity, run.record.purpose)]
        for kind, table in wanted + [("night", contract(name)) for name in NIGHT_TABLES]:
            own = [each for each in run.inputs if each.name == table.name]
            if not (files := [each for each in own if each.kind == kind]):
                continue
            checks, suites = shipped_checks(table), [each for each in own if each.kind == "suite"]
            for each in suites:
                path = run.lake.received(each.kept_as, str(each.sha256))
                try:
                    checks = with_own_suite(checks, table, path, each.source)
                except InputRefused as refused:
                    yield from ((table.name, problem) for problem in refused.problems)
            mapping = run.settings.mapping_of(table.name, entity)
            if problems := list(mapping_problems(mapping, table)):
                yield from ((table.name, problem) for problem in problems)
                continue
            name = NIGHT * (kind == "night") + table.name
            day = run.record.valuation_date if kind == "night" else run.record.data_date
            self.by_name[name] = Delivery(name, table, day, files, suites, checks, mapping)

    def _refusals(self) -> Iterator[tuple[str, Problem]]:
        for listing in (each for each in self.run.inputs if each.kind == "refusals"):
            path = self.run.lake.received(listing.kept_as, str(listing.sha256))
            for each in read_refusals(path):
                yield each.table and NIGHT * (listing.name == "night") + each.table, each.problem

    def _record_problems(self, problems: Sequence[tuple[str, Problem]]) -> None:
        """Each once, under a table that it keeps from being read if there is one."""
        self.unread = {name for name, _ in problems if name and name not in self.by_name}
        by_table = defaultdict(list)
        for problem in dict.fromkeys(problem for _, problem in problems):
            names = (name for name, each in problems if each == problem and name in self.unread)
            by_table[next(names, "")].append(problem)

        def landing(step: Step) -> None:
            for name, own in by_table.items():
                table = contract(name.removeprefix(NIGHT)) if name else NO_TABLE
                for rows in failing_rows(own, table, "critical"):
                    step.add(FAILING, rows)

        self.run.step("check.files", landing, given=by_table)

    def _referenced_values(self, table: Contract) -> dict[str, list[str]]:
        """For each referring column, the names that it may take, unless that table is refused."""
        referenced = {}
        for column in table.columns:
            target, _, name = (column.references or "").partition(".")
            if target and self.is_sound(target):
                referenced[column.name] = sorted(self.run.read(target)[name].unique().to_pylist())
        return referenced

    def _land(self, delivery: Delivery, referenced: dict[str, list[str]], step: Step) -> None:
        table, lake = delivery.table, self.run.lake
        check = TableCheck(
            Suite(table, delivery.checks.expectations, delivery.day, referenced),
            [each for each in delivery.checks.controls if isinstance(each, Repeats)],
            self.run.settings.files,
            delivery.mapping,
            step.writer(table.name),
            step.writer(FAILING),
        )
        sources = [
            SourceFile(lake.received(table.name, str(each.sha256)), each.source)
            for each in delivery.files
        ]
        checked = check_table(check, sources, step.engine)
        step.attach(table.name, checked.parts)
        step.attach(FAILING, checked.failing_parts)
        for rows in (*failing_rows(_part_problems(delivery), table, "critical"), *checked.found):
            step.add(FAILING, rows)
        step.add(
            TOTALS, [key._asdict() | {"total": x} for key, x in sorted(checked.totals.items())]
        )
        step.note(*checked.notes)


def _part_problems(delivery: Delivery) -> Iterator[Problem]:
    if delivery.table.several_files:  # two mortality tables may well be alike
        return
    yield from missing_parts([each.source for each in delivery.files])
    for sha256, count in Counter(each.sha256 for each in delivery.files).items():
        if count > 1:
            first, second, *_ = (each.source for each in delivery.files if each.sha256 == sha256)
            yield Problem(f"this is the same file as {first}", "Keep one", second)

"""Which failures stop the run, and the tables that say how each check came out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

from solvencia.contracts import contracts
from solvencia.contracts.controls import Repeats
from solvencia.contracts.suites import check_name
from solvencia.errors import Problem, choose_from
from solvencia.intake.controls import LEDGER
from solvencia.intake.failures import Failure, failures_in, rows_left_out
from solvencia.intake.findings import (
    CONSISTENT,
    FILE,
    GIVEN,
    READABLE,
    REFERENCE,
    UNIQUE,
    WHOLE_ROW,
)
from solvencia.intake.waivers import Waivers
from solvencia.notes import Note, warning
from solvencia.stages.check.across import ACROSS, AGAINST_THE_LEDGER, ComparedTotals, LastClose
from solvencia.stages.check.deliveries import (
    Deliveries,
    Delivery,
    failing_blocks,
)
from solvencia.stages.step import NIGHT, Step
from solvencia.stages.variations import steps_of_the_check

REFUSED = "check.refused"


@dataclass(frozen=True)
class Verdict:
    deliveries: Deliveries
    failures: Mapping[str, Failure]
    waivers: Waivers

    @classmethod
    def on(cls, deliveries: Deliveries) -> Self:
        run = deliveries.run
        failures = failures_in(failing_blocks(run.lake, steps_of_the_check(run.steps)))
        return cls(deliveries, failures, deliveries.waivers())

    def is_waived(self, failure: Failure) -> bool:
        return self.waivers.allows(failure) and (
            failure.set_aside == failure.findings or not self.waivers.sets_aside(failure)
        )

    @cached_property
    def problems(self) -> list[Problem]:
        """By table and check."""
        found, stopping = list(self._faults_of_waivers()), []
        for each in sorted(self.failures.values(), key=lambda each: self._order(each.table)):
            if each.severity == "critical" and not self.is_waived(each):
                stopping.append(each)
        # A waiver that holds is not applied while others of its table's rows fail.
        for each in [each for each in stopping if not self.waivers.allows(each)] or stopping:
            found += each.problems()
            found += self.waivers.objections(each) if each.check in self.waivers.by_check else ()
        return found

    def _order(self, table: str) -> int:
        """What was not read comes first, since it may be the cause of the rest."""
        names = list(self.deliveries.by_name)
        return names.index(table) if table in names else -1

    def _faults_of_waivers(self) -> Iterator[Problem]:
        tables = self.deliveries.by_name
        for each in self.waivers.by_check.values():
            known = list(possible_checks(tables[each.table])) if each.table in tables else []
            is_no_table = each.table not in contracts("inputs") and each.check not in self.failures
            if is_no_table or (known and each.check not in known):
                remedy = choose_from(each.check, known or self.failures)
                yield each.problem("check", f"there is no check {each.check}", remedy)
            if each.max_rows is None and each.max_amount is None:
                yield each.problem("max_rows", "a waiver has a limit", "Give this, or max_amount")
            if each.gross_up and each.table not in ("policies", "claims"):
                yield each.problem("gross_up", "this is for policies and claims", "Clear it")


def possible_checks(delivery: Delivery) -> Iterator[str]:
    table = delivery.table
    yield from (name for name, _, _ in _listed_checks(delivery))
    yield from (check_name(table.name, None, each) for each in (WHOLE_ROW, CONSISTENT))
    for column in table.names:
        yield from (check_name(table.name, column, each) for each in (READABLE, GIVEN, CONSISTENT))


def _listed_checks(delivery: Delivery) -> Iterator[tuple[str, str, str]]:
    """Those that are shown when they pass too: name, severity and finding."""
    table = delivery.table
    yield check_name(table.name, None, FILE), "critical", "the file cannot be read as this table"
    if table.key:
        finding = f"an earlier row has the same {', '.join(table.key)}"
        yield check_name(table.name, table.key[-1], UNIQUE), "critical", finding
    for each in (e for e in table.columns if e.references):
        yield (
            check_name(table.name, each.name, REFERENCE),
            "critical",
            f"this is not in {each.references}",
        )
    yield from delivery.checks.named(table.name)
    if table.totals:
        yield check_name(table.name, None, LEDGER), "critical", AGAINST_THE_LEDGER.description


def land_results(verdict: Verdict, step: Step) -> None:
    step.add("check_results", _results(verdict))
    for failure in verdict.failures.values():
        if verdict.is_waived(failure):
            _land_waiver(verdict.waivers, failure, step)
        elif failure.severity == "warning":
            # Notes are logged and never purged, so they quote no policy or claim.
            is_personal = contracts("inputs")[failure.table].personal
            step.note(
                *(warning(replace(e, is_personal=is_personal).for_logs) for e in failure.problems())
            )
    if verdict.problems:
        return
    for check, waiver in verdict.waivers.by_check.items():
        if check not in verdict.failures and waiver.table in verdict.deliveries.by_name:
            step.note(Note(f"The waiver of {check} is not needed."))
    aside = {name for name, each in verdict.failures.items() if each.set_aside}
    for check in sorted(verdict.waivers.provided - aside):
        step.note(warning(f"`supplied` stands for rows that fail {check}, and none is set aside."))


def _land_waiver(waivers: Waivers, failure: Failure, step: Step) -> None:
    waiver, cover = waivers.by_check[failure.check], waivers.cover(failure)
    amount = None if failure.with_no_amount else failure.amount
    given = {
        name: each
        for name, each in vars(waiver).items()
        if not name.startswith(("source_", "gross_"))
    }
    found = {
        "rows_set_aside": failure.set_aside,
        "delivered_amount": amount,
        "cover": cover,
    }
    step.add("waived_checks", [{"member": step.run.entity, **given, **found}])
    text = f"{waiver.author} has waived {waiver.check}: {waiver.reason.rstrip('.')}."
    if failure.set_aside:
        text += f" Rows set aside: {failure.set_aside:,}"
        if amount is None:
            text += ", of an unknown amount."
        elif contracts("inputs")[failure.table].personal:
            # The sum of one row is that policy's own, and notes go to logs and reports.
            text += "; the table `waived_checks` has their amount."
        else:
            text += f", of {amount:,.0f}."
    if cover == "provision":
        text += " A supplied figure stands for them, and no underwriting risk is calculated on it."
    step.note(warning(text))


def _results(verdict: Verdict) -> Iterator[dict[str, object]]:
    deliveries, run = verdict.deliveries, verdict.deliveries.run
    compared = set[str]()
    if ACROSS in run.steps:
        compared = ComparedTotals.of(deliveries, run.trial({}), LastClose.of(run)).applied()
    listed, rows = dict[str, tuple[str, str, str]](), dict[str, int]()
    for delivery in (each for name, each in deliveries.by_name.items() if NIGHT not in name):
        skipped = _skipped(verdict, delivery, compared)
        for name, severity, finding in _listed_checks(delivery):
            listed[name] = severity, "skipped" if name in skipped else "passed", finding
        landed = sum(each.row_count for each in deliveries.sources(delivery, delivery.name))
        failing = failing_blocks(run.lake, [deliveries.record(delivery)])
        rows[delivery.name] = landed + rows_left_out(failing)
    for name, failure in verdict.failures.items():
        outcome = "waived" if verdict.is_waived(failure) else "failed"
        listed[name] = failure.severity, outcome, next(failure.problems()).reason
    for name, (severity, outcome, finding) in listed.items():
        yield {
            "check": name,
            "severity": severity,
            "outcome": outcome,
            "finding": finding,
            "table_rows": rows.get(name.partition(".")[0], 0),
            "findings": verdict.failures[name].findings if name in verdict.failures else 0,
        }


def _skipped(verdict: Verdict, delivery: Delivery, compared: set[str]) -> set[str]:
    """`compared` are the controls that had something to compare with."""
    table, name = delivery.table, partial(check_name, delivery.table.name)
    if name(None, FILE) in verdict.failures:
        return {each for each, _, _ in _listed_checks(delivery)}
    by_row = {name(None, e.name) for e in delivery.checks.controls if isinstance(e, Repeats)}
    unreferenced = {
        name(each.name, REFERENCE)
        for each in table.columns
        if each.references and not verdict.deliveries.is_sound(each.references.partition(".")[0])
    }
    return set(delivery.checks_of_totals) - compared - by_row | unreferenced

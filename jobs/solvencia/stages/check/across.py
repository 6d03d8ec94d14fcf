"""Checks that need several tables, or the last close."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pyarrow as pa

from solvencia.contracts import Contract, contract, contracts
from solvencia.contracts.controls import Control, Movement, Repeats, Unchanged
from solvencia.contracts.suites import check_name
from solvencia.errors import InputRefused, Problem
from solvencia.intake.controls import LEDGER, Close, differences, ledger_difference, ledger_faults
from solvencia.intake.failures import FAILING, failing_rows, found_in_totals
from solvencia.intake.findings import CONSISTENT
from solvencia.intake.totals import Totals
from solvencia.lake import runs
from solvencia.lake.sources import read_sources
from solvencia.notes import Note
from solvencia.settings.model import Settings
from solvencia.stages.check.consistency import check_consistency
from solvencia.stages.check.deliveries import NO_TABLE, TOTALS, Deliveries
from solvencia.stages.context import Run
from solvencia.stages.quotes import read_exchange_rates
from solvencia.stages.step import NIGHT, Step, Undeclared

ACROSS = "check.across"

_QUOTES = ("curves", "exchange_rates")

AGAINST_THE_LEDGER = Unchanged(
    name=LEDGER,
    kind="unchanged",
    severity="critical",
    description="the table does not add up to its control total",
    remedy="Look for rows that are lost or repeated, and at the units",
)


def check_across(deliveries: Deliveries) -> None:
    """Of the tables that are sound, so that all that can be known is reported at once."""
    run = deliveries.run
    subsidiary, last = run.settings.subsidiaries.get(run.record.entity), LastClose.of(run)
    sound = [name for name in contracts("inputs") if deliveries.is_sound(name)]
    given = {
        "subsidiary": subsidiary and subsidiary.model_dump(),
        "last": last and last.fingerprint,
        "sound": sound,
        "currencies": last and sorted(_set_currencies(run.settings)),
        "tables": {
            n: deliveries.record(e).fingerprint
            for n, e in deliveries.by_name.items()
            if NIGHT not in n
        },
    }

    def checking(step: Step) -> None:
        for _, rows in _inconsistent(deliveries, step):
            step.add(FAILING, rows)
        for each in ComparedTotals.of(deliveries, step, last).failing():
            step.add(FAILING, each)
        if subsidiary and not last:
            step.note(Note("No earlier close is published, so no movement is checked."))
        if subsidiary and "control_totals" not in deliveries.by_name:
            step.note(Note("No control_totals: the tables are not held against a ledger."))

    run.step(ACROSS, checking, sound, given)


def failing_if_valued(deliveries: Deliveries) -> dict[str, list[pa.Table]]:
    """By table, the rows that the checks across tables would refuse, if a waiver asks."""
    found = defaultdict(list)
    if any(name.endswith(f".{CONSISTENT}") for name in deliveries.waivers().by_check):
        held = [each.name for each in deliveries.held_back()]
        readable = {
            name: deliveries.sources(own, name) if (own := deliveries.by_name.get(name)) else []
            for name in contracts("inputs")
            if name in held or deliveries.is_sound(name)
        }
        for table, rows in _inconsistent(deliveries, deliveries.run.trial(readable)):
            found[table].append(rows)
    return found


def _inconsistent(deliveries: Deliveries, step: Step) -> Iterator[tuple[str, pa.Table]]:
    run = deliveries.run
    try:
        with suppress(Undeclared):
            check_consistency(run.settings.subsidiaries.get(run.record.entity), run.rules, step)
    except InputRefused as refused:
        by_table = defaultdict(list)
        for problem in refused.problems:
            by_table[_table_of(problem, deliveries)].append(problem)
        for table, own in by_table.items():
            for rows in failing_rows(own, table, "critical", CONSISTENT):
                yield table.name, rows


def _table_of(problem: Problem, deliveries: Deliveries) -> Contract:
    """A problem names its file. One workbook may hold several tables."""
    file = problem.file or ""
    named = [
        each.table
        for each in deliveries.by_name.values()
        if any(file.startswith(own.source) for own in each.files)
    ]
    with_column = [each for each in named if problem.column in each.names]
    return next(iter(with_column or named), None) or contracts("inputs").get(file, NO_TABLE)


@dataclass(frozen=True)
class LastClose:
    record: runs.RunRecord
    steps: Mapping[str, runs.StepRecord]

    @classmethod
    def of(cls, run: Run) -> "LastClose | None":
        for each in (e for e in run.inputs if e.kind == "previous"):
            steps = {step.step: step for step in runs.load_steps(run.lake, run_id=each.source)}
            return cls(runs.load_run(run.lake, each.source), steps)
        return None

    @property
    def fingerprint(self) -> str:
        return self.steps["check"].fingerprint


@dataclass(frozen=True)
class ComparedTotals:
    deliveries: Deliveries
    now: Close
    last: Close | None

    @classmethod
    def of(cls, deliveries: Deliveries, step: Step, last: LastClose | None) -> "ComparedTotals":
        run, rate = deliveries.run, _translation(step)

        def totals(steps: Iterable[runs.StepRecord]) -> dict[str, Totals]:
            sources = [source for each in steps for source in each.sources]
            return Totals.by_table(read_sources(run.lake, TOTALS, sources), rate)

        own = [
            deliveries.record(each)
            for name, each in deliveries.by_name.items()
            if NIGHT not in name and each.table.totals and _is_added_up(deliveries, name)
        ]
        earlier = None
        if last:
            names = (f"check.{each}" for each in contracts("inputs"))
            earlier = Close(
                last.record.data_date, totals(last.steps[e] for e in names if e in last.steps)
            )
        return cls(deliveries, Close(run.record.data_date, totals(own)), earlier)

    def failing(self) -> Iterator[pa.Table]:
        for name, control in self._controls():
            if found := differences(control, name, self.now, self._held_against(name, control)):
                yield found_in_totals(control, contract(name), self._file(name), found)
        yield from self._against_the_ledger()

    def applied(self) -> set[str]:
        """The controls that had something to compare with."""
        names = {
            check_name(name, None, control.name)
            for name, control in self._controls()
            if differences(control, name, self.now, self.last) is not None
        }
        return names | {check_name(row["table_name"], None, LEDGER) for row in self._ledger()}

    def _controls(self) -> Iterator[tuple[str, Control]]:
        for name in self.now.totals:
            controls = self.deliveries.by_name[name].checks.controls
            yield from ((name, each) for each in controls if not isinstance(each, Repeats))

    def _held_against(self, table: str, control: Control) -> Close | None:
        """EIOPA and the ECB quote dozens of currencies, and only those in use merit a warning."""
        is_a_doubt = isinstance(control, Movement) and control.severity == "warning"
        if not (self.last and is_a_doubt and table in _QUOTES and table in self.last.totals):
            return self.last
        then, used = self.last.totals[table], self._currencies()
        kept = {key: total for key, total in then.by_key.items() if key.group in used}
        return replace(self.last, totals={table: replace(then, by_key=kept)})

    def _currencies(self) -> set[str]:
        deliveries, run = self.deliveries, self.deliveries.run
        used = _set_currencies(run.settings)
        for name, table in ((name, each.table) for name, each in deliveries.by_name.items()):
            columns = [each for each in table.names if each.endswith("currency")]
            if table.place == "market" or not columns or not deliveries.is_sound(name):
                continue
            if not table.personal:
                rows = run.read(name)
                used.update(*(rows[each].unique().to_pylist() for each in columns))
            elif name in self.now.totals:
                used.update(key.row_currency for key in self.now.totals[name].by_key)
        return used

    def _ledger(self) -> list[dict[str, Any]]:
        deliveries = self.deliveries
        if "control_totals" not in deliveries.by_name or not deliveries.is_sound("control_totals"):
            return []
        rows = deliveries.run.read("control_totals").to_pylist()
        return [row for row in rows if _is_added_up(deliveries, row["table_name"])]

    def _against_the_ledger(self) -> Iterator[pa.Table]:
        for row in self._ledger():
            name = row["table_name"]
            if faults := list(ledger_faults(row)):
                yield from failing_rows(faults, contract("control_totals"), "critical", CONSISTENT)
            elif found := ledger_difference(
                row, self.now.totals.get(name), self.deliveries.run.record.currency
            ):
                yield found_in_totals(AGAINST_THE_LEDGER, contract(name), self._file(name), [found])

    def _file(self, table: str) -> str:
        return self.deliveries.run.trial({}).file(table)


def _set_currencies(settings: Settings) -> set[str]:
    group, model = settings.group, settings.internal_model
    return {
        group.currency,
        group.risk_currency or group.currency,
        *(each.currency for each in settings.subsidiaries.values()),
        *(model.currencies if model else ()),
    }


def _is_added_up(deliveries: Deliveries, table: str) -> bool:
    return deliveries.is_sound(table) and deliveries.has_sound_references(contract(table))


def _translation(step: Step) -> Callable[[str], float]:
    """At today's rates, for both closes. A currency with none is refused elsewhere."""
    per_euro = {"EUR": 1.0}
    with suppress(InputRefused, Undeclared):
        per_euro |= read_exchange_rates(step)[1]
    return partial(_rate, per_euro, step.run.currency)


def _rate(per_euro: Mapping[str, float], home: str, currency: str) -> float:
    return per_euro[home] / per_euro[currency] if {home, currency} <= set(per_euro) else 1.0

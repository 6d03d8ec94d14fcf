"""Reads and validates each delivery, lands it, and then checks the tables against each other."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from solvencia.contracts import Contract, contract, contracts
from solvencia.errors import InputRefused, Problem, refusal
from solvencia.intake.deliveries import open_delivery
from solvencia.intake.findings import Findings
from solvencia.intake.keys import flag_repeated_keys, rows_that_may_repeat
from solvencia.intake.quality import Suite
from solvencia.intake.reader import TableReader
from solvencia.intake.sheet import SourceFile
from solvencia.lake.parts import in_blocks
from solvencia.lake.runs import RunInput
from solvencia.progress import Progress
from solvencia.settings.model import Files
from solvencia.stages import receive
from solvencia.stages.consistency import check_consistency
from solvencia.stages.context import Run
from solvencia.stages.pull import NIGHT_TABLES, input_tables
from solvencia.stages.step import NIGHT, Step

# Each validation has a fixed cost, so it takes many blocks at a time.
_ROWS_PER_VALIDATION = 250_000


def run(run: Run) -> None:
    wanted = [("file", each) for each in input_tables(run.settings, run.record.entity)]
    wanted += [("night", contract(name)) for name in NIGHT_TABLES]
    problems: list[Problem] = []
    unsound: set[str] = set()
    for kind, table in wanted:
        delivered = [each for each in run.inputs if (each.kind, each.name) == (kind, table.name)]
        for number, delivery in enumerate(delivered, start=1):
            name = f"check.{NIGHT * (kind == 'night')}{table.name}" + (f".{number}" * (number > 1))
            try:
                _check_file(run, name, table, delivery, _referenced_values(run, table, unsound))
            except InputRefused as refused:
                problems += refused.problems
                unsound.add(table.name)
    if problems:
        raise InputRefused(*problems)
    subsidiary = run.settings.subsidiaries.get(run.record.entity)
    if subsidiary and subsidiary.delivers != "books":
        receive.check(run)
        return
    run.step(
        "check",
        partial(check_consistency, subsidiary, run.rules),
        reads=list(contracts("inputs")),
        given={"subsidiary": subsidiary and subsidiary.model_dump()},
    )


def _check_file(
    run: Run, name: str, table: Contract, delivery: RunInput, referenced: dict[str, list[str]]
) -> None:
    files = run.settings.files
    day = run.record.valuation_date if delivery.kind == "night" else run.record.data_date

    def checking(step: Step) -> None:
        source = SourceFile(run.lake.received(table.name, str(delivery.sha256)), delivery.source)
        _check_table(table, source, Suite(table, day, referenced), files, step)

    run.step(
        name,
        checking,
        given={
            "file": (delivery.source, delivery.sha256),
            "day": day,
            "referenced": referenced,
            "files": files.model_dump(),
        },
        any_entity=table.place != "entity",
        any_rules=True,
    )


def _referenced_values(run: Run, table: Contract, unsound: set[str]) -> dict[str, list[str]]:
    """For each referring column, the names that it may take, unless that table was refused."""
    referenced = {}
    for column in table.columns:
        target, _, name = (column.references or "").partition(".")
        if target and target not in unsound:
            referenced[column.name] = sorted(run.read(target)[name].unique().to_pylist())
    return referenced


def _check_table(
    table: Contract,
    source: SourceFile,
    suite: Suite,
    files: Files,
    step: Step,
) -> None:
    reader = TableReader(open_delivery(source, table), table, files)
    doubts = Findings(source.name)

    def validated() -> Iterator[pa.Table]:
        progress, done = Progress(f"checking {source.name}", "rows"), 0
        for rows in in_blocks(reader, _ROWS_PER_VALIDATION):
            suite.validate(rows, reader.findings, doubts)
            yield rows
            done += len(rows)
            progress.update(done)

    writer = step.writer(table.name)
    part = writer.write(validated())
    written = writer.folder / part.path
    if table.key:
        with written.open() as file:
            flag_repeated_keys(rows_that_may_repeat(file, table.key), table.key, reader.findings)
    if reader.findings.problems() or not part.rows:
        written.delete()
        reader.findings.refuse_if_any()
        if not table.optional:
            raise refusal("the file has no rows", "Fill it in", source.name)
    else:
        step.attach(table.name, [part])
    step.note(*reader.notes, *doubts.as_warnings(personal=table.personal))

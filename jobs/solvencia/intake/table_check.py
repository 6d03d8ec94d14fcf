"""Reads all the files of a table and checks every row, a batch to a task."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyarrow as pa

from solvencia.contracts import Contract
from solvencia.contracts.controls import Repeats
from solvencia.engine import Engine
from solvencia.errors import InputRefused, Problem
from solvencia.intake.controls import Difference
from solvencia.intake.conventions import Evidence, decide_conventions, evidence_in
from solvencia.intake.conversion import Conversion
from solvencia.intake.deliveries import open_parts
from solvencia.intake.failures import failing_rows, found_in_totals
from solvencia.intake.findings import FILE, MOST_KEPT, Findings
from solvencia.intake.keys import Hashes, HashTally, flag_repeated_keys, hashes_of, repeats_among
from solvencia.intake.layout import Layout
from solvencia.intake.quality import Suite
from solvencia.intake.sheet import SourceFile
from solvencia.intake.spool import Batch, Spool, engine_for
from solvencia.intake.totals import Key, totals_of
from solvencia.intake.totals_row import NO_SUMS, Body, Sums
from solvencia.lake.location import Location
from solvencia.lake.parts import Block, Part, PartWriter, read_footer
from solvencia.notes import Note, listed
from solvencia.settings.reading import Files, TableMapping

# The columns that may not repeat, and whether a row counts only if it has the first of them.
_Identity = tuple[tuple[str, ...], bool]


@dataclass(frozen=True)
class TableCheck:
    """`rows` writes those that pass each check of their own, and `failing` the others."""

    suite: Suite
    repeats: Sequence[Repeats]
    files: Files
    mapping: TableMapping
    rows: PartWriter
    failing: PartWriter

    @property
    def table(self) -> Contract:
        return self.suite.table

    @property
    def identities(self) -> list[_Identity]:
        key = [(self.table.key, False)] if self.table.key else []
        return list(dict.fromkeys([*key, *((each.columns, True) for each in self.repeats)]))


@dataclass
class Checked:
    """`found` are further rows of `failing_rows`, which are yet to be written."""

    parts: list[Part] = field(default_factory=list)
    failing_parts: list[Part] = field(default_factory=list)
    found: list[pa.Table] = field(default_factory=list)
    totals: dict[Key, float] = field(default_factory=lambda: defaultdict(float))
    notes: list[Note] = field(default_factory=list)


@dataclass(frozen=True)
class _File:
    layout: Layout
    body: Body
    batches: range


@dataclass(frozen=True)
class _OfBatch:
    part: Part | None
    failing: Part | None
    sums: Sums
    totals: list[tuple[Key, float]]
    hashes: Mapping[_Identity, Hashes]


def check_table(check: TableCheck, sources: Sequence[SourceFile], engine: Engine) -> Checked:
    checked, findings = Checked(), Findings(listed([each.name for each in sources], 3))
    tallies = {each: HashTally() for each in check.identities}
    with Spool(check.rows.partition_folder) as spool:
        files = list(_spooled(check, sources, spool, findings))
        engine, label = engine_for(spool.rows, engine), f"checking {check.table.name}"
        tasks = list(_decided(files, spool, engine, findings))
        sums: dict[str, Sums] = {}
        results = engine.stream(partial(_check_batch, check), tasks, label)
        for (_, conversion, _), result in zip(tasks, results, strict=True):
            name = conversion.layout.file
            sums[name] = sums.get(name, NO_SUMS) + result.sums
            checked.parts += filter(None, [result.part])
            checked.failing_parts += filter(None, [result.failing])
            for key, total in result.totals:
                checked.totals[key] += total
            for identity, hashes in result.hashes.items():
                tallies[identity].add(hashes)
    for file in files:
        of_file = Findings(file.layout.file)
        if file.layout.file in sums or not file.batches:
            checked.notes += file.body.settle(sums.get(file.layout.file, NO_SUMS), of_file)
        if not (file.batches or file.body.broken or (check.table.optional and len(files) == 1)):
            remedy = "Fill it in" + ", or remove it" * (check.table.optional or len(files) > 1)
            of_file.add([Problem("the file has no rows", remedy)])
        checked.notes += file.layout.notes
        findings.take(of_file)
    for identity, tally in tallies.items():
        _find_repeats(check, identity, tally, checked, findings, engine)
    checked.found[:0] = failing_rows(findings.problems(), check.table, "critical")
    return checked


def _spooled(
    check: TableCheck, sources: Sequence[SourceFile], spool: Spool, findings: Findings
) -> Iterator[_File]:
    for source in sources:
        try:
            for sheet in open_parts(source, check.table, check.mapping):
                layout = Layout.of(sheet, check.table, check.files, check.mapping)
                yield _File(layout, body := Body(sheet, layout), spool.add(body))
        except InputRefused as refused:
            findings.add(refused.problems)


def _decided(
    files: Sequence[_File], spool: Spool, engine: Engine, findings: Findings
) -> Iterator[tuple[int, Conversion, Batch]]:
    """The batches of the files that leave no doubt of how they are written."""
    tasks = [(each.layout, spool.batches[at]) for each in files for at in each.batches]
    evidence = iter(engine.map(_evidence, tasks, "looking at numbers and dates"))
    for file in files:
        own = [next(evidence) for _ in file.batches]
        try:
            conversion = Conversion(file.layout, decide_conventions(file.layout, own))
        except InputRefused as refused:
            findings.add(refused.problems)
            continue
        yield from ((at, conversion, spool.batches[at]) for at in file.batches)


def _evidence(task: tuple[Layout, Batch]) -> Evidence:
    layout, batch = task
    return evidence_in(layout, batch.cells())


def _check_batch(check: TableCheck, task: tuple[int, Conversion, Batch]) -> _OfBatch:
    order, conversion, batch = task
    table, (critical, doubtful) = check.table, [Findings(conversion.layout.file) for _ in range(2)]
    rows, readable = conversion.convert(batch.cells(), critical)
    sound = readable & check.suite.validate(rows, critical, doubtful)
    failing = [
        *failing_rows(critical.problems(), table, "critical"),
        *failing_rows(doubtful.problems(), table, "warning"),
    ]
    kept = rows if sound.all() else rows.filter(sound)
    return _OfBatch(
        part=check.rows.write([kept], order) if len(kept) else None,
        failing=check.failing.write(failing, order + 1) if failing else None,
        sums=Sums.of(rows, table, whole=bool(readable.all())),
        totals=list(totals_of(rows, table, check.suite.valuation_date, check.suite.referenced)),
        hashes={each: hashes_of(_counted(kept, each), each[0]) for each in check.identities},
    )


def _counted(rows: pa.Table, identity: _Identity) -> pa.Table:
    (first, *_), needs_it = identity
    return rows.filter(rows[first].is_valid()) if needs_it and rows[first].null_count else rows


def _find_repeats(
    check: TableCheck,
    identity: _Identity,
    tally: HashTally,
    checked: Checked,
    findings: Findings,
    engine: Engine,
) -> None:
    (columns, is_a_control), (repeated, count) = identity, tally.repeated()
    controls = [
        each
        for each in check.repeats
        if each.columns == columns and count >= each.least_rows and count > each.share * tally.rows
    ]
    if not count or (is_a_control and not controls):
        return
    written = [check.rows.folder / each.path for each in checked.parts]
    work = partial(_suspects, check.table.name, identity, repeated)
    suspects = _first_rows(engine.stream(work, written, "finding repeated rows"))
    if not is_a_control:
        flag_repeated_keys(suspects, columns, findings)
        if count > MOST_KEPT:
            reason = f"{count:,} rows repeat a key, which is too many to list"
            findings.add([Problem(reason, "Look for a delivery that is there twice", kind=FILE)])
        return
    later, first, _ = repeats_among(suspects, columns)
    for own, earlier in zip(later[:1].to_pylist(), first[:1].to_pylist(), strict=True):
        places = [f"row {e['source_row']} of {e['source_file']}" for e in (own, earlier)]
        found = Difference(f"{count:,} of {tally.rows:,}; {' repeats '.join(places)}", count)
        checked.found += [found_in_totals(e, check.table, findings.file, [found]) for e in controls]


def _suspects(table: str, identity: _Identity, repeated: Hashes, file: Location) -> pa.Table:
    blocks = (Block(table, file, at).read() for at in range(read_footer(file).num_row_groups))
    rows = _counted(pa.concat_tables(blocks), identity)
    return rows.filter(np.isin(hashes_of(rows, identity[0]), repeated))


def _first_rows(tables: Iterable[pa.Table]) -> pa.Table:
    """Enough for each repeat that is listed, and the row that it repeats."""
    kept: list[pa.Table] = []
    for each in tables:
        kept.append(each)
        if sum(map(len, kept)) >= 2 * MOST_KEPT:
            break
    return pa.concat_tables(kept)

"""Lands a table without the rows that waivers set aside, and grosses up the others."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Integers
from solvencia.contracts import Contract, contract
from solvencia.errors import blaming
from solvencia.intake.failures import FAILING, failures_in, is_found_late
from solvencia.intake.gross_up import Cell, gross_up_factors, measured
from solvencia.intake.spool import BATCH_ROWS, engine_for
from solvencia.intake.totals import cohorts, sizes, weights
from solvencia.intake.waivers import Waivers
from solvencia.lake.parts import BLOCK_ROWS, Block, Part, PartWriter, no_rows
from solvencia.lake.sources import read_sources, source_blocks
from solvencia.notes import Note, listed
from solvencia.stages.check.deliveries import TOTALS, Deliveries, Delivery, failing_blocks
from solvencia.stages.columns import with_columns
from solvencia.stages.step import Step

# What a gross-up scales.
_SCALED = {"policies": ("count",), "claims": ("amount", "reserve_change")}
_BLOCKS_PER_TASK = BATCH_ROWS // BLOCK_ROWS


def set_aside(
    deliveries: Deliveries, delivery: Delivery, waivers: Waivers, unvalued: Sequence[pa.Table]
) -> None:
    """It lands nothing while some row fails that no waiver allows. `unvalued` are the rows that
    the checks across tables would refuse."""
    run, before = deliveries.run, deliveries.run.steps[delivery.step_before_waivers]
    own = failures_in(failing_blocks(run.lake, [before])).values()
    if not all(waivers.allows(each) for each in own if waivers.sets_aside(each)):
        return
    failures = [*own, *failures_in(unvalued).values()]
    checks = [each.check for each in failures if waivers.sets_aside(each) and waivers.allows(each)]
    further = [rows.filter(pc.is_in(rows["check"], pa.array(checks, "str"))) for rows in unvalued]
    bases = {check: waivers.by_check[check].gross_up for check in checks}

    def landing(step: Step) -> None:
        own = (rows.select(contract(FAILING).names) for rows in failing_blocks(run.lake, [before]))
        failing = pa.concat_tables([contract(FAILING).schema.empty_table(), *own, *further])
        aside = pc.is_in(failing["check"], pa.array(checks, "str"))
        step.add(FAILING, with_columns(failing, set_aside=aside).cast(failing.schema))
        for table in (TOTALS, "notes"):
            step.add(table, read_sources(run.lake, table, before.sources))
        sources = [each for each in before.sources if each.table_name == delivery.table.name]
        blocks = [block for each in sources for block in source_blocks(run.lake, each)]
        _land_the_rest(step, delivery.table, blocks, failing.filter(aside), bases)

    places = [rows.select(["check", "file", "row"]).to_pydict() for rows in further]
    given = {"before": before.fingerprint, "waived": bases, "further": places}
    run.step(delivery.step, landing, given=given, any_rules=True)


@dataclass(frozen=True)
class _Rest:
    """`aside` are the rows of each file that are still among those landed."""

    table: Contract
    aside: Mapping[str, Integers]

    def read(self, blocks: Sequence[Block]) -> pa.Table:
        rows = pa.concat_tables([no_rows(self.table.name), *(each.read() for each in blocks)])
        kept, numbers = np.ones(len(rows), dtype=bool), rows["source_row"].to_numpy()
        for file, own in self.aside.items():
            kept &= ~(np.asarray(pc.equal(rows["source_file"], file)) & np.isin(numbers, own))
        return rows.filter(kept)

    def measure(self, blocks: Sequence[Block]) -> pa.Table:
        rows, table = self.read(blocks), self.table
        figures = {"weight": weights(rows, table), "amount": sizes(rows, table)}
        return measured(pa.table(self._cells(rows) | figures), table)

    def write(
        self, writer: PartWriter, factors: Mapping[Cell, float], task: tuple[int, Sequence[Block]]
    ) -> Part | None:
        rows = self.read(task[1])
        if factors:
            keys = pc.binary_join_element_wise(*self._cells(rows).values(), "\x1f")
            at = pc.index_in(keys, pa.array("\x1f".join(map(str, each)) for each in factors))
            by_row = pa.array(factors.values()).take(at)
            if weight := self.table.totals and self.table.totals.weight:
                rows = with_columns(rows, **{weight: weights(rows, self.table)})
            scaled = {name: pc.multiply(rows[name], by_row) for name in _SCALED[self.table.name]}
            rows = with_columns(rows, **scaled)
        return writer.write([rows], task[0]) if len(rows) else None

    def _cells(self, rows: pa.Table) -> dict[str, pa.Array]:
        group = self.table.totals.group if self.table.totals else ""
        return {"group": rows[group], "cohort": cohorts(rows, self.table)}


def _land_the_rest(
    step: Step,
    table: Contract,
    blocks: Sequence[Block],
    aside: pa.Table,
    bases: Mapping[str, str | None],
) -> None:
    late = aside.filter(is_found_late(aside))
    by_file = late.group_by("file").aggregate([("row", "list")]).to_pylist()
    rest = _Rest(table, {each["file"]: np.array(each["row_list"]) for each in by_file})
    tasks = [blocks[at : at + _BLOCKS_PER_TASK] for at in range(0, len(blocks), _BLOCKS_PER_TASK)]
    engine, factors = engine_for(len(blocks) * BLOCK_ROWS, step.engine), {}
    if table.name in _SCALED and any(bases.values()):
        kept = engine.stream(rest.measure, tasks, "measuring what is kept")
        with blaming(step.file("waivers")):
            factors = gross_up_factors(table, kept, aside, bases)
        shown = [
            f"{' '.join(filter(None, e))} by {x - 1:.4%}" for e, x in factors.items() if x != 1
        ]
        step.note(Note(f"For rows set aside, {table.name} are grossed up: {listed(shown, 20)}."))
    work = partial(rest.write, step.writer(table.name), factors)
    parts = engine.map(work, list(enumerate(tasks)), f"setting rows of {table.name} aside")
    step.attach(table.name, filter(None, parts))

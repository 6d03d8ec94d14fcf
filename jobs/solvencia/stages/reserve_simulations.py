"""Spreads the bootstrap over the engine, keeps its cash flows, and later discounts them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from solvencia.arrays import Floats
from solvencia.errors import InputRefused, blaming
from solvencia.lake.parts import BLOCK_ROWS, Block, Part, PartWriter
from solvencia.markets.curves import Curve
from solvencia.nonlife.bootstrap import PoissonFit, fit_poisson, judge_redraws, simulate
from solvencia.nonlife.provisions import discounted
from solvencia.notes import Note, warning
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Reserving
from solvencia.stages.market_data import read_market
from solvencia.stages.nonlife_inputs import read_segments
from solvencia.stages.reserve_triangles import developed_triangles
from solvencia.stages.step import Step
from solvencia.stats.keys import stream_key
from solvencia.stats.measures import summarise

QUANTILES = (0.5, 0.75, 0.9, 0.95, 0.99, 0.995)


@dataclass(frozen=True)
class _Task:
    number: int
    segment: str
    fit: PoissonFit
    key: int
    replicates: range


def replicate_blocks(replicates: int) -> list[range]:
    starts = range(0, replicates, BLOCK_ROWS)
    return [range(start, min(start + BLOCK_ROWS, replicates)) for start in starts]


def land_simulations(settings: Reserving, step: Step) -> None:
    """A triangle that cannot be bootstrapped gets a warning: no provision rests on it."""
    tasks: list[_Task] = []
    for segment, result in developed_triangles(step).items():
        try:
            fit = fit_poisson(result)
        except InputRefused as refused:
            step.note(_no_distribution(refused), about=segment)
            continue
        step.note(*fit.notes, about=segment)
        key = stream_key(settings.seed, step.run.entity, segment)
        for block in replicate_blocks(settings.replicates):
            tasks.append(_Task(len(tasks), segment, fit, key, block))

    writer = step.writer("reserve_simulations")
    label = f"{step.run.entity}: resampling"
    by_segment = defaultdict(list)
    for task, outcome in zip(
        tasks, step.engine.map(partial(_simulate, writer), tasks, label), strict=True
    ):
        by_segment[task.segment].append(outcome)
    for segment, outcomes in by_segment.items():
        try:
            notes = judge_redraws(sum(redrawn for _, redrawn in outcomes), settings.replicates)
            step.attach("reserve_simulations", [part for part, _ in outcomes])
        except InputRefused as refused:
            notes = [_no_distribution(refused)]
        step.note(*notes, about=segment)


def land_distributions(rules: RuleSet, step: Step) -> None:
    market = read_market(step, rules)
    segments = {segment.name: segment for segment in read_segments(step)}
    curves = {name: market.curves_for(each.currency).base for name, each in segments.items()}
    label = f"{step.run.entity}: discounting replicates"
    with blaming(step.file("curves")):
        blocks = step.engine.map(
            partial(_totals, curves), step.blocks("reserve_simulations"), label
        )
    for name, segment in segments.items():
        if parts := [totals for of_segment, totals in blocks if of_segment == name]:
            totals = np.concatenate(parts, axis=1) * market.closing_rate(segment.currency)
            plain, present = (summarise(each, QUANTILES) for each in totals)
            figures = [
                ("mean", None, plain.mean, present.mean),
                ("std_error", None, plain.deviation, present.deviation),
                *(("quantile", q, plain.quantiles[q], present.quantiles[q]) for q in QUANTILES),
            ]
            columns = ("line", "segment", "measure", "level", "undiscounted", "discounted")
            rows = [
                dict(zip(columns, (segment.line, name, *each), strict=True)) for each in figures
            ]
            step.add("reserve_distribution", rows)


def _simulate(writer: PartWriter, task: _Task) -> tuple[Part, int]:
    count = len(task.replicates)
    drawn = simulate(task.fit, task.key, task.replicates.start, count)
    offsets = np.arange(count + 1, dtype=np.int32) * drawn.by_year.shape[1]
    rows = {
        "segment": pa.repeat(task.segment, count),
        "replicate": np.arange(task.replicates.start, task.replicates.stop),
        "payments": pa.ListArray.from_arrays(offsets, drawn.by_year.ravel()),
    }
    return writer.write([pa.table(rows)], order=task.number), drawn.redrawn


def _totals(curves: Mapping[str, Curve], block: Block) -> tuple[str, Floats]:
    """A block's segment, and a row each of its undiscounted and its discounted totals."""
    rows = block.read()
    segment = rows["segment"][0].as_py()
    payments = np.asarray(rows["payments"].combine_chunks().flatten()).reshape(len(rows), -1)
    return segment, np.stack([payments, discounted(payments, curves[segment])]).sum(axis=2)


def _no_distribution(refused: InputRefused) -> Note:
    return warning(f"There is no reserve distribution, because {refused.problems[0].reason}.")

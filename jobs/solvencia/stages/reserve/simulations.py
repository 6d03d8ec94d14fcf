"""Spreads each segment's bootstrap over the engine, and keeps every replicate's cash flows."""

import functools
import itertools
import operator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from solvencia.arrays import Floats
from solvencia.errors import InputRefused
from solvencia.lake.parts import Part, PartWriter
from solvencia.nonlife.bootstrap.outcome import Totals, judge
from solvencia.nonlife.bootstrap.replicates import Simulation, simulate
from solvencia.nonlife.bootstrap.variants import set_up
from solvencia.notes import warning
from solvencia.settings.model import Reserving
from solvencia.stages.resampling import replicate_blocks
from solvencia.stages.reserve.histories import Reserved, ReservedSegments
from solvencia.stages.segments import of_segment
from solvencia.stages.step import Step
from solvencia.stats.keys import stream_key

MEAN_TABLES = ("simulated_reserves", "simulated_payments")


@dataclass(frozen=True)
class _Task:
    number: int
    segment: str
    simulation: Simulation
    key: int
    replicates: range


def land_simulations(settings: Reserving, reserved: ReservedSegments, step: Step) -> None:
    """A segment that cannot be simulated gets a warning, unless its provision is to be the mean."""
    blocks, simulated = replicate_blocks(settings.replicates), []
    tasks: list[_Task] = []
    for each in reserved(step):
        reserve, name = each.reserve, each.segment.name
        try:
            simulation = set_up(reserve.history.selections.variant, reserve.whole, reserve.payments)
        except InputRefused as refused:
            _without_distribution(step, each, refused)
            continue
        simulated.append((each, simulation))
        key = stream_key(settings.seed, step.run.entity, name)
        for block in blocks:
            tasks.append(_Task(len(tasks), name, simulation, key, block))

    work = functools.partial(_simulate, step.writer("reserve_simulations"))
    results = step.engine.stream(work, tasks, f"{step.run.entity}: resampling")
    for each, simulation in simulated:
        parts, of_blocks = zip(*itertools.islice(results, len(blocks)), strict=True)
        totals = functools.reduce(operator.add, of_blocks)
        try:
            step.note(*simulation.notes, *judge(simulation, totals), about=each.segment.name)
        except InputRefused as refused:
            _without_distribution(step, each, refused)
            continue
        step.attach("reserve_simulations", parts)
        _land_means(step, each, totals, 12 // simulation.step)


def selected_by_origin(step: Step, reserved: Reserved) -> Floats:
    """The undiscounted reserves that the provision rests on."""
    if reserved.reserve.history.selections.takes_bootstrap_mean:
        return np.array(of_segment(step.read("simulated_reserves"), reserved.segment.name)["mean"])
    reserves: Floats = reserved.reserve.payments.sum(axis=1)
    return reserves


def selected_by_period(step: Step, reserved: Reserved) -> Floats:
    if reserved.reserve.history.selections.takes_bootstrap_mean:
        years = of_segment(step.read("simulated_payments"), reserved.segment.name)
        return np.concatenate(years["by_period"].to_pylist())
    payments: Floats = reserved.reserve.payments.sum(axis=0)
    return payments


def _simulate(writer: PartWriter, task: _Task) -> tuple[Part, Totals]:
    count, drawn = len(task.replicates), simulate(task.simulation, task.key, task.replicates)
    offsets = np.arange(count + 1, dtype=np.int32) * len(drawn.by_period)
    rows = {
        "segment": pa.repeat(task.segment, count),
        "replicate": np.arange(task.replicates.start, task.replicates.stop),
        "period_months": pa.repeat(task.simulation.step, count),
        "payments": pa.ListArray.from_arrays(offsets, drawn.by_period.T.ravel()),
        "one_year_loss": pa.nulls(count) if drawn.one_year_loss is None else drawn.one_year_loss,
    }
    totals = Totals.of(drawn, drawn.by_period.sum(axis=0), task.simulation)
    return writer.write([pa.table(rows)], order=task.number), totals


def _land_means(step: Step, reserved: Reserved, totals: Totals, per_year: int) -> None:
    segment, labels = reserved.segment.name, reserved.reserve.history.whole.paid.labels
    origins = [
        {"segment": segment, "origin": label, "mean": mean, "std_error": error}
        for label, mean, error in zip(
            labels, totals.origin_means, totals.origin_errors, strict=True
        )
    ]
    years = [
        {
            "segment": segment,
            "year": year + 1,
            "mean": mean,
            "std_error": totals.by_year.deviations[year],
            "by_period": totals.by_period.means[year * per_year : (year + 1) * per_year].tolist(),
        }
        for year, mean in enumerate(totals.by_year.means)
    ]
    step.add("simulated_reserves", origins)
    step.add("simulated_payments", years)


def _without_distribution(step: Step, reserved: Reserved, refused: InputRefused) -> None:
    if reserved.reserve.history.selections.takes_bootstrap_mean:
        with reserved.blamed():
            raise refused
    text = f"There is no reserve distribution, because {refused.problems[0].reason}."
    step.note(warning(text), about=reserved.segment.name)

"""Runs the bootstraps of one file's triangles on an engine."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from solvencia.arrays import Floats
from solvencia.engine import Engine
from solvencia.errors import refusal
from solvencia.markets.curves import Curve
from solvencia.nonlife.bootstrap.outcome import Totals, judge
from solvencia.nonlife.bootstrap.replicates import Simulation, simulate
from solvencia.nonlife.bootstrap.variants import set_up, with_multiplied_factors
from solvencia.nonlife.estimate import ReserveEstimate, measures
from solvencia.nonlife.flows import Timing, added, discounted
from solvencia.stages.resampling import Tallies, Views, combined, replicate_blocks
from solvencia.stages.single.analytic import Projected, point_estimate
from solvencia.stages.single.request import ReserveRequest
from solvencia.stats.copula import correlated_ranks, normal_loadings
from solvencia.stats.keys import stream_key
from solvencia.stats.measures import Summary

# Laws are fitted to this many of the first replicates.
SAMPLE_SIZE = 10_000


@dataclass
class Simulated:
    """What is kept of a simulation, however many replicates it has."""

    totals: Totals | None = None
    sample: Floats = field(default_factory=lambda: np.empty(0))
    summaries: dict[str, Summary] = field(default_factory=dict)


@dataclass(frozen=True)
class _Task:
    """One block of some simulations, which are also combined if there are `loadings`."""

    simulations: Sequence[Simulation]
    replicates: range
    seed: int
    curve: Curve | None
    timing: Timing
    loadings: Floats | None


def simulation_of(projected: Projected, request: ReserveRequest) -> Simulation:
    simulation = set_up(
        str(request.variant),
        projected.developed,
        projected.reserves.payments,
        from_observed=request.from_observed,
    )
    if request.curve:  # a curve that is too short is refused here, not in the middle of a task
        discounted(simulation.central, request.curve, simulation.step, request.timing)
    if projected.multipliers is None:
        return simulation
    return with_multiplied_factors(simulation, projected.multipliers)


def run_simulations(
    simulations: Sequence[Simulation], request: ReserveRequest, engine: Engine
) -> Iterator[Simulated]:
    """Each simulation's outcome in turn, and then their sum's if they are to be combined."""
    groups, loadings = [[each] for each in simulations], None
    if request.rank_correlation is not None and simulations:
        groups, size = [list(simulations)], len(simulations)
        loadings = normal_loadings(np.where(np.eye(size), 1.0, request.rank_correlation))
    blocks = replicate_blocks(request.replicates)
    tasks = [
        _Task(group, block, request.seed, request.curve, request.timing, loadings)
        for group in groups
        for block in blocks
    ]
    results = engine.stream(_run_block, tasks, "resampling")
    for group in groups:
        outcomes = [(Simulated(), Tallies()) for _ in range(len(group) + (loadings is not None))]
        for _ in blocks:
            for (outcome, tallies), (totals, views) in zip(outcomes, next(results), strict=True):
                tallies.add(views)
                if not len(outcome.sample):
                    outcome.sample = views["ultimate"][:SAMPLE_SIZE].copy()
                outcome.totals = outcome.totals + totals if outcome.totals and totals else totals
        for outcome, tallies in outcomes:
            yield replace(outcome, summaries=tallies.summaries(list(request.levels.values())))


def simulated_estimate(
    projected: Projected, simulation: Simulation, outcome: Simulated, request: ReserveRequest
) -> ReserveEstimate:
    totals = outcome.totals
    assert totals is not None
    notes = [note.text for note in (*simulation.notes, *judge(simulation, totals))]
    notes.append(
        f"The reserve is the mean of {request.replicates:,} replicates, with a sampling error of "
        f"{outcome.summaries['ultimate'].mean.sampling_error:,.2f}. Without resampling it is "
        f"{simulation.central.sum():,.2f}."
    )
    point = point_estimate(projected, totals.origin_means, totals.by_period.means, request)
    errors = totals.origin_errors.tolist()
    return replace(
        _with_distribution(point, outcome.summaries, request.levels),
        by_origin=[
            replace(each, std_error=errors[row]) for row, each in enumerate(point.by_origin)
        ],
        cash_flow_std_errors=totals.by_year.deviations.tolist(),
        notes=[*point.notes, *notes],
    )


def combined_estimate(
    parts: Mapping[str, ReserveEstimate | None], outcome: Simulated | None, request: ReserveRequest
) -> ReserveEstimate:
    estimates = [each for each in parts.values() if each]
    if outcome is None or len(estimates) < len(parts):
        lacking = ", ".join(key for key, each in parts.items() if not each)
        raise refusal(f"there is no distribution for {lacking}", "Mend those, or leave them out")
    values = [each.present_value for each in estimates if each.present_value is not None]
    point = replace(
        estimates[0],
        reserve=sum(each.reserve for each in estimates),
        by_origin=[],
        cash_flows=added(*(np.array(each.cash_flows) for each in estimates)).tolist(),
        cash_flow_std_errors=None,
        present_value=sum(values) if values else None,
        notes=[f"Every pair of triangles has a rank correlation of {request.rank_correlation:g}."],
    )
    return _with_distribution(point, outcome.summaries, request.levels)


def _with_distribution(
    point: ReserveEstimate, summaries: Mapping[str, Summary], levels: Mapping[str, float]
) -> ReserveEstimate:
    ultimate, one_year = summaries["ultimate"], summaries.get("one_year")
    return replace(
        point,
        std_error=ultimate.deviation.value,
        one_year_std_error=one_year.deviation.value if one_year else None,
        quantiles={typed: ultimate.var[level].value for typed, level in levels.items()},
        distribution=[each for view in summaries for each in measures(view, summaries[view])],
    )


def _run_block(task: _Task) -> list[tuple[Totals | None, Views]]:
    # Every triangle has the same streams, so it gets the figures that it would get alone.
    key = stream_key(task.seed, "", "")
    results: list[tuple[Totals | None, Views]] = []
    for simulation in task.simulations:
        drawn = simulate(simulation, key, task.replicates)
        views = {"ultimate": drawn.by_period.sum(axis=0)}
        if task.curve:
            values = discounted(drawn.by_period.T, task.curve, simulation.step, task.timing)
            views["discounted"] = values.sum(axis=1)
        if drawn.one_year_loss is not None:
            views["one_year"] = drawn.one_year_loss
        results.append((Totals.of(drawn, views["ultimate"], simulation), views))
    if task.loadings is not None:
        ranks = correlated_ranks(task.loadings, key, task.replicates.start, len(task.replicates))
        results.append((None, combined([views for _, views in results], ranks)))
    return results

"""Reserves one triangle from a file, with no workspace and no lake."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from solvencia.arrays import Floats
from solvencia.contracts.records import from_table
from solvencia.engine import Engine
from solvencia.errors import blaming
from solvencia.intake.sheet import SourceFile
from solvencia.intake.triangle_file import read_triangle_rows
from solvencia.nonlife.bootstrap import PoissonFit, fit_poisson, judge_redraws, simulate
from solvencia.nonlife.chain_ladder import ChainLadder
from solvencia.nonlife.triangle import Cell, Triangle
from solvencia.notes import Note
from solvencia.settings.model import Files, Reserving
from solvencia.stages.reserve_simulations import replicate_blocks
from solvencia.stats.keys import stream_key
from solvencia.stats.measures import summarise


@dataclass(frozen=True)
class OriginReserve:
    origin: int
    latest: float
    ultimate: float
    reserve: float
    std_error: float | None


@dataclass(frozen=True)
class ReserveEstimate:
    """Undiscounted; None where the method has no such figure. `cash_flows[k]` is year k + 1's."""

    reserve: float
    std_error: float | None
    one_year_std_error: float | None
    quantiles: dict[str, float] | None
    by_origin: list[OriginReserve]
    cash_flows: list[float]
    notes: list[str]


@dataclass(frozen=True)
class _BlockSums:
    """Sums over a block's replicates. Origins are measured from their chain-ladder reserves,
    so that the variance is not the small difference of two large numbers."""

    totals: Floats
    by_year: Floats
    departures: Floats
    squared_departures: Floats
    redrawn: int


def load_triangle(
    path: Path, value: str | None, cumulative: bool | None, files: Files
) -> tuple[Triangle, list[Note]]:
    read = read_triangle_rows(SourceFile(path, str(path)), value, cumulative, files)
    with blaming(str(path)):
        cells = from_table(read.rows, Cell)
        return Triangle.from_cells(cells, cumulative=read.cumulative), read.notes


def chain_ladder_estimate(result: ChainLadder) -> ReserveEstimate:
    return ReserveEstimate(
        reserve=result.reserve,
        std_error=None,
        one_year_std_error=None,
        quantiles=None,
        by_origin=_by_origin(result.triangle, result.reserve_by_origin, None),
        cash_flows=result.cash_flows.tolist(),
        notes=[note.text for note in result.notes],
    )


def bootstrap_estimate(
    result: ChainLadder, settings: Reserving, levels: Mapping[str, float], engine: Engine
) -> ReserveEstimate:
    """The mean and spread of the simulated payments to ultimate."""
    fit, count = fit_poisson(result), settings.replicates
    work = partial(_sum_block, fit, result.reserve_by_origin, stream_key(settings.seed, "", ""))
    blocks = engine.map(work, replicate_blocks(count), "resampling")
    notes = [*result.notes, *fit.notes, *judge_redraws(sum(each.redrawn for each in blocks), count)]
    notes.append(
        Note(f"The mean of {count:,} replicates; the chain ladder gives {result.reserve:,.2f}.")
    )

    summary = summarise(np.concatenate([each.totals for each in blocks]), list(levels.values()))
    departure = np.sum([each.departures for each in blocks], axis=0) / count
    squares = np.sum([each.squared_departures for each in blocks], axis=0)
    variance = np.maximum(squares - count * departure**2, 0.0) / (count - 1)
    return replace(
        chain_ladder_estimate(result),
        reserve=summary.mean,
        std_error=summary.deviation,
        quantiles={typed: summary.quantiles[level] for typed, level in levels.items()},
        by_origin=_by_origin(
            result.triangle, result.reserve_by_origin + departure, np.sqrt(variance)
        ),
        cash_flows=(np.sum([each.by_year for each in blocks], axis=0) / count).tolist(),
        notes=[note.text for note in notes],
    )


def _sum_block(fit: PoissonFit, centre: Floats, key: int, replicates: range) -> _BlockSums:
    drawn = simulate(fit, key, replicates.start, len(replicates))
    departures = drawn.by_origin - centre
    return _BlockSums(
        totals=drawn.by_origin.sum(axis=1),
        by_year=drawn.by_year.sum(axis=0),
        departures=departures.sum(axis=0),
        squared_departures=(departures**2).sum(axis=0),
        redrawn=drawn.redrawn,
    )


def _by_origin(triangle: Triangle, reserves: Floats, errors: Floats | None) -> list[OriginReserve]:
    latest = triangle.latest
    return [
        OriginReserve(
            origin=origin,
            latest=float(latest[row]),
            ultimate=float(latest[row] + reserves[row]),
            reserve=float(reserves[row]),
            std_error=None if errors is None else float(errors[row]),
        )
        for row, origin in enumerate(triangle.origins)
    ]

"""Discounts the replicates, joins the segments, and lands the measures of each distribution."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass
from functools import partial

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import InputRefused, blaming
from solvencia.lake.parts import Block
from solvencia.markets.curves import Curve
from solvencia.markets.market import Market
from solvencia.nonlife.calibrated import evidence
from solvencia.nonlife.chain_ladder import chain_ladder
from solvencia.nonlife.estimate import Measure, measures
from solvencia.nonlife.flows import discounted
from solvencia.nonlife.mack import mack
from solvencia.nonlife.margin import percentile_margin
from solvencia.notes import Note, warning
from solvencia.settings.model import Reserving
from solvencia.stages.columns import floats
from solvencia.stages.market_data import read_market
from solvencia.stages.resampling import Tallies, Views, combined, replicate_blocks
from solvencia.stages.reserve.histories import Reserved, ReservedSegments
from solvencia.stages.step import Step
from solvencia.stats.copula import correlated_ranks, normal_loadings
from solvencia.stats.keys import stream_key

LEVELS = (0.5, 0.75, 0.9, 0.95, 0.99, 0.995)


@dataclass(frozen=True)
class _Subject:
    """A segment, a line if `segment` is None, or the subsidiary if `line` is too."""

    line: str | None
    segment: str | None


@dataclass(frozen=True)
class _Simulated:
    subject: _Subject
    curve: Curve
    closing_rate: float


@dataclass(frozen=True, eq=False)
class _Joining:
    """`totals` holds the places, among `segments`, of those that each total is the sum of."""

    segments: Sequence[_Simulated]
    totals: dict[_Subject, list[int]]
    loadings: Floats
    key: int


def land_distributions(settings: Reserving, reserved: ReservedSegments, step: Step) -> None:
    market, segments = read_market(step), reserved(step)
    for each in segments:
        _land_analytic(step, each, market.closing_rate(each.segment.currency))
    joining = _joining(step, segments, market, settings)
    if joining is None:
        return
    # Blocks are in order of segment, and each segment has as many.
    blocks, count = step.blocks("reserve_simulations"), len(replicate_blocks(settings.replicates))
    tasks = [blocks[first::count] for first in range(count)]
    tallies: dict[_Subject, Tallies] = defaultdict(Tallies)
    with blaming(step.file("curves")):
        label = f"{step.run.entity}: discounting replicates"
        for of_block in step.engine.stream(partial(_block_totals, joining), tasks, label):
            for subject, views in of_block.items():
                tallies[subject].add(views)
    for subject, tally in tallies.items():
        summaries = tally.summaries(LEVELS)
        figures = [each for view in summaries for each in measures(view, summaries[view])]
        margin = astuple(percentile_margin(summaries["discounted"]))
        figures.append(Measure("discounted", "percentile_margin", None, *margin))
        _land(step, subject, "bootstrap", figures)


def _joining(
    step: Step, reserved: Sequence[Reserved], market: Market, settings: Reserving
) -> _Joining | None:
    """None if no segment was simulated. A total needs every segment of it that has a reserve."""
    names = set(step.read("simulated_reserves")["segment"].to_pylist())
    simulated = [each.segment for each in reserved if each.segment.name in names]
    if not simulated:
        return None
    totals = {_Subject(None, None): list(range(len(simulated)))}
    for place, segment in enumerate(simulated):
        totals.setdefault(_Subject(segment.line, None), []).append(place)
    for each in reserved:
        if each.segment.name not in names and each.reserve.payments.any():
            step.note(warning("No total that includes it is simulated."), about=each.segment.name)
            totals.pop(_Subject(each.segment.line, None), None)
            totals.pop(_Subject(None, None), None)
    segments = [
        _Simulated(
            _Subject(each.line, each.name),
            market.curves_for(each.currency).base,
            market.closing_rate(each.currency),
        )
        for each in simulated
    ]
    loadings = _loadings(step, [each.name for each in simulated], settings)
    return _Joining(segments, totals, loadings, stream_key(settings.seed, step.run.entity, ""))


def _land(step: Step, subject: _Subject, method: str, figures: Iterable[Measure]) -> None:
    step.add(
        "reserve_distribution",
        [vars(subject) | {"method": method} | vars(each) for each in figures],
    )


def _land_analytic(step: Step, reserved: Reserved, rate: float) -> None:
    """Each method is left out where the triangle does not allow it."""
    history, developed = reserved.reserve.history, reserved.reserve.whole
    subject = _Subject(reserved.segment.line, reserved.segment.name)
    with suppress(InputRefused):
        errors = mack(developed)
        figures = [
            Measure("ultimate", "mean", None, developed.reserve * rate, None),
            Measure("ultimate", "std_error", None, errors.to_ultimate.total * rate, None),
            Measure("one_year", "std_error", None, errors.one_year.total * rate, None),
        ]
        _land(step, subject, "mack", figures)
    with suppress(InputRefused):
        plain = chain_ladder(history.whole.paid, occurred=history.occurred)
        found = evidence(plain, history.whole.incurred, history.premiums)
        amounts = [*found.law().moments(), *found.law().quantiles(np.array(LEVELS))]
        names = [("mean", None), ("std_error", None), *(("var", level) for level in LEVELS)]
        figures = [
            Measure("ultimate", *name, amount * rate, None)
            for name, amount in zip(names, amounts, strict=True)
        ]
        _land(step, subject, "calibrated", figures)
        doubts = [
            Note(each.text).about("calibrated") for each in found.notes if each.level == "warning"
        ]
        step.note(*doubts, about=reserved.segment.name)


def _loadings(step: Step, names: list[str], settings: Reserving) -> Floats:
    matrix = np.where(np.eye(len(names)), 1.0, np.nan)
    for row in step.read("reserve_correlations").to_pylist():
        if row["segment"] in names and row["other_segment"] in names:
            first, second = names.index(row["segment"]), names.index(row["other_segment"])
            matrix[first, second] = matrix[second, first] = row["rank_correlation"]
    if np.isnan(matrix).any():
        text = (
            f"Segments with no given rank correlation are joined at {settings.rank_correlation:g}."
        )
        step.note(Note(text))
    with blaming(step.file("reserve_correlations")):
        return normal_loadings(np.nan_to_num(matrix, nan=settings.rank_correlation))


def _block_totals(joining: _Joining, blocks: Sequence[Block]) -> dict[_Subject, Views]:
    """One block of replicates of every segment, in the reporting currency."""
    parts: list[Views] = []
    for segment, block in zip(joining.segments, blocks, strict=True):
        rows = block.read()
        if rows["segment"][0].as_py() != segment.subject.segment:
            raise RuntimeError("the blocks of reserve_simulations are out of order")
        payments = np.asarray(rows["payments"].combine_chunks().flatten()).reshape(len(rows), -1)
        values = discounted(payments, segment.curve, rows["period_months"][0].as_py())
        views = {"ultimate": payments.sum(axis=1), "discounted": values.sum(axis=1)}
        if not rows["one_year_loss"].null_count:
            views["one_year"] = floats(rows, "one_year_loss")
        parts.append({view: amounts * segment.closing_rate for view, amounts in views.items()})
    ranks = correlated_ranks(joining.loadings, joining.key, rows["replicate"][0].as_py(), len(rows))
    return {each.subject: part for each, part in zip(joining.segments, parts, strict=True)} | {
        subject: combined([parts[place] for place in places], ranks[places])
        for subject, places in joining.totals.items()
    }

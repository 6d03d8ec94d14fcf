"""Scores reserving methods on files that also hold what was paid later."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from solvencia.engine import Engine
from solvencia.errors import InputRefused, refusal
from solvencia.nonlife.calibrated import Weights, evidence, fit_weights
from solvencia.nonlife.chain_ladder import chain_ladder
from solvencia.nonlife.mack import mack
from solvencia.stages.single.request import ReserveRequest
from solvencia.stages.single.reserve import reserve_books
from solvencia.stages.single.triangles import Book, History, Reading, read_histories
from solvencia.stats.scores import LEVELS, Scores, percentiles, score

# Weights fitted to fewer outcomes than this would be mostly noise.
_LEAST_TO_FIT = 30


@dataclass(frozen=True, eq=False)
class Case:
    """A triangle as it was known, what its origins went on to pay, and its chain-ladder reserve."""

    file: str
    key: str
    book: Book
    outcome: float
    size: float


@dataclass(frozen=True)
class Sample:
    cases: list[Case]
    triangles: int


@dataclass(frozen=True)
class Forecast:
    """`percentile` is where the outcome fell in the forecast, if that has a range."""

    file: str
    key: str
    reserve: float
    outcome: float
    percentile: float | None


@dataclass(frozen=True)
class Backtest:
    forecasts: list[Forecast]
    refused: int
    scores: Scores


def read_sample(
    paths: Sequence[Path], reading: Reading, valuation: int | None, *, positive_only: bool
) -> Sample:
    """The triangles that can be scored. What they paid later plays no part in choosing them.

    Each needs every origin's amount at the last development, and a positive chain-ladder reserve.
    `valuation` is by default the end of each file's newest origin.
    """
    cases, triangles = [], 0
    for path in paths:
        histories = list(read_histories(path, reading))
        triangles += len(histories)
        wholes = list(_whole_books(histories))
        if not wholes:
            continue
        triangles_of = [whole.triangle for _, whole in wholes]
        then = valuation or max(
            each.grain.last_month(int(each.origins[-1])) for each in triangles_of
        )
        last_age = max(int(each.ages[-1]) for each in triangles_of)
        for history, whole in wholes:
            with suppress(InputRefused):
                case = _case(str(path), history, whole, then, last_age)
                if case and (not positive_only or _is_plain(case, then)):
                    cases.append(case)
    if not cases:
        raise refusal(
            f"none of the {triangles} triangles has outcomes and a positive chain-ladder reserve",
            "Deliver every origin up to the last development, and check --date and --sample",
            ", ".join(map(str, paths)),
        )
    return Sample(cases, triangles)


def backtest(cases: Sequence[Case], request: ReserveRequest, engine: Engine) -> Backtest:
    request = replace(request, levels={str(level): level for level in LEVELS.tolist()})
    books = {str(place): partial(getattr, case, "book") for place, case in enumerate(cases)}
    answers = reserve_books(books, request, engine)
    scored = [
        (case, each.estimate) for case, each in zip(cases, answers, strict=True) if each.estimate
    ]
    if not scored and answers[0].refused:
        raise answers[0].refused
    quantiles = np.array(
        [
            [*(each.quantiles or dict.fromkeys(request.levels, each.reserve)).values()]
            for _, each in scored
        ]
    )
    outcomes, sizes = np.array([(case.outcome, case.size) for case, _ in scored]).T
    forecasts = [
        Forecast(case.file, case.key, each.reserve, case.outcome, level if each.quantiles else None)
        for (case, each), level in zip(
            scored, percentiles(quantiles, outcomes).tolist(), strict=True
        )
    ]
    return Backtest(forecasts, len(cases) - len(scored), score(quantiles, outcomes, sizes))


def fitted_weights(cases: Sequence[Case]) -> Weights:
    found, outcomes = [], []
    for case in cases:
        with suppress(InputRefused):
            book = case.book
            found.append(evidence(chain_ladder(book.triangle), book.incurred, book.premiums))
            outcomes.append(case.outcome)
    if len(found) < _LEAST_TO_FIT:
        raise refusal(
            f"only {len(found)} triangles are left to fit the calibrated ranges to",
            f"Give at least {_LEAST_TO_FIT}",
        )
    return fit_weights(found, np.array(outcomes))


def _whole_books(histories: Sequence[History]) -> Iterator[tuple[History, Book]]:
    for history in histories:
        with suppress(InputRefused):
            yield history, history.book(int(history.cells().months.max()))


def _case(file: str, history: History, whole: Book, then: int, last_age: int) -> Case | None:
    book = history.book(then)
    known, later = book.triangle, whole.triangle
    # A method projects to the last age that it has seen, so the outcome is read there too.
    cells = np.outer(np.isin(later.origins, known.origins), later.ages == known.ages[-1])
    final = later.cumulative[cells]
    complete = later.ages[-1] == last_age and len(final) and not np.isnan(final).any()
    size = chain_ladder(known).reserve
    if not complete or later.estimated.any() or size <= 0:
        return None
    return Case(file, history.key, book, float((final - known.latest).sum()), size)


def _is_plain(case: Case, then: int) -> bool:
    """Whole up to the valuation date, with only positive amounts, and with a Mack error."""
    triangle = case.book.triangle
    origins = np.arange(triangle.origins[0], triangle.grain.origin_of(then) + 1)
    whole = (
        len(origins) == len(triangle.origins) and triangle.due_column[0] >= len(triangle.ages) - 1
    )
    positive = (triangle.cumulative[triangle.steps_back >= 0] > 0).all()
    return bool(whole and positive and mack(chain_ladder(triangle)).to_ultimate.total > 0)

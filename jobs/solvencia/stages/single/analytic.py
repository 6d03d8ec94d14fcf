"""One triangle's reserve, and the errors that have a formula."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import blaming
from solvencia.nonlife.bootstrap.variants import alonso_inflated
from solvencia.nonlife.calibrated import evidence
from solvencia.nonlife.chain_ladder import ChainLadder, chain_ladder
from solvencia.nonlife.estimate import OriginReserve, ReserveEstimate
from solvencia.nonlife.flows import by_year, discounted
from solvencia.nonlife.mack import Errors, mack
from solvencia.nonlife.methods import ON_INCURRED, Reserves, selected_reserves
from solvencia.nonlife.poisson import fit_poisson, poisson_errors
from solvencia.notes import Note, warning
from solvencia.stages.single.request import ReserveRequest
from solvencia.stages.single.triangles import Book
from solvencia.stats.laws import lognormal_quantiles, normal_quantiles


@dataclass(frozen=True, eq=False)
class Projected:
    """A book's chain ladder and selected reserves. `multipliers` is Alonso's inflation by step."""

    book: Book
    developed: ChainLadder
    incurred: ChainLadder | None
    reserves: Reserves
    multipliers: Floats | None
    notes: tuple[Note, ...]


def project(book: Book, key: str, request: ReserveRequest) -> Projected:
    triangle, selections = book.triangle, request.selections(key)
    if not request.occurred_only:  # a whole origin is set against a whole origin's premium
        book = replace(book, premiums=book.premiums / triangle.elapsed)
    selection, multipliers = selections.development("paid", triangle), None
    occurred = triangle.elapsed if request.occurred_only else None
    if request.inflation and request.alonso_inflation:
        developed, multipliers = alonso_inflated(triangle, selection, request.inflation)
    else:
        developed = chain_ladder(triangle, selection, request.inflation, occurred)
    notes = [each.note for each in selections.choices if each.source_row] + [*developed.notes]

    plan, incurred = selections.plan("paid", triangle, book.premiums), None
    if book.incurred and any(method.startswith(ON_INCURRED) for method in plan.methods):
        with blaming(None, "incurred"):
            selection = selections.development("incurred", book.incurred)
            incurred = chain_ladder(book.incurred, selection, occurred=occurred)
        notes += [each.about("incurred") for each in incurred.notes]
    reserves = selected_reserves(developed, incurred, plan)
    if occurred is None and triangle.elapsed[-1] < 1:
        notes.append(
            warning(
                f"Origin {triangle.labels[-1]} is {triangle.ages_now[-1]} months old, and its "
                "reserve includes events still to come. --occurred-only leaves those out."
            )
        )
    return Projected(book, developed, incurred, reserves, multipliers, (*notes, *reserves.notes))


def analytic_estimate(projected: Projected, request: ReserveRequest) -> ReserveEstimate:
    if request.method == "calibrated":
        return _calibrated(projected, request)
    reserves, developed = projected.reserves, projected.developed
    point = point_estimate(projected, reserves.by_origin, reserves.payments.sum(axis=0), request)
    if request.method == "mack":
        errors = mack(developed)
        point = with_errors(point, errors.to_ultimate, errors.one_year, errors.notes)
    elif request.method == "odp":
        fit = fit_poisson(developed.development)
        scale = Note(f"The scale is {fit.scale:,.2f}, on {fit.freedom} degrees of freedom.")
        point = with_errors(point, poisson_errors(developed, fit), None, [*fit.notes, scale])
    else:
        return point
    if not np.array_equal(reserves.payments, developed.payments):
        point.notes.append("The errors are those of the chain ladder, for every origin.")
    return _with_quantiles(point, request)


def point_estimate(
    projected: Projected, by_origin: Floats, by_period: Floats, request: ReserveRequest
) -> ReserveEstimate:
    triangle, notes = projected.book.triangle, [note.text for note in projected.notes]
    value = None
    if request.curve:
        value = float(discounted(by_period, request.curve, triangle.step, request.timing).sum())
        when = "in the middle" if request.timing == "mid" else "at the end"
        notes.append(f"For the present value, payments fall {when} of each development period.")
    origins = [
        OriginReserve(int(label) if label.isdigit() else label, latest, latest + reserve, reserve)
        for label, latest, reserve in zip(
            triangle.labels, triangle.latest.tolist(), by_origin.tolist(), strict=True
        )
    ]
    return ReserveEstimate(
        reserve=float(by_origin.sum()),
        std_error=None,
        one_year_std_error=None,
        quantiles=None,
        by_origin=origins,
        cash_flows=by_year(by_period, triangle.step).tolist(),
        cash_flow_std_errors=None,
        present_value=value,
        distribution=None,
        notes=notes,
    )


def with_errors(
    point: ReserveEstimate, ultimate: Errors, one_year: Errors | None, notes: Iterable[Note]
) -> ReserveEstimate:
    by_origin = [
        replace(
            each,
            std_error=float(ultimate.by_origin[row]),
            one_year_std_error=float(one_year.by_origin[row]) if one_year else None,
        )
        for row, each in enumerate(point.by_origin)
    ]
    split = (
        f"Process error is {ultimate.process:,.2f}, and parameter error {ultimate.parameter:,.2f}."
    )
    return replace(
        point,
        std_error=ultimate.total,
        one_year_std_error=one_year.total if one_year else None,
        by_origin=by_origin,
        notes=[*point.notes, *(note.text for note in notes), split],
    )


def _with_quantiles(estimate: ReserveEstimate, request: ReserveRequest) -> ReserveEstimate:
    levels, deviation = np.array(list(request.levels.values())), estimate.std_error or 0.0
    of_ultimate = request.law == "lognormal_ultimate"
    paid = sum(each.latest for each in estimate.by_origin) * of_ultimate
    if request.law == "normal" or estimate.reserve + paid <= 0:
        amounts, law = normal_quantiles(estimate.reserve, deviation, levels), "normal reserve"
    else:
        amounts = lognormal_quantiles(estimate.reserve + paid, deviation, levels) - paid
        law = "lognormal ultimate" if of_ultimate else "lognormal reserve"
    return replace(
        estimate,
        quantiles=dict(zip(request.levels, amounts.tolist(), strict=True)),
        notes=[*estimate.notes, f"Quantiles are those of a {law}."],
    )


def _calibrated(projected: Projected, request: ReserveRequest) -> ReserveEstimate:
    developed = projected.developed
    found = evidence(developed, projected.book.incurred, projected.book.premiums)
    law = found.law(request.weights)
    mean, deviation = law.moments()
    payments = developed.payments * (mean / developed.reserve)
    point = point_estimate(projected, payments.sum(axis=1), payments.sum(axis=0), request)
    amounts = law.quantiles(np.array(list(request.levels.values())))
    summary = (
        f"The reserve is the mean. The median is {law.median:,.2f} and the scale {law.scale:.5f}. "
        f"Origins and cash flows are the chain ladder's, scaled from {developed.reserve:,.2f}."
    )
    return replace(
        point,
        std_error=deviation,
        quantiles=dict(zip(request.levels, amounts.tolist(), strict=True)),
        notes=[*point.notes, *(note.text for note in found.notes), summary],
    )

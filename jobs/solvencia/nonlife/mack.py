"""The chain ladder's standard error to ultimate (Mack, 1993 and 1999) and over one year (Merz and
Wüthrich, 2008).

Both are first-order: the error of each future link ratio, times what the result gains from that
ratio. A ratio errs by its own noise and by the error of its factor, which all origins share.
Written so, they need no division by an amount or a factor, and hold for any shape of triangle.
"""

from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Booleans, Floats
from solvencia.errors import InputRefused, refusal
from solvencia.nonlife.chain_ladder import NOT_PAID, ChainLadder
from solvencia.nonlife.development import AVERAGES, Development, significant
from solvencia.notes import Note, listed, warning


@dataclass(frozen=True, eq=False)
class Errors:
    """Standard errors of prediction, in the triangle's units."""

    by_origin: Floats
    process: float
    parameter: float

    @property
    def total(self) -> float:
        return float(np.hypot(self.process, self.parameter))


@dataclass(frozen=True, eq=False)
class Mack:
    """`sigmas` and `factor_errors` have one entry for each step, and one more for a tail."""

    sigmas: Floats
    factor_errors: Floats
    to_ultimate: Errors
    one_year: Errors
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False)
class _Future:
    """By origin and step, with the whole tail as the last step."""

    before: Floats
    gain: Floats
    next_year: Booleans
    noise: Floats


def mack(result: ChainLadder) -> Mack:
    development = result.development
    power = AVERAGES[development.selection.average]
    variances, notes = _variances(development, power)
    amounts = np.abs(significant(development.triangle)[:, :-1])
    volume = (amounts**power).sum(axis=0, where=development.included & (amounts > 0))
    if power == 1:
        # Negative amounts add noise to a column sum, though they lower it.
        sums = development.column_sums()[0]
        volume = np.divide(sums**2, volume, out=volume, where=~np.isnan(development.averaged))
    of_factors = np.divide(variances, volume, out=np.zeros(len(volume)), where=volume > 0)
    if len(development.tail):
        of_tail, of_tail_factor, tail_notes = _tail_variances(development, variances, of_factors)
        variances, of_factors = np.append(variances, of_tail), np.append(of_factors, of_tail_factor)
        notes += tail_notes
    if development.selection.factors:
        notes.append(Note("A typed factor has the error of the average that it replaces."))

    if development.triangle.estimated.any():
        notes.append(
            warning("Mack's errors take estimated amounts as known; the bootstrap does not.")
        )

    future = _future(result, variances, power)
    return Mack(
        sigmas=np.sqrt(variances),
        factor_errors=np.sqrt(of_factors),
        to_ultimate=_to_ultimate(future, of_factors),
        one_year=_one_year(future, of_factors, volume, power),
        notes=tuple(notes),
    )


def mack_if_possible(result: ChainLadder) -> Mack | None:
    """None if link ratios are too few."""
    try:
        return mack(result)
    except InputRefused:
        return None


def _variances(development: Development, power: int) -> tuple[Floats, list[Note]]:
    """Sigma squared of each step, from the link ratios that exist."""
    triangle, rule = development.triangle, development.selection.last_sigma
    amounts = significant(triangle)
    variances = np.full(len(development.factors), np.nan)
    for step, averaged in enumerate(development.averaged):
        usable = development.included[:, step] & (amounts[:, step] != 0)
        before, after = amounts[usable, step : step + 2].T
        if len(before) > 1:
            centre = development.factors[step] if np.isnan(averaged) else averaged
            squares = np.abs(before) ** power * (after / before - centre) ** 2
            variances[step] = squares.sum() / (len(before) - 1) / triangle.smoothing
    known = np.flatnonzero(~np.isnan(variances))
    if not len(known):
        raise refusal(
            "no step has two link ratios, so nothing shows how much they vary",
            "Deliver at least three origins with amounts, or use the chain ladder",
        )
    lacking = np.flatnonzero(np.isnan(variances)).tolist()
    positive = known[variances[known] > 0]
    if rule == "log_linear" and len(positive) > 1:
        line = np.polyfit(positive, np.log(variances[positive]), 1)
        variances[lacking] = np.exp(np.polyval(line, lacking))
    else:
        rule = "mack"
        for step in lacking:
            variances[step] = _macks_rule(variances[:step]) if step else variances[known[0]]
    if not lacking:
        return variances, []
    name = "a log-linear fit" if rule == "log_linear" else "Mack's rule"
    steps = listed([triangle.step_name(step) for step in lacking])
    return variances, [Note(f"Sigma comes from {name} where link ratios are too few: {steps}.")]


def _macks_rule(earlier: Floats) -> float:
    """min(last^2 / second last, second last, last), which is 0 where development has finished."""
    second_last, last = earlier[-2:] if len(earlier) > 1 else (earlier[0], earlier[0])
    return float(min(last**2 / second_last, second_last, last)) if second_last else 0.0


def _tail_variances(
    development: Development, variances: Floats, of_factors: Floats
) -> tuple[float, float, list[Note]]:
    """Unless typed, those of the last step that grows as much as the tail (Mack, 1999)."""
    choice = development.selection.tail
    as_large = np.abs(development.factors - 1) >= abs(development.tail.prod() - 1)
    like = int(np.flatnonzero(as_large).max(initial=0))
    variance = variances[like] if choice.sigma is None else choice.sigma**2
    of_factor = of_factors[like] if choice.std_error is None else choice.std_error**2
    text = f"The tail is as uncertain as the step {development.triangle.step_name(like)}."
    return variance, of_factor, [Note(text)] if None in (choice.sigma, choice.std_error) else []


def _future(result: ChainLadder, variances: Floats, power: int) -> _Future:
    development, steps = result.development, len(result.factors)
    factors, weights, periods = development.factors, result.weights, result.periods
    before = result.growth * development.triangle.latest[:, None]
    next_year = (periods != NOT_PAID) & (periods < 12 // result.triangle.step)
    if len(development.tail):
        growth = np.diff(np.cumprod([1.0, *development.tail]))
        of_tail = weights[:, steps:] @ growth / growth.sum()
        weights = np.column_stack([weights[:, :steps], of_tail])
        next_year = np.column_stack([next_year[:, :steps], next_year[:, steps:].any(axis=1)])
        factors, before = np.append(factors, development.tail.prod()), before[:, : steps + 1]
    gain = before * worth_of_growth(factors, weights)
    # The noise of a link ratio is that of the part of its origin that is reserved.
    size = np.abs(before) ** power * result.reserved[:, None]
    noise = np.divide(variances, size, out=np.zeros_like(size), where=(before != 0) & (size > 0))
    return _Future(before, gain, next_year, noise)


def worth_of_growth(factors: Floats, weights: Floats) -> Floats:
    """What a unit more of growth in each origin and step adds to the reserve, then and later."""
    worth, later = np.empty_like(weights), np.zeros(len(weights))
    for step in reversed(range(len(factors))):
        worth[:, step] = weights[:, step] + later
        later = later + (factors[step] - 1) * worth[:, step]
    return worth


def _to_ultimate(future: _Future, of_factors: Floats) -> Errors:
    process = (future.gain**2 * future.noise).sum(axis=1)
    return Errors(
        by_origin=np.sqrt(process + future.gain**2 @ of_factors),
        process=float(np.sqrt(process.sum())),
        parameter=float(np.sqrt(future.gain.sum(axis=0) ** 2 @ of_factors)),
    )


def _one_year(future: _Future, of_factors: Floats, volume: Floats, power: int) -> Errors:
    """Next year's link ratios move their own origins, and the factors that the others then get."""
    steps = len(volume)
    new = np.where(future.next_year & (future.before != 0), np.abs(future.before) ** power, 0.0)
    together = volume + new[:, :steps].sum(axis=0)
    # A tail has no average for a new link ratio to enter.
    pull = np.zeros_like(new)
    np.divide(new[:, :steps], together, out=pull[:, :steps], where=together > 0)
    own, later = future.gain * future.next_year, future.gain * ~future.next_year

    of_new_factors = (pull**2 * future.noise).sum(axis=0) + pull.sum(axis=0) ** 2 * of_factors
    by_origin = (own**2 * (future.noise + of_factors) + later**2 * of_new_factors).sum(axis=1)
    gain = own + pull * later.sum(axis=0)
    return Errors(
        by_origin=np.sqrt(by_origin),
        process=float(np.sqrt((gain**2 * future.noise).sum())),
        parameter=float(np.sqrt(gain.sum(axis=0) ** 2 @ of_factors)),
    )

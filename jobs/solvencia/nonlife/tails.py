"""Development beyond the triangle: a typed tail factor, or a curve through the factors."""

from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Booleans, Floats
from solvencia.errors import refusal
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, listed, warning

CURVES = ("exponential", "inverse_power")
MAX_TAIL_YEARS = 100

# A factor this close to 1 says nothing about the rate of decay, and would dominate a fit in logs.
_NO_GROWTH = 1e-5
# So would one whose growth is this many times smaller than the others' trend.
_OUTLYING = 10.0
# A last yearly factor above this suggests that claims go on developing beyond the triangle.
_UNFINISHED = 1.005
_LARGE, _EXPLODED = 1.25, 5.0
# The last sliver of a tail is paid with the step before it, not over further decades.
_SLIVER = 1e-3


@dataclass(frozen=True)
class TailChoice:
    """A `factor` to ultimate, or a `curve` fitted to the steps from the age `fit_from`, in months.

    `years` is how long the tail is paid for. `sigma` and `std_error` are those of Mack (1999).
    """

    factor: float | None = None
    curve: str | None = None
    fit_from: int = 0
    years: int | None = None
    sigma: float | None = None
    std_error: float | None = None


def tail_factors(
    triangle: Triangle, factors: Floats, choice: TailChoice
) -> tuple[Floats, list[Note]]:
    """The factor of each step after the triangle's last column."""
    per_year = 12 // triangle.step
    steps = np.arange((choice.years or MAX_TAIL_YEARS) * per_year)
    if choice.curve:
        logarithms, notes = _fitted(triangle, factors, choice, len(steps))
    elif choice.factor not in (None, 1.0):
        shares = np.ones(len(steps)) if choice.years else 0.5 ** (steps / per_year)
        logarithms = np.diff(np.log1p((choice.factor - 1) * _running_share(shares)), prepend=0.0)
        timing = f"evenly over {choice.years} years" if choice.years else "by halves each year"
        notes = [Note(f"The typed tail of {choice.factor:g} is paid {timing}.")]
    else:
        return np.empty(0), [_no_tail(triangle, factors[-per_year:], choice.factor is not None)]
    last = int(np.argmax(_running_share(logarithms) >= 1 - _SLIVER))
    return np.exp([*logarithms[:last], logarithms[last:].sum()]), notes


def _running_share(amounts: Floats) -> Floats:
    shares: Floats = np.cumsum(amounts) / amounts.sum()
    return shares


def _no_tail(triangle: Triangle, last_year: Floats, chosen: bool) -> Note:
    text = f"No tail: nothing is paid after {triangle.ages[-1]} months"
    if (factor := last_year.prod()) > _UNFINISHED and not chosen:
        remedy = "It needs a tail, which `selections` can give."
        return warning(f"{text}, though the last year's factor is {factor:.4f}. {remedy}")
    return Note(f"{text}.")


def _fitted(
    triangle: Triangle, factors: Floats, choice: TailChoice, count: int
) -> tuple[Floats, list[Note]]:
    """The logs of the tail's factors. log(factor - 1) is a line in the step's number, or in its
    log (Sherman, 1984). A factor that is left out keeps its place."""
    exponential = choice.curve == "exponential"
    numbers = np.arange(1.0, len(factors) + count + 1)
    seen, ahead = np.split(numbers if exponential else np.log(numbers), [len(factors)])
    wanted = triangle.ages[:-1] >= choice.fit_from
    used = wanted & (factors - 1 > _NO_GROWTH)
    used[used] = ~_outlying(seen[used], np.log(factors[used] - 1))
    if used.sum() < 2:
        raise refusal("a tail curve needs two factors above 1", "Type a tail, or fit more factors")
    slope, intercept = np.polyfit(seen[used], np.log(factors[used] - 1), 1)
    converges = slope < (-1e-9 if exponential else -1.0) or (slope < 0 and choice.years)
    logarithms = np.log1p(np.exp(intercept + min(slope, 0.0) * ahead))
    if not converges or logarithms.sum() > np.log(_EXPLODED):
        raise refusal(
            f"the factors do not fall fast enough for a finite {choice.curve} tail",
            "Type a tail, fit it to later factors only, or limit its years",
        )
    tail = float(np.exp(logarithms.sum()))
    text = f"The {choice.curve} tail after {triangle.ages[-1]} months is {tail:.6f}."
    notes = [warning(f"{text} That is large.") if tail > _LARGE else Note(text)]
    if left_out := [triangle.step_name(step) for step in np.flatnonzero(wanted & ~used).tolist()]:
        notes.append(Note(f"Factors near or below 1 are left out of its fit: {listed(left_out)}."))
    return logarithms, notes


def _outlying(places: Floats, logarithms: Floats) -> Booleans:
    """Points far under the line of repeated medians (Siegel, 1982), which they cannot pull."""
    if len(places) < 4:
        return np.zeros(len(places), dtype=np.bool_)
    from scipy.stats import siegelslopes  # slow to import

    line = siegelslopes(logarithms, places)
    below: Booleans = line.intercept + line.slope * places - logarithms > np.log(_OUTLYING)
    return below

"""Development factors, from a triangle's link ratios and the actuary's selection."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from solvencia.arrays import Booleans, Floats
from solvencia.errors import refusal
from solvencia.nonlife.tails import TailChoice, tail_factors
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, listed, warning

# The power of the amount with which each link ratio is weighted: alpha in Mack (1999).
AVERAGES = {"simple": 0, "volume": 1, "regression": 2}
LAST_SIGMA_RULES = ("mack", "log_linear")

# Payments that were reversed leave a float this small a share of the amounts, not a zero.
_RESIDUE = 1e-11
# A factor is thin if it is estimated on less than this share of the amounts that it multiplies,
# and matters if it adds more than this share to them.
_THIN, _MATERIAL = 0.02, 0.05


@dataclass(frozen=True)
class Selection:
    """How to develop one triangle. A step is named by the age in months at which it starts."""

    average: str = "volume"
    last_diagonals: int | None = None
    excluded: frozenset[tuple[str, int]] = frozenset()
    factors: Mapping[int, float] = field(default_factory=dict)
    tail: TailChoice = field(default_factory=TailChoice)
    last_sigma: str = "mack"


@dataclass(frozen=True, eq=False)
class Development:
    """For each step of the triangle: which origins' links are `included`, their `averaged` factor
    (NaN if they give none), and the selected one in `factors`. The steps of `tail` follow."""

    triangle: Triangle
    selection: Selection
    included: Booleans
    averaged: Floats
    factors: Floats
    tail: Floats
    notes: tuple[Note, ...]

    @property
    def all_factors(self) -> Floats:
        return np.concatenate([self.factors, self.tail])

    @property
    def developed(self) -> Floats:
        """The share of the ultimate that is reached at each column, those of the tail included."""
        growth = np.cumprod([1.0, *self.all_factors])
        if growth.min() <= 0:
            raise refusal(
                "a development factor is zero, so the factors give no pattern",
                "Exclude that link ratio, or type a factor",
            )
        shares: Floats = growth / growth[-1]
        # First columns with nothing in them have no factor, and nothing is developed by then.
        ages, (before, after) = self.triangle.ages, self.column_sums()
        untyped = ~np.isin(ages[:-1], list(self.selection.factors))
        empty = np.logical_and.accumulate((before == 0) & untyped & self.included.any(axis=0))
        if after[empty].any():
            shares[: empty.sum()] = 0.0
        return shares

    def column_sums(self) -> tuple[Floats, Floats]:
        """For each step, the included origins' amounts before and after it."""
        amounts = significant(self.triangle)
        before, after = amounts[:, :-1], amounts[:, 1:]
        return before.sum(axis=0, where=self.included), after.sum(axis=0, where=self.included)


def develop(triangle: Triangle, selection: Selection | None = None) -> Development:
    """Average each step's link ratios (Mack, 1999, section 1).

    With volume weights a factor is the ratio of two column sums, and zeros stay in those sums.
    """
    selection = selection or Selection()
    steps = triangle.cumulative.shape[1] - 1
    if not steps and selection.tail.factor in (None, 1.0):
        raise refusal(
            "only the first development period has amounts, so nothing is known of later ones",
            "Deliver a longer history, or type a tail",
        )
    included = _included(triangle, selection)
    typed = {_step_at(triangle, age): factor for age, factor in selection.factors.items()}
    amounts = significant(triangle)
    averaged, factors = np.full(steps, np.nan), np.ones(steps)
    notes, set_aside = [], []
    for step in range(steps):
        before, after = amounts[included[:, step], step : step + 2].T
        averaged[step] = _average(before, after, AVERAGES[selection.average])
        applied_to = float(np.abs(triangle.latest[triangle.latest_column <= step]).sum())
        if step in typed:
            factors[step] = typed[step]
        elif np.isnan(averaged[step]):
            _refuse_if_needed(triangle.step_name(step), before, after, applied_to)
            set_aside.append(triangle.step_name(step))
        else:
            factors[step] = averaged[step]
            notes += _thin(triangle.step_name(step), factors[step], before.sum(), applied_to)
    if set_aside:
        text = "Steps with no positive amount to grow from are set aside, with a factor of 1"
        notes.append(warning(f"{text}: {listed(set_aside)}."))
    tail, tail_notes = tail_factors(triangle, factors, selection.tail)
    notes += [*_zero_notes(triangle, included, selection), *tail_notes]
    return Development(triangle, selection, included, averaged, factors, tail, tuple(notes))


def significant(triangle: Triangle) -> Floats:
    """The cumulative amounts, with zero for what is only a rounding residue."""
    amounts = triangle.cumulative
    return np.where(np.abs(amounts) <= _RESIDUE * np.nanmax(np.abs(amounts)), 0.0, amounts)


def _step_at(triangle: Triangle, age: int) -> int:
    starts = triangle.ages[:-1].tolist()
    if age not in starts:
        raise refusal(
            f"a selection names the step from {age} months, and the triangle has none",
            f"Its steps start at {listed(starts)} months",
        )
    return int(starts.index(age))


def _included(triangle: Triangle, selection: Selection) -> Booleans:
    included = triangle.links
    if selection.last_diagonals:
        included &= np.cumsum(included[::-1], axis=0)[::-1] <= selection.last_diagonals
    for label, age in sorted(selection.excluded):
        row = triangle.origins == triangle.grain.origin_named(label)
        step = _step_at(triangle, age)
        if not triangle.links[row, step].any():
            raise refusal(
                f"origin {label} has no link ratio {triangle.step_name(step)} to exclude",
                "Correct the selection, or remove it",
            )
        included[row, step] = False
    return included


def _average(before: Floats, after: Floats, power: int) -> float:
    """NaN where the amounts give no factor of zero or more."""
    if power == 1:
        numerator, denominator = after.sum(), before.sum()
    else:
        before, after = before[before > 0], after[before > 0]
        numerator, denominator = (before ** (power - 1) * after).sum(), (before**power).sum()
    if denominator <= _RESIDUE * (np.abs(before) ** power).sum() or numerator < 0:
        return np.nan
    return float(numerator / denominator)


def _refuse_if_needed(span: str, before: Floats, after: Floats, applied_to: float) -> None:
    """A step with no factor is taken as 1 only where its amounts hardly moved."""
    if not len(before) and applied_to:
        raise refusal(f"no link ratio is left {span}", "Type a factor, or fill in the amounts")
    sums = f"the column sums go from {before.sum():g} to {after.sum():g}"
    if applied_to and abs(after.sum() - before.sum()) > _MATERIAL * applied_to:
        raise refusal(
            f"there is no factor {span}: {sums}",
            "Check those amounts, type a factor, or merge the triangle with a similar one",
        )


def _thin(span: str, factor: float, base: float, applied_to: float) -> list[Note]:
    if base >= _THIN * applied_to or abs(factor - 1) <= _MATERIAL:
        return []
    return [
        warning(
            f"The factor {span}, {factor:.4g}, rests on amounts of only {base:,.0f} and is "
            f"applied to {applied_to:,.0f} or more."
        )
    ]


def _zero_notes(triangle: Triangle, included: Booleans, selection: Selection) -> list[Note]:
    amounts = significant(triangle)
    cells = np.argwhere(included & (amounts[:, :-1] <= 0) & (amounts[:, 1:] != 0))
    if not len(cells):
        return []
    rule = "They stay in the column sums, in the estimate and in any simulation"
    if selection.average != "volume":
        rule = "They are left out of the averages"
    names = listed([triangle.cell_name(*cell) for cell in cells])
    return [Note(f"Amounts of zero or less give no link ratio: {names}. {rule}.")]

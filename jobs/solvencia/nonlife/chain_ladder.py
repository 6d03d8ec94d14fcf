"""The chain ladder with volume-weighted factors and no tail."""

from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, warning

# A last factor above this suggests that claims go on developing beyond the triangle.
_UNFINISHED = 1.005
# Payments that were reversed leave a float this small a share of the amounts, not a zero.
_RESIDUE = 1e-11
# A factor is thin if it is estimated on less than this share of the amounts that it multiplies,
# and matters if it adds more than this share to them.
_THIN, _MATERIAL = 0.02, 0.05


@dataclass(frozen=True, eq=False)
class ChainLadder:
    """Undiscounted, in the triangle's units. `cash_flows[k]` is paid in future year k + 1."""

    triangle: Triangle
    factors: Floats
    ultimate: Floats
    cash_flows: Floats
    notes: tuple[Note, ...]

    @property
    def reserve_by_origin(self) -> Floats:
        return self.ultimate - self.triangle.latest

    @property
    def reserve(self) -> float:
        return float(self.reserve_by_origin.sum())

    def payment_pattern(self) -> Floats:
        """The share of an origin's ultimate that is paid in each development year."""
        growth = np.concatenate([[1.0], np.cumprod(self.factors)])
        if growth[-1] <= 0:
            raise refusal(
                "the development factors give no payment pattern, since payments add up to nothing",
                "Merge the segment with a similar one",
            )
        pattern: Floats = np.diff(growth / growth[-1], prepend=0.0)
        return pattern


def chain_ladder(triangle: Triangle) -> ChainLadder:
    """Project each origin to the triangle's last development year (Mack, 1993, section 2).

    A factor is the ratio of two column sums over the origins seen in both. Zeros stay in the sums.
    """
    factors, factor_notes = _development_factors(triangle)
    projected = triangle.cumulative.copy()
    cash_flows = np.zeros(len(factors))
    for row, latest in enumerate(triangle.latest_column):
        path = projected[row, latest] * np.cumprod(np.concatenate([[1.0], factors[latest:]]))
        projected[row, latest:] = path
        cash_flows[: len(path) - 1] += np.diff(path)
    years_left = len(factors) - int(triangle.latest_column.min())
    notes = (*factor_notes, *_zero_notes(triangle), _tail_note(factors))
    return ChainLadder(triangle, factors, projected[:, -1], cash_flows[:years_left], notes)


def _development_factors(triangle: Triangle) -> tuple[Floats, list[Note]]:
    amounts = triangle.cumulative
    if amounts.shape[1] < 2:
        raise refusal(
            "the triangle has one development year, so it shows nothing about later payments",
            "Deliver at least two years of development",
        )
    factors = np.ones(amounts.shape[1] - 1)
    residue = _RESIDUE * np.nanmax(np.abs(amounts))
    amounts = np.where(np.abs(amounts) <= residue, 0.0, amounts)
    notes = []
    for step in range(len(factors)):
        both = triangle.observed[:, step + 1]
        before, after = amounts[both, step].sum(), amounts[both, step + 1].sum()
        span = f"from development year {step + 1} to {step + 2}"
        if before > residue and after >= 0:
            factors[step] = after / before
            applied_to = np.abs(triangle.latest[~both]).sum()
            if before < _THIN * applied_to and abs(factors[step] - 1) > _MATERIAL:
                notes.append(
                    warning(
                        f"The factor {span}, {factors[step]:.4g}, rests on amounts of only "
                        f"{before:,.0f} and is applied to {applied_to:,.0f} or more."
                    )
                )
        elif before == 0 and after == 0:
            notes.append(warning(f"No origin has an amount {span}; that factor is taken as 1."))
        else:
            raise refusal(
                f"there is no factor {span}: the column sums go from {before:g} to {after:g}",
                "Check those amounts, or merge the triangle with a similar one",
            )
    return factors, notes


def _zero_notes(triangle: Triangle) -> list[Note]:
    amounts = triangle.cumulative
    notes = [
        Note(
            f"Origin {triangle.first_origin + row} is zero in development year {column + 1} and "
            "not in the next; it stays in the column sums, which raises that factor."
        )
        for row, column in np.argwhere((amounts[:, :-1] == 0) & (amounts[:, 1:] > 0))
    ]
    still_open = triangle.latest_column < amounts.shape[1] - 1
    notes += [
        warning(
            f"Origin {triangle.first_origin + row} stands at {triangle.latest[row]:g}, "
            "so the chain ladder gives it no positive reserve."
        )
        for row in np.flatnonzero(still_open & (triangle.latest <= 0))
    ]
    return notes


def _tail_note(factors: Floats) -> Note:
    text = f"No tail: nothing is paid after development year {len(factors) + 1}"
    if factors[-1] > _UNFINISHED:
        return warning(f"{text}, though the last factor is still {factors[-1]:.4f}.")
    return Note(f"{text}.")

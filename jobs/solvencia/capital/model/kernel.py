"""Revalues a ladder in many scenarios."""

from solvencia.arrays import Floats
from solvencia.compiled import lean_kernel


@lean_kernel
def add_revalued(
    ladder: Floats,
    discounts: Floats,
    price_levels: Floats,
    indexed: bool,
    widening: Floats,
    sums: Floats,
    changes: Floats,
) -> None:
    """Adds to `changes` those under rates, inflation and spreads alone, and under all three.

    `discounts` and `price_levels` are [year, scenario]. A spread multiplies each further year's
    value by `widening` once more, so Horner's rule needs no exponential. `sums` is room to work.
    """
    by_rates, by_inflation, by_spreads, by_all = sums[0], sums[1], sums[2], sums[3]
    size, today = len(widening), 0.0
    sums[:] = 0.0
    for year in range(len(ladder) - 1, -1, -1):
        value, discount = ladder[year], discounts[year]
        today += value
        for at in range(size):
            by_rates[at] += value * discount[at]
        for at in range(size):
            by_spreads[at] = by_spreads[at] * widening[at] + value
        if indexed:
            level = price_levels[year]
            for at in range(size):
                by_inflation[at] += value * level[at]
                by_all[at] = by_all[at] * widening[at] + value * discount[at] * level[at]
        else:
            for at in range(size):
                by_all[at] = by_all[at] * widening[at] + value * discount[at]
    for at in range(size):
        changes[0, at] += by_rates[at] - today
        changes[1, at] += by_inflation[at] - today if indexed else 0.0
        changes[2, at] += by_spreads[at] - today
        changes[-1, at] += by_all[at] - today


@lean_kernel
def interpolate(grid: Floats, rows: Floats, columns: Floats, found: Floats) -> None:
    """At places in a grid that need not be whole. It is bilinear, and goes on so outside."""
    for at in range(len(found)):
        row = min(max(int(rows[at]), 0), grid.shape[0] - 2)
        column = min(max(int(columns[at]), 0), grid.shape[1] - 2)
        down, across = rows[at] - row, columns[at] - column
        upper = grid[row, column] + across * (grid[row, column + 1] - grid[row, column])
        lower = grid[row + 1, column] + across * (grid[row + 1, column + 1] - grid[row + 1, column])
        found[at] = upper + down * (lower - upper)

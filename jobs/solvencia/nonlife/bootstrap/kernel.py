"""The compiled loops of the bootstraps.

Replicates are drawn side by side in lanes, and every innermost loop runs over the lanes, so that
it compiles to vector instructions. Each draw has a fixed place in its replicate's stream, and so
no figure depends on which replicates share a batch.
"""

from typing import NamedTuple

import numpy as np

from solvencia.arrays import Booleans, Floats, Integers
from solvencia.compiled import helper, kernel, part
from solvencia.nonlife.bootstrap.recipe import LANES, Drawn, LinkRatios, Noise, Projection, Refit
from solvencia.stats.gammas import draw_gammas
from solvencia.stats.streams import State, States, bits_at, index_from, open_stream


class _Batch(NamedTuple):
    """Working space, with a column for each lane."""

    margins: Floats  # the noise in each row, and then in each column
    before: Floats  # what is added to each factor's denominator
    increase: Floats  # and to its numerator less that
    growth: Floats  # each step's factor less 1
    standing: Floats  # each origin's amount after a year
    reserve: Floats  # each origin's payments, without the process error of later periods
    undrawn: Floats  # the variance of that error
    outgo: Floats  # each later period's expected payments
    income: Floats  # and its expected recoveries


@kernel
def resample(
    noise: Noise,
    refit: Refit,
    projection: Projection,
    key: State,
    replicates: Integers,
    drawn: Drawn,
) -> None:
    """Add the replicates to `drawn`, which starts at zero."""
    (origins, columns), periods = noise.deviation.shape, len(projection.price_index)
    batch = _Batch(
        np.empty((origins + columns, LANES)),
        np.empty((columns - 1, LANES)),
        np.empty((columns - 1, LANES)),
        np.empty((len(refit.growth), LANES)),
        np.empty((origins, LANES)),
        np.empty((origins, LANES)),
        np.empty((origins, LANES)),
        np.empty((periods, LANES)),
        np.empty((periods, LANES)),
    )
    # Where each kind of draw starts in a stream. A gamma takes two places.
    of_tail = origins * columns
    of_periods = of_tail + 2
    of_cells = of_periods + 4 * periods
    for first in range(0, len(replicates), LANES):
        states = np.array([open_stream(key, each) for each in replicates[first : first + LANES]])
        last = first + len(states)
        _draw_noise(noise, states, batch)
        _refit(refit, refit.averaged, batch, drawn.usable[first:last])
        _draw_tail(refit, states, of_tail, batch.growth)
        _project(projection, states, of_cells, batch, drawn, first)
        _add_up_origins(projection.reserve, batch, drawn.usable[first:last], drawn.origin_sums)
        _pay_later_periods(projection, states, of_periods, batch, drawn.by_period, first)
        if projection.year_periods:
            _refit(refit, refit.growth, batch, np.ones(len(states), dtype=np.bool_))
            _reserve_again(projection, batch, drawn.after_a_year[first:last])


@kernel
def resample_link_ratios(
    ratios: LinkRatios, projection: Projection, key: State, replicates: Integers, drawn: Drawn
) -> None:
    """Each future cell grows by a link ratio drawn from its own step; nothing is refitted."""
    origins, steps = projection.periods.shape
    for replicate in range(len(replicates)):
        state = open_stream(key, replicates[replicate])
        for origin in range(origins):
            amount, departure = projection.start[origin], -projection.reserve[origin]
            for step in range(projection.first_step[origin], steps):
                pick = index_from(bits_at(state, origin * steps + step), ratios.counts[step])
                increment = amount * ratios.growth[step, pick]
                amount += increment
                period = projection.periods[origin, step]
                if period >= 0:
                    departure += increment * projection.price_index[period]
                    drawn.by_period[period, replicate] += increment * projection.price_index[period]
            drawn.origin_sums[0, origin, 0] += departure
            drawn.origin_sums[1, origin, 0] += departure * departure


@part
def _draw_noise(noise: Noise, states: States, batch: _Batch) -> None:
    """No pseudo triangle is stored: the chain ladder needs only sums of its noise."""
    (origins, columns), lanes, pool = noise.deviation.shape, len(states), noise.pool
    picks, residuals = np.empty_like(states), np.empty(lanes)
    for sums in (batch.margins, batch.before, batch.increase):
        sums.fill(0.0)
    for origin in range(origins):
        of_row = batch.margins[origin]
        for column in range(noise.latest_column[origin] + 1):
            deviation, place = noise.deviation[origin, column], origin * columns + column
            for lane in range(lanes):
                picks[lane] = index_from(bits_at(states[lane], place), len(pool))
            for lane in range(lanes):
                residuals[lane] = pool[picks[lane]]
            if column and noise.included[origin, column - 1]:
                before, increase = batch.before[column - 1], batch.increase[column - 1]
                for lane in range(lanes):
                    so_far, new = of_row[lane], deviation * residuals[lane]
                    before[lane] += so_far
                    increase[lane] += new
                    of_row[lane] = so_far + new
            else:
                _add(of_row, deviation, residuals, lanes)
            if len(noise.fill):
                _add(batch.margins[origins + column], deviation, residuals, lanes)
    if len(noise.fill):
        observed = batch.margins.copy()
        for target in range(len(noise.fill)):
            moved = batch.margins[target] if target < origins else batch.before[target - origins]
            for margin in range(len(observed)):
                _add(moved, noise.fill[target, margin], observed[margin], lanes)


@part
def _refit(refit: Refit, expected: Floats, batch: _Batch, usable: Booleans) -> None:
    """Move each step's growth by how far the batch's additions grew from the `expected` growth."""
    for step in range(len(refit.growth)):
        selected, growth = refit.growth[step], batch.growth[step]
        if step >= len(refit.before) or refit.slope[step] == 0.0:
            growth[:] = selected
            continue
        central, slope, least = refit.before[step], refit.slope[step], refit.least_before[step]
        ratio, before, increase = expected[step], batch.before[step], batch.increase[step]
        for lane in range(len(usable)):
            change = (increase[lane] - ratio * before[lane]) / max(central + before[lane], least)
            growth[lane] = selected + slope * change
            usable[lane] &= central + before[lane] > least


@part
def _draw_tail(refit: Refit, states: States, place: int, growth: Floats) -> None:
    """Scale what the tail adds, and find the steps that give it."""
    if refit.tail_shape == 0.0:
        return
    sizes = np.ones(len(states))
    _draw_around(states, place, 1.0 / refit.tail_shape, sizes)
    reached = 1.0
    for step in range(len(refit.before), len(growth)):
        added = reached * refit.growth[step]
        for lane in range(len(states)):
            growth[step, lane] = sizes[lane] * added / (1.0 + sizes[lane] * (reached - 1.0))
        reached += added


@part
def _project(
    projection: Projection, states: States, place: int, batch: _Batch, drawn: Drawn, first: int
) -> None:
    """Draw next year's cells, which the factors are then refitted to, and expect the later ones."""
    (origins, steps), lanes = projection.periods.shape, len(states)
    expected, paid = np.empty(lanes), np.empty(lanes)
    for sums in (
        batch.before,
        batch.increase,
        batch.reserve,
        batch.undrawn,
        batch.outgo,
        batch.income,
    ):
        sums.fill(0.0)
    for origin in range(origins):
        of_origin, undrawn = batch.reserve[origin], batch.undrawn[origin]
        of_row, standing = batch.margins[origin], batch.standing[origin]
        standing[:] = expected[:] = projection.start[origin]
        _add(expected, projection.start_slope[origin], of_row, lanes)
        if projection.counts_noise[origin]:
            _add(of_origin, 1.0, of_row, lanes)
            _add(drawn.by_period[0, first:], 1.0, of_row, lanes)
        for step in range(projection.first_step[origin], steps):
            period, growth = projection.periods[origin, step], batch.growth[step]
            price = projection.price_index[period] if period >= 0 else 0.0
            for lane in range(lanes):
                paid[lane] = expected[lane] * growth[lane]
                expected[lane] += paid[lane]
            if period >= projection.year_periods:
                outgo, income = batch.outgo[period], batch.income[period]
                variance = projection.scale * price * price
                for lane in range(lanes):
                    mean = paid[lane]
                    outgo[lane] += max(mean, 0.0)
                    income[lane] -= min(mean, 0.0)
                    undrawn[lane] += variance * abs(mean)
            else:
                if period >= 0:
                    _draw_around(
                        states, place + 2 * (origin * steps + step), projection.scale, paid
                    )
                    _add(drawn.by_period[period, first:], price, paid, lanes)
                    _add(drawn.after_a_year[first:], price, paid, lanes)
                if step < len(batch.before):
                    _add(batch.before[step], 1.0, standing, lanes)
                    _add(batch.increase[step], 1.0, paid, lanes)
                _add(standing, 1.0, paid, lanes)
            _add(of_origin, price, paid, lanes)


@part
def _add_up_origins(central: Floats, batch: _Batch, usable: Booleans, sums: Floats) -> None:
    for origin in range(len(central)):
        reserve, undrawn, centre = batch.reserve[origin], batch.undrawn[origin], central[origin]
        departures, squares, variances = sums[0, origin], sums[1, origin], sums[2, origin]
        for lane in range(len(usable)):
            departure = (reserve[lane] - centre) * usable[lane]
            departures[lane] += departure
            squares[lane] += departure * departure
            variances[lane] += undrawn[lane] * usable[lane]


@part
def _pay_later_periods(
    projection: Projection, states: States, place: int, batch: _Batch, by_period: Floats, first: int
) -> None:
    """Gammas of one scale add up to a gamma, so one draw for all the cells of a period and sign
    has exactly the law of a draw for each."""
    for period in range(projection.year_periods, len(projection.price_index)):
        price, at = projection.price_index[period], place + 4 * period
        _draw_around(states, at, projection.scale, batch.outgo[period])
        _draw_around(states, at + 2, projection.scale, batch.income[period])
        _add(by_period[period, first:], price, batch.outgo[period], len(states))
        _add(by_period[period, first:], -price, batch.income[period], len(states))


@part
def _draw_around(states: States, place: int, scale: float, means: Floats) -> None:
    """Replace each mean by a gamma with that mean and variance scale x mean, keeping its sign."""
    count = 0
    for lane in range(len(states)):
        count += means[lane] != 0.0
    if scale == 0.0 or count == 0:
        return
    if count == len(states):
        _draw_each(states, place, scale, means)
        return
    lanes = np.flatnonzero(means[: len(states)])
    theirs = means[lanes]
    _draw_each(states[lanes], place, scale, theirs)
    means[lanes] = theirs


@part
def _draw_each(states: States, place: int, scale: float, means: Floats) -> None:
    shapes, draws, per_scale = np.empty(len(states)), np.empty(len(states)), 1.0 / scale
    for lane in range(len(states)):
        shapes[lane] = abs(means[lane]) * per_scale
    draw_gammas(states, place, shapes, draws)
    for lane in range(len(states)):
        means[lane] = np.copysign(draws[lane] * scale, means[lane])


@part
def _reserve_again(projection: Projection, batch: _Batch, total: Floats) -> None:
    """Add the chain-ladder reserve on next year's amounts and factors."""
    for origin in range(len(batch.standing)):
        amount = batch.standing[origin]
        for step in range(projection.first_step[origin], len(batch.growth)):
            period, growth = projection.periods[origin, step], batch.growth[step]
            if period >= projection.year_periods:
                price = projection.price_index[period]
                for lane in range(len(total)):
                    increment = amount[lane] * growth[lane]
                    amount[lane] += increment
                    total[lane] += increment * price


@helper
def _add(target: Floats, multiple: float, source: Floats, lanes: int) -> None:
    for lane in range(lanes):
        target[lane] += multiple * source[lane]

"""Errors and simulations against slow, plain versions that draw every cell."""

import numpy as np
import pytest
from pytest import approx

from solvencia import InputRefused, estimate_reserve, make_triangle
from solvencia.nonlife.bootstrap.replicates import simulate
from solvencia.nonlife.bootstrap.variants import set_up
from solvencia.nonlife.calibrated import Range
from solvencia.nonlife.chain_ladder import chain_ladder
from solvencia.nonlife.development import Selection, develop
from solvencia.nonlife.inflation import Inflation
from solvencia.nonlife.mack import mack
from solvencia.nonlife.poisson import fit_poisson, poisson_errors
from solvencia.nonlife.tails import TailChoice
from tests.support.triangles import SMALL, TAYLOR_ASHE, triangle

DRAWS = 40_000


def factors_of(square, seen):
    """`square` holds cumulative amounts by draw, origin and column."""
    return (square[:, :, 1:] * seen[:, 1:]).sum(axis=1) / (square[:, :, :-1] * seen[:, 1:]).sum(
        axis=1
    )


def completed(square, seen, factors):
    square = square.copy()
    for column in range(1, square.shape[2]):
        future = ~seen[:, column]
        square[:, future, column] = square[:, future, column - 1] * factors[:, [column - 1]]
    return square


def laid_out(rows):
    seen = np.arange(len(rows[0])) < np.array([len(row) for row in rows])[:, None]
    square = np.zeros((1, *seen.shape))
    square[0][seen] = np.concatenate(rows)
    return square, seen


def test_the_bootstrap_and_its_re_reserving():
    random, (actual, seen) = np.random.default_rng(0), laid_out(TAYLOR_ASHE)
    factors = factors_of(actual, seen)
    ultimate = completed(actual, seen, factors)[0, :, -1]
    fitted = np.outer(ultimate, np.diff(np.cumprod([1, *factors[0]]), prepend=0) / factors.prod())
    residuals = ((np.diff(actual[0], prepend=0) - fitted) / np.sqrt(fitted))[seen]
    scale = (residuals**2).sum() / 36
    noise = random.choice(residuals * np.sqrt(55 / 36), (DRAWS, 10, 10))
    pseudo = (fitted + noise * np.sqrt(fitted)).cumsum(axis=2)
    means = np.diff(completed(pseudo, seen, factors_of(pseudo, seen)), prepend=0) * ~seen
    paid = np.sign(means) * random.gamma(np.abs(means) / scale, scale)

    year = np.add.outer(np.arange(10), np.arange(10)) - 10
    later = (np.diff(actual, prepend=0) * seen + paid * (year == 0)).cumsum(axis=2)
    again = completed(later, year <= 0, factors_of(later, year <= 0))
    loss = again[:, :, -1].sum(axis=1) - ultimate.sum()

    estimate = estimate_reserve(triangle(TAYLOR_ASHE), "bootstrap", replicates=200_000)
    by_origin = paid.sum(axis=2)
    by_year = np.array([paid[:, year == each].sum(axis=1) for each in range(9)])
    assert [each.reserve for each in estimate.by_origin] == approx(
        by_origin.mean(axis=0), rel=0.025
    )
    assert [each.std_error for each in estimate.by_origin] == approx(
        by_origin.std(axis=0), rel=0.025
    )
    assert estimate.cash_flows == approx(by_year.mean(axis=1), rel=0.025)
    assert estimate.cash_flow_std_errors == approx(by_year.std(axis=1), rel=0.025)
    assert estimate.one_year_std_error == approx(loss.std(), rel=0.015)
    (worst,) = (
        each
        for each in estimate.distribution
        if (each.view, each.measure, each.level) == ("one_year", "var", 0.995)
    )
    assert worst.amount == approx(np.quantile(loss, 0.995), rel=0.04)


def test_macks_errors_on_quarterly_steps_against_his_model():
    """A year is four steps here, which the published one-year formula does not cover."""
    random = np.random.default_rng(1)
    rows = [
        (1000 * np.cumprod(1 + random.normal(0.5 / np.arange(1, length + 1), 0.02))).tolist()
        for length in (16, 16, 16, 12, 8, 4)
    ]
    places = [(i, 3 * (j + 1), x) for i, row in enumerate(rows) for j, x in enumerate(row)]
    errors = mack(chain_ladder(make_triangle(*zip(*places, strict=True), cumulative=True)))

    actual, seen = laid_out(rows)
    factors, links = factors_of(actual, seen)[0], seen[:, 1:]
    before = np.where(links, actual[0, :, :-1], np.nan)
    variances = np.nansum((actual[0, :, 1:] - factors * before) ** 2 / before, axis=0) / (
        links.sum(axis=0) - 1
    )
    true = random.normal(factors, np.sqrt(variances / np.nansum(before, axis=0)), (DRAWS, 15))
    square = np.repeat(actual, DRAWS, axis=0)
    for step in range(15):
        start = square[:, ~links[:, step], step]
        square[:, ~links[:, step], step + 1] = random.normal(
            start * true[:, [step]], np.sqrt(variances[step] * start)
        )
    next_year = np.arange(16) < seen.sum(axis=1)[:, None] + 4
    again = completed(square, next_year, factors_of(square, next_year))

    for found, ultimates in (
        (errors.to_ultimate, square[:, :, -1]),
        (errors.one_year, again[:, :, -1]),
    ):
        assert found.total == approx(ultimates.sum(axis=1).std(), rel=0.012)
        assert found.by_origin == approx(ultimates.std(axis=0), rel=0.012, abs=1e-6)


@pytest.mark.parametrize(
    "errors",
    [lambda r: mack(r).to_ultimate, lambda r: poisson_errors(r, fit_poisson(r.development))],
)
def test_one_jump_in_prices_scales_the_reserve_and_its_error(errors):
    selection = Selection(tail=TailChoice(1.1))
    plain = chain_ladder(triangle(SMALL), selection)
    inflated = chain_ladder(triangle(SMALL), selection, Inflation((0, 0, 0), (0.25, 0)))
    assert inflated.reserve == approx(1.25 * plain.reserve)
    assert errors(inflated).total == approx(1.25 * errors(plain).total)


def test_steady_inflation_is_what_the_chain_ladder_implies():
    rows = [
        np.cumsum([share * 1.1 ** (i + j) for j, share in enumerate([50, 30, 15, 5][: 4 - i])])
        for i in range(4)
    ]
    inflated = chain_ladder(triangle(rows), None, Inflation((0.1,) * 3, (0.1,)))
    assert inflated.cash_flows == approx([50 * 1.1**4, 20 * 1.1**5, 5 * 1.1**6])
    assert inflated.developed == approx(chain_ladder(triangle(rows)).developed)
    with pytest.raises(InputRefused, match="needs 3 past inflation rates, not 2"):
        chain_ladder(triangle(rows), None, Inflation((0.1,) * 2, (0.1,)))


def test_a_triangle_with_no_noise_gives_the_chain_ladder_every_time():
    estimate = estimate_reserve(triangle([[1, 2, 4], [2, 4], [4]]), "bootstrap")
    assert (estimate.reserve, estimate.std_error) == approx((16, 0))
    assert any("no variation" in note for note in estimate.notes)


def test_too_few_cells_are_refused():
    with pytest.raises(InputRefused, match="more than 3 cells"):
        estimate_reserve(triangle([[100, 150], [110]]), "bootstrap")


def test_a_hopeless_bootstrap_is_refused():
    rows = [
        [1, 1, 1, 1, 900, 901],
        [1, 1, 1, 800, 801],
        [1, 1, 700, 701],
        [1, 600, 601],
        [2, 3],
        [500],
    ]
    with pytest.raises(InputRefused, match="the bootstrap is unstable"):
        estimate_reserve(triangle(rows), "bootstrap")


@pytest.mark.parametrize("scale", [0.2, 1.5])
def test_the_calibrated_laws_moments_are_those_of_its_quantiles(scale):
    law = Range(100.0, scale)
    amounts = law.quantiles((np.arange(400_000) + 0.5) / 400_000)
    mean, deviation = law.moments()
    assert mean == approx(amounts.mean(), rel=1e-3)
    # The far tails, which the grid cuts off, still add to the variance.
    assert amounts.std() < deviation < 1.08 * amounts.std()


def test_an_excluded_outlier_leaves_no_trace_in_the_scale():
    selection = Selection(excluded=frozenset({("2024", 36)}))
    spiked = [
        [x + 5e6 * (i == 3 and j >= 3) for j, x in enumerate(row)]
        for i, row in enumerate(TAYLOR_ASHE)
    ]
    plain, outlying = (
        fit_poisson(chain_ladder(triangle(rows), selection).development)
        for rows in (TAYLOR_ASHE, spiked)
    )
    assert outlying.scale == approx(plain.scale)


@pytest.mark.parametrize("diagonals", [3, 5, None])
def test_the_scale_is_unbiased_on_the_last_diagonals(diagonals):
    random, means = np.random.default_rng(2), 5000 * 0.8 ** np.arange(10)
    scales = [
        fit_poisson(
            develop(
                triangle(
                    [7 * random.poisson(means[: 10 - i]) for i in range(10)], cumulative=False
                ),
                Selection(last_diagonals=diagonals),
            )
        ).scale
        for _ in range(400)
    ]
    assert np.mean(scales) == approx(7, rel=0.06)


def test_a_typed_factor_is_no_loss_in_the_first_year():
    def loss(selection):
        simulation = set_up("england_verrall", chain_ladder(triangle(TAYLOR_ASHE), selection))
        return simulate(simulation, 1, range(50_000)).one_year_loss.mean()

    assert loss(Selection(factors={108: 1.1})) == approx(loss(None), abs=40_000)

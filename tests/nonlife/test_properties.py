"""Relations that hold for any triangle. The examples are seeded, so a failure repeats."""

from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from solvencia import InputRefused, estimate_reserve, make_triangle
from solvencia.cli.triangle_options import METHODS
from solvencia.nonlife.bootstrap.replicates import simulate
from solvencia.nonlife.bootstrap.variants import VARIANTS, set_up
from solvencia.nonlife.chain_ladder import chain_ladder
from solvencia.nonlife.development import Selection
from solvencia.nonlife.payments import Cut, Movements
from solvencia.nonlife.periods import Grain
from solvencia.stages import resampling
from tests.support.triangles import TAYLOR_ASHE, triangle

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
seeded = settings(
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
every_method = pytest.mark.parametrize("method", METHODS.choices)


@st.composite
def books(draw):
    """Cells of increments, in any shape, with some zeros, recoveries and gaps."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    step, years = draw(st.sampled_from([12, 12, 3])), draw(st.integers(5, 9))
    first_age, closed = draw(st.sampled_from([step, step, 2])), draw(st.integers(0, 1))
    longest, corner = 12 * (years - draw(st.integers(0, 2))), 12 * draw(st.sampled_from([0, 0, 2]))
    cells = []
    for origin in range(years - closed):
        for age in range(
            first_age, min(12 * (years - origin) - step + first_age, longest) + 1, step
        ):
            amount = random.gamma(8, 100 * 0.95**age) * random.choice(
                [1, 0, -0.3], p=[0.9, 0.05, 0.05]
            )
            if 12 * origin + age > corner:
                cells.append((2000 + origin, age, amount))
    return cells, draw(st.sampled_from([None, 1.07]))


def estimate(cells, tail, method, scale=1.0, replicates=300):
    """None if it is refused."""
    origins, ages, amounts = zip(*cells, strict=True)
    try:
        paid, incurred = (
            make_triangle(origins, ages, np.array(amounts) * scale * each, cumulative=False)
            for each in (1, 1.1)
        )
        return estimate_reserve(
            paid,
            method,
            premiums=np.full(len(paid.origins), 2000 * scale)
            if method.endswith(("bf", "cod", "ratio", "ted"))
            else None,
            loss_ratio=0.7 if method.endswith(("bf", "ratio")) else None,
            incurred=incurred if method.startswith(("incurred", "calibrated")) else None,
            tail=None if method == "calibrated" else tail,
            replicates=replicates,
        )
    except InputRefused:
        return None


def amounts_of(found):
    listed = [found.reserve, found.std_error, found.one_year_std_error, *found.cash_flows]
    listed += [
        value
        for each in found.by_origin
        for name, value in asdict(each).items()
        if name != "origin"
    ]
    listed += [
        *(found.quantiles or {}).values(),
        *(each.amount for each in found.distribution or []),
    ]
    return np.array([each for each in listed if each is not None])


@every_method
def test_scaling_amounts_scales_results_and_the_parts_add_up(method):
    answered = []

    @seeded
    @given(books(), st.sampled_from([1e-3, 7.3, 1e6]))
    def check(book, scale):
        plain, scaled = estimate(*book, method), estimate(*book, method, scale)
        assert (plain is None) == (scaled is None)
        if plain:
            answered.append(book)
            assert amounts_of(scaled) / scale == approx(amounts_of(plain), rel=1e-7, abs=1e-7)
            assert sum(plain.cash_flows) == approx(plain.reserve, rel=1e-10)
            assert sum(each.reserve for each in plain.by_origin) == approx(plain.reserve, rel=1e-10)
            assert all(
                each.ultimate == approx(each.latest + each.reserve) for each in plain.by_origin
            )

    check()
    assert len(answered) >= 10


@every_method
@seeded
@given(book=books(), order=st.randoms())
def test_the_order_of_rows_changes_nothing(method, book, order):
    cells, tail = book
    assert estimate(order.sample(cells, len(cells)), tail, method) == estimate(cells, tail, method)


@pytest.mark.parametrize("variant", VARIANTS)
@seeded
@given(cut=st.integers(1, 699), key=st.integers(0, 2**64 - 1))
def test_a_replicate_is_the_same_in_any_block(variant, cut, key):
    erratic = triangle([[2, 150, 180, 189], [40, 100, 190], [1, 168], [10]])
    simulation = set_up(variant, chain_ladder(erratic, Selection("simple")))
    whole, *parts = (
        simulate(simulation, key, each) for each in (range(700), range(cut), range(cut, 700))
    )
    np.testing.assert_array_equal(np.hstack([each.by_period for each in parts]), whole.by_period)
    assert sum(each.redrawn for each in parts) == whole.redrawn


def test_the_size_of_tasks_changes_no_figure(monkeypatch):
    whole = estimate_reserve(triangle(TAYLOR_ASHE), "bootstrap")
    monkeypatch.setattr(resampling, "BLOCK_ROWS", 777)
    split = estimate_reserve(triangle(TAYLOR_ASHE), "bootstrap")
    assert split.distribution == whole.distribution
    assert amounts_of(split) == approx(amounts_of(whole), rel=1e-12)


@seeded
@given(
    seed=st.integers(0, 2**32),
    grains=st.sampled_from([(12, 12), (12, 3), (12, 1), (3, 3), (3, 1), (1, 1)]),
    year_end=st.integers(1, 12),
    valuation=st.integers(660, 671),
)
def test_payments_fall_in_their_cells_however_they_are_split(seed, grains, year_end, valuation):
    random, (months, step) = np.random.default_rng(seed), grains
    accident = random.integers(620, valuation + 1, 300)
    paid = np.minimum(accident + random.integers(0, 30, 300), valuation)
    movements = Movements(accident, paid, random.integers(1, 100, 300) * 1.0, np.zeros(300))
    first_half = random.random(300) < 0.5
    summed = movements.where(first_half).summed() + movements.where(~first_half).summed()
    grain = Grain(months, year_end)
    built = Cut(grain, step, valuation, grain.origin_of(accident.min())).triangle(
        summed, summed.paid
    )

    starts = [month for month in range(600, valuation + 1) if (month - year_end) % months == 0]
    starts = [month for month in starts if month + months > accident.min()]
    assert built.latest.sum() == movements.paid.sum()
    for row, column in built.cells():
        of_origin = (starts[row] <= accident) & (accident < starts[row] + months)
        by_then = paid < starts[row] + built.ages[column]
        assert built.cumulative[row, column] == movements.paid[of_origin & by_then].sum()

import numpy as np
from pytest import approx
from scipy import stats

from solvencia.stats.tails import Tail, frequency


def test_measures_by_hand():
    tail = Tail.of(np.arange(1.0, 1001)[-100:], 1000)
    assert tail.value_at_risk(0.995).amount == 995
    assert tail.tail_value_at_risk(0.99).amount == approx(995.5)
    # Two and a half scenarios.
    assert tail.tail_value_at_risk(0.9975).amount == approx((1000 + 999 + 998 / 2) / 2.5)
    parts = np.array([tail.losses - 7, np.full(100, 7.0)])
    assert tail.tail_shares(parts, 0.9975) == approx([999.2 - 7, 7])
    assert tail.quantile_shares(parts, 0.99) == approx([983, 7])


def test_intervals_cover_the_truth_as_often_as_they_say():
    random, quantile = np.random.default_rng(1), stats.norm.ppf(0.995)
    beyond, covered = stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01, np.zeros(2)
    for _ in range(600):
        tail = Tail.of(random.standard_normal(20_000))
        found = zip(
            (tail.value_at_risk(0.995), tail.tail_value_at_risk(0.99)),
            (quantile, beyond),
            strict=True,
        )
        covered += [each.lower <= truth <= each.upper for each, truth in found]
    assert covered / 600 == approx(0.95, abs=0.03)


def test_no_ruin_still_has_an_upper_bound():
    assert frequency(0, 10_000).upper == approx(1 - 0.025 ** (1 / 10_000))

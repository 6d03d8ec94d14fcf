"""The generators against SciPy's distribution functions. Seeds are fixed, so nothing is flaky."""

import numba
import numpy as np
import pytest
from scipy import stats

from solvencia.stats.gammas import draw_gammas
from solvencia.stats.keys import stream_key
from solvencia.stats.streams import bits_at, draw_bits, draw_normal, index_from, open_stream
from solvencia.stats.vector_math import exp, log

KEY = np.uint64(stream_key(0, "entity", "segment"))


@numba.njit
def first_draws(key, count, shape):
    """One draw of each kind from each of `count` streams, as replicates use them."""
    draws = np.empty((3, count))
    states = np.array([open_stream(key, replicate) for replicate in range(count)])
    for replicate, state in enumerate(states):
        _, draws[0, replicate] = draw_normal(state)
        draws[2, replicate] = index_from(bits_at(state, 7), 55)
    draw_gammas(states, 3, np.full(count, shape), draws[1])
    return draws


def test_the_bits_are_those_of_the_reference_splitmix64():
    state, first = draw_bits(np.uint64(1234567))
    _, second = draw_bits(np.uint64(state))
    assert bits_at(np.uint64(1234567), 1) == second
    assert (first, second) == (6457827717110365317, 3203168211198807973)


def test_normal_draws_are_normal_into_the_tail():
    normal = first_draws(KEY, 4_000_000, 1.0)[0]
    assert stats.kstest(normal, "norm").pvalue > 0.01
    for edge in (3.0, 3.7, 4.2):
        beyond = int((np.abs(normal) > edge).sum())
        assert stats.binomtest(beyond, len(normal), 2 * stats.norm.sf(edge)).pvalue > 0.01


@pytest.mark.parametrize("shape", [0.05, 0.7, 1.0, 3.5, 400.0])
def test_gamma_draws_are_gamma(shape):
    draws, law = first_draws(KEY, 2_000_000, shape)[1], stats.gamma(shape)
    assert stats.kstest(draws, law.cdf).pvalue > 0.01
    for beyond in (draws > law.isf(1e-4), draws < law.ppf(1e-4)):
        assert stats.binomtest(int(beyond.sum()), len(draws), 1e-4).pvalue > 0.01


def test_the_plain_logarithm_and_exponential_have_nine_digits():
    shares = np.geomspace(1e-12, 0.999999, 2000)
    np.testing.assert_allclose([log(each) for each in shares], np.log(shares), rtol=1e-9)
    np.testing.assert_allclose([exp(each) for each in np.log(shares)], shares, rtol=1e-9)


def test_every_index_is_as_likely_as_the_next():
    counts = np.bincount(first_draws(KEY, 550_000, 1.0)[2].astype(int))
    assert len(counts) == 55
    assert stats.chisquare(counts).pvalue > 0.01


def test_neighbouring_replicates_are_uncorrelated():
    normal = first_draws(KEY, 1_000_000, 1.0)[0]
    assert abs(np.corrcoef(normal[:-1], normal[1:])[0, 1]) < 0.003


def test_seed_entity_and_segment_each_change_the_key():
    subjects = [(0, "a", "bc"), (1, "a", "bc"), (0, "ab", "c"), (0, "b", "bc")]
    assert len({stream_key(*subject) for subject in subjects}) == 4

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from solvencia.stats.correlation import is_semi_definite, nearest_correlation
from solvencia.stats.draws import Copula, Draws, normal_scores
from solvencia.stats.tables import tabulated

MATRIX = np.array([[1, 0.5, 0], [0.5, 1, -0.3], [0, -0.3, 1]])


def draws(freedom=None, block=range(400_000)):
    return Draws(Copula.of(list("abc"), MATRIX, freedom), 7, block)


@pytest.mark.parametrize("freedom", [None, 4])
def test_scores_are_standard_normal_with_the_copulas_rank_correlation(freedom):
    drawn = draws(freedom)
    for score in (drawn.score("a"), drawn.combined({"a": 2.0, "c": -1.0})):
        assert stats.kstest(score, "norm").pvalue > 0.001
    tau = stats.kendalltau(drawn.score("a"), drawn.score("b")).statistic
    assert tau == approx(2 / np.pi * np.arcsin(0.5), abs=0.004)


def test_students_copula_has_its_joint_tail():
    drawn, edge = draws(4), stats.t.ppf(0.01, 4)
    both = np.mean((drawn.uniform("a") < 0.01) & (drawn.uniform("c") < 0.01))
    exact = stats.multivariate_t(shape=np.eye(2), df=4).cdf(
        [edge, edge], maxpts=10**6, random_state=0
    )
    assert exact > 5 * 0.01**2
    assert both == approx(exact, abs=4 * np.sqrt(exact / 400_000))


@pytest.mark.parametrize("freedom", [2, 8, 100])
def test_the_table_of_scores_is_scipys(freedom):
    normals = np.linspace(-6.5, 0, 10_001)
    students = stats.t.ppf(stats.norm.cdf(normals), freedom)
    assert normal_scores(students, freedom) == approx(normals, abs=1e-6)
    assert normal_scores(-students, freedom) == approx(-normals, abs=1e-6)


def test_a_draw_does_not_depend_on_what_else_is_drawn():
    first, second, later = (draws(5, block) for block in (range(10), range(10), range(10, 20)))
    first.score("a"), first.random("x").random(3)
    assert first.score("b").tolist() == second.score("b").tolist()
    assert first.random("x").random() == second.random("x").random() != later.random("x").random()


def test_the_nearest_correlation_matrix_is_highams():
    """His example of 2002, section 4."""
    given = np.array([[1, 1, 0], [1, 1, 1], [0, 1, 1.0]])
    repaired = nearest_correlation(given)
    assert repaired[0] == approx([1, 0.7607, 0.1573], abs=5e-5)
    assert (is_semi_definite(given), is_semi_definite(repaired)) == (False, True)
    assert nearest_correlation(MATRIX) == approx(MATRIX)


def test_a_table_finds_the_kinks():
    def kept(loss):
        return loss - np.clip(loss - 3.3, 0, 4.1)

    between = np.linspace(0, 20, 999)
    points, values = tabulated(kept, [0, 5, 20], 1e-4)
    assert np.interp(between, points, values) == approx(kept(between), abs=2e-4)
    assert len(points) < 40

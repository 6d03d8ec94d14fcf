"""Triangles that are not plain squares, against hand calculations and a GLM written out in full."""

import numpy as np
import pytest
from pytest import approx

from solvencia import InputRefused, estimate_reserve, make_triangle
from tests.support import SHARED
from tests.support.triangles import SMALL, TAYLOR_ASHE, cells, reserve, said, triangle

INCREMENTS = [np.diff(row, prepend=0).tolist() for row in TAYLOR_ASHE]


def reserves(estimate):
    return [each.reserve for each in estimate.by_origin]


def notes(estimate):
    return " ".join(estimate.notes)


def glm(rows):
    """The reserve and prediction error of a Poisson GLM with a log link, by Newton's method."""
    size = len(rows[0])
    seen = cells(rows, 0)
    future = [(i, j + 1) for i, row in enumerate(rows) for j in range(len(row), size)]

    def design(places):
        return np.array(
            [
                [i == k for k in range(len(rows))] + [j == k for k in range(2, size + 1)]
                for i, j, *_ in places
            ],
            float,
        )

    x, y, ahead = design(seen), np.array([amount for *_, amount in seen]), design(future)
    beta = np.linalg.lstsq(x, np.log(y))[0]
    for _ in range(30):
        mean = np.exp(x @ beta)
        information = x.T @ (mean[:, None] * x)
        beta += np.linalg.solve(information, x.T @ (y - mean))
    scale, expected = ((y - mean) ** 2 / mean).sum() / (len(y) - len(beta)), np.exp(ahead @ beta)
    slope = expected @ ahead
    return expected.sum(), np.sqrt(
        scale * (expected.sum() + slope @ np.linalg.solve(information, slope))
    )


SHAPES = {
    "square": INCREMENTS,
    "trapezoid": [row[:6] for row in INCREMENTS],
    "closed book": INCREMENTS[:7],
    "unobserved corner": [
        [None if i + j < 4 else x for j, x in enumerate(row)] for i, row in enumerate(INCREMENTS)
    ],
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_poisson_model_is_the_glm(shape):
    total, error = glm(SHAPES[shape])
    laid_out = triangle(SHAPES[shape], cumulative=False)
    analytic = estimate_reserve(laid_out, "odp")
    assert (analytic.reserve, analytic.std_error) == approx((total, error), rel=1e-9)


def refitted_bootstrap(rows, draws):
    """Each pseudo triangle is fitted afresh, by matching its row and column totals in turn."""
    random, size = np.random.default_rng(0), len(rows[0])
    actual = np.array([[*row, *[None] * size][:size] for row in rows], dtype=float)
    seen, future = ~np.isnan(actual), np.arange(size) >= np.array([[len(row)] for row in rows])

    def fit(amounts):
        of_rows, of_columns, pattern = (
            np.nansum(amounts, 2),
            np.nansum(amounts, 1),
            np.ones((1, size)),
        )
        for _ in range(400):
            levels = of_rows / (pattern @ seen.T)
            pattern = of_columns / (levels @ seen)
        return levels[:, :, None] * pattern[:, None, :]

    fitted = fit(actual[None])[0]
    residuals = ((actual - fitted) / np.sqrt(fitted))[seen]
    residuals *= np.sqrt(seen.sum() / (seen.sum() - len(rows) - size + 1))
    noise = random.choice(residuals, (draws, *seen.shape)) * np.sqrt(fitted)
    means, scale = fit(np.where(seen, fitted + noise, np.nan))[:, future], (residuals**2).mean()
    return (np.sign(means) * random.gamma(np.abs(means) / scale, scale)).sum(axis=1)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_bootstrap_is_one_that_refits_the_glm(shape):
    totals = refitted_bootstrap(SHAPES[shape], 60_000)
    found = estimate_reserve(
        triangle(SHAPES[shape], cumulative=False), "bootstrap", replicates=100_000
    )
    assert found.reserve == approx(totals.mean(), rel=0.01)
    assert found.std_error == approx(totals.std(), rel=0.02)


@pytest.mark.parametrize(
    "options",
    [{"tail": 1.1}, {"tail": "exponential"}, {"last_diagonals": 5}, {"average": "simple"}],
    ids=str,
)
def test_the_bootstrap_follows_the_selections_as_the_analytic_error_does(options):
    analytic = estimate_reserve(triangle(TAYLOR_ASHE), "odp", **options)
    simulated = estimate_reserve(triangle(TAYLOR_ASHE), "bootstrap", replicates=100_000, **options)
    assert analytic.reserve != approx(18_680_856, rel=0.005)
    assert simulated.reserve == approx(analytic.reserve, rel=0.02)
    assert simulated.std_error == approx(analytic.std_error, rel=0.05)


def test_a_hole_costs_only_the_link_ratios_beside_it():
    estimate = estimate_reserve(triangle([SMALL[0], [110, None, 198], *SMALL[2:]]))
    assert reserves(estimate) == approx([0, 9.9, 168 * 0.26, 130 * (318 / 220 * 1.26 - 1)])
    assert "missing, and their link ratios are left out: 2022 at development 2" in notes(estimate)


def test_a_missing_latest_amount_is_still_to_pay():
    estimate = estimate_reserve(triangle([*SMALL[:2], [120], [130]]))
    first, second = 326 / 210, 378 / 326
    assert reserves(estimate)[2] == approx(120 * (first * second * 1.05 - 1))
    assert estimate.cash_flows[0] == approx(9.9 + 120 * (first * second - 1) + 130 * (first - 1))
    assert "No amount is on the latest diagonal for 2023" in notes(estimate)


def test_an_origin_with_no_amount_has_no_reserve_of_zero():
    estimate = estimate_reserve(triangle([*SMALL[:2], [], SMALL[3]]))
    assert [each.origin for each in estimate.by_origin] == [2021, 2022, 2024]
    assert "no amounts, and so no reserve, for 2023" in notes(estimate)


def test_a_young_book_is_developed_as_far_as_its_data_go():
    rows = [[0] * 6, [0] * 5, *SMALL]
    estimate = estimate_reserve(triangle(rows), "mack")
    assert (estimate.reserve, estimate.std_error) == approx((153.3673, 34.4788), abs=5e-5)
    assert "older than 48 months, so it is developed only that far. It needs a tail" in notes(
        estimate
    )
    assert reserves(estimate_reserve(triangle(rows), tail=1.1))[2] == approx(18.9)


def test_a_tail_that_lies_in_the_past_is_not_reserved():
    """Half of the tail falls in its first year, which the oldest origin has behind it."""
    estimate = estimate_reserve(triangle([[10, 20], [30, 60], [7]]), tail=1.1)
    assert reserves(estimate) == approx([1, 6, 8.4])
    assert estimate.cash_flows[0] == approx(0.5 + 3 + 7)


@pytest.mark.parametrize(
    ("rows", "reason"),
    [
        ([[0, 150], [10]], "no factor from 12 to 24 months"),
        ([[1200.4 + 300.2 - 1500.6, 1500], [900]], "the column sums go from 0 to 1500"),
        ([[100]], "only the first development period"),
        ([[100, None, 180], [110, 150], [120]], "no link ratio is left from 24 to 36 months"),
    ],
)
def test_a_triangle_without_a_sound_answer_is_refused(rows, reason):
    with pytest.raises(InputRefused, match=reason):
        estimate_reserve(triangle(rows))


def test_a_factor_that_rests_on_little_is_a_warning():
    estimate = estimate_reserve(triangle([[5, 5, 20], [900, 1000], [950]]))
    assert "24 to 36 months, 4, rests on amounts of only 5 and is applied to 1,950" in notes(
        estimate
    )


@pytest.mark.parametrize(
    ("average", "first"),
    [
        ("simple", (1.5 + 1.6 + 1.4) / 3),
        ("regression", (100 * 150 + 110 * 176 + 120 * 168) / (100**2 + 110**2 + 120**2)),
    ],
)
def test_other_averages(average, first):
    flows = estimate_reserve(triangle([row[:2] for row in SMALL]), average=average).cash_flows
    assert flows == approx([130 * (first - 1)])


def test_macks_error_with_simple_averages_is_that_of_a_mean():
    """The ratios 1.5, 1.6 and 1.4 have a deviation of 0.1."""
    estimate = estimate_reserve(triangle([row[:2] for row in SMALL]), "mack", average="simple")
    assert estimate.std_error == approx(130 * 0.1 * (1 + 1 / 3) ** 0.5)


def test_the_last_diagonals():
    estimate = estimate_reserve(triangle(SMALL), last_diagonals=1)
    assert reserves(estimate)[3] == approx(130 * (1.4 * 198 / 176 * 1.05 - 1))


def test_the_inverse_power_tail():
    path = np.cumprod([100, *(1 + 0.8 / step**3 for step in range(1, 6))]).tolist()
    estimate = estimate_reserve(triangle([path[:n] for n in range(6, 0, -1)]), tail="inverse-power")
    tail = np.prod([1 + 0.8 / step**3 for step in range(6, 106)])
    assert reserves(estimate)[0] == approx(path[-1] * (tail - 1))


def test_incurred_ultimates_are_paid_by_the_paid_pattern():
    incurred = triangle([[180, 190, 195, 195], [200, 210, 215], [220, 230], [240]])
    estimate = estimate_reserve(triangle(SMALL), "incurred-chain-ladder", incurred=incurred)
    newest = 240 * 630 / 600 * 410 / 400 - 130
    assert reserves(estimate) == approx([6, 17, 230 * 410 / 400 - 168, newest])
    assert estimate.cash_flows[2] == approx(newest * 11.2824 / 106.9299, rel=1e-5)


def paid_by(age, delay):
    """Of accidents spread evenly over a year, by summing over their days."""
    days = (np.arange(3600) + 0.5) / 300
    return -np.expm1(-np.maximum(age - days, 0) / delay).mean()


@pytest.mark.parametrize("delay", [4, 20])
@pytest.mark.parametrize("part", [3, 6, 9])
def test_a_part_diagonal_after_whole_years(delay, part):
    places = [
        (year, age) for year in range(2005, 2026) for age in range(12, 12 * (2026 - year), 12)
    ]
    places += [(year, 12 * (2025 - year) + part) for year in range(2005, 2026)]
    amounts = [1000 * paid_by(age, delay) for _, age in places]
    estimate = estimate_reserve(make_triangle(*zip(*places, strict=True), amounts, cumulative=True))
    assert [each.ultimate for each in estimate.by_origin] == approx([1000] * 21, rel=2e-4)
    assert f"covers {part} of 12 months" in notes(estimate)


def test_interpolated_diagonals_do_not_narrow_the_errors():
    """Half years of Poisson noise are seen whole, and as year ends with one half year after."""
    random, ratios = np.random.default_rng(1), []
    pattern = np.diff([paid_by(age, 25) for age in range(0, 12 * 13, 6)])
    for _ in range(60):
        paid = random.poisson(20_000 * pattern, (12, len(pattern))).cumsum(axis=1)
        seen = [(i, 6 * (j + 1), paid[i, j]) for i in range(12) for j in range(23 - 2 * i)]
        alike = [each for each in seen if each[1] % 12]
        mixed = [each for each in seen if not each[1] % 12 or each[1] == 138 - 12 * each[0]]
        first, second = (
            estimate_reserve(make_triangle(*zip(*each, strict=True), cumulative=True), "odp")
            for each in (alike, mixed)
        )
        ratios.append(second.std_error / first.std_error)
    assert np.mean(ratios) == approx(1, abs=0.15)


@pytest.mark.shared
def test_the_quarterly_sample_by_a_plain_loop():
    path = SHARED / "data/triangles/quarterly.csv"
    rows = {}
    for line in path.read_text().splitlines()[1:]:
        rows.setdefault(line[:4], []).append(float(line.split(",")[3]))
    ultimates = []
    for row in rows.values():
        amount = row[-1]
        for step in range(len(row), 45):
            older = [each for each in rows.values() if len(each) > step]
            amount *= sum(each[step] for each in older) / sum(each[step - 1] for each in older)
        ultimates.append(amount)
    answer = reserve(path, "--value", "cumulative_paid", "--method", "mack")
    assert [each["ultimate"] for each in answer["by_origin"]] == approx(ultimates)
    assert said(answer, "includes events still to come")
    so_far = reserve(path, "--value", "cumulative_paid", "--occurred-only")
    assert so_far["by_origin"][-1]["ultimate"] == approx(ultimates[-1] / 4)


def test_an_origin_that_has_just_reached_a_trapezoids_end_is_settled():
    places = [
        (year, age)
        for year in range(2020, 2024)
        for age in range(12, min(12 * (2025 - year), 49), 12)
    ]
    places += [(year, 12 * (2024 - year) + 9) for year in range(2021, 2025)]
    amounts = [min(paid_by(age, 15) / paid_by(48, 15), 1) for _, age in places]
    estimate = estimate_reserve(make_triangle(*zip(*places, strict=True), amounts, cumulative=True))
    assert reserves(estimate)[0] == 0
    assert [each.ultimate for each in estimate.by_origin] == approx([1] * 5, rel=0.03)
    assert "latest diagonal for" not in notes(estimate)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_corner_whose_estimate_runs_away_is_refused():
    origins, development = [2020, 2020, 2021, 2021, 2022], [2, 3, 1, 2, 1]
    with pytest.raises(InputRefused, match="too few to estimate them"):
        make_triangle(origins, development, [2, 5, 7, -3, 3], cumulative=False)

"""The printed examples of Mack, Merz and Wüthrich, England and Verrall, and Friedland."""

import pytest
from pytest import approx

from tests.support import SHARED, published_case
from tests.support.triangles import column, reserve

pytestmark = pytest.mark.shared

HEADER = "choice,development_months,number,reason\n"


def case(name):
    found = published_case("reserving_benchmarks.json", name)
    path = SHARED / found["inputs"].get("file", "")
    return path, found["inputs"], found["published"], found["tolerance"]


def assert_published(answer, published, tolerance):
    figures = {
        "reserve": column(answer, "reserve"),
        "se": column(answer, "std_error"),
        "cdr_se": column(answer, "one_year_std_error"),
        "cdr_se_first_15": column(answer, "one_year_std_error")[:15],
        "total_reserve": answer["reserve"],
        "total_se": answer["std_error"],
        "total_mack_se": answer["std_error"],
        "total_cdr_se": answer["one_year_std_error"],
    }
    for name, expected in published.items():
        assert figures[name] == approx(expected, **tolerance), name


@pytest.mark.parametrize(
    "name", ["mack-taylor-ashe", "mack-raa", "merz-wuthrich-2008", "merz-wuthrich-2014"]
)
def test_mack_and_merz_wuthrich(name):
    path, _, published, tolerance = case(name)
    assert_published(reserve(path, "--method", "mack"), published, tolerance)


def test_the_log_linear_rule_for_the_last_sigma():
    _, inputs, published, tolerance = case("mack-log-linear-sigma")
    answers = [
        reserve(SHARED / each, "--method", "mack", "--last-sigma", "log-linear")
        for each in inputs["files"]
    ]
    assert [each["std_error"] for each in answers] == approx(published["total_se"], **tolerance)


def test_the_mortgage_sigmas():
    path, _, published, tolerance = case("mack-mortgage")
    sigmas = [row["sigma"] for row in reserve(path, "--show", "factors")]
    assert sigmas == approx(published["sigma"], **tolerance)


@pytest.mark.parametrize("timing", ["", "tail_years,,1,Print\n", "tail_years,,7,Print\n"])
def test_mack_with_a_tail_however_it_is_paid(file, timing):
    path, inputs, published, tolerance = case("mack-mortgage-tail")
    names = {"tail": "tail", "tail_std_error": "tail_se", "tail_sigma": "tail_sigma"}
    rows = [f"{choice},,{inputs[name]},Print\n" for choice, name in names.items()]
    answer = reserve(
        path, "--method", "mack", "--selections", file(HEADER + "".join(rows) + timing)
    )
    assert_published(answer, published, tolerance)


def test_the_poisson_models_analytic_error():
    path, _, published, tolerance = case("odp-taylor-ashe-analytic")
    assert_published(reserve(path, "--method", "odp"), published, tolerance)


def test_the_bootstrap():
    path, _, published, tolerance = case("odp-taylor-ashe-bootstrap")
    answer = reserve(path, "--method", "bootstrap", "--replicates", 400_000)
    figures = {
        "mean": answer["reserve"],
        "sd": answer["std_error"],
        "q995": answer["quantiles"]["0.995"],
    }
    for name, expected in published.items():
        assert figures[name] == approx(expected, **tolerance[name])


def typed_pattern(to_ultimate):
    """The book's factors to ultimate, oldest origin first, as steps and a tail."""
    by_age = to_ultimate[::-1]
    steps = [
        f"factor,{12 * age},{by_age[age - 1] / by_age[age]},Print\n"
        for age in range(1, len(by_age))
    ]
    return HEADER + "".join(steps) + f"tail,,{by_age[-1]},Print\n"


@pytest.mark.parametrize("name", ["bornhuetter-ferguson-reported", "bornhuetter-ferguson-paid"])
def test_bornhuetter_ferguson(file, name):
    path, inputs, published, tolerance = case(name)
    header, *lines = path.read_text().splitlines()
    priors = [f"{line},{inputs['prior_ultimate'][int(line[:4]) - 1998]}\n" for line in lines]
    answer = reserve(
        file(f"{header},prior\n" + "".join(priors)),
        *("--method", "bf", "--value", inputs["column"], "--premium", "prior", "--loss-ratio", 1),
        *("--selections", file(typed_pattern(inputs["factor_to_ultimate"]), "typed.csv")),
    )
    assert sum(column(answer, "ultimate")) == approx(published["total_ultimate"], **tolerance)


def test_cape_cod(file):
    path, inputs, published, tolerance = case("cape-cod-reported")
    answer = reserve(
        path,
        *("--method", "cape-cod", "--value", inputs["column"], "--premium", inputs["exposure"]),
        *("--selections", file(typed_pattern(inputs["factor_to_ultimate"]))),
    )
    total = sum(column(answer, "ultimate"))
    assert total == approx(published["total_ultimate"], **tolerance["total_ultimate"])
    assert "The loss ratio of cape_cod is 69.54%." in answer["notes"]


def test_macks_tests_on_the_raa_triangle():
    """Mack (1994), appendices G and H."""
    calendar, correlation = reserve(SHARED / "data/triangles/raa.csv", "--show", "tests")
    figures = [calendar[name] for name in ("statistic", "expected", "variance")]
    assert figures == approx([14, 12.875, 3.9785], abs=5e-5)
    assert (correlation["statistic"], correlation["variance"]) == approx((0.070, 1 / 28), abs=5e-4)

"""Every Schedule P triangle as it was filed, and the ranges against what was paid later."""

import csv
import re
from dataclasses import astuple
from functools import cache

import pytest
from pytest import approx

from solvencia.cli.triangle_options import METHODS
from solvencia.intake.triangle_file import TriangleColumns
from solvencia.nonlife.calibrated import BUILT_IN
from solvencia.stages.single.backtest import fitted_weights, read_sample
from solvencia.stages.single.triangles import Reading
from tests.support import REPOSITORY, SHARED, solvencia
from tests.support.triangles import printed, reserve, said

pytestmark = [pytest.mark.shared, pytest.mark.filterwarnings("error::RuntimeWarning")]

EARLIER, LATER = "1988_1997", "1998_2007"
PAID = ("--by", "group_code", "--value", "cumulative_paid")
INCURRED, PREMIUM = ("--incurred", "cumulative_incurred"), ("--premium", "premium_net")
LOGNORMAL_MACK = ("--method", "mack", "--law", "lognormal-ultimate")


def files(period):
    return [
        SHARED / f"data/schedule_p/{line}_{period}.csv" for line in ("ppauto", "comauto", "wkcomp")
    ]


def with_any_payment(path, year):
    with path.open() as file:
        return {
            row["group_code"]
            for row in csv.DictReader(file)
            if int(row["accident_year"]) + int(row["development"]) - 1 <= year
            and int(row["cumulative_paid"])
        }


@pytest.mark.parametrize("method", METHODS.choices)
def test_each_triangle_gets_finite_figures_or_a_reason(method):
    """JSON cannot be printed with NaN or infinity in it."""
    options = [*PAID, "--method", method, *(PREMIUM * method.endswith(("bf", "cod", "ratio")))]
    options += [
        *(INCURRED * method.startswith("incurred")),
        *(("--loss-ratio", 0.7) * method.endswith(("bf", "ratio"))),
    ]
    answers, paying = [], []
    for path in (*files(EARLIER), *files(LATER)):
        year = int(path.stem[-4:])
        of_file, keys = (
            reserve(path, *options, "--date", f"{year}-12-31"),
            with_any_payment(path, year),
        )
        answers += of_file
        paying += [each for each in of_file if each["key"] in keys]
    assert len(answers) == 868
    for each in answers:
        assert each.get("refused") or sum(each["cash_flows"]) == approx(each["reserve"], abs=1e-6)
        if each.get("distribution"):
            (note,) = (text for text in each["notes"] if "Without resampling" in text)
            central = float(re.search(r"it is (.*)\.$", note)[1].replace(",", ""))
            apart = abs(each["reserve"] - central)
            assert apart <= max(0.1 * abs(central), 0.04 * each["std_error"]) + 0.01 or said(
                each, "biased"
            )
    if method in ("mack", "bootstrap"):
        assert sum("refused" not in each for each in paying) >= 0.85 * len(paying)
        assert any(said(each, "The book is young") for each in paying if "notes" in each)


def test_the_calibrated_worked_example():
    answers = reserve(files(EARLIER)[1], *PAID, "--date", "1997-12-31", "--method", "calibrated")
    (answer,) = (each for each in answers if each["key"] == "353")
    median = re.search(r"The median is ([\d,.]+)", " ".join(answer["notes"]))[1]
    assert round(float(median.replace(",", "")), 1) == 6420.7
    assert said(answer, "the scale 0.20827")
    assert answer["reserve"] == approx(6420.7 * (1 + 5 * 0.20827**2 / 12), rel=1e-4)


@cache
def scores(period, *options):
    return printed("backtest", *files(period), *PAID, *options)


def calibrated_and_mack(period, columns):
    """The weights are fitted to the other period."""
    other = LATER if period == EARLIER else EARLIER
    fitted_on = [each for path in files(other) for each in ("--fit-on", path)]
    return scores(period, "--method", "calibrated", *LOGNORMAL_MACK, *columns, *fitted_on)


@pytest.mark.parametrize(
    ("period", "count", "expected"),
    [
        (EARLIER, 227, (0.67, 0.27, 0.040, 0.28, 0.250, 0.53)),
        (LATER, 248, (0.72, 0.32, 0.069, 0.13, 0.285, 0.71)),
    ],
)
def test_macks_scores_are_those_of_an_independent_program(period, count, expected):
    (row,) = scores(period, *LOGNORMAL_MACK)
    assert (row["scored"], row["refused"]) == (count, 0)
    names = ("inside_90", "inside_50", "above_995", "ks", "crps", "width")
    assert [
        round(row[name], digits) for name, digits in zip(names, (2, 2, 3, 2, 3, 2), strict=True)
    ] == list(expected)


@pytest.mark.parametrize("period", [EARLIER, LATER])
@pytest.mark.parametrize("columns", [(), INCURRED, PREMIUM, (*INCURRED, *PREMIUM)], ids=str)
def test_calibrated_ranges_hold_on_the_period_that_they_were_not_fitted_to(period, columns):
    calibrated, mack = calibrated_and_mack(period, columns)
    assert calibrated["scored"] == mack["scored"]
    assert 0.85 <= calibrated["inside_90"] <= 0.95
    assert 0.40 <= calibrated["inside_50"] <= 0.58
    assert calibrated["above_995"] <= 0.02
    assert calibrated["ks"] <= 0.17
    assert calibrated["crps"] <= 0.97 * mack["crps"]


def test_a_file_cannot_be_scored_with_weights_fitted_to_it():
    path = files(EARLIER)[0]
    assert solvencia("backtest", path, *PAID, "--fit-on", path).exit_code == 2


PLAIN_ROWS = {
    "`mack`": ("--method", "mack"),
    "`mack --law lognormal-ultimate`": LOGNORMAL_MACK,
    "`bootstrap`": ("--method", "bootstrap"),
}
CALIBRATED_ROWS = {
    "`calibrated`": (),
    "with incurred": INCURRED,
    "with premiums": PREMIUM,
    "with both": (*INCURRED, *PREMIUM),
}
STYLES = {
    "inside_90": ".0%",
    "inside_50": ".0%",
    "above_995": ".1%",
    "ks": ".2f",
    "crps": ".3f",
    "width": ".2f",
}


def manuals_row(name):
    if name in PLAIN_ROWS:
        rows = [scores(period, *PLAIN_ROWS[name])[0] for period in (EARLIER, LATER)]
    else:
        columns = CALIBRATED_ROWS[name]
        rows = [calibrated_and_mack(period, columns)[0] for period in (EARLIER, LATER)]
    cells = [" / ".join(format(row[key], style) for row in rows) for key, style in STYLES.items()]
    return f"| {name} | {' | '.join(cells)} |"


@pytest.mark.parametrize("name", PLAIN_ROWS | CALIBRATED_ROWS)
def test_the_manuals_scores_are_todays(name):
    assert manuals_row(name) in (REPOSITORY / "docs/ranges.md").read_text()


@pytest.mark.parametrize("incurred", [False, True])
@pytest.mark.parametrize("premium", [False, True])
def test_the_built_in_weights_are_the_fit_to_both_periods(incurred, premium):
    columns = TriangleColumns(
        "cumulative_paid", None, INCURRED[1] * incurred, PREMIUM[1] * premium, ("group_code",)
    )
    sample = read_sample(
        [*files(EARLIER), *files(LATER)], Reading(columns), None, positive_only=True
    )
    assert astuple(fitted_weights(sample.cases)) == approx(
        astuple(BUILT_IN[incurred, premium]), abs=0.005
    )

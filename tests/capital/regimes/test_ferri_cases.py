"""Premium and reserve risk by variable: the paper's cases, and a small history by hand."""

import math
import statistics
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from solvencia.capital.regimes import premium_reserve
from solvencia.capital.regimes.history import UnderwritingYear
from solvencia.capital.regimes.premium_reserve import Estimate, blended
from solvencia.capital.regimes.risk_factors import logarithmic_factor, quantile_factor
from tests.support import published_case
from tests.support.exposures import volume
from tests.support.regimes import missing, sheet_of

Z = 2.5758293035
LEVEL = 0.995
LINES = (
    *("motor_liability", "other_motor", "marine_aviation_transport", "fire_property"),
    *("general_liability", "credit_suretyship", "legal_expenses", "assistance", "miscellaneous"),
)


def case_of(name):
    case = published_case("ferri2013_premium_reserve.json", f"ferri-{name}")
    return case, case["inputs"], case["recomputed"]


def agree(case, expected, **found):
    for name, each in found.items():
        tolerance = case["tolerance"].get(name, case["tolerance"]["default"])
        assert each == approx(np.array(expected[name]), abs=tolerance, rel=0), name


def sizes_of(inputs):
    return np.maximum(inputs["premium_2009"], inputs["premium_2010"]) + inputs["reserve_2010"]


def volumes_of(inputs):
    columns = {
        "earned_last_year": "premium_2009",
        "earned_next_year": "premium_2010",
        "claims_provision": "reserve_2010",
    }
    return [
        volume(measure, amount, line)
        for measure, column in columns.items()
        for line, amount in zip(LINES, inputs[column], strict=True)
    ]


def printed(inputs, variable):
    return Estimate(*(np.array(inputs[f"{each}_{variable}"]) for each in ("sd", "correlation")))


def assessed(rules, volumes, years=(), **given):
    sheet = sheet_of("premium_reserve", **given)
    premium_reserve.assess(volumes, years, rules, sheet)
    return sheet


def capital(additive, logarithmic, sizes):
    level, log = additive.combined(sizes), logarithmic.combined(sizes)
    return {
        "sigma_additive": level,
        "sigma_log": log,
        "scr_additive": sizes.sum() * quantile_factor(level, LEVEL),
        "scr_multiplicative": sizes.sum() * logarithmic_factor(log, LEVEL),
    }


@pytest.mark.shared
@pytest.mark.parametrize("name", ["t6-sd-additive", "t6-sd-multiplicative"])
def test_the_deviations_of_the_spanish_lines(name):
    case, inputs, recomputed = case_of(name)
    found = Estimate.of(np.array(inputs["series"])).deviations
    agree(case, case["published"], sd=found)
    # The print is too coarse to rule out another estimator.
    assert found == approx(recomputed["sd"], abs=1e-9)


@pytest.mark.shared
@pytest.mark.parametrize("name", ["t4-correlation-additive", "t5-correlation-multiplicative"])
def test_the_correlations_of_the_spanish_lines(name):
    case, inputs, recomputed = case_of(name)
    found = Estimate.of(np.array(inputs["series"])).correlations
    agree(case, case["published"], correlation=found)
    assert found == approx(np.array(recomputed["correlation"]), abs=1e-9)


@pytest.mark.shared
def test_the_printed_combined_deviations_are_nine_times_those_of_equal_lines():
    case, inputs, recomputed = case_of("t7-sigma-unweighted")
    found = {
        f"sigma_{each}": 9 * printed(inputs, each).combined(np.ones(9))
        for each in ("additive", "log")
    }
    agree(case, case["published"], **found)
    of_series = Estimate.of(np.array(inputs["series_additive"]))
    agree(case, recomputed, sd_of_row_sums_additive=9 * of_series.combined(np.ones(9)))


@pytest.mark.shared
def test_weighted_by_volume_the_multiplicative_variable_needs_more():
    case, inputs, recomputed = case_of("t7-volume-weighted")
    both = printed(inputs, "additive"), printed(inputs, "log")
    agree(case, recomputed, **capital(*both, sizes_of(inputs)))
    latest = np.add(inputs["premium_2010"], inputs["reserve_2010"])
    agree(case, recomputed["with_2010_premium_only"], **capital(*both, latest))


@pytest.mark.shared
def test_the_capital_from_the_yearly_series():
    case, inputs, recomputed = case_of("t7-volume-weighted-from-series")
    both = (Estimate.of(np.array(inputs[f"series_{each}"])) for each in ("additive", "log"))
    agree(case, recomputed, **capital(*both, sizes_of(inputs)))


@pytest.mark.shared
def test_the_risk_factors_at_the_printed_deviations():
    case, inputs, recomputed = case_of("t7-rho-from-printed-sigma")
    agree(
        case,
        recomputed,
        rho_additive=quantile_factor(inputs["sigma_additive"], LEVEL),
        rho_multiplicative=logarithmic_factor(inputs["sigma_log"], LEVEL),
        equation_14_at_sigma_log=quantile_factor(inputs["sigma_log"], LEVEL),
    )


@pytest.mark.shared
def test_the_printed_risk_factors_come_close_if_not_divided_by_the_mean():
    case, inputs, recomputed = case_of("t7-rho-origin")
    mean, log = recomputed["mean_additive"], inputs["sigma_log"]
    geometric = math.exp(recomputed["mean_log"] + log**2 / 2)
    found = {
        "rho_additive": mean * quantile_factor(inputs["sigma_additive"] / mean, LEVEL),
        "rho_multiplicative": geometric * logarithmic_factor(log, LEVEL),
    }
    agree(case, case["published"], **found)
    assert found == approx({name: recomputed[name] for name in found}, abs=1e-8)


@pytest.mark.shared
def test_the_spanish_volumes_under_the_parameters_of_qis5(rules):
    case, inputs, recomputed = case_of("t1-qis5-parameters")
    volumes = volumes_of(inputs)
    sheet = assessed(rules, volumes)
    alone = (assessed(rules, [e for e in volumes if e.line == line]) for line in LINES)
    agree(
        case,
        recomputed,
        volume=sheet.parts["volume"],
        sigma=sheet.factors["qis5.deviation"],
        scr_lognormal=sheet.parts["qis5"],
        sigma_by_line=np.array([each.factors["qis5.deviation"] for each in alone]),
    )


@pytest.mark.shared
def test_the_spanish_volumes_under_the_regulation(rules):
    case, inputs, recomputed = case_of("t1-delegated-regulation-parameters")
    sheet = assessed(rules, volumes_of(inputs))
    agree(
        case,
        recomputed,
        sigma=sheet.factors["lognormal.deviation"],
        scr_lognormal=sheet.parts["lognormal"],
        scr_three_sigma=sheet.parts["three_sigma"],
    )


@pytest.mark.shared
@pytest.mark.parametrize("prior_years", [5, 11, 50])
def test_the_blend_of_the_spanish_and_the_regulators_correlations(prior_years):
    case, inputs, recomputed = case_of("fisher-z-blend")
    own, prior = (np.array(inputs[f"correlation_{each}"]) for each in ("empirical", "regulator"))
    blend, sizes = blended(own, prior, inputs["n"], prior_years), sizes_of(inputs)
    deviation = Estimate(np.array(inputs["sd"]), blend).combined(sizes)
    expected = recomputed[f"n_prior_{prior_years}"]
    agree(
        case,
        expected,
        correlation_I_II=blend[0, 1],
        correlation_I_V=blend[0, 4],
        correlation_I_VI=blend[0, 5],
        min_eigenvalue=np.linalg.eigvalsh(blend).min(),
        sigma=deviation,
        scr=sizes.sum() * quantile_factor(deviation, LEVEL),
        **{"correlation": blend} if "correlation" in expected else {},
    )


@pytest.mark.shared
def test_regions_lower_the_volume_of_premium_and_reserve_alike(rules):
    case, inputs, recomputed = case_of("eq3-eq4-volume")
    volumes = [
        volume(measure, amount, region=region)
        for measure, name in (("earned_next_year", "premium"), ("claims_provision", "reserve"))
        for region, amount in enumerate(inputs[f"{name}_by_region"], start=1)
    ]
    agree(case, recomputed, volume=assessed(rules, volumes).parts["volume"])


def lognormal(deviation):
    squared = 1 + deviation**2
    return math.exp(Z * math.sqrt(math.log(squared))) / math.sqrt(squared) - 1


def history(line, premiums, claims, opening, run_off):
    columns = zip(premiums, claims, opening, run_off, strict=True)
    return [
        UnderwritingYear(line, year, premium, own, None, provision, later, None)
        for year, (premium, own, provision, later) in enumerate(columns, start=2026 - len(claims))
    ]


# Motor's mean loss ratio is 420 / 600 = 70%, and fire's 50%.
MOTOR = history(
    "other_motor",
    premiums=[100, 100, 100, 100, 200],
    claims=[63, 77, 56, 70, 154],
    opening=[100, 100, 100, 100, 50],
    run_off=[110, 90, 100, 120, 40],
)
FIRE = history("fire_property", [60] * 5, [24, 36, 30, 33, 27], [20] * 5, [20, 24, 16, 22, 18])
VOLUMES = [
    volume("earned_next_year", 200),
    volume("claims_provision", 100),
    volume("earned_next_year", 70, "fire_property"),
    volume("claims_provision", 30, "fire_property"),
]
# By year: the premium's weight, claims over those expected, and run-off over the provision.
MOTOR_RATIOS = [(0.5, 0.9, 1.1), (0.5, 1.1, 0.9), (0.5, 0.8, 1), (0.5, 1, 1.2), (0.8, 1.1, 0.8)]
FIRE_RATIOS = [(0.75, 0.8, 1), (0.75, 1.2, 1.2), (0.75, 1, 0.8), (0.75, 1.1, 1.1), (0.75, 0.9, 0.9)]
MOTOR_MEANS, FIRE_MEANS = [1, 1, 0.9, 1.1, 1.04], [0.85, 1.2, 0.95, 1.1, 0.9]
OWN_CORRELATION = statistics.correlation(MOTOR_MEANS, FIRE_MEANS)


def combined(motor, fire, correlation):
    first, second = 0.75 * statistics.stdev(motor), 0.25 * statistics.stdev(fire)
    return math.sqrt(first**2 + second**2 + 2 * correlation * first * second)


ADDITIVE = 400 * lognormal(combined(MOTOR_MEANS, FIRE_MEANS, OWN_CORRELATION))


def test_the_additive_variable_of_a_small_history(rules):
    sheet = assessed(rules, VOLUMES, MOTOR + FIRE, prior_years=15)
    assert sheet.parts["additive"] == approx(ADDITIVE)
    assert sheet.factors["additive.deviation.other_motor"] == approx(statistics.stdev(MOTOR_MEANS))
    assert sheet.factors["additive.correlation.other_motor/fire_property"] == approx(
        OWN_CORRELATION
    )
    assert not missing(sheet)


def test_the_multiplicative_variable_of_a_small_history(rules):
    motor, fire = (
        [math.log(claims**weight * run_off ** (1 - weight)) for weight, claims, run_off in each]
        for each in (MOTOR_RATIOS, FIRE_RATIOS)
    )
    spread = combined(motor, fire, statistics.correlation(motor, fire))
    assert assessed(rules, VOLUMES, MOTOR + FIRE).parts["multiplicative"] == approx(
        400 * (math.exp(Z * spread - spread**2 / 2) - 1)
    )


@pytest.mark.parametrize(("prior_years", "weight"), [(0, 1), (15, 0.25)])
def test_the_blend_of_a_small_history(rules, prior_years, weight):
    correlation = math.tanh(weight * math.atanh(OWN_CORRELATION) + (1 - weight) * math.atanh(0.25))
    sheet = assessed(rules, VOLUMES, MOTOR + FIRE, prior_years=prior_years)
    assert sheet.parts["blended"] == approx(
        400 * lognormal(combined(MOTOR_MEANS, FIRE_MEANS, correlation))
    )


def test_with_no_weight_for_the_regulator_only_the_blend_is_blank(rules):
    sheet = assessed(rules, VOLUMES, MOTOR + FIRE)
    assert [name for name, each in sheet.parts.items() if math.isnan(each)] == ["blended"]
    assert missing(sheet) == {("prior_years", "")}


def test_a_single_line_needs_no_weight_for_the_regulator(rules):
    sheet = assessed(rules, VOLUMES[:2], MOTOR)
    assert sheet.parts["blended"] == approx(300 * lognormal(statistics.stdev(MOTOR_MEANS)))
    assert not missing(sheet)


def test_only_the_years_that_all_lines_have_count(rules):
    earlier = replace(MOTOR[0], year=2020, claims=500)
    sheet = assessed(rules, VOLUMES, [earlier, *MOTOR, *FIRE])
    assert (sheet.factors["years"], sheet.parts["additive"]) == approx((5, ADDITIVE))


@pytest.mark.parametrize(
    "fire",
    [
        [],
        FIRE[1:],
        *(
            [*FIRE[:2], replace(FIRE[2], **change), *FIRE[3:]]
            for change in ({"claims": 0}, {"run_off": -1}, {"premium": None}, {"run_off": None})
        ),
        history("fire_property", [60] * 5, [30] * 5, [20] * 5, [20] * 5),
    ],
    ids=["none", "short", "no claims", "negative", "no premium", "no run-off", "constant"],
)
def test_a_line_without_five_usable_years_blanks_what_rests_on_history(rules, fire):
    sheet = assessed(rules, VOLUMES, MOTOR + fire, prior_years=15)
    blank = {name for name, each in sheet.parts.items() if math.isnan(each)}
    assert blank == {"additive", "multiplicative", "blended"}
    assert missing(sheet) == {("underwriting_history", "fire_property")}


@pytest.mark.parametrize(
    ("line", "premium", "reserve"),
    [
        ("non_proportional_casualty", 0.17, 0.2),
        ("non_proportional_marine_aviation_transport", 0.16, 0.2),
        ("non_proportional_property", 0.175, 0.2),
        ("proportional_other_motor", 0.07, 0.1),
    ],
)
def test_the_deviations_of_reinsurance_under_qis5(rules, line, premium, reserve):
    for measure, deviation in (("earned_next_year", premium), ("claims_provision", reserve)):
        sheet = assessed(rules, [volume(measure, 100, line)])
        assert sheet.parts["qis5"] == approx(100 * lognormal(deviation))


def test_a_book_with_no_non_life_volume_has_no_parts(rules):
    assert not assessed(rules, [volume("technical_provisions", 100, "other_life")]).parts

"""Undertaking-specific parameters, from the claims of a close."""

from math import sqrt

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import minimize
from scipy.stats import lognorm

from tests.support import published_case

YEARS = range(2018, 2026)
PREMIUMS = np.array([300, 320, 310, 380, 400, 390, 450, 470]) * 1e6
# [origin, claim, development]
PAYMENTS = np.random.default_rng(3).lognormal(15, 0.7, (8, 12, 8)) * 0.6 ** np.arange(8)
PAYMENTS = (PAYMENTS * (np.add.outer(range(8), range(8)) < 8)[:, None, :]).round()


def closed_with(group, asked, treaties=None):
    rows = [
        f"{origin}-{claim},motor,{YEARS[origin]}-03-01,{YEARS[origin + lag]}-12-31,"
        f"{PAYMENTS[origin, claim, lag]}\n"
        for origin, claim, lag in np.argwhere(PAYMENTS)
    ]
    group.put(
        "danni/claims.csv", "claim_id,segment,accident_date,payment_date,amount\n" + "".join(rows)
    )
    rows = [f"motor,{year},{each}\n" for year, each in zip(YEARS, PREMIUMS, strict=True)]
    group.put("danni/origin_premiums.csv", "segment,origin,earned_premium\n" + "".join(rows))
    if treaties:
        group.put(
            "danni/reinsurance.csv",
            "treaty,segment,reinsurer,kind,share,retention,limit,premium_rate\n" + treaties,
        )
    group.set("danni", f"specific_parameters.motor_liability = {{ {asked} }}")
    group.close("--entity", "danni")
    return group.by("specific_parameters", "parameter", "danni")


def ultimate(paid, origin, year):
    """As seen at the end of a year, with today's factor for a step not yet seen."""
    amount = paid[origin, year - origin]
    for step in range(year - origin, 7):
        seen = (year if year > step else 7) - step
        amount *= paid[:seen, step + 1].sum() / paid[:seen, step].sum()
    return amount


def deviation(volumes, outcomes):
    """By a general optimiser on the lognormal likelihood, with the mean ratio free too."""

    def misfit(values):
        ratio, sigma, mixing = values
        variance = sigma**2 * ((1 - mixing) * volumes.mean() * volumes + mixing * volumes**2)
        width = np.log1p(variance / (ratio * volumes) ** 2)
        return -lognorm.logpdf(
            outcomes, np.sqrt(width), scale=ratio * volumes * np.exp(-width / 2)
        ).sum()

    fits = [
        minimize(
            misfit,
            (0.7, 0.1, mixing),
            method="Nelder-Mead",
            bounds=((0.01, 9), (1e-4, 9), (0, 1)),
            tol=1e-12,
        )
        for mixing in (0.1, 0.9)
    ]
    return min(fits, key=lambda fit: fit.fun).x[1] * sqrt((len(volumes) + 1) / (len(volumes) - 1))


def test_premium_and_reserve_by_the_lognormal_method(group):
    found = closed_with(
        group, 'premium = "net", reserve = "lognormal"', "Q,motor,Re,quota_share,0.5,,,\n"
    )
    paid = 0.5 * PAYMENTS.sum(axis=1).cumsum(axis=1)
    premium = deviation(
        0.5 * PREMIUMS, 1.05 * np.array([ultimate(paid, year, year) for year in range(8)])
    )
    opening, outcome = (
        np.array(
            [
                sum(ultimate(paid, i, year + later) - paid[i, year - i] for i in range(year + 1))
                for year in range(7)
            ]
        )
        for later in (0, 1)
    )
    used = 0.59 * premium + 0.41 * 0.08, 0.51 * deviation(opening, outcome) + 0.49 * 0.09
    assert (found["premium"]["used"], found["reserve"]["used"]) == approx(used, rel=1e-5)

    on_premium, on_reserve = (
        used[0] * 165e6,
        used[1] * group.by("best_estimate", "component", "danni")["claims"]["net"],
    )
    charge = 3 * sqrt(on_premium**2 + on_premium * on_reserve + on_reserve**2)
    assert group.by("scr", "module", "danni")["non_life.premium_reserve"]["gross"] == approx(
        charge, rel=1e-5
    )


def test_the_non_proportional_factor(group):
    layers = "A,motor,Re,excess_of_loss,1,9e6,2e6,0.1\nB,motor,Re,excess_of_loss,1,11e6,4e6,0.1\n"
    found = closed_with(group, "non_proportional = true", layers)
    claims = PAYMENTS.sum(axis=2).ravel() / 1e6
    square = (claims**2).mean()
    law = lognorm(
        sqrt(np.log(square / claims.mean() ** 2)), scale=claims.mean() ** 2 / sqrt(square)
    )
    kept = quad(
        lambda x: (x - min(max(x - 9, 0), 6)) ** 2 * law.pdf(x), 0, 900, points=(9, 15, 50)
    )[0]
    assert found["non_proportional_factor"]["used"] == approx(
        0.59 * sqrt(kept / square) + 0.41 * 0.8
    )


@pytest.mark.shared
def test_reserve_method_2_on_merz_and_wuthrichs_triangle(group):
    case = published_case("standard_formula_public.json", "usp-reserve2-mw2008")
    cells = [
        f"motor,{2017 + i},{j + 1},{paid}\n"
        for i, row in enumerate(case["inputs"]["cumulative_paid"])
        for j, paid in enumerate(row)
    ]
    group.path("danni/claims.csv").unlink()
    group.put(
        "danni/triangles.csv", "segment,origin,development,cumulative_paid\n" + "".join(cells)
    )
    group.set("danni", 'specific_parameters.motor_liability = { reserve = "triangle" }')
    group.close("--entity", "danni")
    (row,) = group.show("specific_parameters", "--entity", "danni")
    assert row["used"] == approx(
        0.67 * case["published"]["root_msep"] / case["published"]["reserve"] + 0.33 * 0.09
    )


def test_too_short_a_history_is_refused(closed):
    closed.set("danni", 'specific_parameters.motor_liability = { reserve = "triangle" }')
    assert "4 years of data, and 5 are needed" in closed.refusal("run", "--entity", "danni")

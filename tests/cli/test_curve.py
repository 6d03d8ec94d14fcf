import csv
import json
import zipfile
from math import exp, log

import pytest
from pytest import approx

import solvencia as api
from tests.support import SHARED, slow_life, solvencia

WORKBOOK = SHARED / "data/eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx"
LIQUID = "maturity,instrument,rate,credit_risk_adjustment,weight\n"
FLAT = "maturity,rate\n" + "".join(f"{year},0.02\n" for year in range(1, 21))


def curve(path, *options, currency="EUR"):
    result = solvencia("curve", path, "--currency", currency, "--format", "json", *options)
    assert result.exit_code == 0, result.output
    rows = json.loads(result.stdout)
    assert [row["maturity"] for row in rows] == list(range(1, len(rows) + 1))
    return [row["rate"] for row in rows], result.stderr


def published(kind, currency):
    with (SHARED / "data/eiopa/spot_rates.csv").open() as file:
        return [
            float(row[currency])
            for row in csv.DictReader(file)
            if (row["date"], row["curve"]) == ("2025-12-31", kind)
        ]


@pytest.mark.shared
@pytest.mark.parametrize("currency", ["EUR", "PLN"])
def test_the_workbooks_curves_and_their_shocks(currency):
    basic, adjusted = published("no_va", currency), published("with_va", currency)
    assert curve(WORKBOOK, "--va", currency=currency)[0] == approx(adjusted, abs=1e-12)
    up = slow_life.shocked_spot(basic, "up")
    assert api.read_curve(WORKBOOK, currency, shock="up").spot_rates == approx(up, abs=1e-12)
    down = [
        each + va - rate
        for each, va, rate in zip(
            slow_life.shocked_spot(basic, "down"), adjusted, basic, strict=True
        )
    ]
    assert curve(WORKBOOK, "--va", "--shock", "down", currency=currency)[0] == approx(
        down, abs=1e-12
    )


@pytest.mark.shared
@pytest.mark.parametrize(("name", "companion"), [("20251231", "PD_Cod"), ("20251231_0", "PD_CoD")])
def test_eiopas_archive_however_it_is_spelt(group, name, companion):
    """Field report 10."""
    path = group.path(f"market/EIOPA_RFR_{name}.zip")
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(WORKBOOK, WORKBOOK.name)
        archive.writestr(f"EIOPA_RFR_20251231_{companion}.xlsx", "")
    assert curve(path)[0][0] == 0.02076
    late = solvencia("curve", path, "--currency", "EUR", "--date", "2026-03-31")
    assert (late.exit_code, "are of 2025-12-31, not of" in late.stderr) == (3, True)
    group.path("market/curves.csv").unlink()
    group.set("danni", "volatility_adjustment = true")
    group.close("--entity", "danni")
    rows = group.show("discount_curves", "--entity", "danni")
    first = {
        row["use"]: row["rate"]
        for row in rows
        if (row["curve_currency"], row["maturity"]) == ("EUR", 1)
    }
    assert first == {"basic": 0.02076, "obligations": 0.02216}


@pytest.mark.shared
def test_smith_wilson_with_its_search_gives_eiopas_curve_again():
    rates, notes = curve(WORKBOOK, "--extrapolate", "--va", currency="PLN")
    assert rates == approx(published("with_va", "PLN"), abs=1e-4)
    assert "by Smith-Wilson, with alpha 0.1" in notes


@pytest.mark.shared
def test_the_2027_curve_from_todays_workbook_says_what_it_lacks():
    rates, notes = curve(WORKBOOK, "--rules", "2027", "--shock", "up")
    # EIOPA's example, which has the same rates up to the first smoothing point.
    assert (rates[0], rates[19]) == approx((0.05482, 0.04891), abs=1e-5)
    assert "warning: EUR: No liquid rates" in notes
    for options, message in (
        (("USD",), "first smoothing point"),
        (("EUR", "--va"), "no EUR volatility adjustment"),
    ):
        result = solvencia("curve", WORKBOOK, "--rules", "2027", "--currency", *options)
        assert (result.exit_code, message in result.stderr) == (3, True)


@pytest.mark.parametrize(("options", "alpha"), [((), 0.11), (("--phase-in",), 0.182)])
def test_the_2027_extrapolation_by_hand(file, options, alpha):
    liquid = LIQUID + "15,zero,0.02,0,\n20,zero,0.021,0.001,0.6\n30,zero,0.01,0,0.4\n"
    given = ("--date", "2028-03-31", "--ufr", 0.033, "--liquid-rates", file(liquid, "liquid.csv"))
    rates, _ = curve(file(FLAT), *given, *options)
    last = 0.6 * log(1.02) + 0.4 * (30 * log(1.01) - 20 * log(1.02)) / 10
    forward = log(1.033) + (last - log(1.033)) * (1 - exp(-alpha * 40)) / (alpha * 40)
    assert rates[59] == approx(exp((20 * log(1.02) + 40 * forward) / 60) - 1)


def test_the_downward_shock_has_a_floor(file):
    negative = file(FLAT.replace("0.02", "-0.006"))
    rates, _ = curve(
        negative, "--date", "2025-12-31", "--rules", "2027", "--ufr", 0.033, "--shock", "down"
    )
    assert (rates[0], rates[9]) == approx((-0.0125, -0.006 * 0.6 - 0.0061))


def test_liquid_rates_that_miss_the_curve_are_reported(file):
    liquid = LIQUID + "15,zero,0.03,0,\n20,zero,0.02,0,1\n"
    given = (
        "--date",
        "2025-12-31",
        "--rules",
        "2027",
        "--ufr",
        0.033,
        "--liquid-rates",
        file(liquid, "liquid.csv"),
    )
    assert "miss the delivered curve by 100 bp" in curve(file(FLAT), *given)[1]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FLAT.replace("7,0.02\n", "", 1), (), "no rate at 7 years"),
        (FLAT.replace("0.02", "2.0"), (), "row 2, column rate"),
        (FLAT + "3,0.03\n", (), "row 22, column"),
        (FLAT, ("--va",), "no EUR volatility adjustment"),
        (FLAT, ("--extrapolate",), "has no UFR"),
        ("currency,maturity,rate\nUSD,1,0.02\n", (), "there is no EUR curve"),
    ],
)
def test_mistakes(file, text, options, message):
    result = solvencia("curve", file(text), "--currency", "EUR", "--date", "2025-12-31", *options)
    assert (result.exit_code, message in result.stderr) == (3, True), result.output

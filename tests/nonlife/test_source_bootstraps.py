"""The worked examples of Alonso González and Albarrán Lozano (2007) and López Flores (2012).

A printed replication is run through the kernel itself, with its draws as the only possible ones.
"""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from solvencia import Curve
from solvencia.nonlife.bootstrap.recipe import LinkRatios
from solvencia.nonlife.bootstrap.replicates import simulate
from solvencia.nonlife.bootstrap.variants import alonso_inflated, set_up, with_multiplied_factors
from solvencia.nonlife.chain_ladder import chain_ladder
from solvencia.nonlife.development import Selection
from solvencia.nonlife.flows import discounted
from solvencia.nonlife.inflation import Inflation
from solvencia.nonlife.poisson import fit_poisson
from solvencia.stats.laws import LAWS, null_distances, p_value, unfitted_ks_p_value
from tests.support import published_case
from tests.support.triangles import as_csv, flat, reserve, triangle

pytestmark = pytest.mark.shared


def case(name):
    file = "alonso2007_simulation.json" if name.startswith("alonso") else "lopez2012_bootstrap.json"
    return published_case(file, name)


def check(found, **figures):
    """Against print, or the recomputed figure where print is wrong or has none."""
    printed = found["published"] if found["status"] == "reproduced" else {}
    for name, value in figures.items():
        expected = printed.get(name, found["recomputed"][name])
        expected = (
            flat(expected)
            if np.ndim(expected[0] if isinstance(expected, list) else 0)
            else expected
        )
        assert np.shape(value) == np.shape(expected), name
        assert (np.abs(np.subtract(value, expected)) <= found["tolerance"][name]).all(), name


def developed(found):
    inputs = found["inputs"]
    if "cumulative_triangle" in inputs:
        return chain_ladder(triangle(inputs["cumulative_triangle"]))
    return chain_ladder(triangle(inputs["incremental_triangle"], cumulative=False))


def one_replication(simulation, draws):
    """`draws` are those of the cells with noise, row by row."""
    noise, refit = simulation.source
    given = noise.deviation.copy()
    given[given != 0] *= draws
    fixed = replace(simulation, source=(noise._replace(pool=np.ones(1), deviation=given), refit))
    drawn = simulate(fixed, 0, range(1))
    return given, drawn.by_origin.means, drawn.by_period[:, 0]


def from_pool(simulation, places):
    return one_replication(simulation, simulation.source[0].pool[places])


def pseudo(result, base, noise):
    """The pseudo increments and cumulative amounts, row by row, and their factors."""
    past, increments = result.triangle.past, base + noise
    rows = [row[seen] for row, seen in zip(increments, past, strict=True)]
    factors = chain_ladder(triangle(rows, cumulative=False)).factors
    return increments[past], increments.cumsum(axis=1)[past], factors


def test_alonsos_chain_ladder_and_residuals():
    result = developed(case("alonso-cl-deterministic"))
    check(
        case("alonso-cl-deterministic"),
        factors=result.factors,
        reserve_by_origin=result.reserve_by_origin[1:],
        payments_by_calendar_year=result.cash_flows,
        total=result.reserve,
    )
    fit = fit_poisson(result.development)
    check(
        case("alonso-fitted-residuals"),
        fitted_cumulative=fit.fitted.cumsum(axis=1)[fit.used],
        fitted_incremental=fit.fitted[fit.used],
        residuals=set_up("alonso", result).source[0].pool,
        dispersion_phi=fit.scale,
    )


def test_alonsos_replication_and_its_present_value():
    found = case("alonso-one-replication")
    result, places = developed(found), flat(found["inputs"]["pool_index"])
    simulation = set_up("alonso", result)
    noise, by_origin, by_year = from_pool(simulation, places)
    increments, cumulative, factors = pseudo(result, fit_poisson(result.development).fitted, noise)
    on_pseudo = replace(
        simulation, projection=simulation.projection._replace(start_slope=np.ones(10))
    )
    check(
        found,
        pseudo_incremental=increments,
        factors=factors,
        reserve_by_origin=by_origin[1:],
        payments_by_calendar_year=by_year,
        total=by_year.sum(),
        total_if_pseudo_diagonal=from_pool(on_pseudo, places)[1].sum(),
    )
    check(case("alonso-step7-table"), pseudo_cumulative=cumulative)

    found = case("alonso-discounting")
    curve = Curve("EUR", found["inputs"]["spot_rates"])
    drawn, plain = (discounted(each, curve, timing="end") for each in (by_year, result.cash_flows))
    check(
        found,
        pv_replication=drawn,
        pv_replication_total=drawn.sum(),
        pv_chain_ladder=plain,
        pv_chain_ladder_total=plain.sum(),
    )


def test_alonsos_inflation_and_the_conventional_one():
    found = case("alonso-inflation-deterministic")
    inputs, nominal = found["inputs"], developed(found).triangle
    inflation = Inflation(tuple(inputs["past_inflation"]), tuple(inputs["future_inflation"]))
    curve = Curve("EUR", inputs["spot_rates"])
    result, multipliers = alonso_inflated(nominal, Selection(), inflation)
    values, conventional = (
        discounted(result.cash_flows, curve, timing="end"),
        chain_ladder(nominal, None, inflation),
    )
    check(
        found,
        payments=result.cash_flows,
        total=result.reserve,
        pv=values,
        pv_total=values.sum(),
        conventional_total=conventional.reserve,
        conventional_pv_total=discounted(conventional.cash_flows, curve, timing="end").sum(),
    )
    check(case("alonso-inflation-row-shift"), one_plus_inflation=multipliers)
    fit = fit_poisson(result.development)
    check(
        case("alonso-inflation-restatement"),
        restated_cumulative=result.triangle.cumulative[nominal.past],
        factors=result.development.averaged,
        residuals=fit.residuals,
    )

    found = case("alonso-inflation-one-replication")
    simulation = with_multiplied_factors(set_up("alonso", result), multipliers)
    noise, by_origin, by_year = from_pool(simulation, flat(found["inputs"]["pool_index"]))
    _, cumulative, factors = pseudo(result, fit.fitted, noise)
    values = discounted(by_year, curve, timing="end")
    check(
        found,
        pseudo_cumulative=cumulative,
        real_factors=factors,
        ultimates=(nominal.latest + by_origin)[-len(found["published"]["ultimates"]) :],
        payments=by_year,
        total=by_year.sum(),
        pv=values,
        pv_total=values.sum(),
    )


def listed(numbers):
    return ",".join(map(str, numbers))


def distribution(path, percents, *options, view="ultimate"):
    levels = listed(each / 100 for each in percents)
    rows = reserve(
        path, *options, "--replicates", 200_000, "--quantiles", levels, "--show", "distribution"
    )
    mean, deviation, *quantiles = (
        row["amount"] for row in rows if row["view"] == view and row["measure"] != "tvar"
    )
    return mean, deviation, quantiles


@pytest.mark.parametrize("name", ["nominal", "discounted", "inflation", "inflation-discounted"])
def test_alonsos_distributions(file, name):
    found = case(f"alonso-distribution-{name}")
    inputs, options, view = found["inputs"], ["--method", "alonso"], "ultimate"
    if "spot_rates" in inputs and name.endswith("discounted"):
        options, view = (
            [*options, "--rates", listed(inputs["spot_rates"]), "--timing", "end"],
            "discounted",
        )
    if "past_inflation" in inputs:
        options += [
            "--past-inflation",
            listed(inputs["past_inflation"]),
            "--inflation-method",
            "alonso",
        ]
        options += ["--future-inflation", listed(inputs["future_inflation"])]
    percents = [*inputs.get("percentile_levels", []), 99.5]
    mean, deviation, quantiles = distribution(
        file(as_csv(inputs["cumulative_triangle"])), percents, *options, view=view
    )
    check(found, mean=mean, sd=deviation)
    if name == "nominal":
        check(found, percentiles=quantiles[:-1], p99_5=quantiles[-1])


def test_lopezs_chain_ladder():
    found = case("lopez-chain-ladder")
    result = developed(found)
    fit, past = fit_poisson(result.development), result.triangle.past
    check(
        found,
        cumulative=result.triangle.cumulative[past],
        factors=result.factors,
        fitted_cumulative=fit.fitted.cumsum(axis=1)[past],
        fitted_incremental=fit.fitted[past],
        total=result.reserve,
    )


def test_lopezs_amounts():
    found = case("lopez-amounts-lookup")
    result = developed(found)
    simulation = set_up("lopez_amounts", result)
    pool = simulation.source[0].pool
    check(
        found,
        pool=pool,
        sample=pool[(np.array(found["inputs"]["uniforms"]) * len(pool)).astype(int)],
    )

    found = case("lopez-amounts-one-replication")
    noise, by_origin, _ = one_replication(
        simulation, flat(found["inputs"]["resampled_differences"])
    )
    increments, cumulative, factors = pseudo(result, result.triangle.incremental, noise)
    ultimates = (result.triangle.latest + by_origin)[1:]
    check(found, pseudo_incremental=increments, pseudo_cumulative=cumulative)
    assert ultimates == approx(
        found["published"]["ultimates"][-6:], abs=found["tolerance"]["ultimates"]
    )
    check(case("lopez-amounts-factors"), factors=factors)
    check(
        case("lopez-amounts-reserve"),
        ultimates=ultimates,
        reserve_by_origin=by_origin[1:],
        total=by_origin.sum(),
    )


def test_lopezs_factors():
    found = case("lopez-factors-one-replication")
    result = developed(found)
    simulation = set_up("lopez_factors", chain_ladder(result.triangle, Selection("simple")))
    growth, counts = simulation.source
    check(
        found,
        link_ratios=[
            1 + growth[step, row] for row in range(6) for step in range(6) if row < counts[step]
        ],
    )
    reserves = []
    for origin, donors in enumerate(found["inputs"]["donor_origin_by_future_cell"], start=1):
        rows = [0] * (6 - len(donors)) + [each - 1 for each in donors]
        only = LinkRatios(growth[np.arange(6), rows][:, None].copy(), np.ones(6, dtype=np.int64))
        reserves.append(
            simulate(replace(simulation, source=only), 0, range(1)).by_origin.means[origin]
        )
    check(
        found,
        ultimates=result.triangle.latest[1:] + reserves,
        reserve_by_origin=reserves,
        total=sum(reserves),
    )


def test_lopezs_standardised_residuals():
    found = case("lopez-standardised-residuals")
    result = developed(found)
    simulation = set_up("lopez_standardised", result)
    noise = simulation.source[0]
    check(
        found,
        scale=noise.deviation[0, :6],
        mean_square=noise.deviation[0, :6] ** 2,
        pool=noise.pool,
    )

    found = case("lopez-standardised-one-replication")
    places = np.array(found["inputs"]["pool_index_1_based"]) - 1
    given, by_origin, _ = from_pool(simulation, places)
    increments, cumulative, factors = pseudo(result, fit_poisson(result.development).fitted, given)
    less_pseudo = from_pool(set_up("lopez_standardised", result, from_observed=False), places)[1]
    check(
        found,
        pseudo_incremental=increments,
        pseudo_cumulative=cumulative,
        factors=factors,
        reserve_by_origin=by_origin[1:],
        total=by_origin.sum(),
        total_against_pseudo_diagonal=less_pseudo.sum(),
    )


@pytest.mark.parametrize(
    ("name", "subtract"),
    [
        ("factors", "observed"),
        *((name, each) for name in ("amounts", "standardised") for each in ("observed", "pseudo")),
    ],
)
def test_lopezs_distributions_on_the_teaching_triangle(file, name, subtract):
    """The case study's triangle is not printed, so these figures are an independent program's."""
    found = case(f"lopez-{name}-distribution")
    path = file(as_csv(found["inputs"]["teaching_incremental_triangle"], "incremental"))
    options = ("--method", f"lopez-{name}", *(["--subtract", "pseudo"] * (subtract == "pseudo")))
    figures = distribution(path, found["inputs"]["percentile_levels"], *options)
    prefix = "teaching_triangle" + "_pseudo_diagonal" * (subtract == "pseudo")
    check(
        found,
        **{
            f"{prefix}_{each}": value
            for each, value in zip(("mean", "sd", "percentiles"), figures, strict=True)
        },
    )


def test_lopezs_p_values_and_those_that_allow_for_the_fit():
    found = case("lopez-ks-p-values")
    values = [unfitted_ks_p_value(each, 10_000) for each in found["inputs"]["statistics"]]
    check(
        found,
        p_values=values,
        reject=[int(p < alpha) for p in values for alpha in found["inputs"]["alpha"]],
    )

    found = case("lopez-ks-fitted-normal")
    null, _ = null_distances(LAWS["normal"], (0.0, 1.0), 10_000, key=0, trials=10_000)
    values = [p_value(each, null) for each in found["inputs"]["statistics"]]
    check(found, p_values=values, critical_value_5_percent=np.quantile(null, 0.95))

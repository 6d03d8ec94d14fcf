"""Risk-neutral scenarios with their martingale tests, and the held options by simulation."""

import math
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from solvencia.capital.cash_flows import CashFlows
from solvencia.markets.factors import EQUITY, Factors, in_currency
from solvencia.markets.lattice import HullWhite
from solvencia.markets.prices import EuropeanOption
from solvencia.markets.risk_neutral import (
    BOND_YEARS,
    Paths,
    RiskNeutral,
    fitted_to_deviations,
    short_rate_model,
)
from solvencia.notes import Note, warning
from solvencia.stages.cash_flows import read_cash_flows
from solvencia.stages.project.rate_models import read_rate_models
from solvencia.stages.simulate.assumptions import Setting
from solvencia.stages.step import Step
from solvencia.stats.keys import stream_key
from solvencia.stats.variance_reduction import mean_of

PATHS, YEARS = 10_000, 30


def land_risk_neutral(setting: Setting, step: Step) -> None:
    flows, given = read_cash_flows(step.read, step.run.currency), read_rate_models(step)
    factors = setting.calibration(step)[0].factors
    for currency in sorted({step.run.currency, *given} & set(flows.curves)):
        volatility, notes = _equity_volatility(setting, factors, currency)
        rates = (
            short_rate_model(given[currency]) if currency in given else _fitted(factors, currency)
        )
        if currency not in given:
            notes.append("rates have their historical volatility, which is not the market's")
        years = min(YEARS, flows.curves[currency].last_maturity - BOND_YEARS)
        if rates is None or years < 1:
            continue
        step.note(*(Note(f"In the risk-neutral {currency} scenarios, {each}.") for each in notes))
        row = {"curve_currency": currency}
        step.add("risk_neutral_models", [row | asdict(rates) | {"equity_volatility": volatility}])
        model = RiskNeutral(flows.curves[currency], rates, volatility)
        tests = list(model.martingale_tests(drawn_paths(model, setting.model.seed, PATHS, years)))
        step.add("martingale_tests", [row | asdict(each) for each in tests])
        if not all(each.passed for each in tests):
            step.note(warning(f"The {currency} scenarios fail a martingale test."))
    step.add("option_values", _option_values(setting, flows))


def drawn_paths(model: RiskNeutral, seed: int, count: int, years: int) -> Paths:
    key = stream_key(seed, "risk neutral", model.curve.currency)
    return model.paths(count, years, np.random.default_rng(key))


def _fitted(factors: Factors, currency: str) -> HullWhite | None:
    moves = [factors.volatilities[e] * factors.shapes[e] for e in factors.of_rates(currency)]
    return fitted_to_deviations(np.linalg.norm(moves, axis=0)) if moves else None


def _equity_volatility(
    setting: Setting, factors: Factors, currency: str
) -> tuple[float, list[str]]:
    if setting.model.implied_volatility:
        return setting.model.implied_volatility, []
    known = factors.volatilities
    volatility = known.get(in_currency(EQUITY, currency), known.get(EQUITY, 0.0))
    return volatility, [f"equity has the real-world volatility of {volatility:.1%}"]


def _option_values(setting: Setting, flows: CashFlows) -> Iterator[dict[str, object]]:
    held = flows.investments
    normals = setting.random("options").standard_normal(PATHS)
    for at in np.flatnonzero(held.option_kind != "").tolist():
        years, sign = held.years_to_expiry[at], np.sign(held.strike[at])
        price = flows.curves[held.holdings.asset_currency[at]].discount_factors(years)
        option = EuropeanOption(
            kind="put" if held.option_kind[at] == "put" else "call",
            spot=sign * held.underlying[at],
            strike=sign * held.strike[at],
            volatility=held.implied_volatility[at],
            rate=-math.log(price) / years,
            years=years,
        )
        simulated = option.simulated_price(normals)
        yield {
            "asset_id": held.asset_id[at],
            "black_scholes": sign * option.price(),
            "simulated": sign * simulated.value,
            "std_error": simulated.sampling_error,
            "plain_std_error": mean_of(option.discounted_payoffs(normals)).sampling_error,
        }

"""The Swiss Solvency Test: expected shortfall, scenarios and the market value margin."""

import math
from collections.abc import Sequence

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.holdings import DEBT, sums_by
from solvencia.capital.regimes.available import net_assets
from solvencia.capital.regimes.book import Book
from solvencia.capital.regimes.margins import capital_cost
from solvencia.capital.regimes.sst.factors import (
    LAW,
    health_deviation,
    life_deviation,
    market_deviation,
)
from solvencia.capital.regimes.sst.non_life import NonLife
from solvencia.capital.regimes.worksheet import Assessment, Worksheet
from solvencia.errors import refusal
from solvencia.stats.convolution import Loss, Normal, Scenario, expected_shortfall

REINSURERS = "reinsurers"


def assess(book: Book, sheet: Worksheet) -> Assessment:
    """Target capital is the shortfall of the year's loss, credit risk and the margin. The models
    are independent and have mean nil; credit risk, which is no distribution, is added."""
    market, life, health = (
        each(book, sheet) for each in (market_deviation, life_deviation, health_deviation)
    )
    non_life, scenarios = NonLife.of(book, sheet), _scenarios(book, sheet)
    whole = [*_normal(market, life, health), *non_life.losses()]
    shortfall = sheet.put("shortfall", _shortfall(whole, scenarios))
    sheet.put("shortfall.without_scenarios", _shortfall(whole))
    on_market = sheet.put("shortfall.market", _shortfall(_normal(market)))
    sheet.put("shortfall.life", _shortfall(_normal(life)))
    sheet.put("shortfall.health", _shortfall(_normal(health)))
    sheet.put("shortfall.non_life", _shortfall(non_life.losses()))
    credit, supplied = sheet.put("credit", _credit(book, sheet)), book.supplied_life(sheet)

    run_off = _shortfall([*_normal(life, health), *non_life.run_off()]) + supplied
    left = book.running_off([*book.life_lines, *book.non_life_lines])[1:]
    years = int(sheet.figure("years_to_replicate"))
    capital = run_off_capital(run_off, left, on_market + credit, years)
    margin = sheet.put("margin", capital_cost(capital, book.curve, LAW.cost_of_capital))
    available = sheet.supplied_or("available", lambda: net_assets(book))
    if sheet.flag("capital_net_of_margin"):
        return Assessment(shortfall + credit + supplied, available - margin)
    return Assessment(shortfall + credit + supplied + margin, available)


def run_off_capital(today: float, left: Floats, of_assets: float, years: int) -> Floats:
    """For t = 1, 2, ...: today's capital for the run-off x the share of the best estimate that is
    `left`, and for the first `years` also that for market and credit risk."""
    left = np.trim_zeros(left, "b")
    capital: Floats = today * left + of_assets * (np.arange(len(left)) < years)
    return capital


def _normal(*deviations: float) -> list[Loss]:
    deviation = math.hypot(*deviations)
    return [Normal(deviation)] if deviation else []


def _shortfall(losses: Sequence[Loss], scenarios: Sequence[Scenario] = ()) -> float:
    if np.isnan([term for each in (*losses, *scenarios) for term in vars(each).values()]).any():
        return math.nan
    return expected_shortfall(losses, LAW.level, scenarios)


def _credit(book: Book, sheet: Worksheet) -> float:
    debt = book.held.where(book.held.of_kind(*DEBT, "cash") & (book.held.value > 0))
    by_grade = sums_by(book.grades(debt), debt.value)
    return math.fsum(sheet.times(value, "credit", grade) for grade, value in by_grade.items())


def _scenarios(book: Book, sheet: Worksheet) -> list[Scenario]:
    """Those that the user names, of which there must be one, and the default of all reinsurers."""
    names = {*sheet.keys("scenario_probability"), *sheet.keys("scenario_loss")} - {REINSURERS}
    scenarios = [
        Scenario(sheet.figure("scenario_probability", name), sheet.figure("scenario_loss", name))
        for name in sorted(names) or [""]
    ]
    if unsecured := math.fsum(book.replacement_costs().values()):
        scenarios.append(Scenario(sheet.figure("scenario_probability", REINSURERS), unsecured))
    if math.fsum(each.probability for each in scenarios) >= 1:
        raise refusal("the scenarios' probabilities add up to 1 or more", "Correct them")
    return scenarios

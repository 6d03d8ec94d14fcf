"""The second quantitative impact study: its SCR, MCR, risk margins and eligible capital."""

import math
from collections.abc import Mapping

from solvencia.capital.regimes import margins
from solvencia.capital.regimes.available import eligible_capital
from solvencia.capital.regimes.book import Book
from solvencia.capital.regimes.qis2 import modules, non_life
from solvencia.capital.regimes.qis2.minimum import minimum, transitional_minimum
from solvencia.capital.regimes.qis2.modules import LAW
from solvencia.capital.regimes.sst import run_off_capital
from solvencia.capital.regimes.studies import operational_measure, operational_sizes
from solvencia.capital.regimes.worksheet import Assessment, Worksheet, larger
from solvencia.stats.correlation import correlated_sum

_WORDS = {0.0: "low", 0.25: "medium_low", 0.5: "medium", 0.75: "medium_high"}


def assess(book: Book, sheet: Worksheet) -> Assessment:
    """SCR = basic SCR - profit sharing - next year's expected non-life profit, with no floor."""
    operational = operational_measure(*operational_sizes(book, sheet), LAW.operational)
    charges = {
        "market": modules.market(book, sheet),
        "credit": modules.credit(book, sheet),
        "life": modules.life(book, sheet, by_scenarios=sheet.flag("by_scenarios")),
        "health": modules.health(sheet),
        "non_life": non_life.charge(book, sheet),
        "operational": sheet.put("operational", operational),
    }
    bscr = sheet.put("bscr", basic_scr(charges, sheet))
    sheet.put("bscr.independent", math.hypot(*charges.values()))
    sheet.put("bscr.summed", math.fsum(charges.values()))
    bonuses = max(book.net("discretionary_benefits", book.life_lines), 0.0)
    scr = bscr + sheet.put("profit_sharing", -sheet.times(bonuses, "profit_sharing"))
    scr += sheet.put("expected_profit", -non_life.expected_profit(book, sheet))

    mcr = minimum(book, sheet, charges)
    sheet.put("transitional_mcr", transitional_minimum(book, sheet.aside("solvency1")))
    percentile, by_capital = _percentile_margin(book, sheet), _capital_margin(book, sheet, charges)
    margin = by_capital if sheet.flag("margin_by_cost_of_capital") else percentile
    return Assessment(scr, eligible_capital(book, sheet, margin, max(scr, 0.0)), mcr)


def basic_scr(charges: Mapping[str, float], sheet: Worksheet) -> float:
    worded = LAW.correlations["bscr"]
    amounts = [charges.get(name, 0.0) for name in worded.names]
    matrix = [
        [
            sheet.figure("correlation", _WORDS[word]) if word < 1 and first and second else word
            for word, second in zip(row, amounts, strict=True)
        ]
        for row, first in zip(worded.matrix, amounts, strict=True)
    ]
    return correlated_sum(amounts, matrix)


def _percentile_margin(book: Book, sheet: Worksheet) -> float:
    """Net, and added up over lines. Half a standard deviation is shown beside it."""
    first, lines = sheet.aside("qis1"), [*book.non_life_lines, *book.life_lines]
    kept = {line: margins.net_share(book, line) for line in lines}
    margin = math.fsum(
        share * margins.percentile_margin(book, first, line, LAW.margin_level)
        for line, share in kept.items()
    )
    deviations = (share * margins.deviation(book, first, line) for line, share in kept.items())
    sheet.put("margin.half_deviation", math.fsum(deviations) / 2)
    return sheet.put("margin.percentile", margin)


def _capital_margin(book: Book, sheet: Worksheet, charges: Mapping[str, float]) -> float:
    """The Swiss method, with the capital for the run-off in a constant ratio to provisions."""
    staying = {name: charges[name] for name in ("life", "health", "operational")}
    staying["non_life"] = non_life.reserve_risk(book, sheet, LAW.non_life_level)
    run_off = basic_scr(staying, sheet)
    of_assets = basic_scr({**charges, **staying}, sheet) - run_off
    run_off = larger(run_off + sheet.parts["profit_sharing"], 0.0)
    left = book.running_off([*book.life_lines, *book.non_life_lines])[1:]
    capital = run_off_capital(run_off, left, of_assets, years=1)
    margin = margins.capital_cost(capital, book.curve, LAW.cost_of_capital)
    return sheet.put("margin.cost_of_capital", margin)

"""A subsidiary's SCR, risk margin, MCR, own funds and ratios, from its exposures."""

from dataclasses import replace
from functools import partial

from solvencia.capital.exposures import Exposures
from solvencia.capital.mcr import absolute_floor
from solvencia.capital.position import solo_position
from solvencia.capital.risk_margin import RunOff, risk_margin
from solvencia.errors import blaming
from solvencia.markets.market import Market
from solvencia.notes import Note
from solvencia.rules.parameters import RuleSet
from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES, read_market, read_symmetric_adjustment
from solvencia.stages.positions import EXPOSURE_TABLES, land_position, read_exposures
from solvencia.stages.step import Step

_LIMITS = Note(
    "The risk margin's reference undertaking bears no market risk, and its exposures in other "
    "currencies stay at today's closing rates."
)


def run(run: Run) -> None:
    mcr_floor = run.settings.subsidiaries[run.record.entity].mcr_floor
    run.step(
        "capital",
        partial(_capital, run.rules, mcr_floor),
        [
            *EXPOSURE_TABLES,
            "run_off",
            "reserve_distribution",
            "symmetric_adjustment",
            *MARKET_TABLES,
        ],
        given={"mcr_floor": mcr_floor},
    )


def _capital(rules: RuleSet, mcr_floor: float | None, step: Step) -> None:
    market = read_market(step, rules)
    exposures = read_exposures(step.read, market.currency)
    with blaming(step.file("curves")):
        curve = market.curves_for(market.currency).base
        margin = risk_margin(step.records("run_off", RunOff), curve, rules)
    floor = mcr_floor or _legal_floor(exposures, market, rules, step)
    adjustment = read_symmetric_adjustment(step, rules)
    percentile = {
        row["line"]: row["amount"]
        for row in step.read("reserve_distribution").to_pylist()
        if row["measure"] == "percentile_margin" and row["segment"] is None
    }
    margins = [
        replace(each, percentile_margin=percentile.get(each.line)) for each in margin.by_line
    ]
    land_position(step, exposures, solo_position(exposures, margins, adjustment, floor, rules))
    step.add("reference_capital", margin.projection)
    step.note(_LIMITS)


def _legal_floor(exposures: Exposures, market: Market, rules: RuleSet, step: Step) -> float:
    currency = rules.mcr.absolute_floors.currency
    floor = absolute_floor({provision.line for provision in exposures.provisions}, rules)
    translated = "" if currency == market.currency else ", translated at the closing rate"
    step.note(
        Note(
            f"The MCR's absolute floor is the Directive's {currency} {floor:,.0f} for these lines"
            f"{translated}. The setting mcr_floor takes the national amount instead."
        )
    )
    return floor * market.closing_rate(currency)

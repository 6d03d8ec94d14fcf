"""Lands the curves and exchange rates on which all later stages value."""

from functools import partial

from solvencia.lake.runs import NIGHTLY
from solvencia.markets.market import Market
from solvencia.notes import Note
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Moves, Subsidiary
from solvencia.stages.context import Run
from solvencia.stages.market_data import BASIC, OBLIGATIONS, UNMOVED
from solvencia.stages.measures import marked_portfolios, measures_on_curves
from solvencia.stages.nightly import MOVE_TABLES, land_market_moves
from solvencia.stages.pull import NIGHT_TABLES
from solvencia.stages.quotes import QUOTE_TABLES, QuotedMarket, moved_rates, read_exchange_rates
from solvencia.stages.step import NIGHT, Step
from solvencia.stages.variations import is_taken_away


def run(run: Run) -> None:
    moves = Moves(rates=run.moves.rates, currencies=run.moves.currencies)
    subsidiary = run.settings.subsidiaries.get(run.record.entity)
    reads = [*QUOTE_TABLES, *(NIGHT + each for each in QUOTE_TABLES if each in NIGHT_TABLES)]
    given = moves.model_dump() | {
        "day": run.record.valuation_date,
        "nightly": run.record.basis == NIGHTLY,
    }
    if subsidiary is None:
        run.step("market", partial(_land_rates, moves), reads, given)
        return
    if run.record.basis == NIGHTLY:
        tables = [*MOVE_TABLES, *(NIGHT + each for each in MOVE_TABLES)]
        run.step("market.moves", partial(land_market_moves, run.rules), tables, given)
    given |= subsidiary.model_dump(include={"volatility_adjustment", "extrapolation_phase_in"})
    for without in (*measures_on_curves(run), ""):
        marking = partial(_land_portfolios, run.rules, without)
        run.step("market.portfolios", marking, ["marked_portfolios"], without=without)
        landing = partial(_land_market, run.rules, subsidiary, moves, without)
        run.step("market", landing, reads, given, without=without)


def _land_rates(moves: Moves, step: Step) -> None:
    unmoved = read_exchange_rates(step)[1]
    rows = [
        {"quoted_currency": currency, "per_euro": rate, "unmoved_per_euro": unmoved[currency]}
        for currency, rate in sorted(moved_rates(step.at_night(), moves).items())
        if currency in unmoved
    ]
    step.add("closing_rates", rows)


def _land_portfolios(rules: RuleSet, without: str, step: Step) -> None:
    step.add("portfolios", marked_portfolios(step, rules, without))


def _land_market(
    rules: RuleSet, subsidiary: Subsidiary, moves: Moves, without: str, step: Step
) -> None:
    _land_rates(moves, step)
    quoted = QuotedMarket(step.at_night(), rules, subsidiary, moves)
    basic, notes = quoted.market()
    land_curves(step, BASIC, basic)
    step.note(*notes)
    if subsidiary.volatility_adjustment and not is_taken_away("volatility_adjustment", without):
        land_curves(step, OBLIGATIONS, quoted.market(adjusted=True)[0])
        step.note(Note("Obligations are discounted with the volatility adjustment."))
    if moves.rates or step.run.basis == NIGHTLY:
        land_curves(step, UNMOVED, QuotedMarket(step, rules, subsidiary).market()[0])


def land_curves(step: Step, use: str, market: Market) -> None:
    rows = [
        {"use": use, "curve_currency": currency, "maturity": maturity}
        | {"rate": rate, "rate_up": up, "rate_down": down}
        for currency, curves in market.curves.items()
        for maturity, (rate, up, down) in enumerate(
            zip(*(each.spot_rates for each in curves.all), strict=True), start=1
        )
    ]
    step.add("discount_curves", rows)

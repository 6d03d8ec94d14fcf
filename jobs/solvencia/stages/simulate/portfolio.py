"""Lands the market risk of an entity's portfolio, and the errors of its revaluation."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from datetime import date

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.model.market import MarketRisk
from solvencia.capital.model.outcome import tail_measures
from solvencia.capital.model.portfolio import FEWEST_PERIODS, Portfolio, Replay
from solvencia.markets.factors import LONGEST, PROPERTY, SHAPES, Factors, Moves, in_currency
from solvencia.notes import Note, listed, warning
from solvencia.settings.simulation import InternalModel
from solvencia.stages.market_data import read_market
from solvencia.stages.simulate.capital import copula_of
from solvencia.stages.simulate.entities import Entity
from solvencia.stages.step import Step
from solvencia.stats.draws import Draws, scenario_blocks
from solvencia.stats.tails import Tail

_MOST_SCENARIOS = 100_000
# Of the SCR: an error beyond this is warned of.
_MATERIAL_ERROR = 0.02


def land_portfolio_risk(step: Step, entity: Entity, settings: InternalModel) -> None:
    assembly, copula = entity.assembly, copula_of(entity, settings)
    risks = {
        "investments": assembly.sorting.investment_risk(assembly.insurers),
        "net": assembly.sorting.market_risk(assembly.insurers),
    }
    portfolios = {
        name: Portfolio(x, assembly.assumed.calibration.histories) for name, x in risks.items()
    }
    portfolios = {name: each for name, each in portfolios.items() if each.factors}
    drawn: dict[str, list[Floats]] = {name: [] for name in portfolios}
    for block in scenario_blocks(min(settings.scenarios, _MOST_SCENARIOS)):
        draws = Draws(copula, settings.seed, block)
        for name, each in portfolios.items():
            drawn[name].append(each.drawn_losses(draws))
    for name, portfolio in portfolios.items():
        subject = {"subject": name}
        methods = {
            "parametric": portfolio.parametric(assembly.assumed.drivers),
            "historical": portfolio.historical(entity.setting.random("historical")),
            "monte_carlo": tail_measures(Tail.of(np.concatenate(drawn[name]))),
        }
        for method, measures in methods.items():
            rows = [{"method": method, "measure": n} | asdict(x) for n, x in measures.items()]
            step.add("portfolio_risk", [subject | each for each in rows])
        step.add("var_backtests", [subject | asdict(each) for each in portfolio.backtests()])
        replays = _replays(portfolio, settings)
        step.add("crisis_replays", [subject | _row(*each) for each in replays.items()])
        missed = [each for each in settings.crises if each not in replays]
        step.note(*_gaps(portfolio, missed), about=f"Portfolio VaR, {name}")


def _replays(portfolio: Portfolio, settings: InternalModel) -> dict[str, Replay]:
    def month(text: str) -> int:
        return int(np.datetime64(text, "M").astype(np.int64))

    found = {
        name: portfolio.replay(month(e.start), month(e.end)) for name, e in settings.crises.items()
    }
    return {name: x for name, x in (found | {"worst_year": portfolio.worst_year()}).items() if x}


def _row(name: str, replay: Replay) -> dict[str, object]:
    def last_day(month: int) -> date:
        day: date = (np.datetime64(month + 1, "M").astype("datetime64[D]") - 1).item()
        return day

    days = {"start": last_day(replay.start), "end": last_day(replay.end)}
    return {
        "crisis": name,
        "loss": replay.loss,
        "unmoved_factors": ", ".join(replay.unmoved) or None,
        **days,
    }


def _gaps(portfolio: Portfolio, crises: list[str]) -> Iterator[Note]:
    if portfolio.past is None:
        text = f"the factors share fewer than {FEWEST_PERIODS} periods of history"
        yield Note(f"There is no historical VaR or back-test, because {text}.")
    elif names := portfolio.without_history:
        yield warning(f"The historical VaR and the back-test hold still: {listed(names, 20)}.")
    if crises:
        yield Note(f"The history does not reach these crises: {listed(crises, 20)}.")


def land_model_errors(step: Step, entity: Entity) -> None:
    """The standard shocks twist the curves, and move funds by what no grid has."""
    (insurer,), sorting = entity.assembly.insurers, entity.assembly.sorting
    held, fall = insurer.exposures.holdings, sorting.rules.market.property.fall
    on_assets = {
        "market.interest.up": held.value - held.value_up,
        "market.interest.down": held.value - held.value_down,
        "market.property": held.value * held.of_kind("property") * fall,
    }
    whole, assets = (
        entity.assembly.markets[insurer.name],
        sorting.investment_risk([insurer], linked=True),
    )
    for scenario, moves in _standard_moves(step, fall).items():
        of_assets, of_all = (_loss(each, moves) for each in (assets, whole))
        owed = math.fsum(e.net for e in insurer.exposures.losses if e.scenario == scenario)
        for subject, exact, modelled in (
            ("assets", math.fsum(on_assets[scenario] * held.hedge_share), of_assets),
            ("obligations", owed, of_all - of_assets),
        ):
            if not exact:
                continue
            row = {"subject": subject, "scenario": scenario, "exact": exact, "modelled": modelled}
            error = modelled - exact
            step.add("model_errors", [row | {"error": error, "relative_error": error / exact}])
            if abs(error) > _MATERIAL_ERROR * entity.modules["scr"].gross:
                text = f"Under {scenario}, the internal model misses the {subject} by {error:,.0f}."
                step.note(warning(text))


def _loss(risk: MarketRisk, moves: Moves) -> float:
    return float(risk.total_losses(moves)[0])


def _standard_moves(step: Step, fall: float) -> Mapping[str, Moves]:
    found, market = {}, read_market(step)
    for direction in ("up", "down"):
        shapes = {}
        for currency, curves in market.curves.items():
            shift = np.log1p(getattr(curves, direction).spot_rates) - np.log1p(
                curves.base.spot_rates
            )
            shapes[in_currency(SHAPES[0], currency)] = shift.take(
                np.arange(-1, LONGEST), mode="clip"
            )
        whole = dict.fromkeys(shapes, np.ones(1))
        found[f"market.interest.{direction}"] = Moves(Factors({}, shapes), whole, 1)
    return found | {"market.property": Moves(Factors({}), {PROPERTY: np.log1p([-fall])}, 1)}

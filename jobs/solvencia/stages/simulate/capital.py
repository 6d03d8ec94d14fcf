"""Spreads the scenarios over the engine, and lands economic capital."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from solvencia.capital.model.market import drawn_moves
from solvencia.capital.model.outcome import LEVELS, Outcome, tail_measures
from solvencia.capital.model.scenarios import Model
from solvencia.capital.model.shocks import STAND_INS
from solvencia.markets.factors import MORTALITY_TREND
from solvencia.notes import Note, listed
from solvencia.settings.simulation import InternalModel
from solvencia.stages.simulate.entities import Entity
from solvencia.stages.step import Step
from solvencia.stats.draws import BLOCK_SCENARIOS, Copula, scenario_blocks
from solvencia.stats.measures import Estimate
from solvencia.stats.resampling import student_interval
from solvencia.stats.tails import CONFIDENCE, Bounded

Row = Mapping[str, Any]

_ON_TOP_OF_THE_BSCR = ("operational", "lac_tp", "other_undertakings")
_CONVENTIONS = Note(
    "The internal model moves today's balance sheet by a year's surprises, before tax. It counts "
    "no expected return or profit on new business, and holds the risk margin, the volatility "
    "adjustment and implied volatilities still. Ring fences restrict nothing in it."
)


def copula_of(entity: Entity, settings: InternalModel) -> Copula:
    drivers = entity.assembly.assumed.drivers
    return Copula.of(drivers.names, drivers.matrix, settings.degrees_of_freedom)


def model_of(entity: Entity, settings: InternalModel) -> Model:
    return Model(copula_of(entity, settings), settings.seed, entity.assembly.risks())


def land_economic_capital(step: Step, entity: Entity, settings: InternalModel) -> None:
    model, blocks = model_of(entity, settings), scenario_blocks(settings.scenarios)
    simulated = step.engine.stream(model.simulate, blocks, f"{step.run.entity}: simulating")
    outcome = Outcome.of(simulated, entity.own_funds)
    measures = _measures(outcome, entity).items()
    step.add("economic_capital", [{"measure": name} | asdict(each) for name, each in measures])
    step.add("own_funds_distribution", _distribution(outcome, entity.own_funds))
    step.add("risk_capital", _parts(outcome, entity))
    step.add("critical_scenarios", _critical(outcome, model, entity, blocks))
    step.note(_CONVENTIONS, *_defaults(outcome, entity, settings))


def _measures(outcome: Outcome, entity: Entity) -> dict[str, Bounded]:
    def bounded(each: Estimate) -> Bounded:
        interval = student_interval(each.value, each.sampling_error, CONFIDENCE, math.inf)
        return Bounded(each.value, *interval)

    modules = entity.modules
    charges = [modules[name].gross for name in ("bscr", *_ON_TOP_OF_THE_BSCR) if name in modules]
    return tail_measures(outcome.tail) | {
        "ruin_probability": outcome.ruin,
        "mean_loss": bounded(outcome.summary.mean),
        "std_deviation": bounded(outcome.summary.deviation),
        "own_funds": Bounded(entity.own_funds),
        "standard_formula": Bounded(math.fsum(charges)),
    }


def _distribution(outcome: Outcome, own_funds: float) -> Iterator[Row]:
    for level in reversed(LEVELS):
        yield {"level": round(1 - level, 6), "own_funds": own_funds - outcome.loss_at(level)}


def _parts(outcome: Outcome, entity: Entity) -> Iterator[Row]:
    for each in outcome.by_part():
        kind, name = each.part
        if kind == "member" and not entity.is_group:
            continue
        var, charge = each.alone["var_995"], entity.modules.get(name) if kind != "member" else None
        yield {
            "kind": kind,
            "name": name,
            "var_995": var.amount,
            "lower": var.lower,
            "upper": var.upper,
            "tvar_99": each.alone["tvar_99"].amount,
            "allocated_var": each.allocated_var,
            "allocated_tvar": each.allocated_tvar,
            "standard_formula": charge and charge.net,
        }


def _critical(outcome: Outcome, model: Model, entity: Entity, blocks: list[range]) -> Iterator[Row]:
    factors = entity.assembly.assumed.calibration.factors
    kinds = ("risk", "member") if entity.is_group else ("risk",)
    for place in outcome.critical_places:
        block, within = divmod(scenario := int(outcome.scenarios[place]), BLOCK_SCENARIOS)
        moves = drawn_moves(factors, model.draws(blocks[block]))
        values = {("total", "loss"): outcome.tail.losses[place]}
        values |= {e: outcome.in_tail[e][place] for e in sorted(outcome.alone) if e.kind in kinds}
        values |= {("factor", name): each[within] for name, each in moves.changes.items()}
        row = {"scenario": scenario, "rank": place + 1}
        yield from (row | {"kind": k, "name": n, "value": x} for (k, n), x in values.items())


def _defaults(outcome: Outcome, entity: Entity, settings: InternalModel) -> Iterator[Note]:
    risks = {each.name for each in outcome.alone if each.kind == "risk"}
    if names := [each for each in STAND_INS if each in risks]:
        yield Note(f"These are normal, with their standard charge as VaR: {listed(names, 20)}.")
    if risks & {"life.mortality", "life.longevity"} and f"life.{MORTALITY_TREND}" not in risks:
        yield Note("With no mortality_experience, there is no risk in the trend of mortality.")
    if any(each.startswith(("life.", "health.slt.")) for each in risks):
        yield Note(
            "Life losses are linear in the standard shocks, which are taken as 1 in 200, and are "
            "those of today's markets."
        )
    covers = (x for each in entity.assembly.insurers for x in each.exposures.catastrophes.covers)
    if any(each.kind == "per_risk" for each in covers):
        yield Note("An excess of loss has the share of a change in reserves that it has of them.")
    if any(each.endswith(".catastrophe") for each in risks):
        own = f", but for {listed(sorted(settings.catastrophes))}" if settings.catastrophes else ""
        yield Note(f"Catastrophes have the default frequency and tail{own}.")
    if any(each.supplied.charges or each.supplied.adjustments for each in entity.assembly.insurers):
        yield Note("What is supplied above a calculated charge is a normal loss; a relief is not.")

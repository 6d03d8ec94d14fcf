"""The internal model, for a subsidiary or for the group, and the market risk of its portfolio."""

from functools import partial

from solvencia.lake.runs import NIGHTLY, WORKING
from solvencia.settings.simulation import InternalModel
from solvencia.stages.consolidate.member_runs import member_runs
from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES
from solvencia.stages.project.conditions import CONDITION_TABLES, conditions_of
from solvencia.stages.reserve.histories import HISTORY_TABLES, reserved_segments
from solvencia.stages.simulate import entities
from solvencia.stages.simulate.assumptions import Setting, land_calibration
from solvencia.stages.simulate.capital import land_economic_capital
from solvencia.stages.simulate.histories import HISTORIES
from solvencia.stages.simulate.policies import land_policy_responses
from solvencia.stages.simulate.portfolio import land_model_errors, land_portfolio_risk
from solvencia.stages.simulate.risk_neutral import land_risk_neutral
from solvencia.stages.simulate.segments import SEGMENT_RISK_TABLES, land_segment_risks
from solvencia.stages.step import Step


def run(run: Run) -> None:
    model = run.settings.internal_model
    if not model or not _is_simulated(run, model):
        run.step("simulate", lambda _: None)
        return
    setting = Setting.of(run.settings, model, run.rules)
    given: dict[str, object] = {"model": model.model_dump(), "currencies": setting.currencies}
    run.step(
        "simulate.calibration",
        partial(land_calibration, setting),
        HISTORIES,
        given,
        any_entity=True,
    )
    reads = [*HISTORIES, *MARKET_TABLES, "scr", "own_funds"]
    is_group = run.record.entity == run.settings.group.id
    if is_group:
        members = member_runs(run)
        reading = partial(entities.read_group, run, members, setting)
        given |= {
            "members": {each.name: each.fingerprint_of("simulate") for each in members},
            "settings": run.settings.for_consolidation(),
        }
    else:
        _land_exposures(run)
        reading, reads = partial(entities.read_solo, setting), [*reads, *entities.SOLO_TABLES]
        neutral = partial(land_risk_neutral, setting)
        run.step("simulate.risk_neutral", neutral, [*reads, "rate_models"], given)

    def landing(step: Step) -> None:
        entity = reading(step)
        land_economic_capital(step, entity, model)
        land_portfolio_risk(step, entity, model)
        if not is_group:
            land_model_errors(step, entity)

    run.step("simulate", landing, reads, given)


def _is_simulated(run: Run, model: InternalModel) -> bool:
    return run.record.basis != WORKING and (run.record.basis != NIGHTLY or model.nightly)


def _land_exposures(run: Run) -> None:
    subsidiary = run.settings.subsidiaries[run.record.entity]
    if subsidiary.writes("life"):
        conditions, given = conditions_of(run)
        landing = partial(land_policy_responses, conditions)
        run.step("simulate.policies", landing, ["policies", *CONDITION_TABLES], given)
    reserved = partial(reserved_segments, subsidiary.year_end_month, run.rules)
    run.step(
        "simulate.segments",
        partial(land_segment_risks, run.rules, run.moves.claims, reserved),
        [*HISTORY_TABLES, *SEGMENT_RISK_TABLES],
        {"year_end": subsidiary.year_end_month, "claims": run.moves.claims},
    )

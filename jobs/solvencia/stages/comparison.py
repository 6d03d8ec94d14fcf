"""Closes the same inputs under two rule sets and the blends between them, or for other regimes."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from solvencia.engine import engine_settings, open_engine
from solvencia.errors import UsageError, choose_from
from solvencia.rules import BLENDED_PARTS, blend_name, choose_rules, require_rule_set
from solvencia.rules.regimes import REGIMES
from solvencia.settings.workspace import Workspace
from solvencia.stages import order
from solvencia.stages.close import CloseRequest, Outcome, run_entities

log = logging.getLogger(__name__)


def close_step_by_step(
    workspace: Workspace, request: CloseRequest, rule_sets: Sequence[str]
) -> list[Outcome]:
    """Working runs under the earlier rules, with each of `BLENDED_PARTS` in turn from the later
    ones, and under the later rules. It ends at the first close that has errors."""
    for name in rule_sets:
        require_rule_set(name)
    if len(set(rule_sets)) != 2 or len(rule_sets) != 2:
        raise UsageError("Name two rule sets, such as --rules 2019,2027.")
    earlier, later = sorted(rule_sets)
    settings = workspace.settings
    entities = _entities(workspace, request)
    # The ends come first: what either refuses is then said under its own name.
    blends = [blend_name(earlier, later, part) for part in BLENDED_PARTS]
    outcomes = {}
    with open_engine(engine_settings(settings.engine, request.engine, request.master)) as engine:
        for rules in (earlier, later, *blends):
            log.info("Closing under the rules %s", rules)
            outcomes[rules] = run_entities(
                workspace, request, entities, engine, working_rules=rules
            )
            if outcomes[rules].errors:
                return [outcomes[rules]]
    return [outcomes[rules] for rules in (earlier, *blends, later)]


def close_for_regimes(workspace: Workspace, request: CloseRequest, names: Sequence[str]) -> Outcome:
    """Working runs that end with these regimes. `all` stands for those in the settings."""
    settings = workspace.settings
    if list(names) != ["all"]:
        for name in (each for each in names if each not in REGIMES):
            raise UsageError(
                f"There is no regime {name!r}. {choose_from(name, [*REGIMES, 'all'])}."
            )
        chosen = settings.regimes.model_copy(update={"compared": list(dict.fromkeys(names))})
        workspace = replace(workspace, settings=settings.model_copy(update={"regimes": chosen}))
    rules = choose_rules(workspace.valuation_date(request.valuation_date), request.rules).name
    request, entities = replace(request, what_if=order.REGIMES), _entities(workspace, request)
    with open_engine(engine_settings(settings.engine, request.engine, request.master)) as engine:
        return run_entities(workspace, request, entities, engine, working_rules=rules)


def _entities(workspace: Workspace, request: CloseRequest) -> list[str]:
    """The group needs all its members."""
    settings = workspace.settings
    if request.entity:
        workspace.require_entity(request.entity)
    return [request.entity] if request.entity in settings.subsidiaries else settings.entities

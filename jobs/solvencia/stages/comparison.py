"""Closes the same inputs under two rule sets, and under the blends between them."""

import logging
from collections.abc import Sequence

from solvencia.engine import engine_settings, open_engine
from solvencia.errors import UsageError
from solvencia.rules import BLENDED_PARTS, blend_name, require_rule_set
from solvencia.settings.workspace import Workspace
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
    entities = [request.entity] if request.entity in settings.subsidiaries else settings.entities
    if request.entity:
        workspace.require_entity(request.entity)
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

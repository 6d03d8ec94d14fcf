"""The validations: EIOPA's by their BV numbers, and those that follow from the law as `†`."""

from solvencia.reports.templates.checks import between, funds, provisions, requirements
from solvencia.reports.templates.checks.check import Check
from solvencia.rules.parameters import RuleSet


def all_checks(rules: RuleSet, *, group: bool) -> list[Check]:
    """Their factors are those of the rule set."""
    return [
        *provisions.balance_sheet(),
        *provisions.life(),
        *provisions.non_life(),
        *provisions.triangles(),
        *(funds.of_the_group(rules) if group else funds.of_an_insurer(rules)),
        *requirements.scr(group=group),
        *requirements.modules(rules),
        *requirements.operational(rules),
        *funds.mcr(rules),
        *between.of_any_entity(rules),
        *(between.of_the_group() if group else between.of_an_insurer(rules)),
    ]

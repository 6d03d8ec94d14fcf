"""The life, health and non-life modules, and what each reinsurer saves of them."""

import math

from solvencia.capital.exposures import Underwriting, in_direct_lines
from solvencia.capital.premium_reserve import premium_reserve_charge
from solvencia.capital.tree import PREMIUM_AND_RESERVE, Charge, Tree, scenario_charges
from solvencia.rules.parameters import RuleSet

MODULES = ("life", "health", "non_life")


def underwriting_charges(underwriting: Underwriting, rules: RuleSet) -> dict[str, Charge]:
    leaves = scenario_charges(
        each for each in underwriting.losses if each.scenario.startswith(MODULES)
    )
    volumes = in_direct_lines(underwriting.volumes, rules.lines)
    for module in PREMIUM_AND_RESERVE:
        charge = premium_reserve_charge(volumes, rules.correlations[module], rules.premium_reserve)
        leaves[module] = Charge.of(charge)
    return leaves


def reinsurance_mitigation(underwriting: Underwriting, rules: RuleSet, reinsurer: str) -> float:
    """Art. 196: the capital for underwriting risk without this reinsurer, less that with it."""

    def capital(exposed: Underwriting) -> float:
        tree = Tree(underwriting_charges(exposed, rules), rules)
        return math.fsum(tree.charge(module).gross for module in MODULES)

    return max(capital(underwriting.without(reinsurer)) - capital(underwriting), 0.0)

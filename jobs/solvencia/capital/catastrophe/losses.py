"""Each catastrophe's charge as scenario losses, with what each reinsurer takes off it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from solvencia.capital.catastrophe import health, man_made
from solvencia.capital.catastrophe.natural import NaturalPeril, on_premiums
from solvencia.capital.catastrophe.protection import Protection
from solvencia.capital.catastrophe.risks import Catastrophes, Risk, grouped
from solvencia.capital.exposures import ScenarioLoss
from solvencia.capital.tree import Supplied, modules_below, parts_of
from solvencia.rules.parameters import RuleSet

# A scenario's charge under some reinsurance.
NetCharge = Callable[[Protection], float]
# Units of the reporting currency for one euro. It is asked for only where the law names euros.
Euro = Callable[[], float]


def catastrophe_modules(rules: RuleSet) -> dict[str, str]:
    """The module of each scenario."""
    paths = [
        *modules_below("non_life.catastrophe", rules),
        *modules_below("health.catastrophe", rules),
    ]
    return {path.rpartition(".")[2]: path for path in paths if not parts_of(path, rules)}


def catastrophe_losses(
    exposed: Catastrophes, supplied: Supplied, euro: Euro, rules: RuleSet
) -> Iterator[ScenarioLoss]:
    """A module's rows add up to its charge, and those of all but one reinsurer to the charge
    without that reinsurer. What is supplied is not calculated."""
    modules, covers = catastrophe_modules(rules), exposed.covers
    for scenario, risks in grouped(exposed.risks, lambda risk: risk.scenario).items():
        if supplied.replaces(module := modules[scenario]):
            continue
        charge = net_charge(scenario, risks, exposed, euro, rules)
        net = charge(Protection(covers))
        yield ScenarioLoss.of(module, net)
        for reinsurer in sorted({each.reinsurer for each in exposed.outside_covers}):
            others = Protection([each for each in covers if each.reinsurer != reinsurer])
            if relief := charge(others) - net:
                yield ScenarioLoss.of(module, relief)
                yield ScenarioLoss.of(module, -relief, counterparty=reinsurer)


def net_charge(
    scenario: str, risks: Sequence[Risk], exposed: Catastrophes, euro: Euro, all_rules: RuleSet
) -> NetCharge:
    rules = all_rules.catastrophe
    if scenario in rules.natural:
        return NaturalPeril.of(scenario, risks, exposed, all_rules).charge
    if scenario == "non_proportional_property":
        event = on_premiums(risks, rules.man_made.premium_factor[scenario], rules.places)
        return lambda protection: protection.net(event, scenario)
    if scenario == "motor":
        return partial(man_made.motor, risks, euro=euro(), rules=rules.motor)
    if scenario == "marine":
        return partial(man_made.marine, risks, euro=euro(), rules=rules.man_made)
    charges: dict[str, NetCharge] = {
        "aviation": partial(man_made.largest, risks, scenario=scenario),
        "fire": partial(man_made.largest, risks, scenario=scenario),
        "liability": partial(man_made.liability, risks, rules=rules.man_made),
        "credit": partial(man_made.credit, risks, rules=rules.man_made),
        "other": partial(man_made.other, risks, rules=rules.man_made),
        "mass_accident": partial(health.mass_accident, risks, rules=rules.health),
        "accident_concentration": partial(health.accident_concentration, risks, rules=rules.health),
        "pandemic": partial(health.pandemic, risks, rules=rules.health),
    }
    return charges[scenario]

"""What is supplied beyond a calculated charge, which stands for a risk that the data lack."""

from collections.abc import Iterator, Mapping

from solvencia.capital.model.drivers import CONCENTRATION, Drivers
from solvencia.capital.model.insurer import Insurer
from solvencia.capital.model.scenarios import PARENTS
from solvencia.capital.model.shocks import STAND_INS, Linear
from solvencia.capital.tree import (
    ABSORBING,
    NO_CHARGE,
    WORST_OF,
    Charge,
    is_within,
    scenario_charges,
)
from solvencia.markets.factors import SHAPES, in_currency

_INTEREST = "market.interest"


def supplied_risks(
    insurer: Insurer, added: Mapping[str, Charge], drivers: Drivers
) -> Iterator[Linear]:
    """`added` is by module. A reduction is ignored."""
    amounts = {name: each.net for name, each in added.items() if each.net > 0}
    for module, scenarios in WORST_OF.items():
        own = {name: amounts.pop(f"{module}.{name}", 0.0) for name in scenarios}
        if any(own.values()):
            yield _two_sided(module, own, insurer, drivers)
    for module, amount in amounts.items():
        if module not in (*STAND_INS, *ABSORBING):
            depth = 3 if any(is_within(module, e) for e in ("health.slt", "health.nslt")) else 2
            risk = ".".join(module.split(".")[:depth])
            risk = f"{risk}.supplied" if risk in PARENTS else risk
            yield Linear.at_level(risk, amount, drivers.under(module) or {CONCENTRATION: 1.0})


def _two_sided(
    module: str, added: Mapping[str, float], insurer: Insurer, drivers: Drivers
) -> Linear:
    """A module's scenarios exclude each other. Rates are those of the insurer's own currency."""
    driver, rise = module, added["up"]
    if module == _INTEREST:
        level = in_currency(SHAPES[0], insurer.exposures.currency)
        driver = level if level in drivers.names else CONCENTRATION
    else:
        charges = scenario_charges(insurer.exposures.losses)
        rising = {name: charges.get(f"{module}.{name}", NO_CHARGE).net for name in ("up", "mass")}
        rise = max(each + added[name] for name, each in rising.items()) - max(rising.values())
    unit = Linear.at_level(module, 1.0, {driver: 1.0})
    return Linear(module, unit.drivers, rise * unit.rise, added["down"] * unit.rise)

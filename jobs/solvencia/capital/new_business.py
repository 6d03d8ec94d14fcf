"""The market SCR of a profit test's policies and bonds (Art. 164 to 167 and 176)."""

from collections.abc import Sequence

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.exposures import ScenarioLoss
from solvencia.capital.spread import table_stress
from solvencia.capital.tree import Charge, Tree, scenario_charges
from solvencia.life.profit_test import BackingBond, Endowment, risky_prices
from solvencia.markets.alm import Sensitivity
from solvencia.markets.curves import Curve, ShockedCurves
from solvencia.markets.ladders import summed
from solvencia.rules.parameters import RuleSet


def revalued(
    inflows: Floats, market_value: float, outgo: Floats, spreads: Floats, curves: ShockedCurves
) -> tuple[Floats, Floats]:
    """Assets and liabilities on the base, the upward and the downward curve. The assets are scaled
    once to their market value, and spreads and outgo stay as they are."""
    assets = np.array(
        [inflows @ risky_prices(each, spreads[: len(inflows)]) for each in curves.all]
    )
    liabilities = curves.discount_factors(np.arange(1, len(outgo) + 1)) @ outgo
    return assets * market_value / assets[0], liabilities


def at_its_yield(bond: BackingBond) -> Sensitivity:
    flat = Curve(bond.curve.currency, np.full(bond.term, bond.coupon_rate))
    return Sensitivity.of(np.append(0.0, bond.flows * flat.discount_factors(bond.years)), flat)


def market_requirement(
    policies: Sequence[Endowment], curves: ShockedCurves, step: int | None, rules: RuleSet
) -> dict[str, Charge]:
    """`step` is the bonds' credit quality, or None if they bear no spread risk."""
    bonds, premiums = [each.bond for each in policies], np.array([e.premium for e in policies])
    inflows, outgo = summed(*(e.flows for e in bonds)), summed(*(e.outgo for e in policies))
    assets, liabilities = revalued(inflows, premiums.sum(), outgo, bonds[0].spreads, curves)
    base, up, down = (assets - liabilities).tolist()
    losses = {"market.interest.up": base - up, "market.interest.down": base - down}
    if step is not None:
        durations = np.array([at_its_yield(each).modified_duration for each in bonds])
        shocks = rules.market.spread
        floored = np.maximum(durations, shocks.minimum_duration)
        losses["market.spread"] = premiums @ table_stress(
            shocks.rated, np.full(len(bonds), step), floored
        )
    leaves = scenario_charges(ScenarioLoss.of(name, each) for name, each in losses.items())
    tree = Tree(leaves, rules)
    return {name: tree.charge(name) for name in ("market", "market.interest", *leaves)}

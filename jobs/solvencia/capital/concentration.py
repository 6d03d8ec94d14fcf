"""Market risk concentrations (Art. 182 to 187)."""

import math

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.holdings import DERIVATIVES, UNRATED, Holdings
from solvencia.capital.spread import (
    favoured_covered,
    free_of_risk,
    in_default_risk,
    sovereign_steps,
)
from solvencia.rules.market import MarketRules
from solvencia.rules.parameters import RuleSet

# A mean of equal steps may come out a hair above them, and must not be rounded up for that.
_ROUNDING = 1e-9


def concentration_charge(holdings: Holdings, other_assets: float, rules: RuleSet) -> float:
    """The root of the sum, over single names, of (factor x excess over the threshold)^2."""
    in_base = ~holdings.linked & ~holdings.of_kind("cash", *DERIVATIVES)
    in_base &= ~in_default_risk(holdings, rules) & ~holdings.concentration_exempt
    assets = math.fsum(holdings.value[in_base]) + other_assets
    market, limits = rules.market, rules.market.concentration
    held = holdings.where(in_base & ~free_of_risk(holdings, market) & (holdings.value > 0))

    buildings, covered = held.of_kind("property"), favoured_covered(held, market.spread)
    sovereign, steps = sovereign_steps(held, market) != UNRATED, len(limits.factor)
    squares = []
    for members, threshold, factor in (
        (buildings, [limits.property_threshold] * steps, [limits.property_factor] * steps),
        (covered, [limits.covered_threshold] * steps, limits.factor),
        (sovereign, limits.threshold, limits.other_sovereign_factor),
        (~(buildings | covered | sovereign), limits.threshold, limits.factor),
    ):
        named = held.where(members)
        name = np.unique(named.single_name, return_inverse=True)[1]
        exposure = np.bincount(name, named.value)
        mean = np.bincount(name, named.value * _steps(named, market)) / exposure
        step = np.ceil(mean - _ROUNDING).astype(np.int64)
        excess = np.maximum(exposure - np.array(threshold)[step] * assets, 0.0)
        squares.append(math.fsum((np.array(factor)[step] * excess) ** 2))
    return math.sqrt(math.fsum(squares))


def _steps(holdings: Holdings, rules: MarketRules) -> Floats:
    """Art. 182(4) to (11)."""
    limits, ratio = rules.concentration, holdings.solvency_ratio
    unrated = np.where(
        np.isnan(ratio), limits.unrated_step, limits.step_by_solvency_ratio.of(ratio)
    )
    rated = np.where(
        holdings.treatment == "regional", rules.spread.regional_step, holdings.credit_quality_step
    )
    return np.where(rated == UNRATED, unrated, rated)

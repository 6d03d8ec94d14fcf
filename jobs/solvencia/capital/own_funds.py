"""Own funds by tier, and the limits on counting them (Art. 69 to 82)."""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass

from solvencia.rules.parameters import TierLimits


@dataclass(frozen=True)
class Tiers:
    tier1_unrestricted: float
    tier1_restricted: float
    tier2: float
    tier3: float

    @property
    def total(self) -> float:
        return math.fsum(astuple(self))


def available_own_funds(excess_of_assets: float, items: Mapping[str, float]) -> Tiers:
    """Basic own funds. Net deferred tax assets move from the first tier to the third (Art. 76)."""
    tax = items.get("deferred_tax_assets", 0.0) - items.get("deferred_tax_liabilities", 0.0)
    tax_asset = max(tax, 0.0)
    return Tiers(
        tier1_unrestricted=excess_of_assets - items.get("foreseeable_dividends", 0.0) - tax_asset,
        tier1_restricted=items.get("subordinated_tier1", 0.0),
        tier2=items.get("subordinated_tier2", 0.0),
        tier3=items.get("subordinated_tier3", 0.0) + tax_asset,
    )


def eligible_for_scr(available: Tiers, scr: float, limits: TierLimits) -> Tiers:
    """Art. 82(1) and (3)."""
    restricted, tier2 = _split_restricted(available, limits)
    room = limits.lower_tiers_share_of_scr * scr
    tier2 = min(tier2, room)
    tier3 = min(available.tier3, limits.tier3_share_of_scr * scr, room - tier2)
    return Tiers(available.tier1_unrestricted, restricted, tier2, tier3)


def eligible_for_mcr(available: Tiers, mcr: float, limits: TierLimits) -> Tiers:
    """Art. 82(2) and (3)."""
    restricted, tier2 = _split_restricted(available, limits)
    tier2 = min(tier2, limits.tier2_share_of_mcr * mcr)
    return Tiers(available.tier1_unrestricted, restricted, tier2, 0.0)


def _split_restricted(available: Tiers, limits: TierLimits) -> tuple[float, float]:
    """Restricted tier 1 within its limit, and tier 2 with what exceeds that limit."""
    share = limits.restricted_share_of_tier1
    limit = max(available.tier1_unrestricted, 0.0) * share / (1 - share)
    restricted = min(available.tier1_restricted, limit)
    return restricted, available.tier2 + available.tier1_restricted - restricted

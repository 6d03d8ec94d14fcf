"""Own funds by tier, and the limits on counting them (Art. 68 to 82)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, fields

from solvencia.capital.exposures import Status
from solvencia.rules.parameters import TierLimits

UNRESTRICTED = "tier1_unrestricted"
# Parts of the excess of assets over liabilities that the reconciliation reserve leaves out.
_IN_THE_EXCESS = {
    "ordinary_capital": UNRESTRICTED,
    "surplus_funds": UNRESTRICTED,
    "preference_shares": "tier1_restricted",
    "net_deferred_tax_assets": "tier3",
}
_DEDUCTED = ("own_shares", "foreseeable_dividends", "ring_fenced_surplus")
_BEYOND_THE_EXCESS = {
    "subordinated_tier1": "tier1_restricted",
    "subordinated_tier2": "tier2",
    "subordinated_tier3": "tier3",
    "ancillary_tier2": "tier2_ancillary",
    "ancillary_tier3": "tier3_ancillary",
}
TIER_OF = _IN_THE_EXCESS | _BEYOND_THE_EXCESS


@dataclass(frozen=True)
class FundItem:
    item: str
    tier: str
    amount: float
    status: Status = "calculated"


@dataclass(frozen=True)
class Tiers:
    tier1_unrestricted: float
    tier1_restricted: float
    tier2: float
    tier3: float
    tier2_ancillary: float = 0.0
    tier3_ancillary: float = 0.0

    @classmethod
    def of(cls, items: Iterable[FundItem]) -> "Tiers":
        listed, names = list(items), [each.name for each in fields(cls)]
        return cls(
            *(math.fsum(each.amount for each in listed if each.tier == name) for name in names)
        )

    def __add__(self, other: "Tiers") -> "Tiers":
        return Tiers(*map(math.fsum, zip(astuple(self), astuple(other), strict=True)))

    @property
    def total(self) -> float:
        return math.fsum(astuple(self))


def own_fund_items(excess: float, status: Status, amounts: Mapping[str, float]) -> list[FundItem]:
    """Rows named after the reconciliation reserve add up to it (Art. 70)."""
    reserve = [FundItem("reconciliation_reserve.excess", UNRESTRICTED, excess, status)]
    reserve += [
        FundItem(f"reconciliation_reserve.{name}", UNRESTRICTED, -amounts[name])
        for name in (*_DEDUCTED, *_IN_THE_EXCESS)
        if amounts.get(name)
    ]
    return reserve + [
        FundItem(name, tier, amounts[name]) for name, tier in TIER_OF.items() if amounts.get(name)
    ]


def amounts_of(items: Iterable[FundItem]) -> dict[str, float]:
    """The amounts that `own_fund_items` made these from."""
    listed = {each.item: each.amount for each in items}
    deducted = {name: -listed.get(f"reconciliation_reserve.{name}", 0.0) for name in _DEDUCTED}
    return deducted | {name: listed.get(name, 0.0) for name in TIER_OF}


def eligible_for_scr(available: Tiers, scr: float, limits: TierLimits) -> Tiers:
    """Art. 82(1) and (3). Within a tier, basic own funds count before ancillary ones."""
    restricted, tier2 = _split_restricted(available, limits)
    room = limits.lower_tiers_share_of_scr * scr
    tier2, ancillary2 = _filled(room, tier2, available.tier2_ancillary)
    room = min(limits.tier3_share_of_scr * scr, room - tier2 - ancillary2)
    tier3, ancillary3 = _filled(room, available.tier3, available.tier3_ancillary)
    return Tiers(available.tier1_unrestricted, restricted, tier2, tier3, ancillary2, ancillary3)


def eligible_for_mcr(available: Tiers, mcr: float, limits: TierLimits) -> Tiers:
    """Art. 82(2) and (3)."""
    restricted, tier2 = _split_restricted(available, limits)
    tier2 = min(tier2, limits.tier2_share_of_mcr * mcr)
    return Tiers(available.tier1_unrestricted, restricted, tier2, 0.0)


def _filled(room: float, basic: float, ancillary: float) -> tuple[float, float]:
    return min(basic, room), min(ancillary, max(room - basic, 0.0))


def _split_restricted(available: Tiers, limits: TierLimits) -> tuple[float, float]:
    """Restricted tier 1 within its limit, and tier 2 with what exceeds that limit."""
    share = limits.restricted_share_of_tier1
    limit = max(available.tier1_unrestricted, 0.0) * share / (1 - share)
    restricted = min(available.tier1_restricted, limit)
    return restricted, available.tier2 + available.tier1_restricted - restricted

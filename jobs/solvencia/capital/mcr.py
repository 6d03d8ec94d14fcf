"""The minimum capital requirement (Art. 248 to 253)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from solvencia.capital.exposures import Volume, gross_volume, in_direct_lines, net_volume
from solvencia.rules.parameters import McrRules, RuleSet


@dataclass(frozen=True)
class Floors:
    """The insurer's absolute floor, and that of each business that it writes."""

    whole: float
    by_business: Mapping[str, float]

    def scaled(self, factor: float) -> "Floors":
        parts = {name: each * factor for name, each in self.by_business.items()}
        return Floors(self.whole * factor, parts)


@dataclass(frozen=True)
class NotionalMcr:
    business: str
    linear_mcr: float
    notional_scr: float
    absolute_floor: float
    notional_mcr: float


def linear_parts(volumes: Sequence[Volume], rules: RuleSet) -> dict[str, float]:
    """The linear MCR of `life` and of `non_life`, as far as they are written."""
    return {
        business: linear_mcr(in_direct_lines(own, rules.lines), rules.mcr)
        for business, own in _by_business(volumes, rules).items()
    }


def linear_mcr(volumes: Sequence[Volume], rules: McrRules) -> float:
    """Factors on net provisions without risk margin, written premiums and capital at risk.

    Each line's volume is floored at zero (Art. 250 and 251).
    """
    terms = [rules.capital_at_risk * net_volume(volumes, "capital_at_risk")]
    for line, factors in rules.by_line.items():
        of_line = [volume for volume in volumes if volume.line == line]
        bonuses = net_volume(of_line, "discretionary_benefits")
        others = net_volume(of_line, "technical_provisions") - bonuses
        terms.append(factors.provisions * max(others, 0.0))
        terms.append(rules.discretionary_benefits * max(bonuses, 0.0))
        terms.append(factors.written_premium * max(net_volume(of_line, "written_last_year"), 0.0))
    return math.fsum(terms)


def minimum_capital(linear: float, scr: float, floor: float, rules: McrRules) -> float:
    """The linear MCR within its corridor around the SCR, and at least the absolute floor."""
    combined = min(max(linear, rules.scr_floor * scr), rules.scr_cap * scr)
    return max(combined, floor)


def notional_mcrs(
    linear: Mapping[str, float], scr: float, floors: Floors, rules: McrRules
) -> list[NotionalMcr]:
    """Art. 252, for a composite. The SCR, with any add-on, is shared like the linear MCR."""
    whole, notional = math.fsum(linear.values()), []
    for business, own in linear.items() if len(linear) > 1 else ():
        share, floor = scr * own / whole if whole else 0.0, floors.by_business[business]
        mcr = minimum_capital(own, share, floor, rules)
        notional.append(NotionalMcr(business, own, share, floor, mcr))
    return notional


def absolute_floors(volumes: Sequence[Volume], rules: RuleSet) -> Floors:
    """Dir. 129(1)(d) and Art. 253, in the currency of the law."""
    law, by_business = rules.mcr.absolute_floors, _by_business(volumes, rules)
    lines = [rules.lines.by_name[each.line] for each in by_business.get("non_life", ())]
    non_life = (
        law.non_life_with_liability if any(x.liability_class for x in lines) else law.non_life
    )
    floors = {name: law.life if name == "life" else non_life for name in by_business}
    # Life premiums are delivered as earned, which for life business is all but the same.
    life = gross_volume(by_business.get("life", ()), "earned_last_year")
    others = gross_volume(by_business.get("non_life", ()), "written_last_year")
    minor = law.minor_share * (life + others)
    if len(floors) > 1 and minor > 0:
        if life <= minor:
            return Floors(non_life, floors)
        if others <= minor and all(line.module == "health" for line in lines):
            return Floors(law.life, floors)
    return Floors(math.fsum(floors.values()), floors)


def _by_business(volumes: Sequence[Volume], rules: RuleSet) -> dict[str, list[Volume]]:
    """Annuities from non-life claims are of the non-life business, if there is any (Art. 252)."""
    lines = rules.lines.by_name
    has_non_life = any(not lines[each.line].is_life for each in volumes)
    parts: dict[str, list[Volume]] = {"life": [], "non_life": []}
    for each in volumes:
        line = lines[each.line]
        is_life = line.is_life and not (line.from_non_life and has_non_life)
        parts["life" if is_life else "non_life"].append(each)
    return {business: own for business, own in parts.items() if own}

"""The minimum capital requirement (Art. 248 to 253)."""

import math
from collections.abc import Iterable, Sequence

from solvencia.capital.exposures import Volume, net_volume
from solvencia.rules.parameters import McrRules, RuleSet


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


def absolute_floor(lines: Iterable[str], rules: RuleSet) -> float:
    """Dir. 129(1)(d) for an insurer that writes these lines, in the currency of the law."""
    floors = rules.mcr.absolute_floors
    written = [rules.lines.by_name[line] for line in lines]
    non_life = [line for line in written if not line.is_life]
    floor = floors.life if len(non_life) < len(written) else 0.0
    if any(line.liability_class for line in non_life):
        return floor + floors.non_life_with_liability
    return floor + (floors.non_life if non_life else 0.0)

"""Premium and reserve risk of non-life and of health not similar to life."""

import math
from collections.abc import Sequence

from solvencia.capital.exposures import ADJUSTED, Volume, net_volume
from solvencia.rules.base import Correlation
from solvencia.rules.parameters import PremiumReserveRules
from solvencia.stats.correlation import correlated_sum


def premium_reserve_charge(
    volumes: Sequence[Volume], correlation: Correlation, rules: PremiumReserveRules
) -> float:
    """3 x sigma x V over the lines that `correlation` names (Art. 115 to 117, 146 to 148)."""
    deviations = []
    for line in correlation.names:
        of_line = [volume for volume in volumes if volume.line == line]
        if not of_line:
            deviations.append(0.0)
            continue
        concentration = regional_concentration(of_line) if rules.by_line[line].regional else 1.0
        premium, reserve = volume_measures(of_line)
        deviations.append(line_deviation(line, premium, reserve, concentration, rules))
    return rules.multiple * correlated_sum(deviations, correlation.matrix)


def line_deviation(
    line: str, premium: float, reserve: float, concentration: float, rules: PremiumReserveRules
) -> float:
    """sigma x V of one line, in currency units (Art. 116(2), 117(2))."""
    sigma = rules.by_line[line]
    of_premium = sigma.premium * sigma.non_proportional_factor * premium
    of_reserve = sigma.reserve * reserve
    regional = rules.undiversified_share + (1 - rules.undiversified_share) * concentration
    return math.sqrt(of_premium**2 + of_premium * of_reserve + of_reserve**2) * regional


def regional_concentration(volumes: Sequence[Volume]) -> float:
    """DIV of Annex III. It is 1, no diversification, unless every volume names its region."""
    placed = [volume for volume in volumes if not volume.segment.startswith(ADJUSTED)]
    sizes = {
        region: sum(volume_measures([volume for volume in placed if volume.region == region]))
        for region in {volume.region for volume in placed}
    }
    if sizes.get(None) or not any(sizes.values()):
        return 1.0
    return math.fsum(size**2 for size in sizes.values()) / math.fsum(sizes.values()) ** 2


def volume_measures(volumes: Sequence[Volume]) -> tuple[float, float]:
    """The premium and the reserve volume (Art. 116(3) and (6))."""
    one_year = max(net_volume(volumes, "earned_next_year"), net_volume(volumes, "earned_last_year"))
    premium = max(one_year + net_volume(volumes, "earned_later"), 0.0)
    return premium, max(net_volume(volumes, "claims_provision"), 0.0)

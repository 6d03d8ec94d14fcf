"""Health catastrophes (Art. 160 to 163), after reinsurance. Sums insured are of all persons."""

import math
from collections.abc import Mapping, Sequence

from solvencia.capital.catastrophe.protection import Hit, Protection, hits
from solvencia.capital.catastrophe.risks import Risk, grouped
from solvencia.rules.catastrophe import HealthCatastrophes


def mass_accident(
    risks: Sequence[Risk], protection: Protection, rules: HealthCatastrophes
) -> float:
    """Art. 161, for the countries of Annex XVI."""
    charges = []
    for country, rows in grouped(risks, lambda risk: risk.country).items():
        affected = [rules.share_affected.get(country, 0.0)]
        event = _event(rows, rules.accident_events)
        charges.append(protection.net(event, "mass_accident", country, affected))
    return math.hypot(*sorted(charges))


def accident_concentration(
    risks: Sequence[Risk], protection: Protection, rules: HealthCatastrophes
) -> float:
    """Art. 162: in each country, the building that costs most."""
    charges = [
        max(
            protection.net(
                _event(building, rules.accident_events), "accident_concentration", country
            )
            for building in grouped(rows, lambda risk: risk.risk).values()
        )
        for country, rows in grouped(risks, lambda risk: risk.country).items()
    ]
    return math.hypot(*sorted(charges))


def pandemic(risks: Sequence[Risk], protection: Protection, rules: HealthCatastrophes) -> float:
    """Art. 163."""
    return protection.net(_event(risks, rules.pandemic_events), "pandemic")


def _event(risks: Sequence[Risk], shares: Mapping[str, float]) -> list[Hit]:
    return hits((risk, shares[risk.event] * risk.sum_insured) for risk in risks)

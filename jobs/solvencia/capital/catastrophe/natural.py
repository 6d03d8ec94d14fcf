"""Natural catastrophes and non-proportional property reinsurance (Art. 120 to 127)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.catastrophe.protection import Hit, Protection, hits
from solvencia.capital.catastrophe.risks import Catastrophes, Risk, grouped
from solvencia.errors import refusal
from solvencia.rules.catastrophe import Peril, Places
from solvencia.rules.parameters import RuleSet
from solvencia.stats.correlation import correlated_sum

_MOTOR = "other_motor"
# The zone under which a user gives a country's highest weight.
_HIGHEST = "highest"


@dataclass(frozen=True)
class NaturalPeril:
    """Each country's specified loss, and the loss elsewhere, before reinsurance."""

    name: str
    peril: Peril
    by_country: dict[str, list[Hit]]
    elsewhere: list[Hit]

    @classmethod
    def of(
        cls, name: str, risks: Sequence[Risk], zones: Catastrophes, rules: RuleSet
    ) -> "NaturalPeril":
        peril, places = rules.catastrophe.natural[name], rules.catastrophe.places
        by_country = grouped(risks, lambda risk: risk.country)
        specified = {
            country: _Country(name, country, zones, rules).specified_loss(by_country[country])
            for country in sorted(set(by_country) & set(peril.factor))
        }
        outside = [risk for risk in risks if risk.country not in places.europe]
        return cls(
            name,
            peril,
            specified,
            on_premiums(outside, peril.premium_factor, places, places.first_other_region),
        )

    def charge(self, protection: Protection) -> float:
        """Each country takes the sequence of events that is worse after reinsurance."""
        peril, countries = self.peril, list(self.by_country)
        charges = [
            max(protection.net(event, self.name, country, each) for each in peril.sequences)
            for country, event in self.by_country.items()
        ]
        matrix = [[peril.correlation(one, other) for other in countries] for one in countries]
        return math.hypot(
            correlated_sum(charges, matrix), protection.net(self.elsewhere, self.name)
        )


def on_premiums(
    risks: Sequence[Risk], factor: float, places: Places, first_region: int = 1
) -> list[Hit]:
    """factor x (0.5 x DIV + 0.5) x premium, with a DIV of 1 unless all regions count."""
    by_region = grouped(risks, lambda risk: risk.region or 0)
    premiums = [math.fsum(risk.premium for risk in each) for each in by_region.values()]
    concentration = 1.0
    if any(premiums) and min(by_region) >= first_region:
        concentration = math.fsum(each**2 for each in premiums) / math.fsum(premiums) ** 2
    factor *= places.undiversified_share + (1 - places.undiversified_share) * concentration
    return hits((risk, factor * risk.premium) for risk in risks)


@dataclass(frozen=True)
class _Country:
    name: str
    country: str
    tables: Catastrophes
    rules: RuleSet

    def specified_loss(self, risks: Sequence[Risk]) -> list[Hit]:
        """Shared among segments by their weighted sums insured."""
        by_zone = grouped((each for each in risks if each.sum_insured), lambda risk: risk.zone)
        weights, zones = self._weights(), sorted(by_zone)
        weighted = [self._weighted(by_zone[zone], self._weight(zone, weights)) for zone in zones]
        sums = np.array([math.fsum(loss for _, loss in each) for each in weighted])
        if not sums.any():
            return []
        matrix = self._matrix({zone: place for place, zone in enumerate(zones)})
        share = math.sqrt(math.fsum((np.outer(sums, sums) * matrix).ravel())) / math.fsum(sums)
        return hits((risk, loss * share) for each in weighted for risk, loss in each)

    def _weighted(self, risks: Sequence[Risk], weight: float) -> list[tuple[Risk, float]]:
        """One zone's weighted sums insured, together at most what its policies can pay."""
        peril, lines = self.rules.catastrophe.natural[self.name], self.rules.lines.by_name
        losses = []
        for risk in risks:
            is_motor = _MOTOR in (risk.line, lines[risk.line].counts_as)
            insured = risk.sum_insured * (peril.motor_multiple if is_motor else 1.0)
            losses.append(peril.factor[self.country] * weight * insured)
        whole, limit = math.fsum(losses), math.fsum(risk.limit or math.inf for risk in risks)
        capped = limit / whole if whole > limit else 1.0
        return [(risk, loss * capped) for risk, loss in zip(risks, losses, strict=True)]

    def _weights(self) -> dict[str, float]:
        own = (self.name, self.country)
        return {z.zone: z.weight for z in self.tables.zones if (z.peril, z.country) == own}

    def _weight(self, zone: str, weights: dict[str, float]) -> float:
        """Without a zone, the country's highest (Art. 90b)."""
        highest = self.rules.catastrophe.natural[self.name].highest_weight.get(self.country)
        weight = weights.get(zone) if zone else weights.get(_HIGHEST, highest)
        if weight is None:
            subject = f"zone {zone!r} has no weight" if zone else "no zone weight is known"
            raise refusal(
                f"{self.name} in {self.country}: {subject} under the {self.rules.name} rules",
                "Give it from Annex X in the table `zones`"
                + f", as the zone {_HIGHEST!r}" * (not zone),
            )
        return weight

    def _matrix(self, places: dict[str, int]) -> Floats:
        """A pair that is not given, and what has no zone, are fully correlated."""
        matrix = np.ones((len(places), len(places)))
        for each in self.tables.zone_correlations:
            is_own = (each.peril, each.country) == (self.name, self.country)
            if is_own and each.zone in places and each.other_zone in places:
                one, other = places[each.zone], places[each.other_zone]
                matrix[one, other] = matrix[other, one] = each.correlation
        return matrix

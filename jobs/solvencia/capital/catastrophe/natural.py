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
        return cls(name, peril, specified, on_premiums(outside, peril.premium_factor, places))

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


def on_premiums(risks: Sequence[Risk], factor: float, places: Places) -> list[Hit]:
    """factor x (0.5 x DIV + 0.5) x premium, with a DIV of 1 unless all regions count."""
    by_region = grouped(risks, lambda risk: risk.region or 0)
    premiums = [math.fsum(risk.premium for risk in each) for each in by_region.values()]
    concentration = 1.0
    if any(premiums) and min(by_region) >= places.first_other_region:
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
        peril, weights = self.rules.catastrophe.natural[self.name], self._weights()
        weighted = []
        for risk in (each for each in risks if each.sum_insured):
            line = self.rules.lines.by_name[risk.line].counts_as or risk.line
            insured = risk.sum_insured * (peril.motor_multiple if line == _MOTOR else 1.0)
            loss = peril.factor[self.country] * self._weight(risk.zone, weights) * insured
            weighted.append((risk, min(loss, risk.limit or math.inf)))
        zones = sorted({risk.zone for risk, _ in weighted})
        places = {zone: place for place, zone in enumerate(zones)}
        by_zone = np.zeros(len(zones))
        np.add.at(by_zone, [places[risk.zone] for risk, _ in weighted], [x for _, x in weighted])
        if not by_zone.any():
            return []
        specified = math.sqrt(
            math.fsum((np.outer(by_zone, by_zone) * self._matrix(places)).ravel())
        )
        return hits((risk, loss * specified / by_zone.sum()) for risk, loss in weighted)

    def _weights(self) -> dict[str, float]:
        own = (self.name, self.country)
        return {z.zone: z.weight for z in self.tables.zones if (z.peril, z.country) == own}

    def _weight(self, zone: str, weights: dict[str, float]) -> float:
        """Without a zone, the country's highest (Art. 90b)."""
        highest = self.rules.catastrophe.natural[self.name].highest_weight.get(self.country)
        weight = weights.get(zone) if zone else highest or max(weights.values(), default=None)
        if weight is None:
            subject = f"zone {zone!r} has no weight" if zone else "no zone weight is known"
            raise refusal(
                f"{self.name} in {self.country}: {subject} under the {self.rules.name} rules",
                "Give it from Annex X in the table `zones`" + "; the highest will do" * (not zone),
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

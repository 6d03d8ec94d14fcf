"""What a catastrophe of any size costs each insurer after reinsurance.

A size is a multiple of the standard formula's gross loss.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from solvencia.capital.catastrophe.losses import Euro, catastrophe_modules, net_charge
from solvencia.capital.catastrophe.natural import NaturalPeril
from solvencia.capital.catastrophe.protection import Hit, Protection
from solvencia.capital.catastrophe.risks import Catastrophes, InternalCover, grouped
from solvencia.capital.model.insurer import Insurer
from solvencia.rules.parameters import RuleSet

# The standard formula's loss is the total loss of a risk, so there is none larger.
TOTAL_LOSSES = ("marine", "aviation", "fire", "accident_concentration")

# These strike one insurer's own risk. The others strike all in their country.
_OWN = ("motor", *TOTAL_LOSSES)
_ELSEWHERE = "elsewhere"


@dataclass(frozen=True)
class Strike:
    """`net` takes the sizes of a year's events; only a natural peril, which has `hits`, takes
    more than one. `reach` is the gross loss of all that share its covers. `currency` is that of
    the segments that it strikes, if they have one."""

    scenario: str
    place: str
    gross: float
    reach: float
    net: Callable[..., float]
    hits: Sequence[Hit] = ()
    currency: str = ""


@dataclass(frozen=True)
class _Scaled(Protection):
    size: float = 1.0

    def net_of_sequence(
        self, events: Sequence[Sequence[Hit]], scenario: str, country: str = ""
    ) -> float:
        scaled = [[replace(e, amount=e.amount * self.size) for e in event] for event in events]
        return super().net_of_sequence(scaled, scenario, country)


@dataclass(frozen=True)
class _Together:
    """Members that one event takes through the same cover. They share its net loss like the net
    losses that each would have alone."""

    net: Callable[..., float]
    alone: Mapping[str, Strike]
    _known: dict[tuple[float, ...], dict[str, float]] = field(default_factory=dict)

    def part(self, member: str, *sizes: float) -> float:
        if sizes not in self._known:
            weights = {name: each.net(*sizes) for name, each in self.alone.items()}
            if not any(weights.values()):
                weights = {name: each.gross for name, each in self.alone.items()}
            unit = self.net(*sizes) / math.fsum(weights.values())
            self._known[sizes] = {name: unit * each for name, each in weights.items()}
        return self._known[sizes][member]


@dataclass(frozen=True)
class Strikes:
    """On a solo insurer, or on all that a group consolidates."""

    insurers: Sequence[Insurer]
    euro: Euro
    rules: RuleSet

    @cached_property
    def protection(self) -> Protection:
        return Protection([x for each in self.insurers for x in each.exposures.catastrophes.covers])

    @cached_property
    def by_insurer(self) -> dict[str, list[Strike]]:
        found = {
            each.name: {(x.scenario, x.place): x for x in self._alone(each)}
            for each in self.insurers
        }
        for event in sorted({event for own in found.values() for event in own}):
            alone = {e: found[e][event] for e in self._linked(event[0]) if event in found[e]}
            if len(alone) > 1:
                together = _Together(self._pooled(*event, alone), alone)
                reach = math.fsum(each.gross for each in alone.values())
                for name, each in alone.items():
                    found[name][event] = replace(
                        each, reach=reach, net=partial(together.part, name)
                    )
        return {name: list(own.values()) for name, own in found.items()}

    def _alone(self, insurer: Insurer) -> Iterator[Strike]:
        exposed, modules = insurer.exposures.catastrophes, catastrophe_modules(self.rules)
        for name, risks in sorted(grouped(exposed.risks, lambda risk: risk.scenario).items()):
            if insurer.supplied.replaces(modules[name]):
                continue
            if name in self.rules.catastrophe.natural:
                peril = NaturalPeril.of(name, risks, exposed, self.rules)
                for place, hits in (*peril.by_country.items(), (_ELSEWHERE, peril.elsewhere)):
                    if gross := math.fsum(hit.amount for hit in hits):
                        net = partial(_net_of_year, self.protection, hits, name, place)
                        currency = insurer.currency_of({hit.segment for hit in hits})
                        yield Strike(name, place, gross, gross, net, hits, currency)
                continue
            charge = net_charge(name, risks, exposed, self.euro, self.rules)
            if gross := charge(Protection(())):
                net = partial(_net_of_one, self.protection, charge, 1.0)
                currency = insurer.currency_of({risk.segment for risk in risks})
                yield Strike(name, insurer.name * (name in _OWN), gross, gross, net, (), currency)

    def _linked(self, scenario: str) -> list[str]:
        """Those with internal reinsurance, if an acceptor has a cover by event."""
        covers = self.protection.covers
        covered = {e.cedant for e in covers if (e.kind, e.scenario) == ("per_event", scenario)}
        internal = [each for each in covers if isinstance(each, InternalCover)]
        if not any(each.reinsurer in covered for each in internal):
            return []
        parties = {name for each in internal for name in (each.cedant, each.reinsurer)}
        return [each.name for each in self.insurers if each.name in parties]

    def _pooled(self, name: str, place: str, alone: Mapping[str, Strike]) -> Callable[..., float]:
        if hits := [hit for each in alone.values() for hit in each.hits]:
            return partial(_net_of_year, self.protection, hits, name, place)
        exposed = (each.exposures.catastrophes for each in self.insurers if each.name in alone)
        risks = [risk for each in exposed for risk in each.risks if risk.scenario == name]
        charge = net_charge(name, risks, Catastrophes(), self.euro, self.rules)
        # The law diversifies a pooled book, whereas this one event strikes each member in full.
        unit = math.fsum(each.gross for each in alone.values()) / charge(Protection(()))
        return partial(_net_of_one, self.protection, charge, unit)


def _net_of_year(
    protection: Protection, hits: Sequence[Hit], peril: str, place: str, *sizes: float
) -> float:
    return protection.net(hits, peril, "" if place == _ELSEWHERE else place, sizes)


def _net_of_one(
    protection: Protection, charge: Callable[[Protection], float], unit: float, size: float
) -> float:
    return charge(_Scaled(protection.covers, unit * size))

"""What is left of a catastrophe's gross loss after reinsurance (Art. 119 to 135, 208)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from solvencia.capital.catastrophe.risks import Cover, Risk


@dataclass(frozen=True)
class Hit:
    """A gross loss on one segment, in so many equal claims; in none if all are too small for an
    excess of loss by risk."""

    cedant: str
    segment: str
    amount: float
    claims: float = 0


def hits(losses: Iterable[tuple[Risk, float]], *, large: bool = False) -> list[Hit]:
    """One for each segment. A `large` loss is one claim, or as many as its rows count."""
    by_segment = defaultdict(list)
    for risk, amount in losses:
        by_segment[risk.cedant, risk.segment].append((amount, risk.count))
    merged = {key: [*map(math.fsum, zip(*rows, strict=True))] for key, rows in by_segment.items()}
    return [Hit(*key, amount, large * max(count, 1)) for key, (amount, count) in merged.items()]


@dataclass(frozen=True)
class Protection:
    """Excess of loss by risk comes first, then quota shares, and then covers by event."""

    covers: Sequence[Cover]

    def net(
        self, event: Sequence[Hit], scenario: str, country: str = "", shares: Sequence[float] = (1,)
    ) -> float:
        """The fall in own funds from these `shares` of an event, one after the other."""
        events = [[replace(hit, amount=hit.amount * each) for hit in event] for each in shares]
        return self.net_of_sequence(events, scenario, country)

    def net_of_sequence(
        self, events: Sequence[Sequence[Hit]], scenario: str, country: str = ""
    ) -> float:
        """With reinstatement premiums. The events share each cover's reinstatements."""
        losses = []
        for cedant in {hit.cedant for event in events for hit in event}:
            own = [each for each in self.covers if each.cedant == cedant]
            kept = [
                [(hit.segment, _kept(hit, own)) for hit in event if hit.cedant == cedant]
                for event in events
            ]
            losses += [amount for event in kept for _, amount in event]
            for cover in (each for each in own if _meets(each, scenario, country)):
                covered = [
                    math.fsum(x for name, x in event if cover.segment in ("", name))
                    for event in kept
                ]
                losses.append(-_relief(cover, covered))
        return max(math.fsum(losses), 0.0)


def _meets(cover: Cover, scenario: str, country: str) -> bool:
    return (cover.kind, cover.scenario) == ("per_event", scenario) and cover.country in (
        "",
        country,
    )


def _layer(loss: float, cover: Cover) -> float:
    return min(max(loss - cover.retention, 0.0), cover.limit or math.inf)


def _kept(hit: Hit, covers: Sequence[Cover]) -> float:
    own = [each for each in covers if each.segment == hit.segment]
    layers = [each for each in own if each.kind == "per_risk" and hit.claims]
    per_claim = math.fsum(each.share * _layer(hit.amount / hit.claims, each) for each in layers)
    ceded = math.fsum(each.share for each in own if each.kind == "quota_share")
    return (hit.amount - per_claim * hit.claims) * (1 - ceded)


def _relief(cover: Cover, events: Sequence[float]) -> float:
    """Recoveries less reinstatement premiums, which are in proportion to the cover used."""
    recovered = math.fsum(_layer(loss, cover) for loss in events)
    if cover.limit is None:
        return cover.share * recovered
    recovered = min(recovered, cover.limit * (1 + cover.reinstatements))
    reinstated = min(recovered / cover.limit, cover.reinstatements)
    return cover.share * (recovered - reinstated * cover.reinstatement_premium)

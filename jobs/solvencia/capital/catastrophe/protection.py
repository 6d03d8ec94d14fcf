"""What is left of a catastrophe's gross loss after reinsurance (Art. 119 to 135, 208)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from solvencia.capital.catastrophe.risks import Cover, InternalCover, Risk


@dataclass(frozen=True)
class Hit:
    """A gross loss on one segment, in so many equal claims; in none if all are too small for an
    excess of loss by risk. `ceded_last` is the part of it under each treaty that applies last."""

    cedant: str
    segment: str
    amount: float
    claims: float = 0
    ceded_last: tuple[tuple[Cover, float], ...] = ()


def hits(losses: Iterable[tuple[Risk, float]], *, large: bool = False) -> list[Hit]:
    """One for each segment. A `large` loss is one claim, or as many as its rows count."""
    by_segment = defaultdict(list)
    for risk, amount in losses:
        by_segment[risk.cedant, risk.segment].append((amount, risk.count))
    merged = {key: [*map(math.fsum, zip(*rows, strict=True))] for key, rows in by_segment.items()}
    return [Hit(*key, amount, large * max(count, 1)) for key, (amount, count) in merged.items()]


@dataclass(frozen=True)
class Protection:
    """Excess of loss by risk comes first, then quota shares, and then covers by event. A treaty
    that applies last lowers none of their recoveries, and has its part of those by event."""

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
        borne = [[part for hit in event for part in self._kept(hit)] for event in events]
        losses = [-self._pass_on(borne, scenario, country)]
        losses += [hit.amount for event in borne for hit in event]
        for cedant in {hit.cedant for event in borne for hit in event}:
            losses += [
                -_relief(each, math.fsum(_recoveries(each, borne)))
                for each in self._by_cedant[cedant]
                if _meets(each, scenario, country) and not isinstance(each, InternalCover)
            ]
            losses += [
                -math.fsum(self._taken_last(each, borne, scenario, country))
                for each in self._by_cedant[cedant]
                if each.applies_last and not isinstance(each, InternalCover)
            ]
        return max(math.fsum(losses), 0.0)

    @cached_property
    def _by_cedant(self) -> dict[str, list[Cover]]:
        by_cedant = defaultdict(list)
        for cover in self.covers:
            by_cedant[cover.cedant].append(cover)
        return by_cedant

    @cached_property
    def _internal(self) -> list[InternalCover]:
        return [each for each in self.covers if isinstance(each, InternalCover)]

    def _pass_on(self, borne: Sequence[list[Hit]], scenario: str, country: str) -> float:
        """Adds to the events what members accept under covers by event and treaties that apply
        last, and returns its sum. Each round takes the losses one link further along a chain."""
        ceding = {cover for event in borne for hit in event for cover, _ in hit.ceded_last}
        covers = [each for each in self._internal if _meets(each, scenario, country)]
        if covers or ceding:
            covers += [each for each in self._internal if each.applies_last]
        passed = [[0.0] * len(borne) for _ in covers]
        for _ in covers:
            due = [
                self._taken_last(each, borne, scenario, country)
                if each.applies_last
                else [each.share * amount for amount in _recoveries(each, borne)]
                for each in covers
            ]
            if due == passed:
                break
            for cover, amounts, earlier in zip(covers, due, passed, strict=True):
                for event, amount, done in zip(borne, amounts, earlier, strict=True):
                    event += self._kept(_accepted(cover, amount - done, 0))
            passed = due
        return math.fsum(amount for amounts in passed for amount in amounts)

    def _taken_last(
        self, cover: Cover, events: Sequence[Sequence[Hit]], scenario: str, country: str
    ) -> list[float]:
        """On each event: its part of the loss, less the same part of the recoveries by event."""
        ceded = [
            math.fsum(amount for hit in event for each, amount in hit.ceded_last if each is cover)
            for event in events
        ]
        left = [1.0] * len(events)
        for each in self._by_cedant[cover.cedant] if any(ceded) else ():
            if _meets(each, scenario, country) and each.segment in ("", cover.segment):
                for at, recovered in enumerate(_recoveries(each, events)):
                    left[at] -= recovered and each.share * recovered / _covered(each, events[at])
        return [amount * max(share, 0.0) for amount, share in zip(ceded, left, strict=True)]

    def _kept(self, hit: Hit, passed: tuple[Cover, ...] = ()) -> Iterator[Hit]:
        """What its cedant keeps, and each member that takes a part. It goes round no circle."""
        own = [
            each
            for each in self._by_cedant[hit.cedant]
            if each.segment == hit.segment and each not in passed
        ]
        layers = [
            (each, each.share * _layer(hit.amount / hit.claims, each) * hit.claims)
            for each in own
            if each.kind == "per_risk" and hit.claims
        ]
        quota_shares = [each for each in own if each.kind == "quota_share"]
        taken = [(each, amount) for each, amount in layers if not each.applies_last]
        left = hit.amount - math.fsum(amount for _, amount in taken)
        taken += [(each, each.share * left) for each in quota_shares if not each.applies_last]
        kept = 1 - math.fsum(each.share for each in quota_shares if not each.applies_last)
        last = [(each, kept * amount) for each, amount in layers if each.applies_last]
        left = hit.amount - math.fsum(amount for _, amount in layers)
        last += [(each, each.share * left) for each in quota_shares if each.applies_last]
        amount = hit.amount - math.fsum(amount for _, amount in taken)
        yield replace(hit, amount=amount, ceded_last=tuple(last))
        for cover, amount in taken:
            if isinstance(cover, InternalCover):
                yield from self._kept(_accepted(cover, amount, hit.claims), (*passed, cover))


def _accepted(cover: InternalCover, amount: float, claims: float) -> Hit:
    return Hit(cover.reinsurer, cover.accepted_as, amount, claims)


def _meets(cover: Cover, scenario: str, country: str) -> bool:
    return (cover.kind, cover.scenario) == ("per_event", scenario) and cover.country in (
        "",
        country,
    )


def _layer(loss: float, cover: Cover) -> float:
    return min(max(loss - cover.retention, 0.0), cover.limit or math.inf)


def _recoveries(cover: Cover, events: Sequence[Sequence[Hit]]) -> Iterator[float]:
    """Of the whole layer, on one event after another."""
    left = (cover.limit or math.inf) * (1 + cover.reinstatements)
    for event in events:
        recovered = min(_layer(_covered(cover, event), cover), left)
        left -= recovered
        yield recovered


def _covered(cover: Cover, event: Sequence[Hit]) -> float:
    return math.fsum(
        hit.amount
        for hit in event
        if hit.cedant == cover.cedant and cover.segment in ("", hit.segment)
    )


def _relief(cover: Cover, recovered: float) -> float:
    """Recoveries less reinstatement premiums, which are in proportion to the cover used."""
    reinstated = min(recovered / (cover.limit or math.inf), cover.reinstatements)
    return cover.share * (recovered - reinstated * cover.reinstatement_premium)

"""The measures of all scenarios, and their allocation."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.capital.model.scenarios import BlockOutcome, Part
from solvencia.capital.model.shocks import LEVEL
from solvencia.capital.tree import is_within
from solvencia.stats.measures import Summary, Tally
from solvencia.stats.tails import Bounded, Tail, frequency

TAIL_LEVEL = 0.99
LEVELS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, LEVEL, 0.999)

_NEIGHBOURS = 10
_ROUNDING = 1e-10


def tail_measures(tail: Tail) -> dict[str, Bounded]:
    return {"var_995": tail.value_at_risk(LEVEL), "tvar_99": tail.tail_value_at_risk(TAIL_LEVEL)}


@dataclass(frozen=True)
class PartCapital:
    """The part by itself, and its shares of the whole's measures."""

    part: Part
    alone: Mapping[str, Bounded]
    allocated_var: float
    allocated_tvar: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """`scenarios` and `in_tail` are in the order of the `tail`."""

    tail: Tail
    scenarios: Integers
    in_tail: Mapping[Part, Floats]
    alone: Mapping[Part, Mapping[str, Bounded]]
    summary: Summary
    ruin: Bounded

    @classmethod
    def of(cls, blocks: Iterable[BlockOutcome], own_funds: float) -> Self:
        """Of each block only the worst scenarios are kept."""
        tally, count, ruined, kept = Tally(), 0, 0, []
        for block in blocks:
            tally.add(block.losses)
            count, ruined = (
                count + len(block.losses),
                ruined + int((block.losses > own_funds).sum()),
            )
            kept.append(replace(block, losses=np.empty(0)))
        totals = np.concatenate([each.totals for each in kept])
        order = np.argsort(-totals, kind="stable")
        in_tail, alone = {}, {}
        for part in kept[0].largest:
            largest = np.concatenate([each.largest[part] for each in kept])
            in_tail[part] = np.concatenate([each.in_worst[part] for each in kept])[order]
            # A kind of market risk that nothing is exposed to has only rounding.
            size = max(np.abs(largest).max(), np.abs(in_tail[part]).max())
            if size > _ROUNDING * np.abs(totals).max():
                alone[part] = tail_measures(Tail.of(largest, count))
        scenarios = np.concatenate([each.worst for each in kept])[order]
        ruin = frequency(ruined, count)
        return cls(
            Tail(totals[order], count), scenarios, in_tail, alone, tally.summary(LEVELS), ruin
        )

    def by_part(self) -> Iterator[PartCapital]:
        """Risks add up to the whole and to their modules, and members to the whole."""
        shares: dict[Part, Floats] = {}
        for kind in ("risk", "member"):
            parts = [each for each in self.in_tail if each.kind == kind]
            losses = np.array([self.in_tail[each] for each in parts])
            both = (
                self.tail.quantile_shares(losses, LEVEL),
                self.tail.tail_shares(losses, TAIL_LEVEL),
            )
            shares |= dict(zip(parts, np.transpose(both), strict=True))
        for part in (each for each in self.in_tail if each.kind == "module"):
            below = [
                x for e, x in shares.items() if e.kind == "risk" and is_within(e.name, part.name)
            ]
            shares[part] = np.sum(below, axis=0)
        for part in sorted(self.alone, key=lambda each: (each.kind == "member", each.name)):
            yield PartCapital(part, self.alone[part], *shares[part].tolist())

    def loss_at(self, level: float) -> float:
        """One of the `LEVELS`."""
        in_tail = level >= TAIL_LEVEL
        return self.tail.value_at_risk(level).amount if in_tail else self.summary.var[level].value

    @property
    def critical_places(self) -> range:
        """In the tail, of the scenarios around the VaR."""
        place = self.tail.place(LEVEL)
        return range(place - _NEIGHBOURS, place + _NEIGHBOURS + 1)

"""Simulates a block of years, and keeps what its worst ones need."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.capital.tree import PREMIUM_AND_RESERVE, is_within
from solvencia.stats.draws import BLOCK_SCENARIOS, Copula, Draws

PARENTS = (
    *("market", "default", "life", "health", "health.slt", "health.nslt", "non_life"),
    *PREMIUM_AND_RESERVE,
)
# No measure reads beyond the worst 1.2% of all scenarios. That a block has more of those than this
# has a chance of about one in a hundred billion.
_KEPT = BLOCK_SCENARIOS // 50


class Risk(Protocol):
    def losses(self, draws: Draws) -> Iterator[tuple[str, Floats]]:
        """The fall in own funds in each scenario, under the names that it is reported by."""


class Part(NamedTuple):
    """A `risk`, a `module` of several, or a `member`."""

    kind: str
    name: str


@dataclass(frozen=True, eq=False)
class BlockOutcome:
    """`worst` numbers the scenarios with the largest `losses`. `in_worst` has each part's loss in
    those, and `largest` its own largest losses."""

    losses: Floats
    worst: Integers
    totals: Floats
    in_worst: Mapping[Part, Floats]
    largest: Mapping[Part, Floats]


@dataclass(frozen=True)
class Model:
    """`risks` are by member."""

    copula: Copula
    seed: int
    risks: Mapping[str, Sequence[Risk]]

    def draws(self, block: range) -> Draws:
        return Draws(self.copula, self.seed, block)

    def losses(self, block: range) -> dict[Part, Floats]:
        draws = self.draws(block)
        parts = {Part("member", name): np.zeros(draws.size) for name in self.risks}
        for member, risks in self.risks.items():
            for name, losses in (each for risk in risks for each in risk.losses(draws)):
                parts[Part("member", member)] += losses
                risk = Part("risk", name)
                parts[risk] = parts[risk] + losses if risk in parts else losses
        for parent in PARENTS:
            if below := [
                x for e, x in parts.items() if e.kind == "risk" and is_within(e.name, parent)
            ]:
                parts[Part("module", parent)] = sum(below[1:], below[0])
        return parts

    def simulate(self, block: range) -> BlockOutcome:
        parts, first = self.losses(block), max(len(block) - _KEPT, 0)
        total = sum((x for part, x in parts.items() if part.kind == "member"), np.zeros(len(block)))
        worst = np.argsort(total, kind="stable")[first:]
        return BlockOutcome(
            losses=total,
            worst=block.start + worst,
            totals=total[worst],
            in_worst={part: each[worst] for part, each in parts.items()},
            largest={
                part: np.partition(each, first)[first:].copy() for part, each in parts.items()
            },
        )

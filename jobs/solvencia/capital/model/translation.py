"""Translates losses that are not the markets' own at each scenario's exchange rates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.model.market import INTERACTION, drawn_moves
from solvencia.capital.model.scenarios import Risk
from solvencia.markets.factors import Factors
from solvencia.stats.draws import Draws


class InCurrency(Risk, Protocol):
    @property
    def currency(self) -> str:
        """In which its losses are paid; blank for the insurer's own."""


@dataclass(frozen=True)
class Abroad:
    """`risks` whose losses are paid in a `currency` other than `home`, and given at today's rate.

    Each is reported so, since it is then by itself. What the rate's move over the year adds to
    their sum is an interaction.
    """

    risks: Sequence[Risk]
    currency: str
    home: str
    factors: Factors

    def losses(self, draws: Draws) -> Iterator[tuple[str, Floats]]:
        total = np.zeros(draws.size)
        for name, losses in (each for risk in self.risks for each in risk.losses(draws)):
            total += losses
            yield name, losses
        rate = drawn_moves(self.factors, draws).exchange(self.currency, self.home)
        yield INTERACTION, total * (rate - 1)


def translated(risks: Iterable[InCurrency], own: str, home: str, factors: Factors) -> list[Risk]:
    """Those of an insurer that reports in the currency `own`."""
    by_currency: dict[str, list[Risk]] = defaultdict(list)
    for risk in risks:
        by_currency[risk.currency or own].append(risk)
    at_home = by_currency.pop(home, [])
    return at_home + [Abroad(by_currency[e], e, home, factors) for e in sorted(by_currency)]

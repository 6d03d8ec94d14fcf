"""Defaults of reinsurers, banks and derivatives' counterparties, with one common factor."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import log_ndtr, ndtri

from solvencia.arrays import Floats, Integers
from solvencia.stats.draws import Draws

RISK = "default.type1"

# A default is then as good as certain.
_HIGHEST_HAZARD = 20.0


@dataclass(frozen=True)
class Defaults:
    """Vasicek (1987). Both mappings are by single name, which defaults on all members at once."""

    given_default: Mapping[str, float]
    probabilities: Mapping[str, float]
    correlation: float

    def losses(self, draws: Draws) -> Iterator[tuple[str, Floats]]:
        losses = np.zeros(draws.size)
        for name, amount in self.given_default.items():
            losses[draws.shared((RISK, name), partial(self._scenarios, name, draws))] += amount
        yield RISK, losses

    def _scenarios(self, name: str, draws: Draws) -> Integers:
        """Those that a Poisson process hits, where each is as long as its hazard. That takes a draw
        for each default, and not one for each scenario."""
        chance = self.probabilities[name]
        ends = draws.shared((RISK, chance), partial(self._summed_hazards, chance, draws))
        random = draws.random(RISK, name)
        return np.unique(np.searchsorted(ends, ends[-1] * random.random(random.poisson(ends[-1]))))

    def _summed_hazards(self, chance: float, draws: Draws) -> Floats:
        threshold = ndtri(chance) + math.sqrt(self.correlation) * draws.score(RISK)
        hazards = -log_ndtr(-threshold / math.sqrt(1 - self.correlation))
        return np.cumsum(np.minimum(hazards, _HIGHEST_HAZARD))

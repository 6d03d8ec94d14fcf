"""Risks whose losses are normal, and sized by a shock of the standard formula."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from solvencia.arrays import Floats
from solvencia.capital.cash_flows import ladder_of
from solvencia.capital.exposures import totals
from solvencia.capital.model.drivers import CONCENTRATION, ON_TOP
from solvencia.capital.model.insurer import Insurer
from solvencia.markets.factors import MORTALITY_TREND
from solvencia.rules.parameters import RuleSet
from solvencia.stats.draws import Draws

# The level at which the law's shocks are calibrated (Dir. 101(3)).
LEVEL = 0.995
LIFE_SHOCKS = tuple(
    f"{module}.{name}"
    for module in ("life", "health.slt")
    for name in ("mortality", "longevity", "disability", "expense", "revision", "lapse")
)
# These have no model of their own, and take their charge.
STAND_INS = (CONCENTRATION, "default.type2", "non_life.lapse", "health.nslt.lapse", *ON_TOP)


@dataclass(frozen=True)
class Linear:
    """The losses for each deviation by which the `drivers`' score rises, and falls."""

    risk: str
    drivers: Mapping[str, float]
    rise: float
    fall: float

    @classmethod
    def at_level(
        cls, risk: str, loss: float, drivers: Mapping[str, float] | None = None
    ) -> "Linear":
        slope = loss / float(ndtri(LEVEL))
        return cls(risk, drivers or {risk: 1.0}, slope, -slope)

    def losses(self, draws: Draws) -> Iterator[tuple[str, Floats]]:
        score = draws.shared(tuple(self.drivers.items()), lambda: draws.combined(self.drivers))
        yield self.risk, score * np.where(score > 0, self.rise, -self.fall)


def life_shocks(insurer: Insurer, multiples: Mapping[str, float]) -> Iterator[Linear]:
    """From the policy-by-policy losses, after reinsurance and changes in bonuses. Lapses cost the
    worse of a rise and a mass lapse in one direction, and a fall in the other."""
    losses = totals((each.scenario, each.net) for each in insurer.exposures.losses)
    for risk in LIFE_SHOCKS:
        unit = Linear.at_level(risk, multiples.get(risk, 1.0))
        rise = losses.get(risk, 0.0)
        fall = -rise
        if risk.endswith(".lapse"):
            up, mass, fall = (losses.get(f"{risk}.{each}", 0.0) for each in ("up", "mass", "down"))
            rise = max(up, mass)
        if rise or fall:
            yield Linear(risk, unit.drivers, rise * unit.rise, fall * unit.rise)


def mortality_trend(
    insurer: Insurer, volatility: float, years: float, rules: RuleSet
) -> Iterator[Linear]:
    """A year's step of Lee and Carter's index moves all later rates, and also the drift that was
    estimated on so many `years`. That acts for as long as the benefits' duration."""
    for module, shocks in (("life", rules.life), ("health.slt", rules.health_slt)):
        per_unit = {
            f"{module}.mortality": 1 / shocks.mortality_rise,
            f"{module}.longevity": -1 / shocks.longevity_fall,
        }
        by_segment = totals(
            (each.segment, each.net * per_unit[each.scenario])
            for each in insurer.exposures.losses
            if each.scenario in per_unit
        )
        slope = volatility * math.fsum(
            each * (1 + _benefits_duration(insurer, name) / years)
            for name, each in by_segment.items()
        )
        if slope:
            yield Linear(f"{module}.{MORTALITY_TREND}", {MORTALITY_TREND: 1.0}, slope, -slope)


def _benefits_duration(insurer: Insurer, segment: str) -> float:
    flows = insurer.cash_flows.obligations
    paid = (e for e in flows if e.segment == segment and e.flow in ("benefits", "net_outgo"))
    sizes = np.abs(ladder_of(each for each in paid if not each.reinsurer))
    return float(sizes @ np.arange(len(sizes)) / sizes.sum()) if sizes.any() else 0.0

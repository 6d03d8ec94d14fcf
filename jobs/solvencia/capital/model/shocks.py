"""Risks whose losses are normal, and sized by a shock of the standard formula."""

import itertools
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
    currency: str = ""

    @classmethod
    def at_level(
        cls, risk: str, loss: float, drivers: Mapping[str, float] | None = None
    ) -> "Linear":
        slope = loss / float(ndtri(LEVEL))
        return cls(risk, drivers or {risk: 1.0}, slope, -slope)

    def losses(self, draws: Draws) -> Iterator[tuple[str, Floats]]:
        score = draws.shared(tuple(self.drivers.items()), lambda: draws.combined(self.drivers))
        yield self.risk, score * np.where(score > 0, self.rise, -self.fall)


def by_currency(insurer: Insurer) -> dict[str, dict[str, float]]:
    """And then by scenario: the net losses, at today's closing rates."""
    losses = insurer.exposures.losses
    return {
        currency: totals((e.scenario, e.net) for e in losses if e.exposure_currency == currency)
        for currency in sorted({each.exposure_currency for each in losses})
    }


def life_shocks(insurer: Insurer, multiples: Mapping[str, float]) -> Iterator[Linear]:
    """From the policy-by-policy losses, after reinsurance and changes in bonuses. Lapses cost the
    worse of a rise and a mass lapse in one direction, and a fall in the other."""
    whole = totals((each.scenario, each.net) for each in insurer.exposures.losses)
    for (currency, losses), risk in itertools.product(by_currency(insurer).items(), LIFE_SHOCKS):
        unit = Linear.at_level(risk, multiples.get(risk, 1.0))
        rise = losses.get(risk, 0.0)
        fall = -rise
        if risk.endswith(".lapse"):
            # One of the two happens, in all currencies.
            worse = max(f"{risk}.up", f"{risk}.mass", key=lambda name: whole.get(name, 0.0))
            rise, fall = losses.get(worse, 0.0), losses.get(f"{risk}.down", 0.0)
        if rise or fall:
            yield Linear(risk, unit.drivers, rise * unit.rise, fall * unit.rise, currency)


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
        losses = [each for each in insurer.exposures.losses if each.scenario in per_unit]
        steps = {
            name: volatility * (1 + _benefits_duration(insurer, name) / years)
            for name in {each.segment for each in losses}
        }
        slopes = totals(
            (e.exposure_currency, e.net * per_unit[e.scenario] * steps[e.segment]) for e in losses
        )
        labels = f"{module}.{MORTALITY_TREND}", {MORTALITY_TREND: 1.0}
        yield from (Linear(*labels, x, -x, name) for name, x in sorted(slopes.items()) if x)


def _benefits_duration(insurer: Insurer, segment: str) -> float:
    flows = insurer.cash_flows.obligations
    paid = (e for e in flows if e.segment == segment and e.flow in ("benefits", "net_outgo"))
    sizes = np.abs(ladder_of(each for each in paid if not each.reinsurer))
    return float(sizes @ np.arange(len(sizes)) / sizes.sum()) if sizes.any() else 0.0

"""A regime's own shocks in the form that the valuation takes, and what they cost."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.exposures import Exposures, ScenarioLoss
from solvencia.capital.holdings import Holdings
from solvencia.capital.market import CURRENCY, market_losses
from solvencia.capital.reference_undertaking import RunOff
from solvencia.capital.tree import NO_CHARGE, Charge, add
from solvencia.markets.curves import Curve, ShockedCurves
from solvencia.rules.market import EquityShock
from solvencia.rules.parameters import RuleSet
from solvencia.rules.regimes.shapes import LifeScenarios, RateShocks, Study

GLOBAL_EQUITY = "type1"
# No regime here cuts a short hedge's gains pro rata.
_INSTANT = 1e-9


@dataclass(frozen=True)
class Shocks:
    """`rules` are Solvency II's with these shocks in their place. `spread` gives the share of its
    value that each holding loses."""

    name: str
    rules: RuleSet
    curves: Callable[[Curve], ShockedCurves]
    spread: Callable[[Holdings], Floats]


@dataclass(frozen=True)
class Shocked:
    """The exposures and their run-off as the valuation lands them under some `shocks`."""

    shocks: Shocks
    exposures: Exposures
    run_off: Sequence[RunOff] = ()

    def loss(self, *scenarios: str) -> Charge:
        """Signed: with bonuses as they were, and as they then become. Equity is `equity.global`
        or `equity.other`, a foreign currency such as `currency.up.USD`, and all of them together
        `currency.up`."""
        return add([self._losses.get(each, NO_CHARGE) for each in scenarios])

    @property
    def foreign_currencies(self) -> list[str]:
        return sorted(e.rpartition(".")[2] for e in self._losses if e.startswith("currency.up."))

    def is_valued(self, row: ScenarioLoss | RunOff) -> bool:
        """A supplied book's underwriting losses are those under the shocks of Solvency II."""
        return (row.line, row.segment) not in self._supplied

    @cached_property
    def _supplied(self) -> set[tuple[str | None, str]]:
        return {(e.line, e.segment) for e in self.exposures.provisions if e.status == "supplied"}

    @cached_property
    def _losses(self) -> dict[str, Charge]:
        held = self.exposures.holdings
        rows = [
            each
            for each in market_losses(self.exposures, self.shocks.rules)
            if each.line or each.scenario not in ("market.spread", "market.concentration")
        ]
        rows.append(ScenarioLoss.of("market.spread", float(held.value @ self.shocks.spread(held))))
        rows += [e for e in self.exposures.losses if life_risk(e.scenario) and self.is_valued(e)]
        by_name = defaultdict(list)
        for row in rows:
            for name in self._names(row):
                by_name[name].append(Charge(row.gross, row.net))
        return {name: add(own) for name, own in by_name.items()}

    def _names(self, row: ScenarioLoss) -> list[str]:
        name = life_risk(row.scenario) or row.scenario.removeprefix("market.")
        if row.scenario in CURRENCY:
            is_foreign = row.exposure_currency != self.exposures.currency
            return [name, f"{name}.{row.exposure_currency}"] * is_foreign
        if name.startswith("equity."):
            return ["equity.global" if name == f"equity.{GLOBAL_EQUITY}" else "equity.other"]
        if name == "lapse.mass" and self.shocks.rules.lines.by_name[str(row.line)].linked:
            return [name, "lapse.mass.linked"]
        return [name]


def life_risk(scenario: str) -> str | None:
    """Disability income is life business in all these regimes."""
    for module in ("life.", "health.slt."):
        if scenario.startswith(module):
            return scenario.removeprefix(module)
    return None


def with_shocks(
    rules: RuleSet, life: LifeScenarios, equity: tuple[float, float], estate: float, currency: float
) -> RuleSet:
    """`equity` holds the falls of global and of other shares, and `estate` that of property."""
    others = {"lapse_fall_limit": 1.0, "group_pension_mass_lapse": life.mass_lapse}
    others |= {"recovery_fall": 0.0, "persistency_rise": 0.0}
    lives, market = rules.life.model_copy(update=life.model_dump() | others), rules.market
    by_type = {
        name: EquityShock(fall=equity[name != GLOBAL_EQUITY], adjustment_share=0.0)
        for name in market.equity.by_type
    }
    changed = {
        "equity": market.equity.model_copy(update={"by_type": by_type, "by_treatment": {}}),
        "property": market.property.model_copy(update={"fall": estate}),
        "currency": market.currency.model_copy(update={"move": currency}),
        "hedges": market.hedges.model_copy(update={"least_years": _INSTANT}),
    }
    market = market.model_copy(update=changed)
    return rules.model_copy(update={"life": lives, "health_slt": lives, "market": market})


def shocks_of_a_study(
    name: str, study: Study, rules: RuleSet, spread: Callable[[Holdings], Floats]
) -> Shocks:
    equity = study.global_equity, study.other_equity
    own = with_shocks(rules, study.life, equity, study.property, study.currency)
    return Shocks(name, own, partial(relatively_shocked, study.interest), spread)


def relatively_shocked(shocks: RateShocks, curve: Curve) -> ShockedCurves:
    """r(t) x (1 + s(t)), with no least move, and also where a rate is negative."""
    maturities = np.arange(1, curve.last_maturity + 1)
    up, down = (curve.spot_rates * each.of(maturities) for each in (shocks.up, shocks.down))
    return ShockedCurves(curve, curve.raised(up), curve.raised(down))

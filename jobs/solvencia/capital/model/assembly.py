"""Puts each insurer's risks together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from solvencia.capital.catastrophe.losses import Euro
from solvencia.capital.default import Claim
from solvencia.capital.exposures import totals
from solvencia.capital.model.calibration import Calibration
from solvencia.capital.model.claims import premium_and_reserve
from solvencia.capital.model.defaults import Defaults
from solvencia.capital.model.drivers import Drivers
from solvencia.capital.model.events import Arrivals, Catastrophes
from solvencia.capital.model.insurer import Insurer, usual_multiples
from solvencia.capital.model.market import MarketRisk
from solvencia.capital.model.pockets import Sorting
from solvencia.capital.model.scenarios import Risk
from solvencia.capital.model.shocks import Linear, life_shocks, mortality_trend
from solvencia.capital.model.strikes import Strikes
from solvencia.capital.model.supplied import supplied_risks
from solvencia.capital.model.translation import InCurrency, translated
from solvencia.capital.standard_formula import StandardFormula
from solvencia.capital.tree import Charge
from solvencia.markets.factors import MORTALITY_TREND
from solvencia.rules.parameters import RuleSet


@dataclass(frozen=True)
class Assumptions:
    """`multiples` replace those of `usual_multiples`, and scale the standard formula's shocks."""

    calibration: Calibration
    drivers: Drivers
    multiples: Mapping[str, float]
    arrivals: Mapping[str, Arrivals]
    event_correlation: float
    default_correlation: float
    rules: RuleSet


@dataclass(frozen=True)
class Assembly:
    """`charges` are by member, and then by each of the `STAND_INS`. A member that is not
    consolidated has only those. `added` is what each insurer supplies beyond the calculated
    modules. The currency `home` does not move."""

    insurers: Sequence[Insurer]
    charges: Mapping[str, Mapping[str, float]]
    added: Mapping[str, Mapping[str, Charge]]
    home: str
    euro: Euro
    assumed: Assumptions

    @cached_property
    def sorting(self) -> Sorting:
        assumed = self.assumed
        multiples = {**usual_multiples(assumed.rules), **assumed.multiples}
        return Sorting(assumed.calibration.factors, multiples, self.home, assumed.rules)

    @cached_property
    def markets(self) -> dict[str, MarketRisk]:
        return {each.name: self.sorting.market_risk([each]) for each in self.insurers}

    def risks(self) -> dict[str, list[Risk]]:
        """By member. Charges and defaults are not translated: they are not in the currency of the
        member that bears them, and internal dealings change which member that is."""
        risks: dict[str, list[Risk]] = {
            name: [
                Linear.at_level(risk, amount * self.assumed.multiples.get(risk, 1.0))
                for risk, amount in own.items()
                if amount
            ]
            for name, own in self.charges.items()
        }
        factors = self.assumed.calibration.factors
        for each in self.insurers:
            own = translated(self._modelled(each), each.exposures.currency, self.home, factors)
            risks[each.name] += [self.markets[each.name], *own, *self._defaults(each)]
        return risks

    def _modelled(self, insurer: Insurer) -> Iterator[InCurrency]:
        assumed, rules, calibration = self.assumed, self.assumed.rules, self.assumed.calibration
        covers = self._strikes.protection.covers
        trend = calibration.factors.volatilities.get(MORTALITY_TREND, 0.0)
        retroceded = [x for e in self.insurers for x in e.retroceded if x.cedant == insurer.name]
        yield from life_shocks(insurer, assumed.multiples)
        yield from mortality_trend(insurer, trend, calibration.trend_years, rules)
        yield from premium_and_reserve(insurer, covers, rules, retroceded)
        events = Catastrophes(assumed.arrivals, assumed.event_correlation, self._strikes)
        yield from events.of(insurer)
        yield from supplied_risks(insurer, self.added[insurer.name], assumed.drivers)

    def _defaults(self, insurer: Insurer) -> Iterator[Defaults]:
        claims = [e for e in self._claims[insurer.name] if self._probabilities[e.single_name]]
        if losses := totals((each.single_name, each.loss_given_default) for each in claims):
            yield Defaults(losses, self._probabilities, self.assumed.default_correlation)

    @cached_property
    def _strikes(self) -> Strikes:
        return Strikes(self.insurers, self.euro, self.assumed.rules)

    @cached_property
    def _claims(self) -> dict[str, list[Claim]]:
        def of(insurer: Insurer) -> list[Claim]:
            at_home = replace(insurer.exposures, currency=self.home)
            formula = StandardFormula(self.assumed.rules, self.euro, insurer.supplied)
            return [each for each in formula.type1_claims(at_home) if each.loss_given_default > 0]

        return {each.name: of(each) for each in self.insurers}

    @cached_property
    def _probabilities(self) -> dict[str, float]:
        """Of each name: the mean over all members' claims, by loss given default (Art. 199(1))."""
        claims = [each for own in self._claims.values() for each in own]
        expected = totals((e.single_name, e.probability * e.loss_given_default) for e in claims)
        whole = totals((each.single_name, each.loss_given_default) for each in claims)
        return {name: expected[name] / amount for name, amount in whole.items()}

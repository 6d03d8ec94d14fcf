"""S.26.01: market risk, with assets and liabilities before and after each shock."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvencia.arrays import Booleans
from solvencia.capital.exposures import ScenarioLoss
from solvencia.capital.holdings import DEBT, Holdings
from solvencia.capital.items import MOVE_WITH_CURRENCY
from solvencia.capital.market import CURRENCY, asset_losses, market_losses
from solvencia.capital.spread import in_default_risk
from solvencia.capital.tree import NO_CHARGE, Charge, add, worst
from solvencia.reports.templates.charges import NOT_KNOWN, Charges, Shock, loss_of
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.sheets import UNKNOWN, Sheet

_MODULES = {
    "R0100": "market.interest",
    "R0200": "market.equity",
    "R0400": "market.spread",
    "R0500": "market.concentration",
    "R0600": "market.currency",
    "R0800": "market",
}
# Each type's row, and those of its ordinary, strategic, long-term and duration-based holdings.
_EQUITY = {
    "type1": ("R0210", "R0221", "R0230", "R0231", "R0240"),
    "type2": ("R0250", "R0261", "R0270", "R0271", "R0280"),
    "infrastructure_corporate": ("R0291", "R0293", "R0294", "R0295"),
    "infrastructure": ("R0292", "R0296", "R0297", "R0298"),
}
_EQUITY_TREATMENTS = ("strategic", "long_term", "duration_based")
_BONDS = {"infrastructure": "R0413", "infrastructure_corporate": "R0414"}
_SECURITISATIONS = {"senior_sts": "R0461", "sts": "R0462", "resecuritisation": "R0480"}
_NOT_STS = {"senior_non_sts": "R0463", "non_sts": "R0464"}
_SPREAD = "market.spread"


def market_risk(figures: Figures) -> Iterator[Sheet]:
    charges = Charges(figures, figures.sheet("S.26.01"))
    for row, module in _MODULES.items():
        charges.put(row, module)
    charges.put_diversification("R0700", "market")
    charges.sheet.put("R0500", "C0020", UNKNOWN)
    market = _Market(charges, figures.exposures.holdings)
    market.put_scenarios()
    market.put_spread()
    market.put_currencies()
    charges.sheet.notes.append(
        "Liabilities are best estimates net of reinsurance, and derivatives are net within assets."
    )
    yield charges.sheet


@dataclass(frozen=True)
class _Market:
    charges: Charges
    held: Holdings

    @cached_property
    def _losses(self) -> list[ScenarioLoss]:
        return market_losses(self.charges.figures.exposures, self.charges.figures.rules)

    def put_scenarios(self) -> None:
        held = self.held
        on_rates = (held.value_up != held.value) | (held.value_down != held.value)
        scenarios = [
            ("R0110", "market.interest.down", on_rates),
            ("R0120", "market.interest.up", on_rates),
            ("R0300", "market.property", held.of_kind("property")),
        ]
        for name, (row, ordinary, *special) in _EQUITY.items():
            scenario, of_type = f"market.equity.{name}", held.equity_type == name
            scenarios.append((row, scenario, of_type))
            rows = dict(zip(_EQUITY_TREATMENTS, special, strict=False))
            self._put_by_treatment(scenario, of_type, rows, ordinary)
        for row, scenario, exposed in scenarios:
            self.charges.put(row, scenario)
            self.charges.put_shock(row, scenario, self._shock(scenario, exposed))

    def put_spread(self) -> None:
        """The liabilities' part is known for the whole shock only, and follows the assets' loss."""
        held, figures = self.held, self.charges.figures
        debt = held.of_kind(*DEBT) & ~in_default_risk(held, figures.rules)
        whole, pooled = self._shock(_SPREAD, debt), debt & held.of_kind("securitisation")
        share = self._fall(_SPREAD, pooled) / whole.fall if whole.fall else 0.0
        special = _SECURITISATIONS | (_NOT_STS if figures.is_reviewed else {})
        for row, chosen, part, rows, ordinary in (
            ("R0410", debt & ~pooled, 1 - share, _BONDS, "R0412"),
            ("R0450", pooled, share, special, "R0481"),
        ):
            assets, fall = math.fsum(held.value[chosen]), self._fall(_SPREAD, chosen)
            shock = Shock(assets, whole.liabilities * part, fall, whole.rise.translated(part))
            self._put_part(row, _SPREAD, shock)
            self._put_by_treatment(_SPREAD, chosen, rows, ordinary)

    def put_currencies(self) -> None:
        """Each currency stands in the row of the move that costs more."""
        moved = {each.exposure_currency for each in self._losses if each.scenario in CURRENCY}
        rows: dict[str, list[Shock]] = {"R0610": [], "R0620": []}
        for currency in sorted(moved - {self.charges.figures.exposures.currency}):
            both = [self._currency_shock(scenario, currency) for scenario in CURRENCY]
            charges = [each.charge for each in both]
            if (charge := worst(charges)) != NO_CHARGE:
                list(rows.values())[charges.index(charge)].append(both[charges.index(charge)])
        for row, shocks in rows.items():
            self._put_part(row, "market.currency", _added(shocks))

    def _put_part(self, row: str, module: str, shock: Shock) -> None:
        """Of a module that the table `scr` does not split."""
        self.charges.put_shock(row, module, shock)
        is_calculated = self.charges.is_calculated(module)
        self.charges.put_charge(row, shock.charge if is_calculated else NOT_KNOWN)

    def _put_by_treatment(
        self, scenario: str, chosen: Booleans, rows: dict[str, str], ordinary: str
    ) -> None:
        held, is_calculated = self.held, self.charges.is_calculated(scenario)
        parts = {row: chosen & (held.treatment == name) for name, row in rows.items()}
        parts[ordinary] = chosen & ~np.isin(held.treatment, list(rows))
        for row, own in ((row, own) for row, own in parts.items() if own.any()):
            value = math.fsum(held.value[own])
            fall = self._fall(scenario, own) if is_calculated else UNKNOWN
            self.charges.sheet.put(row, "C0020", value)
            self.charges.sheet.put(row, "C0040", value - fall)

    def _fall(self, scenario: str, chosen: Booleans) -> float:
        losses = asset_losses(self.held.where(chosen), self.charges.figures.rules)
        return loss_of(each for each in losses if each.scenario == scenario).gross

    def _shock(self, scenario: str, exposed: Booleans) -> Shock:
        fall, exposures = self._fall(scenario, exposed), self.charges.figures.exposures
        shock = replace(
            self.charges.on_obligations(scenario),
            assets=math.fsum(self.held.value[exposed]),
            fall=fall,
        )
        matched = {e.portfolio for e in exposures.portfolios if e.matching_adjustment is not None}
        if scenario != _SPREAD or not matched:
            return shock
        # The matching adjustment rises with spreads, a gain that no table holds by itself.
        whole = loss_of(each for each in self._losses if each.scenario == scenario)
        rise = add([whole, Charge.of(-fall)])
        owed = self.charges.exposed(scenario, also=lambda each: each.fund in matched)
        return replace(shock, liabilities=owed, rise=rise)

    def _currency_shock(self, scenario: str, currency: str) -> Shock:
        figures = self.charges.figures
        exposures, rules = figures.exposures, figures.rules.market.currency
        items = [each for each in exposures.other_items if each.item_currency == currency]
        owned, owed = (
            math.fsum(each.amount for each in items if MOVE_WITH_CURRENCY.get(each.item) == side)
            for side in (1, -1)
        )
        owed += self.charges.exposed(
            scenario, currency, lambda e: e.obligation_currency == currency
        )
        exposed = self.held.asset_currency == currency
        fall = self._fall(scenario, exposed) - CURRENCY[scenario] * rules.move * owned
        whole = loss_of(
            e for e in self._losses if (e.scenario, e.exposure_currency) == (scenario, currency)
        )
        home, pegs = exposures.currency, rules.pegs
        move = pegs.get(home, {}).get(currency) or pegs.get(currency, {}).get(home) or rules.move
        scale, rise = move / rules.move, add([whole, Charge.of(-fall)])
        assets = math.fsum(self.held.value[exposed]) + owned
        return Shock(assets, owed, fall * scale, rise.translated(scale))


def _added(shocks: Sequence[Shock]) -> Shock:
    return Shock(
        math.fsum(each.assets for each in shocks),
        math.fsum(each.liabilities for each in shocks),
        math.fsum(each.fall for each in shocks),
        add([each.rise for each in shocks]),
    )

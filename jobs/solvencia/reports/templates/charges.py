"""Puts the SCR's charges, and the values before and after their shocks, in a sheet."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from solvencia.capital.exposures import Provision, ScenarioLoss
from solvencia.capital.tree import NO_CHARGE, WORST_OF, Charge, Tree, parts_of, worst_scenario
from solvencia.reports.templates.figures import Figures
from solvencia.reports.templates.sheets import UNKNOWN, Sheet

NET_AND_GROSS = ("C0060", "C0080")
NOT_KNOWN = Charge.of(UNKNOWN)
SUPPLIED = "The charge is supplied or adjusted."


@dataclass(frozen=True)
class Shock:
    """What is exposed to a scenario, with liabilities net of reinsurance. `fall` is that of the
    assets, and `rise` that of the liabilities, before and after their loss absorbency."""

    assets: float
    liabilities: float
    fall: float
    rise: Charge

    @property
    def charge(self) -> Charge:
        return Charge(max(self.fall + self.rise.gross, 0.0), max(self.fall + self.rise.net, 0.0))


def loss_of(losses: Iterable[ScenarioLoss]) -> Charge:
    """Signed."""
    listed = list(losses)
    return Charge(math.fsum(each.gross for each in listed), math.fsum(each.net for each in listed))


@dataclass(frozen=True)
class Charges:
    """Charges come from the table `scr`, and shocked values from the exposures."""

    figures: Figures
    sheet: Sheet

    def of(self, module: str) -> Charge:
        """The parts of a supplied module are not known."""
        if module in self.figures.modules:
            return self.figures.modules[module]
        return NOT_KNOWN if self.figures.formula.supplied.replaces(module) else NO_CHARGE

    def is_calculated(self, module: str) -> bool:
        return module not in self.figures.supplied_modules and self.of(module) is not NOT_KNOWN

    def put(self, row: str, module: str, columns: Sequence[str] = NET_AND_GROSS) -> None:
        self.put_charge(row, self.of(module), columns)
        if module in self.figures.supplied_modules:
            self.sheet.departures.update({(row, column): SUPPLIED for column in columns})

    def put_charge(self, row: str, charge: Charge, columns: Sequence[str] = NET_AND_GROSS) -> None:
        """A single column is for a charge that nothing absorbs."""
        for column, amount in zip(reversed(columns), (charge.gross, charge.net), strict=False):
            self.sheet.put(row, column, amount)

    def put_diversification(
        self, row: str, module: str, columns: Sequence[str] = NET_AND_GROSS
    ) -> None:
        """From the correlation matrix, and not as what is left of the module's own charge."""
        rules, modules = self.figures.rules, self.figures.modules
        parts = {name: self.of(name) for name in parts_of(module, rules)}
        if any(each is NOT_KNOWN for each in parts.values()):
            return self.put_charge(row, NOT_KNOWN, columns)
        scenarios = {name: worst_scenario(name, modules) for name in WORST_OF}
        whole = Tree(parts, rules, scenarios=scenarios).charge(module)
        gross = whole.gross - math.fsum(each.gross for each in parts.values())
        net = whole.net - math.fsum(each.net for each in parts.values())
        return self.put_charge(row, Charge(gross, net), columns)

    def put_shock(self, row: str, module: str, shock: Shock) -> None:
        """No value after the shock would give a charge that is supplied."""
        fall, rise = (
            (shock.fall, shock.rise) if self.is_calculated(module) else (UNKNOWN, NOT_KNOWN)
        )
        for column, amount in (
            ("C0020", shock.assets),
            ("C0030", shock.liabilities),
            ("C0040", shock.assets - fall),
            ("C0050", shock.liabilities + rise.net),
            ("C0070", shock.liabilities + rise.gross),
        ):
            self.sheet.put(row, column, amount)

    def exposed(
        self, scenario: str, currency: str = "", also: Callable[[Provision], bool] = lambda _: False
    ) -> float:
        """The net best estimate of the segments that the scenario moves, and of any others."""
        exposures = self.figures.exposures
        hit = {
            (each.line, each.segment)
            for each in exposures.losses
            if each.scenario == scenario and currency in ("", each.exposure_currency)
            if each.gross or each.net
        }
        # Claims that have occurred do not lapse.
        spared = "claims" if scenario.endswith(".lapse") else ""
        return math.fsum(
            each.net
            for each in exposures.provisions
            if ((each.line, each.segment) in hit and each.component != spared) or also(each)
        )

    def on_obligations(self, scenario: str) -> Shock:
        losses = (each for each in self.figures.exposures.losses if each.scenario == scenario)
        return Shock(0.0, self.exposed(scenario), 0.0, loss_of(losses))

"""How the assets behind linked and with-profit policies move under the market shocks (Art. 84)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from solvencia.capital.exposures import Holdings
from solvencia.capital.market import asset_losses
from solvencia.rules.parameters import MarketRules

INTEREST = ("market.interest.up", "market.interest.down")


@dataclass(frozen=True)
class FundScenario:
    """`change` is relative, in the policies' currency. A change in their provision then moves
    with that currency by `translation`."""

    scenario: str
    currency: str
    change: float
    translation: float = 1.0


@dataclass(frozen=True)
class FundRisk:
    """`changes` are by scenario, and `shares` by currency."""

    value: float
    changes: Mapping[str, float]
    shares: Mapping[str, float]
    currency_move: float

    @classmethod
    def of(
        cls,
        holdings: Holdings,
        shocked_values: tuple[float, float],
        symmetric_adjustment: float | None,
        rules: MarketRules,
    ) -> Self:
        """`shocked_values` are the holdings' totals under higher and lower rates."""
        value = math.fsum(holdings.value)
        changes = {
            name: each / value - 1 for name, each in zip(INTEREST, shocked_values, strict=True)
        }
        losses = asset_losses(holdings, symmetric_adjustment, rules)
        changes |= {name: -loss / value for name, loss in losses.items() if loss}
        shares = {
            currency: math.fsum(holdings.value[holdings.asset_currency == currency]) / value
            for currency in sorted(set(holdings.asset_currency.tolist()))
        }
        return cls(value, changes, shares, rules.currency.move)

    def scenarios(self, currency: str) -> list[FundScenario]:
        """For policies in `currency`, with the two interest shocks first.

        Their own currency moves too, since it may be foreign to their insurer or its group.
        """
        scenarios = [FundScenario(name, currency, each) for name, each in self.changes.items()]
        foreign = {name: share for name, share in self.shares.items() if name != currency}
        for direction, factor in (("up", 1 + self.currency_move), ("down", 1 - self.currency_move)):
            name = f"market.currency.{direction}"
            scenarios += [
                FundScenario(name, other, share * (factor - 1)) for other, share in foreign.items()
            ]
            if foreign:
                change = sum(foreign.values()) * (1 / factor - 1)
                scenarios.append(FundScenario(name, currency, change, factor))
        return scenarios


NO_FUND = FundRisk(0.0, dict.fromkeys(INTEREST, 0.0), {}, 0.0)

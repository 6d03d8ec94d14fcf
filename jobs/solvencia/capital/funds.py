"""How the assets behind linked and with-profit policies move under the market shocks (Art. 84)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from solvencia.capital.exposures import totals
from solvencia.capital.holdings import Holdings, sums_by
from solvencia.capital.market import CURRENCY, asset_losses
from solvencia.rules.parameters import RuleSet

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
    def of(cls, holdings: Holdings, rules: RuleSet) -> Self:
        value = math.fsum(holdings.value)
        losses = totals((each.scenario, each.gross) for each in asset_losses(holdings, rules))
        hit = [name for name, loss in losses.items() if loss and name not in CURRENCY]
        changes = {name: -losses[name] / value for name in (*INTEREST, *hit)}
        shares = sums_by(holdings.asset_currency, holdings.value / value)
        return cls(value, changes, shares, rules.market.currency.move)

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

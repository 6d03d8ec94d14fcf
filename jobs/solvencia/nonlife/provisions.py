"""Cash flows of the claims and premium provisions (Art. 36), and their values.

Everything is paid in the middle of its year. Outgo is positive and income negative.
"""

from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats
from solvencia.markets.curves import Curve


@dataclass(frozen=True)
class UnexpiredCover:
    """Premium for cover after the valuation date, on contracts already recognised."""

    unearned_premium: float
    future_premium: float

    @property
    def premium(self) -> float:
        return self.unearned_premium + self.future_premium


@dataclass(frozen=True)
class CostRatios:
    """Claims and administration as shares of premium, acquisition as a share of future premium,
    and claims handling as a share of claims paid."""

    loss: float
    administration: float
    acquisition: float
    claims_handling: float


@dataclass(frozen=True, eq=False)
class YearlyFlows:
    """Amounts for future years 1, 2, 3, ..., by kind of flow."""

    by_kind: dict[str, Floats]

    @property
    def total(self) -> Floats:
        total = np.zeros(max(len(amounts) for amounts in self.by_kind.values()))
        for amounts in self.by_kind.values():
            total[: len(amounts)] += amounts
        return total


def claims_provision_flows(payments: Floats, ratios: CostRatios) -> YearlyFlows:
    """Claims that have already occurred, with the cost of handling them (Art. 36(3))."""
    return YearlyFlows({"benefits": payments, "expenses": payments * ratios.claims_handling})


def premium_provision_flows(
    cover: UnexpiredCover, pattern: Floats, ratios: CostRatios
) -> YearlyFlows:
    """Claims still to occur and their expenses, less future premiums (Art. 36(2)).

    The claims are paid like those of a new origin year. Premiums, acquisition and administration
    fall in the first year.
    """
    claims = cover.premium * ratios.loss * pattern
    expenses = claims * ratios.claims_handling
    expenses[0] += cover.premium * ratios.administration
    return YearlyFlows(
        {
            "benefits": claims,
            "expenses": expenses,
            "commission": np.array([cover.future_premium * ratios.acquisition]),
            "premiums": np.array([-cover.future_premium]),
        }
    )


def discounted(amounts: Floats, curve: Curve) -> Floats:
    """The present value of each year's amount; years run along the last axis."""
    return amounts * curve.discount_factors(np.arange(amounts.shape[-1]) + 0.5)


def provision_run_off(amounts: Floats, curve: Curve) -> Floats:
    """The provision at the start of each future year, from today, at the curve's forward rates."""
    still_to_pay = np.cumsum(discounted(amounts, curve)[::-1])[::-1]
    return still_to_pay / curve.discount_factors(np.arange(len(amounts)))

"""Deferred taxes (Art. 15), their loss absorbency (Art. 207), and the revaluations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from solvencia.capital import items
from solvencia.capital.balance_sheet import DERIVATIVE_LIABILITIES, TRANSITIONAL, BalanceItem
from solvencia.capital.exposures import totals

TAX_ASSETS, TAX_LIABILITIES = "deferred_tax_assets", "deferred_tax_liabilities"

STATUTORY_ASSETS = (
    *("investments", "reinsurance_recoverables", "deferred_acquisition_costs", "goodwill"),
    *("intangible_assets", "own_shares", TAX_ASSETS, "other_assets"),
)
STATUTORY_LIABILITIES = (
    *("technical_provisions", "subordinated_liabilities", TAX_LIABILITIES, "other_liabilities"),
)
_UNTAXED = ("goodwill", "own_shares", TAX_ASSETS, TAX_LIABILITIES)
# What is not listed here, and is not a statutory item itself, is an investment.
_STATUTORY_ITEM = {
    **dict.fromkeys((*items.RECEIVABLES, *items.OWED_BY_INSURERS), "other_assets"),
    **dict.fromkeys(("best_estimate", "risk_margin", TRANSITIONAL), "technical_provisions"),
    **dict.fromkeys(items.SUBORDINATED, "subordinated_liabilities"),
    **dict.fromkeys(("payables", "borrowings", DERIVATIVE_LIABILITIES), "other_liabilities"),
}


@dataclass(frozen=True)
class Revaluation:
    """One item at both values. A liability is negative, so each column adds up to the equity."""

    item: str
    statutory: float
    solvency: float
    difference: float


def revaluations(sheet: Sequence[BalanceItem], statutory: Mapping[str, float]) -> list[Revaluation]:
    names = (*STATUTORY_ASSETS, *STATUTORY_LIABILITIES)
    solvency = totals(
        (
            each.item if each.item in names else _STATUTORY_ITEM.get(each.item, "investments"),
            each.signed,
        )
        for each in sheet
        if each.side != "excess"
    )
    rows = []
    for name in (each for each in names if each in statutory or each in solvency):
        booked = statutory.get(name, 0.0) * (1 if name in STATUTORY_ASSETS else -1) + 0.0
        value = solvency.get(name, 0.0)
        rows.append(Revaluation(name, booked, value, value - booked))
    return rows


@dataclass(frozen=True)
class Taxes:
    """`recoverable` is the tax that losses can save: that carried back, and that on the taxable
    profits which the insurer has shown to be probable."""

    rate: float
    recoverable: float

    @classmethod
    def of(cls, rate: float, amounts: Mapping[str, float]) -> "Taxes":
        profits = amounts.get("future_taxable_profit", 0.0)
        return cls(rate, amounts.get("tax_carry_back", 0.0) + rate * profits)

    def net_liability(self, differences: Sequence[Revaluation]) -> float:
        """The statutory one, plus tax on the revaluations. An asset counts only as far as it can be
        recovered (Art. 15(3))."""
        booked = [
            each.statutory for each in differences if each.item in (TAX_ASSETS, TAX_LIABILITIES)
        ]
        taxed = math.fsum(each.difference for each in differences if each.item not in _UNTAXED)
        return max(self.rate * taxed - math.fsum(booked), -self.recoverable)

    def absorbed(self, loss: float, net_liability: float) -> float:
        """Tax on an instant loss, up to the liabilities that it reverses and what can be recovered.
        Zero or negative. An asset on the balance sheet has used up its part of that already."""
        return min(max(-self.rate * loss, -net_liability - self.recoverable), 0.0) + 0.0

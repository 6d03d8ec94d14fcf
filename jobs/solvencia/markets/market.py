"""The market on the valuation date, as seen from one reporting currency."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from solvencia.errors import InputRefused, Problem, refusal
from solvencia.markets.curves import Curve, ShockedCurves


@dataclass(frozen=True)
class Market:
    """`per_euro` holds units of each currency for one euro, as the ECB quotes them.
    `gaps` says, for a delivered curve that the rules cannot use, what it lacks."""

    currency: str
    curves: Mapping[str, ShockedCurves]
    per_euro: Mapping[str, float]
    gaps: Mapping[str, Problem] = field(default_factory=dict)

    def with_curves(self, change: Callable[[Curve], Curve]) -> "Market":
        changed = {currency: each.changed(change) for currency, each in self.curves.items()}
        return replace(self, curves=changed)

    def curves_for(self, currency: str) -> ShockedCurves:
        if currency in self.gaps:
            raise InputRefused(self.gaps[currency])
        if currency not in self.curves:
            raise refusal(
                f"there is no {currency} curve for the valuation date",
                "Deliver EIOPA's workbook, or add the currency to the table `curves`",
            )
        return self.curves[currency]

    def closing_rate(self, currency: str) -> float:
        """Units of the reporting currency for one unit of `currency`."""
        if currency == self.currency:
            return 1.0
        return self._quote(self.currency) / self._quote(currency)

    def _quote(self, currency: str) -> float:
        if currency == "EUR":
            return 1.0
        if currency not in self.per_euro:
            raise refusal(
                f"there is no {currency} exchange rate for the valuation date",
                "Deliver the ECB's file, or add the currency to the table `exchange_rates`",
            )
        return self.per_euro[currency]

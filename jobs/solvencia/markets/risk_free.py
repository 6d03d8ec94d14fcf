"""A currency's curves under a rule set: extrapolated, adjusted for volatility, and shocked.

A delivered curve is taken as it is. It is rebuilt only where the rules, or a permission to phase
in, ask for another extrapolation than the one that it has.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import refusal
from solvencia.markets.curves import Curve, ShockedCurves, relative_moves, shock_curve
from solvencia.markets.smith_wilson import SmithWilson, converging
from solvencia.markets.smoothing import LiquidRate, Smoothing, bootstrap
from solvencia.notes import Note, warning
from solvencia.rules.market import CurveRules, Extrapolation, InterestShocks, SmoothingRules

PUBLISHED_YEARS = 150
BASIS_POINT = 0.0001
# In basis points: what rounding and the two ways of interpolating can explain.
_MOST_MISFIT = 2


@dataclass(frozen=True)
class CurveQuotes:
    """What is delivered for one currency. `extrapolation` is that of `basic`, or None for a curve
    that is to be extrapolated anew. `weights` are those of the LLFR, by maturity."""

    basic: Curve
    extrapolation: Extrapolation | None
    with_adjustment: Curve | None = None
    volatility_adjustment: float | None = None
    ufr: float | None = None
    last_liquid_point: int | None = None
    convergence_period: int | None = None
    liquid: Sequence[LiquidRate] = ()
    weights: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class RiskFree:
    """`phased_in_year` is the valuation's year, for an insurer that may phase the method in.
    `shift` is a what-if move of all market rates."""

    quotes: CurveQuotes
    rules: CurveRules
    shocks: InterestShocks
    phased_in_year: int | None = None
    shift: float = 0.0

    def basic(self) -> Curve:
        return self._curve(self._unadjusted)

    def adjusted(self, own_adjustment: float | None = None) -> Curve:
        """With the insurer's own volatility adjustment, or else with EIOPA's (Dir. 77d)."""
        quotes, published = self.quotes, self.quotes.with_adjustment
        if own_adjustment is None and published and self._keeps_delivered and not self._smooths:
            return self._curve(published.spot_rates + self._unadjusted - quotes.basic.spot_rates)
        adjustment = self._adjustment(own_adjustment)
        return self._curve(
            self._unadjusted + self._built(self.shift, adjustment) - self._built(self.shift)
        )

    def shocked(self, *, adjusted: bool, own_adjustment: float | None = None) -> ShockedCurves:
        """Art. 166 and 167. The shocks are to the basic curve, and the adjustment stays as is."""
        basic = self.basic()
        base = self.adjusted(own_adjustment) if adjusted else basic
        if not (shifts := self.shocks.shifts):
            moved, added = shock_curve(basic, self.shocks), base.spot_rates - basic.spot_rates
            up, down = moved.up.spot_rates + added, moved.down.spot_rates + added
            return ShockedCurves(base, self._curve(up), self._curve(down))

        model, years = self._smoothing(self.shift), basic.last_maturity
        adjustment = self._adjustment(own_adjustment) if adjusted else 0.0
        rise, fall = relative_moves(model.liquid, self.shocks)
        liquid_years = np.arange(1, len(model.liquid) + 1)
        higher = model.moved(model.liquid + rise + shifts.up.of(liquid_years), shifts.ufr)
        lower = model.moved(model.liquid - fall - shifts.down.of(liquid_years), -shifts.ufr)
        floor = shifts.floor.of(np.arange(1, years + 1))
        up = higher.spot_rates(years, adjustment)
        down = np.maximum(lower.spot_rates(years, adjustment), floor)
        return ShockedCurves(base, self._curve(up), self._curve(down))

    @property
    def notes(self) -> list[Note]:
        quotes, notes = self.quotes, []
        if not self._keeps_delivered:
            alpha = (self._smoothing(0.0) if self._smooths else self._smith_wilson(0.0)).alpha
            method = "from the first smoothing point" if self._smooths else "by Smith-Wilson"
            notes.append(Note(f"The curve is extrapolated anew {method}, with alpha {alpha:.6g}."))
            if self._smooths and not quotes.weights:
                text = (
                    "No liquid rates are given, so the last liquid forward rate is that up to the "
                    "first smoothing point alone. EIOPA's curve will differ beyond that point."
                )
                notes.append(warning(text))
        if self._smooths and quotes.weights:
            # A curve of another method is comparable only up to the first smoothing point.
            same = quotes.extrapolation == "smoothing" and self.phased_in_year is None
            years = min(
                PUBLISHED_YEARS if same else min(quotes.weights), quotes.basic.last_maturity
            )
            gaps = self._built(0.0)[:years] - quotes.basic.spot_rates[:years]
            if (gap := np.abs(gaps).max() / BASIS_POINT) > _MOST_MISFIT:
                notes.append(warning(f"The liquid rates miss the delivered curve by {gap:.0f} bp."))
        if self.shift and not self._can_rebuild:
            notes.append(Note("It is not known how to extrapolate it, so all maturities move."))
        return [note.about(quotes.basic.currency) for note in notes]

    @property
    def _smooths(self) -> bool:
        return self.rules.method == "smoothing"

    @property
    def _keeps_delivered(self) -> bool:
        phased_in = self._smooths and self.phased_in_year is not None
        return self.quotes.extrapolation == self.rules.method and not phased_in

    @property
    def _can_rebuild(self) -> bool:
        return self._smooths or None not in (self.quotes.ufr, self.quotes.last_liquid_point)

    @cached_property
    def _unadjusted(self) -> Floats:
        if not self._keeps_delivered:
            return self._built(self.shift)
        delivered = self.quotes.basic.spot_rates
        if self.shift and self._can_rebuild:
            return delivered + self._built(self.shift) - self._built(0.0)
        return delivered + self.shift

    def _curve(self, spot_rates: Floats) -> Curve:
        return replace(self.quotes.basic, spot_rates=spot_rates)

    def _built(self, shift: float, adjustment: float = 0.0) -> Floats:
        years = self.quotes.basic.last_maturity if self._keeps_delivered else PUBLISHED_YEARS
        if self._smooths:
            return self._smoothing(shift).spot_rates(years, adjustment)
        return self._smith_wilson(shift + adjustment).spot_rates(np.arange(1, years + 1))

    def _adjustment(self, own: float | None) -> float:
        published = None if self._smooths else self.quotes.volatility_adjustment
        if (adjustment := published if own is None else own) is None:
            raise refusal(
                f"there is no {self.quotes.basic.currency} volatility adjustment under the "
                f"{self.rules.rule_set} rules",
                "Give the insurer's own, with 0 for none, in the table `volatility_adjustments`",
            )
        return adjustment

    def _ufr(self) -> float:
        if self.quotes.ufr is None:
            raise refusal(
                f"the {self.quotes.basic.currency} curve has to be extrapolated, and has no UFR",
                "Deliver EIOPA's workbook, or fill in the column ufr of `curves`",
            )
        return self.quotes.ufr

    def _smith_wilson(self, raised: float) -> SmithWilson:
        quotes, rules = self.quotes, self.rules.smith_wilson
        last, ufr = quotes.last_liquid_point, self._ufr()
        if last is None or last > quotes.basic.last_maturity:
            raise refusal(
                f"the {quotes.basic.currency} curve has no last liquid point within its rates",
                "Deliver EIOPA's workbook, or fill in the column last_liquid_point of `curves`",
            )
        point = max(last + rules.convergence_period, rules.least_convergence_point)
        if quotes.convergence_period:
            point = last + quotes.convergence_period
        rates = quotes.basic.spot_rates[:last] + raised
        return converging(np.arange(1, last + 1), rates, ufr, point, rules)

    def _smoothing(self, shift: float) -> Smoothing:
        quotes, currency = self.quotes, self.quotes.basic.currency
        rules = self._smoothing_rules
        alphas = rules.alpha.get(currency, rules.alpha["other"])
        alpha = alphas.final
        if self.phased_in_year is not None:
            alpha = float(alphas.phased_in.of(self.phased_in_year))
        if quotes.weights:
            known = quotes.basic.spot_rates[: quotes.liquid[0].maturity - 1]
            liquid, weights = bootstrap(known, quotes.liquid), quotes.weights
            before = max(each.maturity for each in quotes.liquid if each.maturity < min(weights))
        else:
            before, point = rules.known_points.get(currency, (0, 0))
            if quotes.extrapolation == "smoothing" or not 0 < point <= quotes.basic.last_maturity:
                raise refusal(
                    f"the {self.rules.rule_set} rules need the {currency} curve's first smoothing "
                    "point, with its liquid rates and their weights",
                    "Deliver them in the market table `liquid_rates`",
                )
            liquid, weights = quotes.basic.spot_rates[:point], {point: 1.0}
        return Smoothing(liquid + shift, weights, before, self._ufr(), alpha)

    @property
    def _smoothing_rules(self) -> SmoothingRules:
        if self.rules.smoothing is None:
            raise ValueError(f"the {self.rules.rule_set} rules have no smoothing")
        return self.rules.smoothing


def own_adjustment(spread: float, sensitivity: float, rules: SmoothingRules) -> float:
    """Dir. 77d(3): 85% x the credit spread sensitivity ratio x the risk-corrected spread, in whole
    basis points."""
    return round(rules.adjustment_share * sensitivity * spread / BASIS_POINT) * BASIS_POINT

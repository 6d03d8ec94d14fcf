"""The risk margin by the cost of capital (Art. 37 to 39), and its simplifications (Art. 58)."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from solvencia.arrays import Floats
from solvencia.capital.exposures import Status, Underwriting, status_of
from solvencia.capital.reference_undertaking import ReferenceUndertaking
from solvencia.errors import refusal
from solvencia.markets.curves import Curve
from solvencia.rules.parameters import RiskMarginRules

# The whole run-off, and then levels 1 to 4 of EIOPA's Guideline 62 on technical provisions.
Method = Literal["full", "by_line", "proportional", "duration", "percentage"]


@dataclass(frozen=True)
class LineMargin:
    """`percentile_margin` is only for comparison, and None for a line with no distribution."""

    line: str
    amount: float
    status: Status = "calculated"
    percentile_margin: float | None = None

    def translated(self, rate: float) -> "LineMargin":
        percentile = self.percentile_margin and self.percentile_margin * rate
        return LineMargin(self.line, self.amount * rate, self.status, percentile)


@dataclass(frozen=True)
class ProjectedCapital:
    """The SCR of the `life` or `non_life` reference undertaking after `year` years."""

    business: str
    year: int
    scr: float


@dataclass(frozen=True)
class RiskMargin:
    by_line: tuple[LineMargin, ...]
    projection: tuple[ProjectedCapital, ...]


def cost_of_capital(capital: ArrayLike, curve: Curve, rules: RiskMarginRules) -> float:
    """CoC x sum of weight(t) x SCR(t) / (1 + r(t + 1))^(t + 1), from t = 0, on the basic curve
    (Art. 37(1))."""
    years = np.arange(np.size(capital))
    discounted = curve.discount_factors(years + 1) * np.asarray(capital)
    return rules.cost_of_capital * math.fsum(_weights(years, rules) * discounted)


def _weights(years: ArrayLike, rules: RiskMarginRules) -> Floats:
    weights: Floats = np.maximum(rules.decay ** np.asarray(years, np.float64), rules.least_weight)
    return weights


@dataclass(frozen=True)
class _Margin:
    amount: float
    capital: Sequence[float]
    status: Status


@dataclass(frozen=True)
class MarginCalculation:
    """`shares` are for the method `percentage`: of the net best estimate, by line."""

    undertaking: ReferenceUndertaking
    curve: Curve
    method: Method = "full"
    shares: Mapping[str, float] = field(default_factory=dict)

    def risk_margin(self) -> RiskMargin:
        """Life and non-life go to separate reference undertakings (Art. 38(1)(b)). Each one's
        margin is shared in proportion to the margins that its lines would have alone (Art. 37(3)).
        """
        lines, by_name = self.undertaking.lines, self.undertaking.formula.rules.lines.by_name
        if self.method == "percentage":
            return RiskMargin(tuple(map(self._percentage, lines)), ())
        life = [line for line in lines if by_name[line].is_life]
        businesses = {"life": life, "non_life": [line for line in lines if line not in life]}

        by_line: list[LineMargin] = []
        projection: list[ProjectedCapital] = []
        for business, members in businesses.items():
            if not members:
                continue
            whole = self._margin(members)
            alone = [self._margin([line]).amount for line in members] if members[1:] else [1.0]
            by_line += [
                LineMargin(line, share and whole.amount * share / math.fsum(alone), whole.status)
                for line, share in zip(members, alone, strict=True)
            ]
            projection += [ProjectedCapital(business, *each) for each in enumerate(whole.capital)]
        return RiskMargin(tuple(by_line), tuple(projection))

    def _margin(self, lines: Collection[str]) -> _Margin:
        undertaking, rules = self.undertaking, self.undertaking.formula.rules.risk_margin
        years = undertaking.years(lines)
        if self.method != "full":
            later = range(1, len(years)) if self.method == "by_line" else ()
            left = {line: self._left([line]) for line in lines} if later else {}
            years = [years[0], *(_scaled(years[0], years[year], left, year) for year in later)]
        charges = [undertaking.capital(each, year, lines) for year, each in enumerate(years)]
        capital = [each.gross for each in charges]
        status = status_of([each.status for each in charges])
        if self.method == "proportional":
            capital = np.trim_zeros(capital[0] * self._left(lines), "b").tolist()
        if self.method == "duration":
            first_year = cost_of_capital(capital, self.curve, rules)
            return _Margin(first_year * self._duration(self._left(lines), rules), capital, status)
        return _Margin(cost_of_capital(capital, self.curve, rules), capital, status)

    def _left(self, lines: Collection[str]) -> Floats:
        """The net best estimate at the start of each year, over today's."""
        provisions = self._provisions(lines)
        left: Floats = provisions / provisions[0]
        return left

    def _provisions(self, lines: Collection[str]) -> Floats:
        provisions = self.undertaking.provisions(lines)
        if provisions[0] <= 0 or provisions.min() < -1e-9 * provisions[0]:
            raise refusal(
                f"the risk margin's method {self.method} needs positive net best estimates, and "
                f"that of {', '.join(lines)} is or becomes negative or nil",
                "Set risk_margin to full",
                "solvencia.toml",
            )
        return np.maximum(provisions, 0.0)

    def _duration(self, left: Floats, rules: RiskMarginRules) -> float:
        """The modified duration of flows in mid-year, with each year of it at its weight."""
        left = np.trim_zeros(left, "b")
        years = np.arange(len(left))
        values = -np.diff(left * self.curve.discount_factors(years), append=0.0)
        weights = _weights(years, rules)
        one_year_back = self.curve.discount_factors(years + 0.5) ** (1 / (years + 0.5))
        return math.fsum(values * (np.cumsum(weights) - weights / 2) * one_year_back)

    def _percentage(self, line: str) -> LineMargin:
        if line not in self.shares:
            reason = f"risk_margin_shares has no share for {line}"
            raise refusal(reason, "Add it, or choose another method", "solvencia.toml")
        return LineMargin(line, self.shares[line] * self._provisions([line])[0])


def _scaled(
    today: Underwriting, then: Underwriting, left: Mapping[str, Floats], year: int
) -> Underwriting:
    """Life shocks in step with each line's provisions. Non-life has reserve risk alone."""
    return Underwriting(
        tuple(
            each.translated(left[str(each.line)][year])
            for each in today.losses
            if each.scenario.startswith(("life.", "health.slt."))
        ),
        tuple(each for each in then.volumes if not each.measure.startswith("earned")),
    )

"""Risk margins: QIS1's percentiles, the cost of capital, and QIS3's proxies."""

import math
from collections.abc import Sequence

from numpy.typing import ArrayLike

from solvencia.capital.regimes.book import CLAIMS, Book, Flow, total
from solvencia.capital.regimes.risk_factors import quantile_factor
from solvencia.capital.regimes.worksheet import Assessment, Worksheet
from solvencia.capital.risk_margin import cost_of_capital
from solvencia.markets.curves import Curve
from solvencia.rules.parameters import RiskMarginRules
from solvencia.rules.regimes import load_parameters
from solvencia.rules.regimes.shapes import FirstStudy

QIS1 = load_parameters("qis1", FirstStudy)


def assess_qis1(book: Book, sheet: Worksheet) -> Assessment:
    """It set no requirement. Margins are before reinsurance, and add up over lines."""
    sheet.put("best_estimate", math.fsum(each.gross for each in book.exposures.provisions))
    for level in QIS1.levels:
        name = f"margin_{level * 100:.0f}"
        for part, lines, view in (
            (name, [*book.non_life_lines, *book.life_lines], "discounted"),
            (f"undiscounted_{name}", book.non_life_lines, "ultimate"),
        ):
            margins = {line: percentile_margin(book, sheet, line, level, view) for line in lines}
            if margins:
                sheet.put(part, math.fsum(margins.values()))
            for line, margin in margins.items():
                sheet.put(f"{part}.{line}", margin)
    if book.policies:
        sheet.put("surrender_floor", total(book.policies, "surrender_shortfall"))
    return Assessment()


def percentile_margin(
    book: Book, sheet: Worksheet, line: str, level: float, view: str = "discounted"
) -> float:
    """The quantile less the mean: of the bootstrap of a line's claims, and of a lognormal law for
    the outgo that none covers. `sheet` is QIS1's."""
    simulated, rest = _statistics(book, line, view), _not_simulated(book, line, view)
    margin = simulated["var", level] - simulated["mean", None] if simulated else 0.0
    return margin + (rest and rest * quantile_factor(sheet.figure("variation", line), level))


def deviation(book: Book, sheet: Worksheet, line: str) -> float:
    """Of the same amounts, discounted."""
    simulated = _statistics(book, line, "discounted").get(("std_error", None), 0.0)
    return simulated + sheet.times(_not_simulated(book, line, "discounted"), "variation", line)


def net_share(book: Book, line: str) -> float:
    """What reinsurance leaves of the outgo that those margins are on."""
    gross = math.fsum(each.present_value for each in _outgo(book, line))
    ceded = [e for e in book.recoveries if e.line == line and e.component != "premium"]
    recoverable = math.fsum(each.before_default for each in ceded)
    return min(max(1 - recoverable / gross, 0.0), 1.0) if gross > 0 else 1.0


def capital_cost(capital: ArrayLike, curve: Curve, rate: float) -> float:
    """rate x the sum, from t = 1, of capital(t) / (1 + r(t))^t."""
    terms = RiskMarginRules(article="", cost_of_capital=rate, decay=1, least_weight=1)
    return cost_of_capital(capital, curve, terms)


def duration_proxy(capital: float, duration: float, risk_free: float, cost: float) -> float:
    """The CEA's: duration x cost / (1 + risk-free rate)^duration x today's capital."""
    return float(duration * cost / (1 + risk_free) ** duration * capital)


def adequate_premium_provision(unearned: float, earned: float, outgo: float) -> float:
    """QIS3's test: unearned premium x max(1, past claims and expenses / earned premium)."""
    return unearned * max(outgo / earned, 1.0)


def _statistics(book: Book, line: str, view: str) -> dict[tuple[str, float | None], float]:
    own = (each for each in book.statistics if (each.line, each.view) == (line, view))
    return {(each.measure, each.level): each.amount for each in own}


def _outgo(book: Book, line: str) -> Sequence[Flow]:
    """Claims that have occurred, or a life line's benefits."""
    own = [each for each in book.flows if each.line == line]
    if line in book.life_lines:
        return [each for each in own if each.flow in ("benefits", "net_outgo")]
    return [each for each in own if each.component == CLAIMS]


def _not_simulated(book: Book, line: str, view: str) -> float:
    flows = _outgo(book, line)
    if _statistics(book, line, view):
        flows = [each for each in flows if each.status == "supplied"]
    return max(math.fsum(e.amount if view == "ultimate" else e.present_value for e in flows), 0.0)

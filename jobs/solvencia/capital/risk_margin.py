"""The risk margin by the cost of capital (Art. 37 to 39)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from solvencia.capital.exposures import Measure, ScenarioLoss, Underwriting, Volume
from solvencia.capital.standard_formula import reference_undertaking_capital
from solvencia.capital.tree import Status
from solvencia.markets.curves import Curve
from solvencia.rules.parameters import RiskMarginRules, RuleSet


@dataclass(frozen=True)
class RunOff:
    """An exposure of the existing business as it will stand after `year` years.

    `measure` is a life or health scenario, such as `life.mortality`, or the measure of a `Volume`;
    `gross` and `net` mean what they do there.
    """

    year: int
    measure: str
    line: str
    segment: str
    region: int | None
    exposure_currency: str
    gross: float
    net: float


@dataclass(frozen=True)
class LineMargin:
    """`percentile_margin` is only for comparison, and None for a line with no distribution."""

    line: str
    amount: float
    status: Status
    percentile_margin: float | None = None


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


def cost_of_capital(capital: Sequence[float], curve: Curve, rules: RiskMarginRules) -> float:
    """CoC x sum of SCR(t) / (1 + r(t + 1))^(t + 1), from t = 0, on the basic curve (Art. 37(1))."""
    discount = curve.discount_factors(np.arange(len(capital)) + 1)
    return rules.cost_of_capital * math.fsum(discount * np.array(capital))


def risk_margin(run_off: Sequence[RunOff], curve: Curve, rules: RuleSet) -> RiskMargin:
    """Run the standard formula on each future year's exposures.

    Life and non-life go to separate reference undertakings (Art. 38(1)(b)). Each one's margin is
    shared among its lines in proportion to the margins that they would have alone (Art. 37(3)).
    """
    years = _by_year(run_off)
    lines = sorted({each.line for each in run_off})
    life = [line for line in lines if rules.lines.by_name[line].is_life]
    businesses = {"life": life, "non_life": [line for line in lines if line not in life]}

    by_line: list[LineMargin] = []
    projection: list[ProjectedCapital] = []
    for business, members in businesses.items():
        capital, status = _project(years, members, rules)
        total = cost_of_capital(capital, curve, rules.risk_margin)
        alone = [
            cost_of_capital(_project(years, [line], rules)[0], curve, rules.risk_margin)
            for line in members
        ]
        by_line += [
            LineMargin(line, total * share / math.fsum(alone) if share else 0.0, status)
            for line, share in zip(members, alone, strict=True)
        ]
        projection += [ProjectedCapital(business, year, scr) for year, scr in enumerate(capital)]
    return RiskMargin(tuple(by_line), tuple(projection))


def _project(
    years: Sequence[Underwriting], lines: Iterable[str], rules: RuleSet
) -> tuple[list[float], Status]:
    standing = [year.of_lines(lines) for year in years]
    while standing and not (standing[-1].losses or standing[-1].volumes):
        standing.pop()
    charges = [reference_undertaking_capital(year, rules) for year in standing]
    incomplete = any(charge.status == "incomplete" for charge in charges)
    return [each.gross or 0.0 for each in charges], "incomplete" if incomplete else "calculated"


def _by_year(run_off: Sequence[RunOff]) -> list[Underwriting]:
    losses: dict[int, list[ScenarioLoss]] = defaultdict(list)
    volumes: dict[int, list[Volume]] = defaultdict(list)
    for each in run_off:
        if each.measure.startswith(("life.", "health.slt.")):
            losses[each.year].append(
                ScenarioLoss(
                    each.measure,
                    each.line,
                    each.segment,
                    each.exposure_currency,
                    each.gross,
                    each.net,
                )
            )
        else:
            measure = cast(Measure, each.measure)
            volumes[each.year].append(
                Volume(measure, each.line, each.segment, each.region, each.gross, each.net)
            )
    last_year = max((each.year for each in run_off), default=-1)
    return [Underwriting(tuple(losses[t]), tuple(volumes[t])) for t in range(last_year + 1)]

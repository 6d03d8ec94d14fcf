"""Premium and reserve risk by the choice of variable (Ferri, Bermúdez and Guillén 2013)."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.exposures import Volume, in_direct_lines
from solvencia.capital.premium_reserve import (
    line_deviation,
    regional_concentration,
    volume_measures,
)
from solvencia.capital.regimes.history import History, UnderwritingYear
from solvencia.capital.regimes.risk_factors import logarithmic_factor, quantile_factor
from solvencia.capital.regimes.worksheet import Assessment, Worksheet
from solvencia.notes import listed
from solvencia.rules.parameters import Deviations, PremiumReserveRules, RuleSet
from solvencia.rules.regimes import load_parameters
from solvencia.rules.regimes.shapes import PremiumReserveStudy
from solvencia.stats.correlation import is_semi_definite, nearest_correlation

LAW = load_parameters("premium_reserve", PremiumReserveStudy)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Standard deviations by line, and the correlations between lines."""

    deviations: Floats
    correlations: Floats

    @classmethod
    def of(cls, series: Floats) -> "Estimate":
        """From values by [year, line], with divisor n - 1 and no trend taken out."""
        return cls(series.std(axis=0, ddof=1), np.atleast_2d(np.corrcoef(series, rowvar=False)))

    def combined(self, volumes: Floats) -> float:
        """Equations 17 and 25: with each line weighted by its volume."""
        weighted = self.deviations * volumes / volumes.sum()
        return float(np.sqrt(np.maximum(weighted @ self.correlations @ weighted, 0.0)))


@dataclass(frozen=True, eq=False)
class Ratios:
    """By year: claims over expected claims, the run-off over the opening provision, and the
    premium's share of premium and provision."""

    claims: Floats
    run_off: Floats
    share: Floats

    @classmethod
    def of(cls, past: History) -> "Ratios":
        """The claims expected are the premium at the mean loss ratio of these years."""
        expected = past.premium * past.claims.sum() / past.premium.sum()
        share = past.premium / (past.premium + past.opening_provision)
        return cls(past.claims / expected, past.run_off / past.opening_provision, share)

    @property
    def additive(self) -> Floats:
        """Equation 15: their weighted mean."""
        return self.share * self.claims + (1 - self.share) * self.run_off

    @property
    def logarithmic(self) -> Floats:
        """Equation 20: the logarithm of their weighted geometric mean."""
        return self.share * np.log(self.claims) + (1 - self.share) * np.log(self.run_off)


def blended(own: Floats, prior: Floats, years: float, prior_years: float) -> Floats:
    """tanh of the mean of the two matrices' atanh, weighted by their years (Fisher's z)."""
    weight, apart = years / (years + prior_years), ~np.eye(len(own), dtype=np.bool_)
    blend = np.ones_like(own)
    blend[apart] = np.tanh(
        weight * np.arctanh(own[apart]) + (1 - weight) * np.arctanh(prior[apart])
    )
    return blend


def assess(
    volumes: Sequence[Volume], years: Sequence[UnderwritingYear], rules: RuleSet, sheet: Worksheet
) -> Assessment:
    """All on Solvency II's volumes, so that only the variable and the parameters differ."""
    law, direct = (
        rules.correlations["non_life.premium_reserve"],
        in_direct_lines(volumes, rules.lines),
    )
    by_line = {line: [each for each in direct if each.line == line] for line in law.names}
    by_line = {line: own for line, own in by_line.items() if sum(volume_measures(own)) > 0}
    if not by_line:
        return Assessment()
    places = [law.names.index(line) for line in by_line]
    prior = np.array(law.matrix)[np.ix_(places, places)]
    sizes, standard = _standard(by_line, rules.premium_reserve)
    volume = sheet.put("volume", sizes.sum())

    def put(name: str, estimate: Estimate, *, in_logarithms: bool = False) -> None:
        deviation = sheet.factors[f"{name}.deviation"] = estimate.combined(sizes)
        factor = logarithmic_factor if in_logarithms else quantile_factor
        sheet.put(name, volume * factor(deviation, LAW.level))

    today = Estimate(standard, prior)
    sheet.put("three_sigma", rules.premium_reserve.multiple * today.combined(sizes) * volume)
    put("lognormal", today)
    put("qis5", Estimate(_standard(by_line, _of_qis5(rules.premium_reserve))[1], prior))

    written = {each.line for each in volumes if each.gross or each.net}
    ratios = _ratios(list(by_line), written, years, rules, sheet)
    if not ratios:
        sheet.figure("prior_years")
        for name in ("additive", "multiplicative", "blended"):
            sheet.put(name, math.nan)
        return Assessment()
    additive = Estimate.of(np.transpose([each.additive for each in ratios]))
    logarithmic = Estimate.of(np.transpose([each.logarithmic for each in ratios]))
    put("additive", additive)
    put("multiplicative", logarithmic, in_logarithms=True)
    count = sheet.factors["years"] = len(ratios[0].share)
    blend = Estimate(additive.deviations, _blend(additive, prior, count, sheet))
    put("blended", blend)
    for name, each in {
        "additive": additive,
        "multiplicative": logarithmic,
        "blended": blend,
    }.items():
        _put_parameters(name, each, list(by_line), sheet)
    return Assessment()


def _standard(
    by_line: Mapping[str, Sequence[Volume]], rules: PremiumReserveRules
) -> tuple[Floats, Floats]:
    """Each line's volume, after geographical diversification, and its standard deviation."""
    sizes, deviations = [], []
    for line, own in by_line.items():
        concentration = regional_concentration(own) if rules.by_line[line].regional else 1.0
        (premium, reserve), whole = volume_measures(own), rules.undiversified_share
        sizes.append((premium + reserve) * (whole + (1 - whole) * concentration))
        deviations.append(line_deviation(line, premium, reserve, concentration, rules) / sizes[-1])
    return np.array(sizes), np.array(deviations)


def _of_qis5(today: PremiumReserveRules) -> PremiumReserveRules:
    by_line = {
        line: Deviations(premium=premium, reserve=reserve, regional=today.by_line[line].regional)
        for line, (premium, reserve) in LAW.qis5.items()
    }
    return today.model_copy(update={"by_line": by_line})


def _ratios(
    lines: Sequence[str],
    written: set[str],
    years: Sequence[UnderwritingYear],
    rules: RuleSet,
    sheet: Worksheet,
) -> list[Ratios]:
    """Of the latest years in which every line has both ratios, and they are positive."""
    histories = {}
    for line in lines:
        own = {each for each in written if rules.lines.direct(each) == line}
        rows = [each for each in years if each.line in own]
        if own == {each.line for each in rows}:
            past = History.of(rows)
            past = past.while_known(past.claims, np.minimum(past.premium, past.claims))
            histories[line] = past.while_known(
                past.run_off, np.minimum(past.opening_provision, past.run_off)
            )
    if short := [line for line in lines if len(histories.get(line, ())) < LAW.least_years]:
        meaning = f"{LAW.least_years} years with positive premiums, claims and provisions"
        sheet.lack("underwriting_history", meaning, listed(short))
        return []
    shared = min(map(len, histories.values()))
    ratios = {line: Ratios.of(past.last(shared)) for line, past in histories.items()}
    if flat := [line for line, each in ratios.items() if np.ptp(each.additive) < 1e-12]:
        sheet.lack("underwriting_history", "Years whose ratios differ", listed(flat))
        return []
    return list(ratios.values())


def _blend(own: Estimate, prior: Floats, years: int, sheet: Worksheet) -> Floats:
    if len(prior) == 1:
        return prior
    # A sample's correlation of exactly 1 has no finite transform.
    inside = np.clip(own.correlations, -1 + 1e-12, 1 - 1e-12)
    blend = blended(inside, prior, years, sheet.figure("prior_years"))
    if np.isnan(blend).any() or is_semi_definite(blend):
        return blend
    sheet.note("The blended correlations contradict each other, so the nearest matrix is taken.")
    return nearest_correlation(blend)


def _put_parameters(name: str, estimate: Estimate, lines: Sequence[str], sheet: Worksheet) -> None:
    for line, deviation in zip(lines, estimate.deviations.tolist(), strict=True):
        sheet.factors[f"{name}.deviation.{line}"] = deviation
    for (a, first), (b, second) in itertools.combinations(enumerate(lines), 2):
        sheet.factors[f"{name}.correlation.{first}/{second}"] = float(estimate.correlations[a, b])

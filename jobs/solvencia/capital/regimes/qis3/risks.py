"""What QIS3's formulas take of an insurer: signed, and before anything that a group decides."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital import items
from solvencia.capital.exposures import totals
from solvencia.capital.holdings import DEBT, DERIVATIVES, Holdings
from solvencia.capital.regimes.book import Book, is_sovereign
from solvencia.capital.regimes.history import weighted_variance
from solvencia.capital.regimes.shocks import Shocks, shocks_of_a_study
from solvencia.capital.regimes.studies import (
    HEALTH_RESULTS,
    health_accumulation,
    operational_measure,
    operational_sizes,
    written_lines,
)
from solvencia.capital.regimes.worksheet import Worksheet, larger
from solvencia.capital.tree import Charge, add
from solvencia.rules.parameters import RuleSet
from solvencia.rules.regimes import load_parameters
from solvencia.rules.regimes.shapes import ThirdStudy

LAW = load_parameters("qis3", ThirdStudy)

SCENARIOS = (
    *("interest.up", "interest.down", "equity.global", "equity.other", "property", "spread"),
    *("currency.up", "currency.down", "mortality", "longevity", "disability", "expense"),
    *("revision", "lapse.up", "lapse.down", "lapse.mass.linked"),
)


def shocks(rules: RuleSet) -> list[Shocks]:
    def spread(held: Holdings) -> Floats:
        charged = held.of_kind(*DEBT) & ~is_sovereign(held, rules)
        return np.where(charged, spread_factor(held.credit_quality_step, held.modified_duration), 0)

    return [shocks_of_a_study("qis3", LAW, rules, spread)]


def spread_factor(step: np.ndarray, duration: Floats) -> Floats:
    """F(rating) x the modified duration, up to the rating's cap."""
    capped = np.minimum(duration, np.array(LAW.spread_duration_cap)[step])
    factors: Floats = np.array(LAW.spread)[step] * capped
    return factors


def credibility(years: int) -> float:
    return years / (years + LAW.credibility_constant) if years >= LAW.least_years else 0.0


@dataclass(frozen=True)
class LineRisk:
    """Net volumes, and the standard deviation of premium risk as a share of the first."""

    line: str
    premium: float
    reserve: float
    deviation: float


@dataclass(frozen=True)
class Debtor:
    """A reinsurer, or else a counterparty to derivatives. `cost` is that of replacing it."""

    name: str
    is_reinsurer: bool
    cost: float
    probability: float


@dataclass(frozen=True)
class Risks:
    """`named` are the holdings that bear concentration risk, and `assets` its base. `operational`
    is before its cap."""

    losses: Mapping[str, Charge]
    named: Holdings
    assets: float
    debtors: Sequence[Debtor]
    at_risk: float
    supplied_life: float
    health: Mapping[str, float]
    lines: Sequence[LineRisk]
    catastrophes: Mapping[str, float]
    operational: float
    bonuses: float

    @classmethod
    def of(cls, book: Book, sheet: Worksheet) -> Self:
        held, (shocked,) = book.held, book.shocked
        named = ~held.of_kind("property", "mortgage") & ~is_sovereign(held, book.rules)
        recoverable = math.fsum(each.before_default for each in book.recoveries)
        scenarios = sheet.keys("catastrophe") or [""] * bool(book.non_life_lines)
        return cls(
            losses={name: shocked.loss(name) for name in SCENARIOS},
            named=held.where(named),
            assets=math.fsum(held.value) + book.items(*items.OWED_TO_IT) + max(recoverable, 0.0),
            debtors=list(_debtors(book, sheet)),
            at_risk=book.net("capital_at_risk", book.life_lines),
            supplied_life=book.supplied_life(sheet),
            health=_health(sheet),
            lines=[_line(book, sheet, *each) for each in written_lines(book, LAW).items()],
            catastrophes={name: sheet.figure("catastrophe", name) for name in scenarios},
            operational=operational_measure(*operational_sizes(book, sheet), LAW.operational),
            bonuses=max(book.net("discretionary_benefits", book.life_lines), 0.0),
        )

    @classmethod
    def pooled(cls, parts: Sequence[Self]) -> Self:
        """As those of one insurer, in which gains offset losses."""
        amounts = ("assets", "at_risk", "supplied_life", "operational", "bonuses")
        return cls(
            losses={name: add([each.losses[name] for each in parts]) for name in SCENARIOS},
            named=Holdings.joined([each.named for each in parts]),
            debtors=[debtor for each in parts for debtor in each.debtors],
            health=totals(pair for each in parts for pair in each.health.items()),
            lines=[line for each in parts for line in each.lines],
            catastrophes=totals(pair for each in parts for pair in each.catastrophes.items()),
            **{name: math.fsum(getattr(each, name) for each in parts) for name in amounts},
        )

    def translated(self, rate: float) -> Self:
        return replace(
            self,
            losses={name: each.translated(rate) for name, each in self.losses.items()},
            named=self.named.translated(rate),
            assets=self.assets * rate,
            debtors=[replace(each, cost=each.cost * rate) for each in self.debtors],
            at_risk=self.at_risk * rate,
            supplied_life=self.supplied_life * rate,
            health={name: each * rate for name, each in self.health.items()},
            lines=[
                replace(e, premium=e.premium * rate, reserve=e.reserve * rate) for e in self.lines
            ],
            catastrophes={name: each * rate for name, each in self.catastrophes.items()},
            operational=self.operational * rate,
            bonuses=self.bonuses * rate,
        )


def _debtors(book: Book, sheet: Worksheet) -> Iterator[Debtor]:
    def probability(step: int | None) -> float:
        is_rated = step is not None and step >= 0
        return (
            LAW.default_probability[step or 0] if is_rated else sheet.figure("unrated_probability")
        )

    parties = {each.counterparty: each for each in book.exposures.counterparties}
    load = sheet.figure("replacement_cost") if book.recoveries else 0.0
    for name, cost in book.replacement_costs(load).items():
        party = parties[name]
        yield Debtor(party.single_name, True, cost, probability(party.credit_quality_step))
    contracts = book.held.where(book.held.of_kind(*DERIVATIVES))
    for name in np.unique(contracts.single_name).tolist():
        theirs = contracts.where(contracts.single_name == name)
        cost = math.fsum(np.maximum(theirs.booked_value, 0.0)) - math.fsum(theirs.collateral)
        if cost > 0:
            worst = larger(*map(probability, theirs.credit_quality_step.tolist()))
            yield Debtor(name, False, cost, worst)


def _health(sheet: Worksheet) -> dict[str, float]:
    """2.58 x premium x a deviation that goes from the market's to its own in years 6 to 10."""
    if not (premium := sheet.optional("health_premium")):
        return {}
    blend = LAW.health
    years = np.clip(sheet.figure("health_years"), blend.least_years, blend.most_years)
    weight = float(years - blend.least_years) / (blend.most_years - blend.least_years)
    charges = {
        name: (1 - weight) * blend.deviations[name] + sheet.times(weight, "health_deviation", name)
        for name in HEALTH_RESULTS
    }
    charges = {name: LAW.quantile * premium * each for name, each in charges.items()}
    return charges | {"accumulation": health_accumulation(sheet, premium, LAW)}


def _line(book: Book, sheet: Worksheet, name: str, lines: Sequence[str]) -> LineRisk:
    """Next year's written premium is not known, so the volume is the larger of the other two."""
    grown = LAW.premium_growth * book.net("written_last_year", lines)
    premium, variance = (
        max(book.net("earned_next_year", lines), grown, 0.0),
        LAW.lines[name].premium ** 2,
    )
    history = book.history(lines)
    past = history and history.while_known(history.claims, history.premium).last(LAW.most_years)
    if premium and not past:
        sheet.note(f"No past loss ratio of {name} is known, so it takes the market's deviation.")
    elif premium and past and (weight := credibility(len(past))):
        own = weighted_variance(past.claims, past.premium, premium)
        variance = weight * own + (1 - weight) * variance
    reserve = max(book.net("claims_provision", lines), 0.0)
    return LineRisk(name, premium, reserve, math.sqrt(variance))

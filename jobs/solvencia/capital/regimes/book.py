"""An entity as the other regimes see it: on the basic curve, with no measure or transitional."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from solvencia.arrays import Booleans, Floats, Texts
from solvencia.capital.exposures import (
    ADJUSTED,
    Exposures,
    Measure,
    Provision,
    gross_volume,
    net_volume,
    totals,
)
from solvencia.capital.holdings import Holdings
from solvencia.capital.reference_undertaking import RunOff
from solvencia.capital.regimes.history import History, UnderwritingYear
from solvencia.capital.regimes.shocks import Shocked
from solvencia.capital.regimes.worksheet import Worksheet
from solvencia.capital.spread import free_of_risk
from solvencia.markets.curves import Curve
from solvencia.rules.parameters import RuleSet

# By credit quality step, with the unrated last.
RATINGS = ("aaa", "aa", "a", "bbb", "bb", "b", "ccc", "unrated")
CLAIMS = "claims"


@dataclass(frozen=True)
class PolicySums:
    """A row of `regime_policies`: life policies that every regime treats alike."""

    line: str
    segment: str
    cover: Literal["death", "survival", "disability"]
    term_years: int
    guaranteed: bool
    policies: float
    reserve: float
    net_reserve: float
    at_risk: float
    net_at_risk: float
    net_best_estimate: float
    exposed: float
    expected_claims: float
    larger_benefit: float
    yearly_benefit: float
    yearly_expenses: float
    surrender_value: float
    surrender_shortfall: float


@dataclass(frozen=True)
class Plan:
    """A row of `regime_plans`: what a non-life segment expects of the coming year."""

    line: str
    segment: str
    loss_ratio: float
    expense_ratio: float
    unearned_premium: float


@dataclass(frozen=True)
class Flow:
    """A row of `cash_flows`."""

    line: str
    segment: str
    component: str
    flow: str
    year: int
    amount: float
    present_value: float
    status: str = "calculated"


@dataclass(frozen=True)
class Recovery:
    """A row of `recoverables`."""

    line: str
    component: str
    reinsurer: str
    before_default: float
    cash_flows: Sequence[float]


@dataclass(frozen=True)
class Statistic:
    """A row of `reserve_distribution`: the bootstrap's, for a whole line."""

    line: str
    view: str
    measure: str
    level: float | None
    amount: float


@dataclass(frozen=True)
class Book:
    """`rates` translate currencies to the reporting one. `shocked` holds the revaluations that the
    regime asked for. `deferred_taxes` are the net liability of the Solvency II balance sheet."""

    exposures: Exposures
    rules: RuleSet
    curve: Curve
    rates: Mapping[str, float]
    shocked: Sequence[Shocked] = ()
    policies: Sequence[PolicySums] = ()
    years: Sequence[UnderwritingYear] = ()
    plans: Sequence[Plan] = ()
    flows: Sequence[Flow] = ()
    recoveries: Sequence[Recovery] = ()
    run_off: Sequence[RunOff] = ()
    statistics: Sequence[Statistic] = ()
    statutory: Mapping[str, float] = field(default_factory=dict)
    deferred_taxes: float = 0.0
    supplied_charges: Sequence[str] = ()

    @cached_property
    def life_lines(self) -> list[str]:
        return [each for each in self._lines if self.rules.lines.by_name[each].is_life]

    @cached_property
    def non_life_lines(self) -> list[str]:
        return [each for each in self._lines if each not in self.life_lines]

    @property
    def linked_lines(self) -> list[str]:
        return [each for each in self.life_lines if self.rules.lines.by_name[each].linked]

    @property
    def unlinked_lines(self) -> list[str]:
        return [each for each in self._lines if each not in self.linked_lines]

    @cached_property
    def held(self) -> Holdings:
        """Those whose risk the insurer bears."""
        return self.exposures.holdings.where(~self.exposures.holdings.linked)

    @cached_property
    def life_share(self) -> float:
        """Of a composite's assets: life's share of the provisions that are not linked."""
        if not (self.life_lines and self.non_life_lines):
            return float(bool(self.life_lines))
        life, others = (
            max(self.gross("technical_provisions", set(lines) - set(self.linked_lines)), 0.0)
            for lines in (self.life_lines, self.non_life_lines)
        )
        return life / (life + others) if life else 0.0

    def net(self, measure: Measure, lines: Collection[str]) -> float:
        return net_volume((each for each in self.exposures.volumes if each.line in lines), measure)

    def gross(self, measure: Measure, lines: Collection[str]) -> float:
        return gross_volume((e for e in self.exposures.volumes if e.line in lines), measure)

    def items(self, *names: str) -> float:
        return math.fsum(each.amount for each in self.exposures.other_items if each.item in names)

    def rate_of(self, currency: str, sheet: Worksheet) -> float:
        if currency in self.rates:
            return self.rates[currency]
        return sheet.lack("exchange_rates", "A row of that table, for the thresholds", currency)

    def history(self, lines: Collection[str]) -> History | None:
        """Of those lines that are written, if each has one."""
        written = set(lines) & set(self.non_life_lines)
        years = [each for each in self.years if each.line in written]
        return History.of(years) if years and written == {each.line for each in years} else None

    def planned(self, line: str, ratio: Literal["loss_ratio", "expense_ratio"]) -> float:
        """The mean of its segments' ratios, by next year's net premium."""
        plans = {each.segment: getattr(each, ratio) for each in self.plans if each.line == line}
        premiums = [
            net_volume((e for e in self.exposures.volumes if e.segment == name), "earned_next_year")
            for name in plans
        ]
        if math.fsum(premiums) <= 0:
            return max(plans.values(), default=0.0)
        return float(np.average(list(plans.values()), weights=premiums))

    def claims_reserve(self, line: str) -> float:
        """Net and undiscounted, which is what statutory accounts hold."""
        parts: list[Flow | Recovery] = [*self.flows, *self.recoveries]
        own = [each for each in parts if (each.line, each.component) == (line, CLAIMS)]
        return math.fsum(e.amount if isinstance(e, Flow) else -sum(e.cash_flows) for e in own)

    def ceded_reserves(self, lines: Collection[str]) -> float:
        """Without premiums still to be ceded, which statutory accounts do not set against them."""
        own = (
            each for each in self.recoveries if each.line in lines and each.component != "premium"
        )
        return math.fsum(max(each.before_default, 0.0) for each in own)

    def replacement_costs(self, load: float = 0.0) -> dict[str, float]:
        """What each reinsurer owes, less its collateral. `load` raises the recoverables."""
        owed = [(each.reinsurer, (1 + load) * each.before_default) for each in self.recoveries]
        owed += [
            (str(each.counterparty), each.amount)
            for each in self.exposures.other_items
            if each.item == "reinsurance_receivables"
        ]
        owed += [(each.counterparty, -each.collateral) for each in self.exposures.counterparties]
        return {name: amount for name, amount in totals(owed).items() if amount > 0}

    def supplied_life(self, sheet: Worksheet) -> float:
        """No shock or factor can be applied to business whose policies are not known."""
        return sheet.figure("other_life_business") if self.supplied_life_provisions else 0.0

    @property
    def supplied_life_provisions(self) -> list[Provision]:
        return [
            each
            for each in self.exposures.provisions
            if each.line in self.life_lines
            and each.status == "supplied"
            and not each.segment.startswith(ADJUSTED)
        ]

    def running_off(self, lines: Collection[str]) -> Floats:
        """Net provisions at each year's end from today, as a share of today's. Each line counts
        with the largest that it still has ahead, since a young life book's starts near nil."""
        rows = [e for e in self.run_off if e.measure == "technical_provisions" and e.line in lines]
        sizes = np.zeros(max((each.year for each in rows), default=0) + 2)
        for line in sorted({each.line for each in rows}):
            years, amounts = zip(*((e.year, e.net) for e in rows if e.line == line), strict=True)
            own = np.abs(np.bincount(years, amounts, minlength=len(sizes)))
            sizes += np.maximum.accumulate(own[::-1])[::-1]
        return sizes / sizes[0] if sizes[0] else sizes

    def grades(self, held: Holdings) -> Texts:
        """The key of each holding's factor."""
        rated = np.where(held.of_kind("cash"), "cash", np.array(RATINGS)[held.credit_quality_step])
        return np.where(is_sovereign(held, self.rules), "sovereign", rated)

    def with_holdings(self, kept: Booleans) -> Self:
        def cut(exposures: Exposures) -> Exposures:
            return replace(exposures, holdings=exposures.holdings.where(kept))

        shocked = [replace(each, exposures=cut(each.exposures)) for each in self.shocked]
        return replace(self, exposures=cut(self.exposures), shocked=shocked)

    @cached_property
    def _lines(self) -> list[str]:
        return sorted({each.line for each in self.exposures.volumes if each.gross or each.net})


def total(rows: Iterable[PolicySums], column: str) -> float:
    return math.fsum(getattr(each, column) for each in rows)


def is_sovereign(held: Holdings, rules: RuleSet) -> Booleans:
    """Debt of or guaranteed by an EEA or OECD government, in its own currency."""
    market, members = rules.market, rules.classification.codes.type1_markets
    others = {name: own for name, own in market.sovereigns.others.items() if name in members}
    return free_of_risk(held, market) | held.domestic_sovereign(others)

"""The shape of a rule set."""

from datetime import date
from typing import Literal

from solvencia.rules.base import Cited, Correlation, Parameters, Scale
from solvencia.rules.catastrophe import CatastropheRules
from solvencia.rules.market import Classification, CurveRules, MarketRules


class Period(Cited):
    first_day: date
    last_day: date


class Line(Parameters):
    number: int
    module: Literal["life", "health_slt", "health", "non_life"]
    liability_class: bool = False
    counts_as: str | None = None
    linked: bool = False
    from_non_life: bool = False

    @property
    def is_life(self) -> bool:
        """Health business that is similar to life counts as life, except in the SCR's tree."""
        return self.module in ("life", "health_slt")


class Lines(Cited):
    by_name: dict[str, Line]

    def direct(self, line: str) -> str:
        """The line itself, or the direct one that its proportional reinsurance counts as."""
        return self.by_name[line].counts_as or line


class LifeShocks(Cited):
    mortality_rise: float
    longevity_fall: float
    expense_rise: float
    expense_inflation_rise: float
    lapse_rise: float
    least_lapse_rise: float = 0.0
    lapse_fall: float
    lapse_fall_limit: float
    mass_lapse: float
    group_pension_mass_lapse: float
    catastrophe_rise: float
    first_year_inception_rise: float
    later_inception_rise: float
    recovery_fall: float
    persistency_rise: float
    persistency_limit: float
    revision: float


class Deviations(Parameters):
    premium: float
    non_proportional_factor: float = 1.0
    reserve: float
    regional: bool = True


class PremiumReserveRules(Cited):
    multiple: float
    undiversified_share: float
    factor_needs_cover: bool
    lapse: float
    by_line: dict[str, Deviations]


class Credibility(Cited):
    """By years of data, from `least_years`; the last entry holds for all longer histories."""

    least_years: int
    slow_lines: tuple[str, ...]
    slow: tuple[float, ...]
    others: tuple[float, ...]


class LossGivenDefault(Parameters):
    """share x (value + mitigation x risk-mitigating effect) - collateral x its adjusted value."""

    share: float
    mitigation: float
    collateral: float
    probability: float | None = None


class Multiple(Parameters):
    """Of the deviation, where that is at most this share of all losses given default."""

    up_to: float
    times: float


class DefaultRules(Cited):
    least_loss_given_default: float
    by_credit_quality_step: tuple[float, ...]
    by_solvency_ratio: Scale
    unrated: float
    shock_dependence: float
    multiples: tuple[Multiple, ...]
    losses: dict[str, LossGivenDefault]
    collateral_share: dict[str, float]
    most_names: int
    type2: float
    overdue: float
    mortgage_property_share: float
    mortgage_least_loss: float
    mortgage_limit: float
    defaulted_loan_least_loss: float | None = None


class Intangibles(Cited):
    fall: float


class MeasureRules(Cited):
    transitional_share: Scale
    matching_is_ring_fenced: bool


class OperationalRules(Cited):
    life_premium: float
    non_life_premium: float
    growth_threshold: float
    life_provisions: float
    non_life_provisions: float
    linked_expenses: float
    bscr_cap: float


class RiskMarginRules(Cited):
    cost_of_capital: float
    decay: float
    least_weight: float


class McrFactors(Parameters):
    provisions: float
    written_premium: float = 0.0


class AbsoluteFloors(Cited):
    currency: str
    life: float
    non_life: float
    non_life_with_liability: float
    minor_share: float


class McrRules(Cited):
    scr_floor: float
    scr_cap: float
    capital_at_risk: float
    discretionary_benefits: float
    by_line: dict[str, McrFactors]
    absolute_floors: AbsoluteFloors


class TierLimits(Cited):
    restricted_share_of_tier1: float
    lower_tiers_share_of_scr: float
    tier3_share_of_scr: float
    tier2_share_of_mcr: float


class FutureProfits(Cited):
    """Whether the expected profit in future premiums is `netted` across homogeneous groups."""

    netted: bool


class GroupRules(Cited):
    """`contribution_cap` limits a member's contribution, as a multiple of its solo SCR."""

    controlling_share: float
    minorities_share_internal_funds: bool
    contribution_cap: float | None = None
    mcr_share_of_scr: float | None = None


class RuleSet(Parameters):
    name: str
    period: Period
    lines: Lines
    correlations: dict[str, Correlation]
    curves: CurveRules
    classification: Classification
    market: MarketRules
    life: LifeShocks
    health_slt: LifeShocks
    premium_reserve: PremiumReserveRules
    credibility: Credibility
    catastrophe: CatastropheRules
    default: DefaultRules
    intangible: Intangibles
    measures: MeasureRules
    operational: OperationalRules
    risk_margin: RiskMarginRules
    mcr: McrRules
    own_funds: TierLimits
    future_profits: FutureProfits
    group: GroupRules

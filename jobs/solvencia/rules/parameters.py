"""The shape of a rule set. Rates and factors are decimals: 0.25 is 25%."""

from datetime import date
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator


class Parameters(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Cited(Parameters):
    """Values that share a legal source. `unverified` says what was not seen in that source."""

    article: str
    unverified: str | None = None


class Period(Cited):
    first_day: date
    last_day: date


class Correlation(Cited):
    names: tuple[str, ...]
    matrix: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _symmetric(self) -> Self:
        if len(self.matrix) != len(self.names) or self.matrix != tuple(
            zip(*self.matrix, strict=True)
        ):
            raise ValueError("a correlation matrix is symmetric, with one row for each name")
        return self


class Line(Parameters):
    number: int
    module: Literal["life", "health_slt", "health", "non_life"]
    liability_class: bool = False
    counts_as: str | None = None
    linked: bool = False

    @property
    def is_life(self) -> bool:
        """Health business that is similar to life counts as life, except in the SCR's tree."""
        return self.module in ("life", "health_slt")


class Lines(Cited):
    by_name: dict[str, Line]


class InterestShocks(Cited):
    maturities: tuple[float, ...]
    up: tuple[float, ...]
    down: tuple[float, ...]
    minimum_rise: float


class EquityShock(Parameters):
    fall: float
    adjustment_share: float


class EquityShocks(Cited):
    adjustment_limit: float
    by_type: dict[str, EquityShock]


class Fall(Cited):
    fall: float


class CurrencyShocks(Cited):
    move: float
    pegs: dict[str, dict[str, float]]


class SpreadTable(Cited):
    """Stress = base + slope x (duration - lower edge); a row for each band, a column a step."""

    lower_edges: tuple[float, ...]
    base: tuple[tuple[float, ...], ...]
    slope: tuple[tuple[float, ...], ...]


class SpreadShocks(Cited):
    minimum_duration: float
    rated: SpreadTable
    unrated: SpreadTable
    other_sovereigns: SpreadTable


class Sovereigns(Cited):
    member_states: dict[str, tuple[str, ...]]
    others: dict[str, tuple[str, ...]]


class MarketRules(Parameters):
    interest: InterestShocks
    equity: EquityShocks
    property: Fall
    currency: CurrencyShocks
    spread: SpreadShocks
    sovereigns: Sovereigns


class LifeShocks(Cited):
    mortality_rise: float
    longevity_fall: float
    expense_rise: float
    expense_inflation_rise: float
    lapse_rise: float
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
    by_line: dict[str, Deviations]


class DefaultRules(Cited):
    least_loss_given_default: float
    by_credit_quality_step: tuple[float, ...]
    unrated: float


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


class McrFactors(Parameters):
    provisions: float
    written_premium: float = 0.0


class AbsoluteFloors(Cited):
    currency: str
    life: float
    non_life: float
    non_life_with_liability: float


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


class RuleSet(Parameters):
    name: str
    period: Period
    lines: Lines
    correlations: dict[str, Correlation]
    market: MarketRules
    life: LifeShocks
    health_slt: LifeShocks
    premium_reserve: PremiumReserveRules
    default: DefaultRules
    operational: OperationalRules
    risk_margin: RiskMarginRules
    mcr: McrRules
    own_funds: TierLimits

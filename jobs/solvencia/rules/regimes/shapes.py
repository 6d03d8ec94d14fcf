"""The shapes of the regimes' `parameters.toml`. Each `article` is a place in the source."""

import numpy as np
from numpy.typing import ArrayLike

from solvencia.arrays import Floats
from solvencia.rules.base import Cited, Correlation, Parameters


class Steps(Parameters):
    """Each value holds up to and at its edge, and the last one beyond all edges."""

    up_to: tuple[float, ...]
    values: tuple[float, ...]

    def of(self, points: ArrayLike) -> Floats:
        found: Floats = np.array(self.values)[np.searchsorted(self.up_to, np.asarray(points))]
        return found


class RateShocks(Parameters):
    """Relative changes in spot rates, by maturity in years."""

    up: Steps
    down: Steps


class Bands(Parameters):
    below: float
    above: float


class SolvencyOne(Cited):
    premiums: Bands
    claims: Bands
    least_retention: float
    years: int
    long_years: int
    long_lines: tuple[str, ...]
    uplift: float
    uplifted_lines: tuple[str, ...]
    reserves: float
    linked_reserves: float
    linked_expenses: float
    tontines: float
    at_risk: Steps
    least_reserve_retention: float
    least_risk_retention: float
    guarantee_share: float


class RiskBasedCapital(Cited):
    shares: float
    property: float
    largest_issuers: int
    doubled_cap: float
    reinsurance: float
    growth_threshold: float
    business: float
    action_levels: dict[str, float]
    lowest_level: str


class EnhancedCapital(Cited):
    twin_peaks_threshold: float
    twin_peaks_currency: str


class SwissTest(Cited):
    level: float
    cost_of_capital: float
    rate_buckets: tuple[int, ...]
    life: Correlation
    life_volatilities: tuple[float, ...]


class FirstStudy(Cited):
    levels: tuple[float, ...]


class Line(Parameters):
    """`holds` are the lines of Annex I that count as it; the others are standard deviations."""

    holds: tuple[str, ...]
    premium: float
    reserve: float


class LifeScenarios(Parameters):
    mortality_rise: float
    longevity_fall: float
    first_year_inception_rise: float
    later_inception_rise: float
    lapse_rise: float
    least_lapse_rise: float
    lapse_fall: float
    expense_rise: float
    expense_inflation_rise: float
    revision: float = 0.0
    mass_lapse: float = 0.0
    catastrophe_rise: float = 0.0


class ByBusiness(Parameters):
    life: float
    non_life: float
    health: float


class Operational(Parameters):
    premiums: ByBusiness
    provisions: ByBusiness


class Study(Cited):
    """What QIS2 and QIS3 both have. `quantile` is the normal one as their formulas print it."""

    quantile: float
    cost_of_capital: float
    premium_growth: float
    most_years: int
    interest: RateShocks
    global_equity: float
    other_equity: float
    property: float
    currency: float
    life: LifeScenarios
    health_correlation: float
    health_accumulation: float
    operational: Operational
    premium_reserve_correlation: float
    lines: dict[str, Line]
    correlations: dict[str, Correlation]


class LifeFactors(Parameters):
    one_year_shock: float
    mortality_trend: float
    longevity_trend: float
    disability_trend: float
    mortality_catastrophe: float
    disability_catastrophe: float
    lapse: float
    receivables: float
    expenses: float


class SizeFactor(Parameters):
    least_volume: float
    most_volume: float


class SecondStudy(Study):
    margin_level: float
    non_life_level: float
    credit: tuple[float, ...]
    credit_durations: tuple[float, float]
    life_factors: LifeFactors
    size: SizeFactor
    profit_years: tuple[int, int]
    uncredible_years: int
    yearly_credibility: float
    minimum_share: float
    minimum_level: float
    minimum_interest: RateShocks


class Concentration(Parameters):
    threshold: tuple[float, ...]
    intercept: tuple[float, ...]
    slope: tuple[float, ...]


class HealthBlend(Parameters):
    deviations: dict[str, float]
    least_years: int
    most_years: int


class Minimum(Parameters):
    equity: float
    property: float
    life_bonds: float
    non_life_bonds: float
    spread: float
    rate_rise: float
    rate_fall: float
    least_concentration: float
    longevity: float
    at_risk: float
    linked_expenses: float
    health: float
    premiums: dict[str, float]
    provisions: dict[str, float]


class ThirdStudy(Study):
    """Tuples are by credit quality step, and then unrated."""

    level: float
    operational_cap: float
    spread: tuple[float, ...]
    spread_duration_cap: tuple[float, ...]
    concentration: Concentration
    default_probability: tuple[float, ...]
    health: HealthBlend
    credibility_constant: float
    least_years: int
    catastrophe_share: float
    shifted_correlations: dict[str, float]
    margin_shares: dict[str, float]
    same_country: float
    other_country: float
    minimum: Minimum


class PremiumReserveStudy(Cited):
    level: float
    least_years: int
    qis5: dict[str, tuple[float, float]]

"""The shape of the parameters for curves, market risk and the classes of assets."""

from typing import Literal

from solvencia.rules.base import Cited, Parameters, Scale

Extrapolation = Literal["smith_wilson", "smoothing"]


class SmithWilsonRules(Cited):
    least_alpha: float
    tolerance: float
    convergence_period: int
    least_convergence_point: int


class Alphas(Parameters):
    final: float
    phased_in: Scale


class SmoothingRules(Cited):
    """`alpha` is by currency, with `other` for the rest. `known_points` holds the first smoothing
    points that the law fixes, each after the liquid maturity before it."""

    alpha: dict[str, Alphas]
    known_points: dict[str, tuple[int, int]]
    adjustment_share: float


class CurveRules(Parameters):
    """`rule_set` is the one that these are of, which in a comparison need not be the run's."""

    rule_set: str
    method: Extrapolation
    smith_wilson: SmithWilsonRules
    smoothing: SmoothingRules | None = None


class Shifts(Parameters):
    """What is added to the relative shocks where the shocked curve is extrapolated again."""

    up: Scale
    down: Scale
    ufr: float
    floor: Scale


class InterestShocks(Cited):
    maturities: tuple[float, ...]
    up: tuple[float, ...]
    down: tuple[float, ...]
    minimum_rise: float = 0.0
    shifts: Shifts | None = None


class EquityShock(Parameters):
    fall: float
    adjustment_share: float


class EquityShocks(Cited):
    adjustment_limit: float
    by_type: dict[str, EquityShock]
    by_treatment: dict[str, float]


class Fall(Cited):
    fall: float


class CurrencyShocks(Cited):
    move: float
    pegs: dict[str, dict[str, float]]


class SpreadTable(Cited):
    """Stress = base + slope x (duration - lower edge); a row for each band, a column a step.

    Steps beyond the last column take the ordinary table. Unrated holdings take `unrated_step`.
    """

    lower_edges: tuple[float, ...]
    base: tuple[tuple[float, ...], ...]
    slope: tuple[tuple[float, ...], ...]
    unrated_step: int | None = None


class SpreadShocks(Cited):
    minimum_duration: float
    regional_step: int
    step_by_solvency_ratio: Scale
    collateralised_share: float
    matching_reduction: tuple[float, ...]
    per_year: dict[str, tuple[float, ...]]
    rated: SpreadTable
    unrated: SpreadTable
    other_sovereigns: SpreadTable
    covered: SpreadTable
    unrated_senior_sts: SpreadTable
    by_treatment: dict[str, SpreadTable]


class ConcentrationRules(Cited):
    """Tuples are by credit quality step."""

    threshold: tuple[float, ...]
    factor: tuple[float, ...]
    other_sovereign_factor: tuple[float, ...]
    covered_threshold: float
    property_threshold: float
    property_factor: float
    unrated_step: int
    step_by_solvency_ratio: Scale


class Sovereigns(Cited):
    member_states: dict[str, tuple[str, ...]]
    others: dict[str, tuple[str, ...]]


class Hedges(Cited):
    least_years: float


class MarketRules(Parameters):
    interest: InterestShocks
    equity: EquityShocks
    property: Fall
    currency: CurrencyShocks
    spread: SpreadShocks
    concentration: ConcentrationRules
    sovereigns: Sovereigns
    hedges: Hedges


class Ratings(Cited):
    by_step: tuple[tuple[str, ...], ...]
    unrated: tuple[str, ...]


class AssetCodes(Cited):
    """Keys of `kinds` are a CIC's last two characters, or its category alone."""

    kinds: dict[str, str]
    type1_markets: tuple[str, ...]
    several_markets: str
    no_market: tuple[str, ...]


class Classification(Parameters):
    ratings: Ratings
    codes: AssetCodes

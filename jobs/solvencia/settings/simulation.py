"""The settings of the internal model, and of asset-liability management."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from solvencia.limits import MAX_SCENARIOS, MIN_SCENARIOS
from solvencia.settings.section import Currency, Section

Positive = Annotated[float, Field(gt=0)]
Multiple = Annotated[float, Field(ge=0, le=20)]
Month = Annotated[str, Field(pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])$")]
AssetKind = Literal[
    "government_bond", "public_bond", "corporate_bond", "covered_bond", "securitisation",
    "loan", "mortgage", "deposit", "cash", "equity", "fund", "property",
]  # fmt: skip

# The highest volatility of each kind of factor. More is a percentage that is meant as a decimal.
_FACTORS = {
    r"(level|slope|curvature)_[A-Z]{3}|spreads|sovereign_spreads|inflation": 0.1,
    r"equity(_[A-Z]{3})?|property|currency_(?!EUR)[A-Z]{3}": 1.0,
    r"mortality_trend": 0.2,
}
_CRISES = {
    "dotcom": ("2000-03", "2003-03"),
    "financial_crisis": ("2007-10", "2009-03"),
    "euro_crisis": ("2011-04", "2011-11"),
    "pandemic": ("2020-01", "2020-03"),
    "rising_rates": ("2021-12", "2022-12"),
}


class Correlation(Section):
    between: list[str] = Field(min_length=2, max_length=2)
    value: float = Field(ge=-1, le=1)


class Events(Section):
    """A catastrophe's Poisson `frequency` in a year, and the Pareto `tail` of its sizes."""

    frequency: float = Field(default=0.1, ge=0.01, le=10)
    tail: float = Field(default=1.5, ge=0.5, le=10)
    largest: float | None = Field(default=None, ge=1, le=100)


class Crisis(Section):
    start: Month
    end: Month

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        if self.start >= self.end:
            raise ValueError("a crisis ends after it starts")
        return self


class InternalModel(Section):
    scenarios: int = Field(default=100_000, ge=MIN_SCENARIOS, le=MAX_SCENARIOS)
    seed: int = Field(default=0, ge=0)
    nightly: bool = False
    copula: Literal["gaussian", "student"] = "gaussian"
    degrees_of_freedom: float | None = Field(default=None, ge=2, le=100)
    repair_correlations: bool = False
    history_years: int = Field(default=25, ge=3, le=200)
    currencies: list[Currency] = []
    volatilities: dict[str, Annotated[float, Field(ge=0)]] = {}
    inflation_persistence: float | None = Field(default=None, ge=0, le=1)
    correlations: list[Correlation] = []
    multiples: dict[str, Multiple] = {}
    catastrophes: dict[str, Events] = {}
    event_correlation: float = Field(default=0.5, ge=0, le=1)
    default_correlation: float = Field(default=0.25, ge=0, le=0.99)
    crises: dict[str, Crisis] = {name: Crisis(start=a, end=b) for name, (a, b) in _CRISES.items()}
    implied_volatility: float | None = Field(default=None, gt=0, le=1)

    @field_validator("volatilities")
    @classmethod
    def _are_of_factors(cls, volatilities: dict[str, float]) -> dict[str, float]:
        for name, value in volatilities.items():
            most = next((x for pattern, x in _FACTORS.items() if re.fullmatch(pattern, name)), None)
            if most is None:
                raise ValueError(
                    f"{name!r} is no factor. They are named like level_EUR, slope_EUR, "
                    "curvature_EUR, inflation, spreads, sovereign_spreads, equity, equity_USD, "
                    "property, currency_USD and mortality_trend"
                )
            if value > most:
                raise ValueError(f"{name} is at most {most}; give it as a decimal")
        return volatilities

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if (self.copula == "student") != (self.degrees_of_freedom is not None):
            raise ValueError("degrees_of_freedom go with copula = 'student'")
        pairs = [frozenset(each.between) for each in self.correlations]
        if len(set(pairs)) < len(pairs) or any(len(each) == 1 for each in pairs):
            raise ValueError("a correlation is between two drivers, and is given once")
        return self


class AlmLimits(Section):
    """The first is in years, and the others in the entity's currency."""

    duration_gap: Positive | None = None
    basis_point_value: Positive | None = None
    shortfall: Positive | None = None
    holdings: dict[AssetKind, Positive] = {}
    value_at_risk: Positive | None = None


class Alm(Section):
    worst_credit_quality_step: int = Field(default=3, ge=0, le=6)
    duration_tolerance: float = Field(default=0.25, ge=0)
    limits: dict[str, AlmLimits] = {}

"""Made-up inputs for the other regimes. None of them is a supervisor's figure."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from solvencia.sample.files import Row, write_rows
from solvencia.sample.obligations import Backing

# By regime and name: one value, or values by key, of which the blank one serves the rest.
Figures = Mapping[str, Mapping[str, float | Mapping[str, float]]]

_BY_RATING = {"sovereign": 0, "cash": 0.003, "aaa": 0.003, "aa": 0.005, "a": 0.008, "bbb": 0.015}
_LIMITS = {"lower_tiers_limit": 0.5, "tier3_limit": 0.15}
_FACTORS: Figures = {
    "us_rbc": {
        "bonds": _BY_RATING | {"": 0.05},
        "life_bonds": _BY_RATING | {"": 0.05},
        "life_assets": {"shares": 0.3, "property": 0.1, "reinsurance": 0.008},
        "affiliates": 0.2,
        "receivables": 0.05,
        "reserves": {"general_liability": 0.3, "motor_liability": 0.2, "": 0.15},
        "worst_loss_ratio": 1.0,
        "discount": {"general_liability": 0.88, "motor_liability": 0.92, "": 0.96},
        "concentration": 0.85,
        "growth": 0.02,
        "death_cover": 0.002,
        "permanent_health": 0.15,
        "interest": 0.015,
    },
    "uk_ecr": {
        "assets": {"equity": 0.15, "fund": 0.15, "property": 0.08, "cash": 0, "": 0.03},
        "premiums": {"general_liability": 0.15, "": 0.1},
        "provisions": {"general_liability": 0.15, "": 0.1},
    },
    "sst": {
        "volatility": {"rate": 0.007, "spread": 0.005, "property": 0.08, "currency": 0.1}
        | {"equity.global": 0.17, "equity.other": 0.22},
        "correlation": {"rate/rate": 0.85, "equity/equity": 0.75, "equity/property": 0.4}
        | {"equity/spread": -0.4, "": 0},
        "small_claims_variation": 0.06,
        "line_correlation": 0.25,
        "reserve_variation": {"general_liability": 0.09, "": 0.06},
        "year_correlation": 0.25,
        "large_shape": 1.8,
        "credit": {"sovereign": 0, "aaa": 0.016, "aa": 0.016, "cash": 0.016, "a": 0.04, "": 0.08},
        "scenario_probability": {"reinsurers": 0.002, "crash": 0.002, "pandemic": 0.005},
    },
    "qis1": {"variation": 0.03},
    "qis2": {
        "correlation": {"low": 0, "medium_low": 0.25, "medium": 0.5, "medium_high": 0.75},
        "profit_sharing": 0.3,
        **_LIMITS,
    },
    "qis3": {"market_by_durations": 1, **_LIMITS},
    "premium_reserve": {"prior_years": 10},
}
_WITH_LARGE_CLAIMS = ("fire_property", "motor_liability", "general_liability")
# Of their market value, what the holding's accounts carry its shares in members at.
BOOKED_SHARE = 0.8

_YEARS = 9


def write_factors(folder: Path) -> None:
    write_rows(folder, "regime_factors", _rows(_FACTORS))


def write_amounts(folder: Path, books: Sequence[Backing], premiums: Mapping[str, float]) -> None:
    """`premiums` are those of its non-life lines."""
    capital, premium = sum(book.capital for book in books), sum(premiums.values())
    large = {line: each for line, each in premiums.items() if line in _WITH_LARGE_CLAIMS}
    swiss = {"scenario_loss": {"crash": 0.5 * capital, "pandemic": 0.15 * capital}}
    amounts: dict[str, Mapping[str, float | Mapping[str, float]]] = {"sst": swiss}
    if any(book.shared_funds for book in books):
        amounts["uk_ecr"] = {"resilience": 0.1 * capital}
    if premiums:
        swiss["large_claims"] = {**dict.fromkeys(large, 4), "": 0}
        swiss["large_threshold"] = {line: 0.004 * each for line, each in large.items()}
        swiss["large_limit"] = {line: 0.08 * each for line, each in large.items()}
        amounts["qis2"] = {"catastrophe": {"scr": 0.08 * premium, "mcr": 0.03 * premium}}
        amounts["qis3"] = {"catastrophe": {"storm": 0.07 * premium, "fire": 0.03 * premium}}
    write_rows(folder, "regime_amounts", _rows(amounts, decimals=0))


def write_amounts_of_the_holding(folder: Path, shares: float, others: float) -> None:
    """Its accounts carry its `shares` in members below their market value."""
    own = {"participations": BOOKED_SHARE * shares, "available": BOOKED_SHARE * shares + others}
    regimes = dict.fromkeys(("solvency1", "us_rbc", "uk_ecr"), own)
    write_rows(folder, "regime_amounts", _rows(regimes, decimals=0))


def write_history(folder: Path, day: date, premiums: Mapping[str, float], seed: int) -> None:
    """For lines whose triangles give none, by their last premium."""
    random, last = np.random.default_rng(seed), day.year - (day.month < 12)
    rows = []
    for line, latest in premiums.items():
        for back in reversed(range(_YEARS)):
            premium = latest / 1.04**back
            claims, opening = premium * random.normal(0.68, 0.05), 0.45 * premium
            run_off = opening * random.normal(1, 0.07)
            amounts = {"premium": premium, "claims": claims, "expenses": 0.24 * premium}
            amounts |= {"opening_provision": opening, "run_off": run_off}
            amounts["gross_incurred"] = claims + run_off - opening
            rounded = {name: round(each) for name, each in amounts.items()}
            rows.append({"line": line, "year": last - back, **rounded})
    if rows:
        write_rows(folder, "underwriting_history", rows)


def _rows(figures: Figures, decimals: int = 6) -> Iterator[Row]:
    for regime, named in figures.items():
        for name, values in named.items():
            for key, value in values.items() if isinstance(values, Mapping) else [("", values)]:
                row = {"regime": regime, "name": name, "key": key or None}
                marks = {"source": "Made up for the sample", "illustrative": True}
                yield row | {"value": round(value, decimals)} | marks

"""The market parameters that depend on the run: its curves, its holdings and its moves."""

from collections.abc import Collection, Iterator

import numpy as np

from solvencia.lake.runs import moves_of
from solvencia.reports.explain.books import Books
from solvencia.reports.explain.explanation import Parameter
from solvencia.reports.explain.parameters import cited
from solvencia.stages.market_data import BASIC
from solvencia.stages.quotes import read_symmetric_adjustment

_MATURITIES = (1, 5, 10, 20, 30, 50)


def market_parameters(books: Books, module: str) -> tuple[list[Parameter], list[str]]:
    """With remarks on what the run does not tell."""
    if module == "market.spread":
        return _spread_tables(books), []
    if module.startswith("market.equity."):
        return _symmetric_adjustment(books)
    if not module.startswith("market.interest."):
        return [], []
    direction = module.rpartition(".")[2]
    own = ("minimum_rise",) if direction == "up" else ("shifts.floor",)
    shocks = ("maturities", direction, f"shifts.{direction}", "shifts.ufr", *own)
    parameters = cited(books.rules, *(f"market.interest.{each}" for each in shocks))
    held = np.unique(books.exposures.holdings.asset_currency).tolist()
    currencies = {*held, *(each.obligation_currency for each in books.exposures.provisions)}
    return [*parameters, *curve_points(books, BASIC, currencies, "rate", f"rate_{direction}")], []


def curve_points(
    books: Books, use: str, currencies: Collection[str], *columns: str
) -> Iterator[Parameter]:
    """A few rates of each curve. A group has none of its own."""
    source = f"Table discount_curves, at {', '.join(map(str, _MATURITIES))} years"
    rows = [
        row
        for row in books.rows("discount_curves")
        if row["use"] == use and row["maturity"] in _MATURITIES
    ]
    rows.sort(key=lambda row: row["maturity"])
    for currency in sorted({row["curve_currency"] for row in rows} & set(currencies)):
        for column in columns:
            rates = [row[column] for row in rows if row["curve_currency"] == currency]
            yield Parameter(f"{use}.{currency}.{column}", rates, source)


def _spread_tables(books: Books) -> list[Parameter]:
    """Of the special cases that are held."""
    held = books.exposures.holdings
    treatments = set(np.unique(held.treatment).tolist())
    tables = ("by_treatment", "per_year")
    paths = [f"{table}.{each}" for table in tables for each in sorted(treatments - {""})]
    special = {
        "regional_step": "regional" in treatments,
        "unrated_senior_sts": "senior_sts" in treatments,
        "step_by_solvency_ratio": np.isfinite(held.solvency_ratio).any(),
        "collateralised_share": held.collateral.any(),
        "matching_reduction": any(
            each.matching_adjustment is not None for each in books.exposures.portfolios
        ),
    }
    paths += [name for name, applies in special.items() if applies]
    states = np.unique(held.issuer_country[held.of_kind("government_bond")]).tolist()
    return cited(
        books.rules,
        *(f"market.spread.{each}" for each in paths),
        *(f"market.sovereigns.{kind}.{e}" for kind in ("member_states", "others") for e in states),
    )


def _symmetric_adjustment(books: Books) -> tuple[list[Parameter], list[str]]:
    if books.is_group:
        return [], ["Each member applied the symmetric adjustment of its own run."]
    if books.delivers("package"):
        return [], ["A package does not tell its symmetric adjustment."]
    delivered, notes = read_symmetric_adjustment(books.step, books.rules)
    if delivered is None:
        return [], []
    move = moves_of(books.record, books.settings).symmetric_adjustment
    for night in books.rows("market_moves"):
        move = night["symmetric_adjustment"]
    limit = books.rules.market.equity.adjustment_limit
    source = "Input symmetric_adjustment" + (", as this run moved it" if move else "")
    used = Parameter("symmetric_adjustment", min(max(delivered + move, -limit), limit), source)
    return [used], [each.text for each in notes]

"""What QIS2 and QIS3 have in common."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from solvencia.capital.regimes.book import Book
from solvencia.capital.regimes.worksheet import Worksheet
from solvencia.rules.base import Correlation
from solvencia.rules.regimes.shapes import Operational, Study
from solvencia.stats.correlation import correlated_sum

HEALTH_RESULTS = ("expenses", "claims")


def aggregated(charges: Mapping[str, float], correlation: Correlation) -> float:
    """What is not among the charges is nil."""
    if unknown := set(charges) - set(correlation.names):
        raise KeyError(unknown)
    return correlated_sum([charges.get(e, 0.0) for e in correlation.names], correlation.matrix)


def pair(first: float, second: float, correlation: float) -> float:
    """Written as two squares, so that rounding cannot take the sum below nil."""
    return math.hypot(first + correlation * second, math.sqrt(1 - correlation**2) * second)


def put_all(sheet: Worksheet, module: str, whole: float, charges: Mapping[str, float]) -> float:
    sheet.put(module, whole)
    for name, amount in charges.items():
        sheet.put(f"{module}.{name}", amount)
    return whole


def written_lines(book: Book, study: Study) -> dict[str, Sequence[str]]:
    """The study's lines that the book has, each with its lines of Annex I."""
    held = {
        name: [line for line in each.holds if line in book.non_life_lines]
        for name, each in study.lines.items()
    }
    return {name: lines for name, lines in held.items() if lines}


def health_accumulation(sheet: Worksheet, premium: float, study: Study) -> float:
    """A share of the whole market's claims, by market share."""
    share = premium / sheet.figure("health_market_premium")
    return study.health_accumulation * sheet.figure("health_market_claims") * share


@dataclass(frozen=True)
class Sizes:
    """Gross earned premiums or gross provisions."""

    life: float
    non_life: float
    health: float


def operational_sizes(book: Book, sheet: Worksheet) -> tuple[Sizes, Sizes]:
    """Premiums and provisions. With a health module, supplied health provisions are its own."""
    health_premium, health = sheet.optional("health_premium") or 0.0, 0.0
    if health_premium:
        health = math.fsum(e.gross for e in book.supplied_life_provisions if e.line == "health_slt")
    life, others = book.life_lines, book.non_life_lines
    premiums = Sizes(
        book.gross("earned_last_year", life), book.gross("earned_last_year", others), health_premium
    )
    provisions = Sizes(
        book.gross("technical_provisions", life) - health,
        book.gross("technical_provisions", others),
        health,
    )
    return premiums, provisions


def operational_measure(premiums: Sizes, provisions: Sizes, factors: Operational) -> float:
    """The larger of the charge on premiums and that on provisions."""
    return max(
        math.fsum(getattr(own, name) * max(size, 0.0) for name, size in vars(sizes).items())
        for own, sizes in ((factors.premiums, premiums), (factors.provisions, provisions))
    )

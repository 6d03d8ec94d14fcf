"""Available capital: from the statutory accounts, or from market values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from solvencia.capital import items
from solvencia.capital.exposures import OtherItem
from solvencia.capital.regimes.book import Book
from solvencia.capital.regimes.worksheet import Worksheet, smaller

_NOT_ADMITTED = ("goodwill", "intangible_assets", "own_shares")


def statutory_capital(book: Book, sheet: Worksheet) -> float:
    """Statutory equity less goodwill, intangibles and own shares, and what the user adds."""

    def calculated() -> float:
        if not book.statutory:
            return sheet.lack("statutory_balance", "That table, or else the amount `available`")
        deducted = math.fsum(book.statutory.get(each, 0.0) for each in _NOT_ADMITTED)
        equity = sheet.put("capital.statutory", book.statutory.get("equity", 0.0) - deducted)
        return equity + sheet.figure("other_capital")

    return sheet.supplied_or("available", calculated)


def net_assets(book: Book) -> float:
    """Market value less best estimate and debts, before any margin and deferred tax. Intangibles
    count for nothing, and recoverables make no allowance for default."""
    exposures = book.exposures
    assets = math.fsum(exposures.holdings.booked_value) + book.items(*items.OWED_TO_IT)
    assets += math.fsum(each.before_default for each in book.recoveries)
    provisions = math.fsum(each.gross for each in exposures.provisions)
    return assets - provisions - book.items(*items.PAYABLES, *items.BORROWED)


@dataclass(frozen=True)
class Tiers:
    tier1: float
    tier2: float
    tier3: float

    @classmethod
    def with_items(cls, excess: float, others: Sequence[OtherItem]) -> "Tiers":
        """QIS3's classes, taking each instrument to be of the tier that Solvency II gives it."""
        hybrid, tier2, tier3 = (
            math.fsum(
                each.amount
                for each in others
                if each.item in (f"subordinated_tier{tier}", f"ancillary_tier{tier}")
            )
            for tier in (1, 2, 3)
        )
        return cls(excess + hybrid, tier2, tier3)

    def eligible(self, scr: float, sheet: Worksheet) -> float:
        for name, amount in vars(self).items():
            sheet.put(f"capital.{name}", amount)
        tier3 = self.tier3 and smaller(self.tier3, scr * sheet.figure("tier3_limit"))
        lower = self.tier2 + tier3
        return self.tier1 + (lower and smaller(lower, scr * sheet.figure("lower_tiers_limit")))


def eligible_capital(book: Book, sheet: Worksheet, margin: float, scr: float) -> float:
    excess = net_assets(book) - margin - book.deferred_taxes
    tiers = Tiers.with_items(excess, book.exposures.other_items)
    return sheet.supplied_or("available", lambda: tiers.eligible(scr, sheet))

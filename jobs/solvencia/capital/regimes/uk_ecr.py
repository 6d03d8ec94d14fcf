"""The UK's enhanced capital requirement."""

import math

from solvencia.capital import items
from solvencia.capital.holdings import DERIVATIVES, sums_by
from solvencia.capital.regimes import solvency1
from solvencia.capital.regimes.available import statutory_capital
from solvencia.capital.regimes.book import Book, total
from solvencia.capital.regimes.worksheet import Assessment, Worksheet, larger
from solvencia.rules.regimes import load_parameters
from solvencia.rules.regimes.shapes import EnhancedCapital

LAW = load_parameters("uk_ecr", EnhancedCapital)

_WITH_PROFIT = "with_profit"


def assess(book: Book, sheet: Worksheet) -> Assessment:
    requirement = 0.0
    if book.life_lines:
        requirement += sheet.put("life", _life(book, sheet))
    if book.non_life_lines:
        requirement += sheet.put("non_life", _non_life(book, sheet))
    return Assessment(requirement, statutory_capital(book, sheet))


def _life(book: Book, sheet: Worksheet) -> float:
    """The Solvency I margin, the resilience requirement and the twin peaks' component."""
    margin = sheet.put("life.solvency1", solvency1.life_margin(book, sheet.aside("solvency1")))
    resilience = sheet.put("life.resilience", sheet.figure("resilience"))
    gap = sheet.supplied_or("twin_peaks", lambda: _twin_peaks(book, sheet, resilience))
    return margin + resilience + sheet.put("life.twin_peaks", gap)


def _twin_peaks(book: Book, sheet: Worksheet, resilience: float) -> float:
    """What a large with-profit book's realistic peak exceeds its regulatory one by. That takes its
    share of the resilience requirement by reserves."""
    policies = [each for each in book.policies if each.line == _WITH_PROFIT]
    supplied = math.fsum(e.gross for e in book.supplied_life_provisions if e.line == _WITH_PROFIT)
    if not (reserves := total(policies, "reserve") + supplied):
        return 0.0
    threshold = LAW.twin_peaks_threshold * book.rate_of(LAW.twin_peaks_currency, sheet)
    if not reserves > threshold:
        return 0.0 * threshold  # NaN without the exchange rate
    if supplied:
        return sheet.figure("twin_peaks")
    unlinked = [each for each in book.policies if each.line not in book.linked_lines]
    regulatory = total(policies, "net_reserve") + resilience * reserves / total(unlinked, "reserve")
    regulatory += solvency1.life_margin(book, sheet.aside("solvency1"), policies)
    return larger(sheet.figure("realistic_peak") - regulatory, 0.0)


def _non_life(book: Book, sheet: Worksheet) -> float:
    """max(Solvency I, asset charge + insurance charge - equalisation provisions)."""
    lines, share = book.non_life_lines, 1 - book.life_share
    earlier = sheet.aside("solvency1")
    margin = solvency1.non_life_margin(book, earlier)
    margin = larger(margin, solvency1.guarantee_fund(margin, book, earlier, lines))
    held = book.held.where(~book.held.of_kind(*DERIVATIVES))
    assets = {kind: share * value for kind, value in sums_by(held.kind, held.value).items()}
    assets["receivables"] = share * book.items(*items.OWED_TO_IT)
    assets["reinsurance"] = book.ceded_reserves(lines)
    on_assets = math.fsum(sheet.times(max(x, 0.0), "assets", kind) for kind, x in assets.items())
    on_business = math.fsum(
        sheet.times(max(book.net("written_last_year", [line]), 0.0), "premiums", line)
        + sheet.times(_provisions(book, line), "provisions", line)
        for line in lines
    )
    charge = sheet.put("non_life.assets", on_assets) + sheet.put("non_life.insurance", on_business)
    charge += sheet.put("non_life.equalisation", -sheet.figure("equalisation"))
    return larger(sheet.put("non_life.solvency1", margin), charge)


def _provisions(book: Book, line: str) -> float:
    """Unearned premium is ceded like written premium."""
    written = book.gross("written_last_year", [line])
    kept = book.net("written_last_year", [line]) / written if written else 1.0
    unearned = math.fsum(each.unearned_premium for each in book.plans if each.line == line)
    return max(book.claims_reserve(line) + kept * unearned, 0.0)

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


def assess(book: Book, sheet: Worksheet) -> Assessment:
    requirement = 0.0
    if book.life_lines:
        requirement += sheet.put("life", _life(book, sheet))
    if book.non_life_lines:
        requirement += sheet.put("non_life", _non_life(book, sheet))
    return Assessment(requirement, statutory_capital(book, sheet))


def _life(book: Book, sheet: Worksheet) -> float:
    """The Solvency I margin, the resilience requirement, and for a large with-profit book what its
    realistic peak exceeds its regulatory one by. That takes its share of resilience by reserves."""
    earlier = sheet.aside("solvency1")
    margin = sheet.put("life.solvency1", solvency1.life_margin(book, earlier))
    resilience = sheet.put("life.resilience", sheet.figure("resilience"))
    with_profit = [each for each in book.policies if each.line == "with_profit"]
    reserves, gap = total(with_profit, "reserve"), 0.0
    threshold = reserves and LAW.twin_peaks_threshold * book.rate_of(LAW.twin_peaks_currency, sheet)
    if math.isnan(threshold):
        gap = math.nan
    elif reserves > threshold:
        unlinked = [each for each in book.policies if each.line not in book.linked_lines]
        regulatory = total(with_profit, "net_reserve")
        regulatory += solvency1.life_margin(book, earlier, with_profit)
        regulatory += resilience * reserves / total(unlinked, "reserve")
        gap = larger(sheet.figure("realistic_peak") - regulatory, 0.0)
    return margin + resilience + sheet.put("life.twin_peaks", gap)


def _non_life(book: Book, sheet: Worksheet) -> float:
    """max(Solvency I, asset charge + insurance charge - equalisation provisions)."""
    lines, share = book.non_life_lines, 1 - book.life_share
    margin = solvency1.non_life_margin(book, sheet.aside("solvency1"))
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

"""QIS3's minimum capital requirement. Provisions are without the risk margin."""

import math
from collections.abc import Mapping

from solvencia.capital.exposures import totals
from solvencia.capital.holdings import DEBT
from solvencia.capital.regimes.book import Book, is_sovereign, total
from solvencia.capital.regimes.durations import fixed_income, net_provisions
from solvencia.capital.regimes.qis3.risks import LAW
from solvencia.capital.regimes.studies import aggregated, put_all, written_lines
from solvencia.capital.regimes.worksheet import Worksheet, larger

_FACTORS = LAW.minimum


def minimum(book: Book, sheet: Worksheet) -> float:
    charges = {
        "market": _market(book, sheet),
        "non_life": _non_life(book),
        "life": _life(book)
        + sheet.times(bool(book.supplied_life_provisions), "other_life_minimum"),
        "health": _health(sheet),
    }
    correlated = dict(charges)
    if charges["health"] and sheet.flag("health_with_life"):
        correlated |= {"life": charges["non_life"], "non_life": charges["life"]}
    mcr = aggregated(correlated, LAW.correlations["mcr"]) - (shared := _profit_sharing(book))
    floor = sheet.times(book.rate_of("EUR", sheet), "minimum_floor")
    return put_all(sheet, "mcr", larger(mcr, floor), charges | {"profit_sharing": -shared})


def _market(book: Book, sheet: Worksheet) -> float:
    """Both alternatives are shown, and the user chooses one."""
    held, bonds = book.held, fixed_income(book)
    prices = _FACTORS.equity * math.fsum(held.value[held.of_kind("equity", "fund")])
    prices += _FACTORS.property * math.fsum(held.value[held.of_kind("property")])
    on_bonds = (
        book.life_share * _FACTORS.life_bonds + (1 - book.life_share) * _FACTORS.non_life_bonds
    )
    provisions = net_provisions(book, book.unlinked_lines)
    gap = bonds.sensitivity * bonds.rate(book.curve)
    gap -= provisions.sensitivity * provisions.rate(book.curve)
    interest = max(0.0, _FACTORS.rate_rise * gap, -_FACTORS.rate_fall * gap)
    risky = math.fsum(held.value[held.of_kind(*DEBT) & ~is_sovereign(held, book.rules)])
    first = sheet.put("mcr.market.by_volumes", math.hypot(prices, on_bonds * bonds.value))
    second = sheet.put(
        "mcr.market.by_durations", math.hypot(prices, _FACTORS.spread * risky, interest)
    )
    chosen = sheet.figure("market_by_durations")
    return (1 - chosen) * first + chosen * second


def _non_life(book: Book) -> float:
    written = written_lines(book, LAW).items()
    premiums = {name: max(book.net("earned_last_year", lines), 0.0) for name, lines in written}
    provisions = {name: max(book.net("claims_provision", lines), 0.0) for name, lines in written}
    return _spread(premiums, _FACTORS.premiums) + _spread(provisions, _FACTORS.provisions)


def _spread(volumes: Mapping[str, float], factors: Mapping[str, float]) -> float:
    """The factors' sum, times the root of the lines' Herfindahl index."""
    if not (whole := math.fsum(volumes.values())):
        return 0.0
    concentration = max(math.hypot(*volumes.values()) / whole, _FACTORS.least_concentration)
    return concentration * math.fsum(factors[name] * each for name, each in volumes.items())


def _life(book: Book) -> float:
    surviving = total((each for each in book.policies if each.cover == "survival"), "exposed")
    at_risk = book.net("capital_at_risk", book.life_lines)
    expenses = book.gross("expenses_last_year", book.linked_lines)
    risks = math.hypot(_FACTORS.longevity * surviving, _FACTORS.at_risk * at_risk)
    return risks + _FACTORS.linked_expenses * expenses


def _health(sheet: Worksheet) -> float:
    if not sheet.optional("health_premium"):
        return 0.0
    return (
        _FACTORS.health * sheet.figure("health_outgo") / math.sqrt(sheet.figure("health_persons"))
    )


def _profit_sharing(book: Book) -> float:
    """For each product: its provisions above its surrender values, up to its future bonuses."""
    volumes = (each for each in book.exposures.volumes if each.measure == "discretionary_benefits")
    shared = 0.0
    for product, bonuses in totals((each.segment, each.net) for each in volumes).items():
        own = [each for each in book.policies if each.segment == product]
        above = total(own, "net_best_estimate") - total(own, "surrender_value")
        shared += max(min(above, bonuses), 0.0)
    return shared

"""QIS2's non-life module, and the profit that it expects of the coming year."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from solvencia.capital.regimes import margins
from solvencia.capital.regimes.book import CLAIMS, Book
from solvencia.capital.regimes.history import History, weighted_variance
from solvencia.capital.regimes.qis2.modules import LAW
from solvencia.capital.regimes.risk_factors import shortfall_factor
from solvencia.capital.regimes.studies import aggregated, pair, put_all, written_lines
from solvencia.capital.regimes.worksheet import Worksheet, larger, smaller
from solvencia.errors import refusal


def charge(book: Book, sheet: Worksheet, *, for_the_mcr: bool = False) -> float:
    """sqrt(reserve^2 + premium^2 + reserve x premium + catastrophe^2)."""
    if not book.non_life_lines:
        return 0.0
    level = LAW.minimum_level if for_the_mcr else LAW.non_life_level
    charges = {
        "premium": _premium_risk(book, sheet, level, of_last_year=for_the_mcr),
        "reserve": reserve_risk(book, sheet, level),
        "catastrophe": _catastrophe(sheet, "mcr" if for_the_mcr else "scr"),
    }
    both = pair(charges["premium"], charges["reserve"], LAW.premium_reserve_correlation)
    return put_all(sheet, "non_life", math.hypot(both, charges["catastrophe"]), charges)


def size_factor(gross_in_euros: float) -> float:
    """1 for EUR 100 million or more, rising to 2.24 for 20 million or less."""
    size = LAW.size
    return math.sqrt(
        size.most_volume / np.clip(gross_in_euros, size.least_volume, size.most_volume)
    )


def reserve_risk(book: Book, sheet: Worksheet, level: float) -> float:
    volumes, deviations = {}, {}
    for name, lines in written_lines(book, LAW).items():
        volumes[name] = max(book.net("claims_provision", lines), 0.0)
        size = size_factor(book.gross("claims_provision", lines) / book.rate_of("EUR", sheet))
        deviations[name] = size * LAW.lines[name].reserve
    return _risk(volumes, deviations, level)


def _premium_risk(book: Book, sheet: Worksheet, level: float, *, of_last_year: bool) -> float:
    volumes, deviations = {}, {}
    for name, lines in written_lines(book, LAW).items():
        net, gross = _premiums(book, lines)
        if of_last_year:
            net, gross = book.net("earned_last_year", lines), book.gross("earned_last_year", lines)
        volumes[name] = max(net, 0.0)
        deviations[name] = size_factor(gross / book.rate_of("EUR", sheet)) * LAW.lines[name].premium
        if net > 0 and sheet.flag("own_experience"):
            deviations[name] = _blended(deviations[name], _history(book, sheet, name, lines), net)
    return _risk(volumes, deviations, level)


def _risk(volumes: Mapping[str, float], deviations: Mapping[str, float], level: float) -> float:
    whole = math.fsum(volumes.values())
    joint = aggregated(
        {n: x * deviations[n] for n, x in volumes.items()}, LAW.correlations["lines"]
    )
    return whole and whole * shortfall_factor(joint / whole, level)


def _premiums(book: Book, lines: Sequence[str]) -> tuple[float, float]:
    """Net and gross: next year's, and at least last year's with some growth."""
    net, gross = (
        max(LAW.premium_growth * of("earned_last_year", lines), of("earned_next_year", lines))
        for of in (book.net, book.gross)
    )
    return net, gross


def _history(book: Book, sheet: Worksheet, name: str, lines: Sequence[str]) -> History | None:
    history = book.history(lines)
    if history and (
        known := history.while_known(history.claims + history.expenses, history.premium)
    ):
        return known
    sheet.note(f"No past combined ratio of {name} is known, so it counts as new business.")
    return None


def _blended(market: float, history: History | None, volume: float) -> float:
    past = history and history.last(LAW.most_years)
    if not past or len(past) <= LAW.uncredible_years:
        return market
    weight = LAW.yearly_credibility * (len(past) - LAW.uncredible_years)
    own = weighted_variance(past.claims + past.expenses, past.premium, volume)
    return math.sqrt(weight * own + (1 - weight) * market**2)


def _catastrophe(sheet: Worksheet, key: str) -> float:
    """The scenario's loss; or a share of the market's, less what a layer of reinsurance takes."""

    def by_market_share() -> float:
        loss = sheet.times(sheet.figure("market_loss", key), "market_share")
        loss = sheet.times(loss, "retained_share")
        lower, upper = sheet.figure("cover_from"), sheet.figure("cover_to")
        if upper < lower:
            raise refusal("cover_to is below cover_from", "Give the layer's top, and not its width")
        return smaller(loss, lower) + larger(loss - upper, 0.0)

    return sheet.supplied_or("catastrophe", by_market_share, key)


def expected_profit(book: Book, sheet: Worksheet) -> float:
    """Premium x (1 - past combined ratio), and the margin on the claims that are paid next year."""
    least, most = LAW.profit_years
    profit = 0.0
    for name, lines in written_lines(book, LAW).items():
        premium = max(_premiums(book, lines)[0], 0.0)
        history = _history(book, sheet, name, lines) if premium else None
        if history and len(past := history.last(most)) >= least:
            profit += premium * (1 - (past.claims + past.expenses).sum() / past.premium.sum())
    for line in book.non_life_lines:
        flows = [each for each in book.flows if (each.line, each.component) == (line, CLAIMS)]
        if (whole := math.fsum(each.amount for each in flows)) > 0:
            soon = math.fsum(each.amount for each in flows if each.year == 1) / whole
            margin = margins.percentile_margin(book, sheet.aside("qis1"), line, LAW.margin_level)
            profit += soon * margin * margins.net_share(book, line)
    return profit

"""Solvency I: the required solvency margin and the guarantee fund."""

import math
from collections.abc import Sequence

from solvencia.capital.exposures import gross_volume
from solvencia.capital.regimes.available import statutory_capital
from solvencia.capital.regimes.book import Book, PolicySums, total
from solvencia.capital.regimes.worksheet import Assessment, Worksheet, larger, smaller
from solvencia.rules.regimes import load_parameters
from solvencia.rules.regimes.shapes import Bands, SolvencyOne

LAW = load_parameters("solvency1", SolvencyOne)


def assess(book: Book, sheet: Worksheet) -> Assessment:
    """The larger of the margin and the guarantee fund. A composite has both of each."""
    margins = []
    if book.life_lines:
        margin = life_margin(book, sheet)
        margins.append((margin, guarantee_fund(margin, book, sheet, book.life_lines)))
    if book.non_life_lines:
        margin = non_life_margin(book, sheet)
        margins.append((margin, guarantee_fund(margin, book, sheet, book.non_life_lines)))
    requirement = math.fsum(larger(margin, fund) for margin, fund in margins)
    minimum = math.fsum(fund for _, fund in margins)
    return Assessment(requirement, statutory_capital(book, sheet), minimum)


def guarantee_fund(margin: float, book: Book, sheet: Worksheet, lines: Sequence[str]) -> float:
    """A third of the margin of these lines, and at least a fixed amount."""
    written = (book.rules.lines.by_name[each] for each in lines)
    is_higher = any(each.is_life or each.liability_class for each in written)
    floor = "guarantee_floor" if is_higher else "lower_guarantee_floor"
    return larger(LAW.guarantee_share * margin, sheet.times(book.rate_of("EUR", sheet), floor))


def banded(base: float, threshold: float, rates: Bands) -> float:
    return rates.below * smaller(base, threshold) + rates.above * larger(base - threshold, 0.0)


def non_life_margin(book: Book, sheet: Worksheet) -> float:
    """uplift x retention x the larger of the premium and the claims index. The uplift of a mixed
    book is the mean of its lines', by premium, or in run-off by claims provision."""
    lines, euro = book.non_life_lines, book.rate_of("EUR", sheet)
    premium = _premium(book, lines)

    def share_of(classes: Sequence[str]) -> float:
        own = [each for each in lines if book.rules.lines.direct(each) in classes]
        if premium:
            return _premium(book, own) / premium
        provisions = book.gross("claims_provision", lines)
        return provisions and book.gross("claims_provision", own) / provisions

    as_the_directive = sheet.flag("as_the_directive")
    uplift = 1 + (LAW.uplift - 1) * share_of(LAW.uplifted_lines)
    before, after = (uplift, 1.0) if as_the_directive else (1.0, uplift)
    years = LAW.long_years if share_of(LAW.long_lines) > 1 / 2 else LAW.years
    claims = sheet.supplied_or("claims_base", lambda: _mean_incurred(book, sheet, years)[0])
    retention = sheet.supplied_or(
        "retention", lambda: _retention(book, sheet, LAW.years if as_the_directive else years)
    )
    retention = sheet.factors["non_life.retention"] = larger(retention, LAW.least_retention)
    premiums = sheet.supplied_or("premium_base", lambda: premium)
    indices = [
        sheet.put(f"non_life.{name}_index", after * retention * banded(before * base, edge, rates))
        for name, base, edge, rates in (
            ("premium", premiums, sheet.times(euro, "premium_threshold"), LAW.premiums),
            ("claims", claims, sheet.times(euro, "claims_threshold"), LAW.claims),
        )
    ]
    return sheet.put("non_life", larger(*indices))


def life_margin(
    book: Book, sheet: Worksheet, policies: Sequence[PolicySums] | None = None
) -> float:
    """A share of the reserves and one of the capital at risk, each after the retention of the
    whole book. With `policies`, it is the part that is theirs."""
    rows = book.policies if policies is None else policies
    on_reserves = math.fsum(each.reserve * reserve_factor(each, book, sheet) for each in rows)
    on_reserves *= _kept(book, "reserve", LAW.least_reserve_retention)
    on_risk = math.fsum(each.at_risk * risk_factor(each, book, sheet) for each in rows)
    on_risk *= _kept(book, "at_risk", LAW.least_risk_retention)
    margin = sheet.put("life.reserves", on_reserves) + sheet.put("life.capital_at_risk", on_risk)
    if policies is None:
        margin += sheet.put("life.other", other_life_margin(book, sheet))
    return sheet.put("life", margin)


def reserve_factor(policies: PolicySums, book: Book, sheet: Worksheet) -> float:
    if policies.guaranteed or policies.line not in book.linked_lines:
        return LAW.reserves
    return LAW.linked_reserves * sheet.flag("linked_charges_fixed", policies.segment)


def risk_factor(policies: PolicySums, book: Book, sheet: Worksheet) -> float:
    is_flat = policies.line in book.linked_lines and sheet.flag("flat_linked_cover")
    return float(LAW.at_risk.of(math.inf if is_flat else policies.term_years))


def other_life_margin(book: Book, sheet: Worksheet) -> float:
    """On the expenses of linked business with no charge on its reserves, and on tontines."""
    margin = LAW.tontines * sheet.figure("tontine_assets") + book.supplied_life(sheet)
    for product in sorted({each.segment for each in book.policies}):
        own = [each for each in book.policies if each.segment == product]
        if free := [each for each in own if not reserve_factor(each, book, sheet)]:
            volumes = (each for each in book.exposures.volumes if each.segment == product)
            share = total(free, "policies") / total(own, "policies")
            margin += LAW.linked_expenses * share * gross_volume(volumes, "expenses_last_year")
    return margin


def _kept(book: Book, amount: str, least: float) -> float:
    gross = total(book.policies, amount)
    return max(total(book.policies, f"net_{amount}") / gross, least) if gross else 1.0


def _premium(book: Book, lines: Sequence[str]) -> float:
    """Written or earned, whichever is larger for the whole book."""
    whole = book.non_life_lines
    if book.gross("written_last_year", whole) >= book.gross("earned_last_year", whole):
        return book.gross("written_last_year", lines)
    return book.gross("earned_last_year", lines)


def _mean_incurred(book: Book, sheet: Worksheet, years: int) -> tuple[float, float]:
    """Gross and net, over the latest years or as many as there are."""
    if history := book.history(book.non_life_lines):
        latest = history.last(years)
        gross, net = float(latest.gross_incurred.mean()), float(latest.net_incurred.mean())
        if not math.isnan(gross + net):
            return max(gross, 0.0), net
    meaning = f"The last {years} years of every line, or the amounts `claims_base` and `retention`"
    return sheet.lack("underwriting_history", meaning), math.nan


def _retention(book: Book, sheet: Worksheet, years: int) -> float:
    gross, net = _mean_incurred(book, sheet, years)
    return smaller(net / gross, 1.0) if gross else 1.0

"""US risk-based capital, for property-casualty and for life business."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital import items
from solvencia.capital.holdings import DEBT, Holdings, sums_by
from solvencia.capital.regimes.available import statutory_capital
from solvencia.capital.regimes.book import Book, total
from solvencia.capital.regimes.worksheet import Assessment, Worksheet, larger
from solvencia.rules.regimes import load_parameters
from solvencia.rules.regimes.shapes import RiskBasedCapital

LAW = load_parameters("us_rbc", RiskBasedCapital)

_Charges = Mapping[str, Callable[[], float]]


def assess(book: Book, sheet: Worksheet) -> Assessment:
    """A composite, which the US does not have, takes both formulas and shares its assets."""
    requirement = 0.0
    if book.non_life_lines:
        charges = _worked(_casualty_charges(book, sheet), sheet, "property_casualty")
        requirement += sheet.put("property_casualty", casualty_capital(charges))
    if book.life_lines:
        charges = _worked(_life_charges(book, sheet), sheet, "life")
        requirement += sheet.put("life", life_capital(charges))
    available = statutory_capital(book, sheet)
    return Assessment(requirement, available, action_level=action_level(available, requirement))


def casualty_capital(r: Mapping[str, float]) -> float:
    """R0 + sqrt(R1^2 + R2^2 + (R3a / 2 + R3b)^2 + (R3a / 2 + R4)^2 + R5^2)."""
    half = r["r3a"] / 2
    return r["r0"] + math.hypot(r["r1"], r["r2"], half + r["r3b"], half + r["r4"], r["r5"])


def life_capital(c: Mapping[str, float]) -> float:
    """C0 + C4a + sqrt((C1o + C3a)^2 + C1cs^2 + C2^2 + C3b^2 + C4b^2)."""
    diversified = math.hypot(c["c1o"] + c["c3a"], c["c1cs"], c["c2"], c["c3b"], c["c4b"])
    return c["c0"] + c["c4a"] + diversified


def action_level(available: float, requirement: float) -> str | None:
    """A ratio on a boundary takes the milder level."""
    if math.isnan(available + requirement):
        return None
    met = (name for name, least in LAW.action_levels.items() if available >= least * requirement)
    return next(met, LAW.lowest_level)


def _worked(charges: _Charges, sheet: Worksheet, business: str) -> dict[str, float]:
    return {
        name: sheet.put(f"{business}.{name}", sheet.supplied_or("charge", calculate, name))
        for name, calculate in charges.items()
    }


def _casualty_charges(book: Book, sheet: Worksheet) -> _Charges:
    share, lines = 1 - book.life_share, book.non_life_lines
    return {
        "r0": lambda: share * _affiliates(book, sheet),
        "r1": lambda: share * _doubled(*_debt(book, sheet, "bonds"), cap=math.inf),
        "r2": lambda: share * _other_investments(book),
        "r3a": lambda: LAW.reinsurance * _ceded(book, lines, share),
        "r3b": lambda: sheet.times(share * book.items(*items.RECEIVABLES), "receivables"),
        "r4": partial(_reserves, book, sheet),
        "r5": partial(_premiums, book, sheet),
    }


def _life_charges(book: Book, sheet: Worksheet) -> _Charges:
    share = book.life_share
    return {
        "c0": lambda: share and share * _affiliates(book, sheet),
        "c1cs": lambda: sheet.times(share * _shares(book).value.sum(), "life_assets", "shares"),
        "c1o": partial(_other_life_assets, book, sheet),
        "c2": partial(_insurance, book, sheet),
        "c3a": lambda: math.fsum(
            sheet.times(each.net_reserve, "interest", each.segment)
            for each in book.policies
            if each.line not in book.linked_lines
        ),
        "c3b": lambda: 0.0,
        "c4a": lambda: LAW.business * book.gross("earned_last_year", book.life_lines),
        "c4b": lambda: 0.0,
    }


def _affiliates(book: Book, sheet: Worksheet) -> float:
    held = math.fsum(book.held.value[book.held.treatment == "strategic"])
    return sheet.times(held, "affiliates") + sheet.times(
        book.items("guarantees_given"), "guarantees"
    )


def _shares(book: Book) -> Holdings:
    held = book.held
    return held.where(held.of_kind("equity", "fund") & (held.treatment != "strategic"))


def _debt(book: Book, sheet: Worksheet, name: str) -> tuple[Holdings, Floats]:
    """With each holding's factor."""
    debt = book.held.where(book.held.of_kind(*DEBT, "cash") & (book.held.value > 0))
    grades, places = np.unique(book.grades(debt), return_inverse=True)
    return debt, np.array([sheet.figure(name, each) for each in grades.tolist()])[places]


def _other_investments(book: Book) -> float:
    held = Holdings.joined([_shares(book), book.held.where(book.held.of_kind("property"))])
    factors = np.where(held.of_kind("property"), LAW.property, LAW.shares)
    return _doubled(held, factors, cap=LAW.doubled_cap)


def _doubled(held: Holdings, factors: Floats, cap: float) -> float:
    """The factors of the largest issuers that bear any are doubled, up to a cap. Cash is not."""
    ranked = (factors > 0) & ~held.of_kind("cash")
    sizes = sums_by(held.single_name[ranked], held.value[ranked])
    largest = sorted(sizes, key=lambda name: -sizes[name])[: LAW.largest_issuers]
    doubled = np.isin(held.single_name, largest) & ranked
    return float(held.value @ np.where(doubled, np.minimum(2 * factors, cap), factors))


def _ceded(book: Book, lines: list[str], share: float) -> float:
    return book.ceded_reserves(lines) + share * book.items("reinsurance_receivables")


def _reserves(book: Book, sheet: Worksheet) -> float:
    reserves = {line: max(book.claims_reserve(line), 0.0) for line in book.non_life_lines}
    charge = math.fsum(sheet.times(amount, "reserves", line) for line, amount in reserves.items())
    return _adjusted(charge, math.fsum(reserves.values()), "reserves", book, sheet)


def _premiums(book: Book, sheet: Worksheet) -> float:
    """Net written premium x max(worst loss ratio x discount + expense ratio - 1, 0)."""
    written = {line: book.net("written_last_year", [line]) for line in book.non_life_lines}
    written = {line: premium for line, premium in written.items() if premium > 0}
    charge = 0.0
    for line, premium in written.items():
        claims = sheet.figure("worst_loss_ratio", line) * sheet.figure("discount", line)
        charge += premium * larger(claims + book.planned(line, "expense_ratio") - 1, 0.0)
    return _adjusted(charge, math.fsum(written.values()), "premiums", book, sheet)


def _adjusted(charge: float, volume: float, key: str, book: Book, sheet: Worksheet) -> float:
    last, prior = (
        book.gross("earned_last_year", book.non_life_lines),
        book.gross("earned_prior_year", book.non_life_lines),
    )
    has_grown = last > (1 + LAW.growth_threshold) * prior
    return sheet.times(charge, "concentration", key) + sheet.times(
        volume * has_grown, "growth", key
    )


def _other_life_assets(book: Book, sheet: Worksheet) -> float:
    share, charge = book.life_share, 0.0
    if share:
        debt, factors = _debt(book, sheet, "life_bonds")
        buildings = math.fsum(book.held.value[book.held.of_kind("property")])
        charge = share * (
            float(debt.value @ factors) + sheet.times(buildings, "life_assets", "property")
        )
    ceded = _ceded(book, book.life_lines, share)
    return charge + sheet.times(ceded, "life_assets", "reinsurance")


def _insurance(book: Book, sheet: Worksheet) -> float:
    products = {each.segment for each in book.policies if each.cover == "disability"}
    premium = math.fsum(
        each.gross
        for each in book.exposures.volumes
        if each.measure == "earned_last_year" and each.segment in products
    )
    on_deaths = sheet.times(total(book.policies, "net_at_risk"), "death_cover")
    return on_deaths + sheet.times(premium, "permanent_health") + book.supplied_life(sheet)

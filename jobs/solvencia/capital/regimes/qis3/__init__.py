"""The third quantitative impact study: its SCR, MCR, risk margin and eligible capital."""

from solvencia.capital.regimes.available import eligible_capital
from solvencia.capital.regimes.book import Book
from solvencia.capital.regimes.qis3.margin import risk_margin
from solvencia.capital.regimes.qis3.minimum import minimum
from solvencia.capital.regimes.qis3.risks import Risks
from solvencia.capital.regimes.qis3.scr import solo
from solvencia.capital.regimes.worksheet import Assessment, Worksheet


def assess(book: Book, sheet: Worksheet) -> Assessment:
    risks = Risks.of(book, sheet)
    scr = solo(risks, sheet)
    margin, mcr = risk_margin(book, sheet, risks, scr), minimum(book, sheet)
    return Assessment(scr, eligible_capital(book, sheet, margin, scr), mcr)

"""QIS2's minimum capital requirement, during and after the transition."""

import math
from collections.abc import Mapping

from solvencia.capital.regimes import solvency1
from solvencia.capital.regimes.book import Book, total
from solvencia.capital.regimes.durations import fixed_income, net_provisions
from solvencia.capital.regimes.qis2 import modules, non_life
from solvencia.capital.regimes.qis2.modules import LAW
from solvencia.capital.regimes.studies import aggregated, put_all
from solvencia.capital.regimes.worksheet import Worksheet


def minimum(book: Book, sheet: Worksheet, scr: Mapping[str, float]) -> float:
    """Half of the factor charges, with interest and non-life risk at milder shocks."""
    half, aside = LAW.minimum_share, sheet.aside()
    prices = modules.price_charges(modules.at_own_risk(book))
    market = {name: half * each for name, each in prices.items()} | {"interest": _interest(book)}
    charges = {
        "market": aggregated(market, LAW.correlations["market"]),
        "credit": half * scr["credit"],
        "life": half * modules.life(book, aside, by_scenarios=False),
        "health": half * scr["health"],
        "non_life": non_life.charge(book, aside, for_the_mcr=True),
    }
    mcr = put_all(sheet, "mcr", aggregated(charges, LAW.correlations["mcr"]), charges)
    sheet.put("mcr.independent", math.hypot(*charges.values()))
    sheet.put("mcr.summed", math.fsum(charges.values()))
    return mcr


def _interest(book: Book) -> float:
    """rate x shock x value x duration, of the assets less that of the provisions."""
    assets, provisions = fixed_income(book), net_provisions(book, book.unlinked_lines)
    losses = [
        math.fsum(
            sign * each.rate(book.curve) * float(shock.of(each.duration)) * each.sensitivity
            for sign, each in ((1, assets), (-1, provisions))
        )
        for shock in (LAW.minimum_interest.up, LAW.minimum_interest.down)
    ]
    return max(0.0, *losses)


def transitional_minimum(book: Book, sheet: Worksheet) -> float:
    """Half of Solvency I, whose `sheet` it takes. For life, that is on the best estimate in place
    of the statutory reserve, and before reinsurance."""
    margin = solvency1.non_life_margin(book, sheet) if book.non_life_lines else 0.0
    if book.life_lines:
        margin += _restated_life_margin(book, sheet)
    return LAW.minimum_share * margin


def _restated_life_margin(book: Book, sheet: Worksheet) -> float:
    """What the reserve exceeds the best estimate by is at risk too."""
    margin = solvency1.other_life_margin(book, sheet)
    for is_linked in (False, True):
        own = [each for each in book.policies if (each.line in book.linked_lines) == is_linked]
        products = {(each.line, each.segment) for each in own}
        provisions = math.fsum(
            each.gross
            for each in book.exposures.provisions
            if (each.line, each.segment) in products
        )
        reserves, at_risk = total(own, "reserve"), total(own, "at_risk")
        restated = max(at_risk + reserves - provisions, 0.0)
        if is_linked:
            charged = math.fsum(e.reserve * solvency1.reserve_factor(e, book, sheet) for e in own)
            margin += reserves and charged * max(provisions, 0.0) / reserves
            margin += float(solvency1.LAW.at_risk.of(math.inf)) * restated
        else:
            charged = math.fsum(e.at_risk * solvency1.risk_factor(e, book, sheet) for e in own)
            margin += solvency1.LAW.reserves * max(provisions, 0.0)
            margin += at_risk and charged * restated / at_risk
    return margin

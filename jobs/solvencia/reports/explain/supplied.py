"""What users have supplied or adjusted of a figure."""

from collections.abc import Sequence

from solvencia.capital import items
from solvencia.capital.exposures import ADJUSTED
from solvencia.capital.tree import ON_TOP_OF_BSCR, is_within
from solvencia.contracts.records import from_table
from solvencia.reports.explain.books import Books
from solvencia.reports.explain.explanation import SuppliedItem, Term, total, up_to
from solvencia.reports.explain.figures import BEST_ESTIMATE, MCR, OWN_FUNDS, RISK_MARGIN, Figure
from solvencia.stages.pull import FIGURES
from solvencia.stages.supplied import modules_to_supply

# These rest on the whole of the balance sheet or of the basic SCR.
_TOTALS = ("scr", *ON_TOP_OF_BSCR, MCR, OWN_FUNDS)
_OF_A_LINE = {
    "life": "life",
    "health_slt": "health.slt",
    "health": "health.nslt.premium_reserve",
    "non_life": "non_life.premium_reserve",
}
_BALANCE_ITEMS = {
    "intangible": ("intangible_assets",),
    "default.type1": items.WITH_A_COUNTERPARTY,
    "default.type2": (*items.RECEIVABLES, "deposits_with_cedants"),
    "market.currency": tuple(items.MOVE_WITH_CURRENCY),
    "market.concentration": ("other_assets",),
}


def with_supplied(books: Books, module: str, calculated: Sequence[Term]) -> list[Term]:
    """The parts, and then what is added to the module itself."""
    used = books.formula.supplied.over(module, total("", calculated).charge)
    name = "what members supply and adjust" if books.is_group else "adjustments"
    return up_to(name, used, calculated)


def supplied_items(books: Books, figure: Figure) -> list[SuppliedItem]:
    """Those that can enter the figure."""
    listed = from_table(books.step.read("supplied_items"), SuppliedItem)
    return [each for each in listed if _enters(books, each, figure)]


def _enters(books: Books, item: SuppliedItem, figure: Figure) -> bool:
    if figure.name == "add_on":
        return False
    if figure.name in _TOTALS or (item.kind == FIGURES and not books.is_group):
        return True
    is_adjusted = (item.kind, item.target) == ("adjustment", BEST_ESTIMATE)
    is_provision = is_adjusted or item.kind in (BEST_ESTIMATE, "cash_flows")
    if figure.kind == BEST_ESTIMATE:
        of_its_segment = figure.segment == item.target or (is_adjusted and _is_manual(figure))
        in_it = figure.line in (None, item.line) and (figure.segment is None or of_its_segment)
        return is_provision and in_it
    modules = _modules(books, item, is_provision)
    if figure.kind == RISK_MARGIN:
        if item.target == RISK_MARGIN:
            return figure.covers(item.line)
        return any(not each.startswith(("market", "intangible", "lac_")) for each in modules)
    if figure.name == "bscr":
        return any(each not in ON_TOP_OF_BSCR for each in modules)
    # A provision enters the parts of its module too, and a charge does not.
    return any(
        is_within(each, figure.name) or (is_provision and is_within(figure.name, each))
        for each in modules
    )


def _is_manual(figure: Figure) -> bool:
    return str(figure.segment).startswith(ADJUSTED)


def _modules(books: Books, item: SuppliedItem, is_provision: bool) -> list[str]:
    if is_provision:
        own = _OF_A_LINE[books.rules.lines.by_name[str(item.line)].module]
        return [own, "market.interest", "market.currency", "default.type1"]
    if item.target in modules_to_supply(books.rules):
        return [item.target]
    return [module for module, own in _BALANCE_ITEMS.items() if item.target in own]

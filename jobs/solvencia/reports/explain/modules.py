"""Works out any module of the SCR."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from solvencia.capital.catastrophe.losses import catastrophe_modules
from solvencia.capital.tree import PREMIUM_AND_RESERVE, parts_of
from solvencia.reports.explain import aggregation, non_life, on_top, positions, scenarios
from solvencia.reports.explain.books import Books
from solvencia.reports.explain.explanation import Contributors, Term, Working, merged, names, up_to
from solvencia.reports.explain.figures import Figure
from solvencia.reports.explain.supplied import with_supplied

Workings = Callable[[Books, str], Working]

# Nothing can be supplied for these, or their working has it in the right place already.
_COMPLETE: dict[str, Workings] = {
    "scr": aggregation.whole_scr,
    "lac_tp": on_top.absorbed_by_bonuses,
    "lac_dt": on_top.absorbed_by_deferred_taxes,
    "ring_fencing": on_top.ring_fencing,
    "add_on": on_top.add_on,
    "other_undertakings": on_top.other_undertakings,
    "group_floor": on_top.group_floor,
}
_CALCULATED: dict[str, Workings] = {
    "market.currency": positions.currency_risk,
    "market.concentration": positions.concentration_risk,
    "default.type1": positions.type1_default,
    "default.type2": positions.type2_default,
    "intangible": on_top.intangibles,
    "operational": on_top.operational,
    **dict.fromkeys(PREMIUM_AND_RESERVE, non_life.premium_and_reserve),
}


def module_working(books: Books, figure: Figure) -> Working:
    module = figure.name
    if books.is_group and not books.by_member and module == "bscr":
        return Working([], remarks=["No member is consolidated line by line."])
    if not books.is_group and module in books.formula.supplied.charges:
        return _replaced(books, module)
    if module in _COMPLETE:
        working = _COMPLETE[module](books, module)
    else:
        working = _calculation(books, module)(books, module)
        working = replace(working, parts=with_supplied(books, module, working.parts))
    members = _members(books, module, working) if books.is_group else ()
    return replace(working, contributors=[*members, *working.contributors])


def _calculation(books: Books, module: str) -> Workings:
    if module in _CALCULATED:
        return _CALCULATED[module]
    if parts_of(module, books.rules):
        return aggregation.aggregated
    if module in catastrophe_modules(books.rules).values():
        return non_life.catastrophe
    is_market = module.startswith("market.")
    return scenarios.market_scenario if is_market else scenarios.underwriting_scenario


def _replaced(books: Books, module: str) -> Working:
    supplied = books.formula.supplied
    charge = supplied.charges[module]
    parts = up_to("adjustments", supplied.over(module, charge), [Term.of("supplied", charge)])
    return Working(parts, remarks=["The supplied charge takes the place of the formula."])


def _members(books: Books, module: str, working: Working) -> Iterator[Contributors]:
    if module == "scr":
        rows = merged(Term(e["member"], e["allocated"]) for e in books.rows("diversification"))
        meaning = "its part of the group's SCR, after eliminations and diversification"
        yield Contributors("member", meaning, rows, names(working.parts))
    if module not in ("lac_dt", "add_on"):
        meaning = "its solo charge at the included share, before any elimination or pooling"
        members = books.members if module == "scr" else books.members.consolidated
        yield Contributors("solo member", meaning, on_top.solo_charges(members, module))

"""Intangibles, and what stands on top of the basic SCR."""

import math
from collections.abc import Iterable
from dataclasses import replace

from solvencia.capital.deferred_tax import TAX_ASSETS, TAX_LIABILITIES, Taxes
from solvencia.capital.exposures import Measure, Volume, net_volume, totals
from solvencia.capital.group.members import Member
from solvencia.capital.group.requirement import absorbed_by_taxes, summed
from solvencia.capital.operational import operational_charge
from solvencia.capital.standard_formula import absorbed_by_provisions
from solvencia.capital.tree import Charge, add
from solvencia.reports.explain.books import Books
from solvencia.reports.explain.explanation import (
    Contributors,
    Parameter,
    Term,
    Working,
    merged,
    nonzero,
    total,
    up_to,
)
from solvencia.reports.explain.supplied import with_supplied

_OF_THE_RUN = "This run"
_BASES: dict[str, tuple[Measure, ...]] = {
    "on premiums": ("earned_last_year", "earned_prior_year"),
    "on provisions": ("technical_provisions",),
}


def intangibles(books: Books, _module: str) -> Working:
    items = books.exposures.other_items
    value = math.fsum(each.amount for each in items if each.item == "intangible_assets")
    charge = books.rules.intangible.fall * max(value, 0.0)
    return Working(nonzero([Term.flat("intangible assets", charge, f"on a value of {value:,.0f}")]))


def operational(books: Books, _module: str) -> Working:
    rules, volumes, bscr = books.rules, books.exposures.volumes, books.modules["bscr"].gross

    def uncapped(name: str, *measures: Measure) -> Term:
        own = [each for each in volumes if each.measure in measures]
        return Term.flat(name, operational_charge(own, math.inf, rules))

    bases = [uncapped(name, *measures) for name, measures in _BASES.items()]
    larger = max(bases, key=lambda each: each.amount)
    parts = nonzero([larger, uncapped("on the expenses of linked business", "expenses_last_year")])
    whole = Charge.of(operational_charge(volumes, bscr, rules))
    measure = _BASES[larger.name][0]
    segments = merged(
        Term(name, each.gross)
        for name, each in _volumes(books, measure)
        if not rules.lines.by_name[each.line].linked
    )
    return Working(
        up_to("cap by the BSCR", whole, parts),
        [
            Contributors("measure", "the charge on it, of which the larger counts", bases),
            Contributors("segment", f"its {measure} before reinsurance", segments),
        ],
        [Parameter("gross_bscr", bscr, _OF_THE_RUN)],
    )


def absorbed_by_bonuses(books: Books, module: str) -> Working:
    bscr = books.modules["bscr"]
    bonuses = net_volume(books.exposures.volumes, "discretionary_benefits")
    parts = [Term.flat("net bscr", bscr.net), Term.flat("less gross bscr", -bscr.gross)]
    limited = absorbed_by_provisions(bscr, bonuses)
    parts = with_supplied(books, module, up_to("limit to the bonuses, and to nil", limited, parts))
    if books.is_group:
        theirs = summed(books.members.consolidated, module).gross
        least = Charge.of(max(total("", parts).amount, theirs))
        parts = up_to("limit to the sum of the members'", least, parts)
    products = merged(Term(name, e.net) for name, e in _volumes(books, "discretionary_benefits"))
    return Working(
        parts,
        [Contributors("segment", "its future discretionary benefits", products)],
        [Parameter("future_discretionary_benefits", bonuses, _OF_THE_RUN)],
    )


def absorbed_by_deferred_taxes(books: Books, module: str) -> Working:
    loss = _before_tax(books)
    parameters = [Parameter("scr_before_deferred_taxes", loss, _OF_THE_RUN)]
    if books.subsidiary is None:
        return _absorbed_in_the_group(books, loss, parameters)
    if books.delivers("package"):
        return _as_packaged(books, module, "tax rate")
    amounts = totals((each.item, each.amount) for each in books.exposures.other_items)
    taxes = Taxes.of(books.subsidiary.tax_rate or 0.0, amounts)
    sheet = {row["item"]: row["amount"] for row in books.rows("balance_sheet")}
    liability = sheet.get(TAX_LIABILITIES, 0.0) - sheet.get(TAX_ASSETS, 0.0)
    absorbed = Charge.of(taxes.absorbed(loss, liability))
    parts = [Term.flat("tax on the loss", -taxes.rate * loss)]
    parts = up_to("not covered by liabilities or recoverable tax", absorbed, parts)
    rate = books.subsidiary.tax_rate
    parameters += [
        Parameter("net_deferred_tax_liability", liability, _OF_THE_RUN),
        Parameter("recoverable_tax", taxes.recoverable, _OF_THE_RUN),
        Parameter("tax_rate", "not set" if rate is None else rate, "Settings"),
    ]
    return Working(with_supplied(books, module, parts), (), parameters)


def _absorbed_in_the_group(books: Books, loss: float, parameters: list[Parameter]) -> Working:
    insurers = [each for each in books.members.consolidated if each.stake.role == "insurer"]
    scr, add_on, taxes = (summed(insurers, name).gross for name in ("scr", "add_on", "lac_dt"))
    theirs = scr - add_on - taxes
    absorbed = Charge.of(theirs and absorbed_by_taxes(loss, theirs, taxes))
    parameters.append(Parameter("solo_scrs_before_deferred_taxes", theirs, _OF_THE_RUN))
    parts = up_to("diversification", absorbed, solo_charges(insurers, "lac_dt"))
    return Working(parts, (), parameters)


def ring_fencing(books: Books, module: str) -> Working:
    requirement = books.formula.requirement(books.exposures)
    added, apart = requirement.modules[module].gross, requirement.modules["scr"].gross
    fenced = [Term.flat(name, each, "notional SCR") for name, each in requirement.notional.items()]
    if not added:
        remark = "The notional SCRs add up to no more than the SCR as if nothing were fenced."
        return Working([], [Contributors("portfolio", "its notional SCR", fenced)], (), [remark])
    parts = up_to("the rest of the business", Charge.of(apart), fenced, "notional SCR")
    return Working([*parts, Term.flat("less the SCR as if nothing were fenced", added - apart)])


def add_on(books: Books, module: str) -> Working:
    if books.delivers("package"):
        return _as_packaged(books, module, "settings")
    amount = (books.subsidiary or books.settings.group).capital_add_on
    own = Term.flat(f"set for {books.record.entity}", amount)
    members = solo_charges(books.members.consolidated, module) if books.is_group else []
    return Working(nonzero([*members, own]), (), [Parameter("capital_add_on", amount, "Settings")])


def other_undertakings(books: Books, _module: str) -> Working:
    others = [each for each in books.members if not each.stake.is_consolidated]
    return Working(solo_charges(others, "scr"))


def group_floor(books: Books, module: str) -> Working:
    apart = [each for each in books.members if each.stake.treatment == "deduction_and_aggregation"]
    by_method_1 = books.modules["scr"].gross - books.modules[module].gross
    by_method_1 -= summed(apart, "scr").gross
    minimum = Term.flat("minimum consolidated SCR", books.solvency["mcr"])
    return Working([minimum, Term.flat("less the SCR under method 1", -by_method_1)])


def solo_charges(members: Iterable[Member], module: str) -> list[Term]:
    return nonzero(
        replace(Term.of(each.name, summed([each], module)), detail=how_included(each))
        for each in members
    )


def how_included(member: Member) -> str:
    return f"{member.stake.treatment}, at {member.stake.included_share:.1%}"


def _before_tax(books: Books) -> float:
    on_top = ("bscr", "operational", "lac_tp", "ring_fencing")
    return add([books.modules[name] for name in on_top if name in books.modules]).gross


def _as_packaged(books: Books, module: str, lacking: str) -> Working:
    part = Term.of("as the member calculated it", books.modules[module])
    return Working([part], remarks=[f"A package does not tell the member's {lacking}."])


def _volumes(books: Books, measure: Measure) -> list[tuple[str, Volume]]:
    return [
        (books.label(member, each.segment), each)
        for member, own in books.by_member.items()
        for each in own.volumes
        if each.measure == measure
    ]

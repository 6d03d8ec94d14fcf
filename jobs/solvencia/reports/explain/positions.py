"""The modules that are charged name by name: currencies, concentrations and default."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from solvencia.capital import default
from solvencia.capital.concentration import concentration_charge
from solvencia.capital.exposures import OtherItem
from solvencia.capital.holdings import DERIVATIVES, sums_by
from solvencia.capital.market import CURRENCY, market_charges, market_losses
from solvencia.capital.spread import in_default_risk
from solvencia.capital.tree import Charge
from solvencia.reports.explain.books import Books
from solvencia.reports.explain.explanation import (
    Contributors,
    Parameter,
    Term,
    Working,
    nonzero,
    total,
    up_to,
)
from solvencia.reports.explain.parameters import cited


def currency_risk(books: Books, module: str) -> Working:
    exposures, shocks = books.exposures, books.rules.market.currency
    home, held = exposures.currency, exposures.holdings
    moves = [each for each in market_losses(exposures, books.rules) if each.scenario in CURRENCY]
    foreign, parts = sorted({each.exposure_currency for each in moves} - {home}), []
    for currency in foreign:
        own = [each for each in moves if each.exposure_currency == currency]
        rises = [each for each in own if CURRENCY[each.scenario] > 0]
        charge, on_a_rise = (market_charges(each, home, shocks)[module] for each in (own, rises))
        direction = "if it rises" if charge == on_a_rise else "if it falls"
        parts.append(Term.of(currency, charge, direction))

    abroad = held.asset_currency != home
    labels = np.strings.add(np.strings.add(books.asset_ids, " in "), held.asset_currency)
    values = [Term(*each) for each in sums_by(labels[abroad], held.value[abroad]).items()]
    pairs = [pair for each in foreign for pair in (f"{home}.{each}", f"{each}.{home}")]
    return Working(
        nonzero(parts),
        [Contributors("holding", "its value, before the shock and any liabilities", values)],
        [
            *cited(books.rules, *(f"market.currency.pegs.{each}" for each in pairs)),
            Parameter("local_currency", home, "Settings"),
        ],
    )


def concentration_risk(books: Books, _module: str) -> Working:
    rules, limits, held = books.rules, books.rules.market.concentration, books.exposures.holdings
    counted = ~held.linked & ~held.of_kind("cash", *DERIVATIVES)
    held = held.where(counted & ~in_default_risk(held, rules) & ~held.concentration_exempt)
    items = books.exposures.other_items
    others = math.fsum(each.amount for each in items if each.item == "other_assets")
    assets = math.fsum(held.value) + others

    # Only the few names above the lowest threshold can be charged.
    lowest = min(*limits.threshold, limits.covered_threshold, limits.property_threshold)
    alone = []
    for name, exposure in sums_by(held.single_name, np.maximum(held.value, 0.0)).items():
        if exposure > lowest * assets:
            own = held.where(held.single_name == name)
            charge = concentration_charge(own, assets - math.fsum(own.value), rules)
            alone.append(Term.flat(name, charge, f"on an exposure of {exposure:,.0f}"))
    summed = total("single names, each by itself", alone)
    whole = Charge.of(math.hypot(*(each.amount for each in alone)))
    return Working(
        up_to("diversification", whole, [summed]),
        [Contributors("issuer", "factor x its excess over the threshold", alone, [summed.name])],
        [Parameter("assets", assets, "The calculation base of this run (Art. 184)")],
    )


def type1_default(books: Books, _module: str) -> Working:
    rules = books.rules.default
    claims = [e for e in books.formula.type1_claims(books.exposures) if e.loss_given_default > 0]
    charge, losses, reliefs = default.type1_charge(claims, rules), [], []
    for name in sorted({str(each.single_name) for each in claims}):
        own = [each for each in claims if each.single_name == name]
        loss = math.fsum(each.loss_given_default for each in own)
        chance = math.fsum(each.loss_given_default * each.probability for each in own) / loss
        losses.append(Term.flat(name, loss, f"probability of default {chance:.3%}"))
        others = (each for each in claims if each.single_name != name)
        reliefs.append(Term(name, charge - default.type1_charge(others, rules)))
    summed = total("losses given default", losses)
    return Working(
        up_to("relief for the low chance that they all default", Charge.of(charge), [summed]),
        [
            Contributors("counterparty", "its loss given default", losses, [summed.name]),
            Contributors("marginal counterparty", "the fall in the charge without it", reliefs),
        ],
    )


def type2_default(books: Books, _module: str) -> Working:
    exposures, rules = books.exposures, books.rules
    parties = {each.counterparty: each for each in exposures.counterparties}

    def charge(items: Sequence[OtherItem]) -> float:
        return default.receivables_charge(items, parties, rules.default)

    parts = []
    for name in sorted({each.item for each in exposures.other_items}):
        own = [each for each in exposures.other_items if each.item == name]
        # The charge has a floor, so what an item in credit takes off shows with its sign turned.
        signed = charge(own) - charge([each.translated(-1) for each in own])
        parts.append(Term.flat(name, signed, f"on {math.fsum(e.amount for e in own):,.0f}"))
    parts = up_to("a credit counts as nil", Charge.of(charge(exposures.other_items)), parts)
    loans = Term.flat("loans and mortgages", default.loans_charge(exposures.holdings, rules))
    contributors = Contributors("holding", "its charge", list(_loans(books)), [loans.name])
    return Working(nonzero([*parts, loans]), [contributors])


def _loans(books: Books) -> Iterator[Term]:
    held = books.exposures.holdings
    charged = in_default_risk(held, books.rules)
    loans, ids = held.where(charged), books.asset_ids[charged]
    for name in np.unique(ids).tolist():
        yield Term.flat(name, default.loans_charge(loans.where(ids == name), books.rules))

"""Counterparty default risk (Art. 189 to 202)."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.capital.exposures import Counterparty, OtherItem, Underwriting, totals
from solvencia.capital.holdings import DERIVATIVES, UNRATED, Holdings
from solvencia.capital.items import RECEIVABLES
from solvencia.capital.spread import in_default_risk
from solvencia.rules.parameters import DefaultRules, LossGivenDefault, RuleSet

# The capital that a counterparty's contracts save (Art. 196), by its name.
Mitigation = Callable[[str], float]


@dataclass(frozen=True)
class Claim:
    """A type 1 exposure."""

    single_name: str
    loss_given_default: float
    probability: float


def default_probabilities(step: Integers, solvency_ratio: Floats, rules: DefaultRules) -> Floats:
    """Art. 199: by credit quality step, or else by solvency ratio, where that is not NaN."""
    by_ratio = rules.by_solvency_ratio.of(solvency_ratio)
    unrated = np.where(np.isnan(solvency_ratio), rules.unrated, by_ratio)
    return np.where(step == UNRATED, unrated, np.array(rules.by_credit_quality_step)[step])


def loss_given_default(
    value: float, mitigation: float, collateral: float, terms: LossGivenDefault
) -> float:
    """Art. 192. `collateral` is its risk-adjusted value."""
    exposed = terms.share * (value + terms.mitigation * mitigation)
    return max(exposed - terms.collateral * collateral, 0.0)


def type1_charge(claims: Iterable[Claim], rules: DefaultRules) -> float:
    """Art. 200 and 201, with each single name's claims merged at their mean probability."""
    by_name = defaultdict(list)
    for claim in (each for each in claims if each.loss_given_default > 0):
        by_name[claim.single_name].append(claim)
    names = [by_name[name] for name in sorted(by_name)]
    losses = np.array([math.fsum(each.loss_given_default for each in own) for own in names])
    expected = [
        math.fsum(each.loss_given_default * each.probability for each in own) for own in names
    ]
    total, probability = math.fsum(losses), np.array(expected) / losses
    deviation = math.sqrt(_variance(losses[probability > 0], probability[probability > 0], rules))
    within = (each.times * deviation for each in rules.multiples if deviation <= each.up_to * total)
    return next(within, total)


def _variance(losses: Floats, probability: Floats, rules: DefaultRules) -> float:
    shock = rules.shock_dependence
    distinct, bucket = np.unique(probability, return_inverse=True)
    weighted = distinct * (1 - distinct) * np.bincount(bucket, losses)
    apart = (1 + shock) * np.add.outer(distinct, distinct) - np.outer(distinct, distinct)
    between = np.outer(weighted, weighted) / apart
    own = (1 + 2 * shock) * probability * (1 - probability) / (2 + 2 * shock - probability)
    return math.fsum(between.ravel()) + math.fsum(own * losses**2)


def reinsurance_claims(
    underwriting: Underwriting,
    items: Sequence[OtherItem],
    counterparties: Mapping[str, Counterparty],
    mitigation: Mitigation,
    rules: DefaultRules,
) -> Iterator[Claim]:
    """Recoverables, with what the reinsurer owes on claims that are settled."""
    owed = _by_counterparty(items, "reinsurance_receivables")
    for name in sorted({*underwriting.reinsurers, *owed}):
        party = counterparties[name]
        terms = rules.losses["pledged_reinsurance" if party.assets_pledged else "reinsurance"]
        value = underwriting.recoverable(name) + owed.get(name, 0.0)
        loss = loss_given_default(value, mitigation(name), party.collateral, terms)
        yield Claim(party.single_name, loss, party.default_probability)


def item_claims(
    items: Sequence[OtherItem], counterparties: Mapping[str, Counterparty], rules: DefaultRules
) -> Iterator[Claim]:
    """Guarantees given, and deposits with cedants while those are few."""
    deposits = [] if _many_cedants(items, counterparties, rules) else ["deposits_with_cedants"]
    for name, amount in _by_counterparty(items, "guarantees_given", *deposits).items():
        party = counterparties[name]
        yield Claim(party.single_name, amount, party.default_probability)


def holding_claims(
    holdings: Holdings, mitigation: Mitigation, rules: DefaultRules
) -> Iterator[Claim]:
    """Cash and derivatives. Policyholders bear the default of those in linked funds."""
    held = holdings.where(holdings.of_kind("cash", *DERIVATIVES) & ~holdings.linked)
    probability = default_probabilities(held.credit_quality_step, held.solvency_ratio, rules)
    probability[held.treatment == "zero_risk"] = 0.0
    cash = held.of_kind("cash")
    yield from map(Claim, held.single_name[cash], held.value[cash], probability[cash])

    for name in np.unique(held.single_name[~cash]).tolist():
        theirs = ~cash & (held.single_name == name)
        # With no netting agreement known, a contract that is a liability offsets nothing.
        values, saved = np.maximum(held.booked_value, 0.0), mitigation(name)
        # Where contracts are on several terms, the mitigating effect goes to the harshest.
        treatments = [each or "derivative" for each in np.unique(held.treatment[theirs]).tolist()]
        for treatment in sorted(treatments, key=lambda each: -_harshness(rules.losses[each])):
            terms = rules.losses[treatment]
            alike = theirs & (held.treatment == treatment.removeprefix("derivative"))
            value, collateral = math.fsum(values[alike]), math.fsum(held.collateral[alike])
            loss, saved = loss_given_default(value, saved, collateral, terms), 0.0
            yield Claim(name, loss, terms.probability or probability[alike].max())


def receivables_charge(
    items: Sequence[OtherItem], counterparties: Mapping[str, Counterparty], rules: DefaultRules
) -> float:
    """Art. 202, on the items of type 2."""
    factors = dict.fromkeys(RECEIVABLES, rules.type2) | {"overdue_receivables": rules.overdue}
    if _many_cedants(items, counterparties, rules):
        factors["deposits_with_cedants"] = rules.type2
    return max(math.fsum(factors.get(each.item, 0.0) * each.amount for each in items), 0.0)


def loans_charge(holdings: Holdings, rules: RuleSet) -> float:
    """Art. 192(4) and 202, on mortgages and, from 2027, on defaulted and forborne loans."""
    terms = rules.default
    loans = holdings.where(in_default_risk(holdings, rules) & ~holdings.linked)
    value, secured = loans.value, terms.mortgage_property_share * loans.collateral
    charges = terms.type2 * np.maximum(value - secured, terms.mortgage_least_loss * value)
    if terms.defaulted_loan_least_loss is not None:
        lost = np.maximum(value - loans.collateral, terms.defaulted_loan_least_loss * value)
        charges = np.where(loans.treatment == "defaulted", lost, charges)
    return math.fsum(charges)


def _harshness(terms: LossGivenDefault) -> float:
    return terms.share * terms.mitigation


def _by_counterparty(items: Sequence[OtherItem], *names: str) -> dict[str, float]:
    return totals((str(each.counterparty), each.amount) for each in items if each.item in names)


def _many_cedants(
    items: Sequence[OtherItem], counterparties: Mapping[str, Counterparty], rules: DefaultRules
) -> bool:
    cedants = _by_counterparty(items, "deposits_with_cedants")
    return len({counterparties[name].single_name for name in cedants}) > rules.most_names

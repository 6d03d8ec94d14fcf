"""QIS2's market, credit, life and health modules. Bonuses stay as they are in every shock."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvencia.capital.holdings import DEBT, UNRATED
from solvencia.capital.regimes.book import Book, PolicySums, total
from solvencia.capital.regimes.durations import recoverables
from solvencia.capital.regimes.shocks import Shocked, Shocks, shocks_of_a_study
from solvencia.capital.regimes.studies import (
    HEALTH_RESULTS,
    aggregated,
    health_accumulation,
    pair,
    put_all,
)
from solvencia.capital.regimes.worksheet import Worksheet, larger
from solvencia.rules.parameters import RuleSet
from solvencia.rules.regimes import load_parameters
from solvencia.rules.regimes.shapes import SecondStudy

LAW = load_parameters("qis2", SecondStudy)


def shocks(rules: RuleSet) -> list[Shocks]:
    return [shocks_of_a_study("qis2", LAW, rules, lambda held: np.zeros(len(held.value)))]


def market(book: Book, sheet: Worksheet) -> float:
    (shocked,) = book.shocked
    charges = {"interest": _worse(shocked, "interest.up", "interest.down")}
    charges |= price_charges(shocked if sheet.flag("by_scenarios") else at_own_risk(book))
    return put_all(sheet, "market", aggregated(charges, LAW.correlations["market"]), charges)


def at_own_risk(book: Book) -> Shocked:
    """The factor method: the shocks on what is not linked, with no answer from the policies."""
    (shocked,) = book.shocked
    own = replace(
        shocked.exposures,
        holdings=shocked.exposures.holdings.where(~shocked.exposures.holdings.linked),
        provisions=tuple(e for e in shocked.exposures.provisions if e.line in book.unlinked_lines),
        losses=(),
    )
    return replace(shocked, exposures=own)


def price_charges(shocked: Shocked) -> dict[str, float]:
    """Each foreign currency moves the way that costs."""
    moves = [(f"currency.up.{e}", f"currency.down.{e}") for e in shocked.foreign_currencies]
    return {
        "equity": max(shocked.loss("equity.global", "equity.other").gross, 0.0),
        "property": _worse(shocked, "property"),
        "currency": math.fsum(_worse(shocked, *each) for each in moves),
    }


def _worse(shocked: Shocked, *scenarios: str) -> float:
    return max(0.0, *(shocked.loss(each).gross for each in scenarios))


def credit(book: Book, sheet: Worksheet) -> float:
    """weight(rating) x duration between 1 and 5 x value, on debt, cash and what reinsurers owe."""
    held = book.held.where(book.held.of_kind(*DEBT, "cash") & (book.held.value > 0))
    durations = np.clip(np.nan_to_num(held.modified_duration), *LAW.credit_durations)
    charge = float(held.value @ (np.array(LAW.credit)[held.credit_quality_step] * durations))
    if (held.of_kind("government_bond") & (held.credit_quality_step == UNRATED)).any():
        sheet.warn("Government bonds with no rating are charged as unrated; give their ratings.")
    steps = {e.counterparty: e.credit_quality_step for e in book.exposures.counterparties}
    for name, cost in book.replacement_costs().items():
        if (step := steps.get(name)) is None:
            step = round(sheet.figure("unrated_reinsurer_step"))
        owed = recoverables((e for e in book.recoveries if e.reinsurer == name), book.curve)
        charge += LAW.credit[step] * float(np.clip(owed.duration, *LAW.credit_durations)) * cost
    return sheet.put("credit", charge)


def life(book: Book, sheet: Worksheet, *, by_scenarios: bool) -> float:
    """No product here pays a lump sum on illness, so morbidity is nil."""
    if not book.life_lines:
        return 0.0
    dying, living, disabled = (
        [each for each in book.policies if each.cover == cover]
        for cover in ("death", "survival", "disability")
    )
    factors = LAW.life_factors
    if by_scenarios:
        (shocked,), once = book.shocked, factors.one_year_shock
        charges = {
            "mortality": once * total(dying, "expected_claims") + _worse(shocked, "mortality"),
            "longevity": once * total(living, "expected_claims") + _worse(shocked, "longevity"),
            "disability": _worse(shocked, "disability"),
            "lapse": _worse(shocked, "lapse.up", "lapse.down"),
            "expense": _worse(shocked, "expense"),
        }
    else:
        due = book.life_share * book.items("receivables", "overdue_receivables")
        charges = {
            "mortality": _biometric(dying, factors.mortality_trend),
            "longevity": _biometric(living, factors.longevity_trend),
            "disability": _biometric(disabled, factors.disability_trend),
            "lapse": factors.lapse * _provisions(book.policies) + factors.receivables * due,
            "expense": factors.expenses * total(book.policies, "yearly_expenses"),
        }
    charges["mortality"] += factors.mortality_catastrophe * total(dying, "larger_benefit")
    charges["disability"] += factors.disability_catastrophe * total(disabled, "yearly_benefit")
    whole = aggregated(charges, LAW.correlations["life"]) + book.supplied_life(sheet)
    return put_all(sheet, "life", whole, charges)


def _biometric(policies: Sequence[PolicySums], trend: float) -> float:
    """2.58 sqrt(q (1 - q) / N) x the amount at stake, and a share of the provisions."""
    exposed, volatility = total(policies, "exposed"), 0.0
    if exposed:
        chance = total(policies, "expected_claims") / exposed
        volatility = LAW.quantile * math.sqrt(chance * (1 - chance) / total(policies, "policies"))
    return volatility * exposed + trend * _provisions(policies)


def _provisions(policies: Sequence[PolicySums]) -> float:
    return max(total(policies, "net_best_estimate"), 0.0)


def health(sheet: Worksheet) -> float:
    """The two results' deviations at 2.58, correlated, and accumulation, less the mean results."""
    if not (premium := sheet.optional("health_premium")):
        return 0.0
    expenses, claims = (
        LAW.quantile * premium * sheet.figure("health_deviation", each) for each in HEALTH_RESULTS
    )
    profit = premium * math.fsum(sheet.figure("health_result", each) for each in HEALTH_RESULTS)
    charge = pair(expenses, claims, LAW.health_correlation)
    return sheet.put(
        "health", larger(charge + health_accumulation(sheet, premium, LAW) - profit, 0)
    )

"""The statutory amounts of life policies, and the volumes of regimes that charge by factors."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvencia.arrays import Floats
from solvencia.life import layout as at
from solvencia.life.appraisal import Appraisal
from solvencia.life.basis import tabulate_shocks
from solvencia.life.policies import Policies
from solvencia.life.products import TERM_KINDS
from solvencia.life.projection import Projection
from solvencia.life.reinsurance import cessions
from solvencia.life.valuation import Conditions, in_batches

# The first is a number, and the others are amounts. The table `regime_policies` explains them.
AMOUNTS = (
    *("policies", "reserve", "net_reserve", "without_reserve", "at_risk", "net_at_risk"),
    *("net_best_estimate", "exposed", "expected_claims", "larger_benefit", "yearly_benefit"),
    *("yearly_expenses", "surrender_value", "surrender_shortfall"),
)

_BATCH = 1024
_COVERS = ("survival", "death", "disability")


class Alike(NamedTuple):
    cover: str
    term_years: int
    guaranteed: bool


def policy_volumes(
    policies: Policies, booked: Floats, conditions: Conditions, rate: float, longest_term: int
) -> Iterator[tuple[Alike, Floats]]:
    """Sums of `AMOUNTS`, translated at `rate`. `booked` is one policy's statutory reserve, or NaN.

    A cover is on death if that would cost more than the best estimate, and else on survival. A
    treaty for a risk premium takes its share of the risk, and none of the reserve.
    """
    projection, shares = conditions.project(policies), cessions(conditions.treaties, policies)
    original = np.array([not each.risk_premium_rate for each in conditions.treaties], np.bool_)
    kept_risk, kept_reserve = 1 - shares.sum(axis=0), 1 - shares[original].sum(axis=0)
    product, outlook = conditions.product, conditions.outlook(projection)
    shocks = tabulate_shocks(
        product, projection.rates, conditions.curves, projection.months, conditions.shocks
    )
    for places in in_batches(projection, _BATCH):
        appraisal = Appraisal(projection.only(places), outlook)
        book, is_disability = appraisal.projection.book, product.disability is not None
        count, risk, own = book.policies, kept_risk[places], kept_reserve[places]
        best_estimate = appraisal.best_estimate
        on_event = appraisal.uncertain.stress(shocks).on_event * count
        reserve, is_estimated, cash = _contract(appraisal, booked[places])
        released = 0.0 if product.kind in TERM_KINDS else reserve
        at_risk = np.maximum(on_event - released, 0.0) * (not is_disability)
        covers = np.where(is_disability, 2, on_event > best_estimate)
        strain = on_event - best_estimate
        exposed = risk * (np.maximum(strain, 0.0) if is_disability else np.abs(strain))
        amounts = [
            *(reserve, reserve * own, count * is_estimated, at_risk, at_risk * risk),
            *(best_estimate * own, exposed, exposed * _chances(appraisal.projection)),
            np.maximum(on_event * risk, best_estimate * own),
            count * book.annual_annuity * risk,
            count * appraisal.projection.basis.expense[:12].sum(),
            np.maximum(cash, 0.0) * own,
            np.maximum(cash - best_estimate, 0.0),
        ]
        columns = np.array([count, *(rate * each for each in amounts)])
        years = np.full(len(count), longest_term)
        if product.kind in TERM_KINDS:
            years = np.minimum(-((book.start - book.term_end) // 12), longest_term)
        keys = np.array([covers, years, book.maturity_guarantee > 0], np.int64)
        for key in np.unique(keys, axis=1).T:
            alike = Alike(_COVERS[key[0]], int(key[1]), bool(key[2]))
            yield alike, columns[:, (key == keys.T).all(axis=1)].sum(axis=1)


def _contract(appraisal: Appraisal, booked: Floats) -> tuple[Floats, bool | np.ndarray, Floats]:
    """Each row's statutory reserve, whether the best estimate stands in for that, and its
    surrender value, which is minus infinity where there is none."""
    projection, product = appraisal.projection, appraisal.product
    count, expected = projection.book.policies, projection.expect(contract=True)
    has_tariff = (product.has_reserve or product.is_linked) and not projection.needs_states.any()
    usual = expected.reserve[:, 0] * count if has_tariff else np.maximum(appraisal.best_estimate, 0)
    cash = expected.on_surrender[:, 0].copy()
    cash[np.isfinite(cash)] *= count[np.isfinite(cash)]
    return (
        np.where(np.isnan(booked), usual, booked * count),
        np.isnan(booked) & (not has_tariff),
        cash,
    )


def _chances(projection: Projection) -> Floats:
    """Of dying, or of becoming disabled, within a year at today's age."""
    book, basis = projection.book, projection.basis
    if projection.terms.is_disability:
        monthly = basis.inception[book.is_male, book.age // 12] * (book.state == at.FIRST_ONLY)
    else:
        monthly = np.where(
            book.state == at.SECOND_ONLY,
            basis.deaths[book.second_life, book.second_age // 12],
            basis.deaths[book.life, book.age // 12] * (book.state != at.NEITHER),
        )
    chances: Floats = 1 - (1 - np.nan_to_num(monthly)) ** 12
    return chances

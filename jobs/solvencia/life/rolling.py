"""Life policies some months on, had all gone as expected."""

from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats
from solvencia.life import layout as at
from solvencia.life.appraisal import Appraisal
from solvencia.life.policies import ACTIVE, Policies
from solvencia.life.projection import Projection
from solvencia.life.reinsurance import as_reinsured, cessions
from solvencia.life.valuation import Conditions, in_batches

_BATCH = 1024


@dataclass(frozen=True, eq=False)
class Rolled:
    """By row: the number that keep their status, and the number that have changed between active
    and disabled or whose annuitant has died. Then the chance that a second life has died, and one
    policy's annuity and units, the latter before any return on them."""

    staying: Floats
    changed: Floats
    second_dead: Floats
    annual_annuity: Floats
    fund_value: Floats


def roll(policies: Policies, conditions: Conditions, months: int) -> Rolled:
    """With the monthly decrements of the valuation."""
    projection = conditions.project(policies)
    book, basis, terms = projection.book, projection.basis, projection.terms
    is_active = policies.status == ACTIVE
    active, others = book.policies * is_active, book.policies * ~is_active
    second_alive, annuity, fund = np.ones(len(active)), book.annual_annuity, book.fund_value
    for month in range(min(months, projection.months)):
        runs = (book.start <= month) & (month < book.remaining)
        run, now = np.maximum(month - book.start, 0), np.minimum(month, book.remaining)
        age, second_age = (book.age + now) // 12, (book.second_age + now) // 12
        dying = np.nan_to_num(basis.deaths[book.life, age]) * runs
        second_dying = np.nan_to_num(basis.deaths[book.second_life, second_age]) * runs
        lapsing = basis.lapses.take(run, mode="clip") * (runs & (month < book.lapse_end))
        if terms.is_disability:
            falling = basis.inception[book.is_male, age] * (runs & (month < book.cover_end))
            falling, recovering = np.nan_to_num([falling, basis.recovery[book.is_male, age] * runs])
            alive, in_claim = active * (1 - dying), others * (1 - second_dying)
            active = alive * (1 - falling) * (1 - lapsing) + in_claim * recovering
            others = alive * falling + in_claim * (1 - recovering)
        else:
            goes_on = terms.has_annuity & (month >= book.vesting) & projection.needs_states
            active, others = active * (1 - dying) * (1 - lapsing), others + active * dying * goes_on
            second_alive = second_alive * (1 - second_dying * ~np.isnat(policies.second_birth_date))
        rises = (month > book.vesting) & ((month - book.vesting) % 12 == 0)
        annuity = annuity * (1 + book.escalation_rate * rises)
        if terms.is_linked:
            paying = runs & (month < np.minimum(book.premium_end, book.boundary))
            due = basis.due[book.frequency, np.minimum(run, basis.due.shape[1] - 1)] * paying
            premium = book.annual_premium * due + book.single_premium * (book.start == month)
            fund = (fund + terms.allocation_rate * premium) * np.where(runs, terms.fund_kept, 1.0)
    lasts = book.remaining >= months
    staying, changed = np.where(is_active, [active, others], [others, active]) * lasts
    return Rolled(staying, changed, 1 - second_alive, annuity, fund)


def expected_outgo(policies: Policies, conditions: Conditions, months: int) -> float:
    """In those months, net of premiums and of reinsurance, in the policies' currency."""
    projection, shares = conditions.project(policies), cessions(conditions.treaties, policies)
    outlook, outgo = conditions.outlook(projection), 0.0
    for places in in_batches(projection, _BATCH):
        appraisal = Appraisal(projection.only(places), outlook, detailed=True)
        outgo += appraisal.flows()[:months].sum()
        outgo -= _ceded(appraisal.projection, conditions, shares[:, places])[:, :months].sum()
    return float(outgo)


def outgo_since_the_start(policies: Policies, conditions: Conditions, months: int) -> float:
    """Of policies that started within those months, and are in force at their end. `policies` are
    as they are then, and `conditions` those of the months' beginning.

    A single premium is not delivered once it is paid, so it is taken to have been the fund, or
    else the value of the policy at its start: such business shows no profit but its charges'.
    """
    projection, product = conditions.project(policies), conditions.product
    book = projection.book
    is_paid_for = (book.annual_premium == 0) & (book.single_premium == 0) & (book.start < months)
    outgo = expected_outgo(policies, conditions, months)
    if product.is_linked:
        return (
            outgo - float(book.policies @ (book.fund_value * is_paid_for)) / product.allocation_rate
        )
    outlook = conditions.outlook(projection)
    for places in in_batches(projection, _BATCH):
        outgo -= Appraisal(projection.only(places), outlook).best_estimate @ is_paid_for[places]
    return float(outgo)


def _ceded(projection: Projection, conditions: Conditions, shares: Floats) -> Floats:
    flows = np.zeros((len(at.FLOWS), projection.months + 1))
    for treaty, share in zip(conditions.treaties, shares, strict=True):
        theirs = as_reinsured(projection, treaty)
        flows += theirs.with_book(policies=projection.book.policies * share).expect().flows
    return flows

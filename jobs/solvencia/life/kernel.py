"""The compiled monthly projection: every policy under every shock, in one pass.

Premiums, commission, expenses, annuities and maturities fall at the start of a month. Deaths come
next, then lapses among the survivors; both are paid at the month's end.

A forward sweep gives the probability of being in force and the expected cash flows. A backward
sweep gives the provision for a policy still in force at each month, under each shock. At a future
year that is also the value of the shock restarted there, which is what the risk margin needs.
"""

import numpy as np

from solvencia.arrays import Floats
from solvencia.compiled import helper, kernel
from solvencia.life import layout as at
from solvencia.life.layout import Basis, Book, Results


@kernel
def project(book: Book, basis: Basis, results: Results) -> None:
    """Fill `results`, which must be zero."""
    months = results.flows.shape[2]
    in_force = np.empty(months)
    net_outgo = np.empty(months)
    surrender_value = np.empty(months)
    for policy in range(len(book.product)):
        _forward(policy, book, basis, results, in_force, net_outgo, surrender_value)
        _backward(policy, book, basis, results, in_force, net_outgo, surrender_value)


@helper
def _forward(
    policy: int,
    book: Book,
    basis: Basis,
    results: Results,
    in_force: Floats,
    net_outgo: Floats,
    surrender_value: Floats,
) -> None:
    product, age, elapsed = book.product[policy], book.age[policy], book.elapsed[policy]
    remaining, sum_assured = book.remaining[policy], book.sum_assured[policy]
    deaths = basis.deaths[product, book.is_male[policy]]
    flows = results.flows[product, book.currency[policy]]
    expense = basis.expense[product, book.currency[policy]]
    interval = basis.months_between_payments[product]
    premium = book.annual_premium[policy] * interval / 12
    commission = premium * basis.commission_rate[product]
    annuity = book.annual_annuity[policy] * interval / 12

    active = 1.0
    next_payment = -elapsed % interval
    for month in range(remaining):
        in_force[month] = active
        net_outgo[month] = expense[month]
        flows[month, at.EXPENSES] += active * net_outgo[month]
        if month == next_payment and elapsed + month < book.term[policy]:
            next_payment += interval
            net_outgo[month] += annuity + commission - premium
            flows[month, at.PREMIUMS] -= active * premium
            flows[month, at.COMMISSION] += active * commission
            flows[month, at.ANNUITIES] += active * annuity
        dying = active * deaths[(age + month) // 12, at.BASE]
        lapsing = (active - dying) * basis.lapses[product, (elapsed + month) // 12, at.BASE]
        surrender_value[month + 1] = _surrender_value(policy, month + 1, book, basis)
        flows[month, at.DEATHS] += dying * sum_assured
        flows[month, at.SURRENDERS] += lapsing * surrender_value[month + 1]
        active -= dying + lapsing
    surrender_value[0] = _surrender_value(policy, 0, book, basis)
    in_force[remaining] = active
    if basis.pays_at_maturity[product]:
        flows[remaining, at.MATURITIES] += active * sum_assured


@helper
def _surrender_value(policy: int, month: int, book: Book, basis: Basis) -> float:
    """What leaving pays after `month` months: a share of the discounted paid-up sum assured."""
    product = book.product[policy]
    if not basis.pays_at_maturity[product]:
        return 0.0
    run, left = book.elapsed[policy] + month, book.remaining[policy] - month
    if left == 0:
        return float(book.sum_assured[policy])
    paid_up = min(run / book.term[policy], 1.0) if book.annual_premium[policy] > 0.0 else 1.0
    share = basis.surrender_share[product, (run - 1) // 12]
    discount = basis.surrender_discount[product, left]
    return float(book.sum_assured[policy] * paid_up * share * discount)


@helper
def _month_end(later: float, death: float, lapse: float, assured: float, surrender: float) -> float:
    """The expected benefits at a month's end, with the provision for those who stay."""
    return death * assured + (1.0 - death) * (lapse * surrender + (1.0 - lapse) * later)


@helper
def _backward(
    policy: int,
    book: Book,
    basis: Basis,
    results: Results,
    in_force: Floats,
    net_outgo: Floats,
    surrender_value: Floats,
) -> None:
    product, currency = book.product[policy], book.currency[policy]
    age, elapsed, remaining = book.age[policy], book.elapsed[policy], book.remaining[policy]
    assured = book.sum_assured[policy]
    deaths, lapses = basis.deaths[product, book.is_male[policy]], basis.lapses[product]
    discount = basis.discount[currency]
    values, run_off = results.values[policy], results.run_off[product, currency]

    base = assured if basis.pays_at_maturity[product] else 0.0
    mortality = longevity = catastrophe = lapse_up = lapse_down = rates_up = rates_down = base
    expenses = inflated_expenses = 0.0
    for month in range(remaining, -1, -1):
        if month < remaining:
            q, w = deaths[(age + month) // 12], lapses[(elapsed + month) // 12]
            death, lapse, v = q[at.BASE], w[at.BASE], discount[month, at.BASE]
            now, cash = net_outgo[month], surrender_value[month + 1]

            base = now + v * _month_end(base, death, lapse, assured, cash)
            mortality = now + v * _month_end(mortality, q[at.MORE_DEATHS], lapse, assured, cash)
            longevity = now + v * _month_end(longevity, q[at.FEWER_DEATHS], lapse, assured, cash)
            catastrophe = now + v * _month_end(
                catastrophe, q[at.CATASTROPHE_DEATHS], lapse, assured, cash
            )
            lapse_up = now + v * _month_end(lapse_up, death, w[at.MORE_LAPSES], assured, cash)
            lapse_down = now + v * _month_end(lapse_down, death, w[at.FEWER_LAPSES], assured, cash)
            rates_up = now + discount[month, at.RATES_UP] * _month_end(
                rates_up, death, lapse, assured, cash
            )
            rates_down = now + discount[month, at.RATES_DOWN] * _month_end(
                rates_down, death, lapse, assured, cash
            )
            staying, expense = (
                v * (1.0 - death) * (1.0 - lapse),
                basis.expense[product, currency, month],
            )
            expenses = expense + staying * expenses
            inflated_expenses = (
                expense + staying * basis.extra_inflation[product] * inflated_expenses
            )
        if month % 12 == 0:
            gain_on_leaving = surrender_value[month] - base if basis.can_lapse[product] else 0.0
            values[at.BEST_ESTIMATE] = base
            values[at.MORTALITY] = mortality - base
            values[at.LONGEVITY] = longevity - base
            values[at.EXPENSE] = (1.0 + basis.expense_rise) * inflated_expenses - expenses
            values[at.LAPSE_UP] = lapse_up - base
            values[at.LAPSE_DOWN] = lapse_down - base
            values[at.MASS_LAPSE] = basis.mass_lapse * gain_on_leaving
            values[at.CATASTROPHE] = catastrophe - base
            _add_to_run_off(run_off[month // 12], values, in_force[month])
            # The catastrophe lasts twelve months, so each earlier year starts from the base again.
            catastrophe = base
    values[at.INTEREST_UP] = rates_up - base
    values[at.INTEREST_DOWN] = rates_down - base
    values[at.CAPITAL_AT_RISK] = max(assured - base, 0.0)


@helper
def _add_to_run_off(totals: Floats, values: Floats, in_force: float) -> None:
    """All shocks but expense apply only to a policy whose provision they raise (Art. 137-143)."""
    for measure in range(len(totals)):
        signed = measure in (at.BEST_ESTIMATE, at.EXPENSE)
        if signed or values[measure] > 0.0:
            totals[measure] += in_force * values[measure]

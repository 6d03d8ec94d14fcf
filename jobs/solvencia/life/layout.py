"""The arrays that the projection kernel reads and fills, and what their axes mean."""

from typing import NamedTuple

from solvencia.arrays import Booleans, Floats, Integers

# The last axis of `Basis.deaths`.
BASE, MORE_DEATHS, FEWER_DEATHS, CATASTROPHE_DEATHS = range(4)
# The last axis of `Basis.lapses`, after BASE.
MORE_LAPSES, FEWER_LAPSES = 1, 2
# The last axis of `Basis.discount`, after BASE.
RATES_UP, RATES_DOWN = 1, 2

# The last axis of `Results.flows`. The first five fall at the start of a month, two at its end.
PREMIUMS, COMMISSION, EXPENSES, ANNUITIES, MATURITIES, DEATHS, SURRENDERS = range(7)
FLOW_KINDS = ("premiums", "commission", "expenses", *["benefits"] * 4)

# The last axis of `Results.values` and, up to the interest shocks, of `Results.run_off`.
MEASURES = (
    "best_estimate",
    "life.mortality",
    "life.longevity",
    "life.expense",
    "life.lapse.up",
    "life.lapse.down",
    "life.lapse.mass",
    "life.catastrophe",
    "market.interest.up",
    "market.interest.down",
    "capital_at_risk",
)
(
    BEST_ESTIMATE,
    MORTALITY,
    LONGEVITY,
    EXPENSE,
    LAPSE_UP,
    LAPSE_DOWN,
    MASS_LAPSE,
    CATASTROPHE,
    INTEREST_UP,
    INTEREST_DOWN,
    CAPITAL_AT_RISK,
) = range(len(MEASURES))


class Basis(NamedTuple):
    """Monthly rates, tabulated once so that the kernel takes no power and no logarithm."""

    deaths: Floats  # [product, is male, age in years, scenario]
    lapses: Floats  # [product, policy year from 0, scenario]
    surrender_share: Floats  # [product, policy year from 0]
    surrender_discount: Floats  # [product, months to maturity]
    expense: Floats  # [product, currency, month]: for one policy, inflated
    extra_inflation: Floats  # [product]: a month's further growth under the expense shock
    commission_rate: Floats  # [product]
    months_between_payments: Integers  # [product]
    pays_at_maturity: Booleans  # [product]
    can_lapse: Booleans  # [product]
    discount: Floats  # [currency, month, scenario]: from the month's end to its start
    expense_rise: float
    mass_lapse: float


class Book(NamedTuple):
    """One entry for each policy. Times are in months."""

    product: Integers
    currency: Integers
    is_male: Integers
    age: Integers
    elapsed: Integers
    term: Integers
    remaining: Integers
    sum_assured: Floats
    annual_premium: Floats
    annual_annuity: Floats


class Results(NamedTuple):
    values: Floats  # [policy, measure]: the best estimate, and its signed change under each shock
    flows: Floats  # [product, currency, month, flow]: expected, outgo positive
    run_off: Floats  # [product, currency, year, measure]: totals, with the sign tested by policy

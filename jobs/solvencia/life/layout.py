"""The arrays that the projection kernels read and fill, and what their axes mean.

A month is counted from the valuation date. Time `t` is the start of month `t`, and a policy month
is counted from the policy's start.
"""

from typing import NamedTuple

from solvencia.arrays import Booleans, Floats, Integers

# Deaths and surrenders happen during a month. The others fall at its start.
FLOWS = ("premiums", "commission", "expenses", "annuities", "maturities", "deaths", "surrenders")
PREMIUMS, COMMISSION, EXPENSES, ANNUITIES, MATURITIES, DEATHS, SURRENDERS = range(len(FLOWS))

# The best estimate, and its signed change under each underwriting shock.
MEASURES = (
    "best_estimate",
    "mortality",
    "longevity",
    "disability",
    "expense",
    "revision",
    "lapse.up",
    "lapse.down",
    "lapse.mass",
    "catastrophe",
)
(
    BEST_ESTIMATE,
    MORTALITY,
    LONGEVITY,
    DISABILITY,
    EXPENSE,
    REVISION,
    LAPSE_UP,
    LAPSE_DOWN,
    MASS_LAPSE,
    CATASTROPHE,
) = range(len(MEASURES))

# An annuity's states say who lives. Disability income is active in the first, and claims in the
# second.
STATES = 4
FIRST_ONLY, BOTH, SECOND_ONLY, NEITHER = range(STATES)
IN_CLAIM = BOTH

# The last two axes of `Expected.parts`.
PARTS = 3
OTHER_FLOWS, DEATH_FLOWS, EXPENSE_FLOWS = range(PARTS)
AT_START, AT_END = range(2)


class Book(NamedTuple):
    """One entry for each policy. Times are those of `policies.Timeline`."""

    policies: Floats
    state: Integers
    life: Integers  # a row of `Basis.deaths`
    age: Integers
    second_life: Integers  # or the same life while disabled
    second_age: Integers
    is_male: Integers
    start: Integers
    premium_end: Integers
    boundary: Integers  # the first premium that does not count, or NEVER
    cover_end: Integers  # of protection, if the boundary ends it; or NEVER
    is_late: Booleans
    lapse_end: Integers
    vesting: Integers
    guarantee_end: Integers
    term_end: Integers
    remaining: Integers
    frequency: Integers  # a row of `Basis.due`
    sum_assured: Floats
    annual_premium: Floats
    single_premium: Floats
    annual_annuity: Floats
    declared_bonus: Floats
    fund_value: Floats
    maturity_guarantee: Floats
    escalation_rate: Floats
    reversion_share: Floats
    bonuses: Floats  # [policy, year]: future bonuses by then; no years if there are none


class Terms(NamedTuple):
    """What a product pays and charges, or what a reinsurer does."""

    on_death: float  # the share of the sum assured
    at_maturity: float
    is_decreasing: bool
    has_reserve: bool
    is_linked: bool
    has_annuity: bool
    is_disability: bool
    annuity_lag: int  # 1 in arrears
    claim_lag: int  # 1 if deaths and surrenders are paid at the month's end
    acquisition_expense: float
    premium_expense_rate: float
    fund_expense_rate: float  # monthly
    technical_discount: float  # monthly
    allocation_rate: float
    fund_kept: float  # after a month's charge
    volatility: float
    risk_premium_rate: float


class Basis(NamedTuple):
    """Monthly rates, tabulated once so that the kernels take no power and no logarithm."""

    deaths: Floats  # [life, age in years]
    tariff_deaths: Floats  # likewise, as the table gives them
    inception: Floats  # [is male, age in years]
    recovery: Floats  # likewise
    lapses: Floats  # [policy month]
    surrender_share: Floats  # [policy month]
    commission_rate: Floats  # [policy month]
    due: Floats  # [frequency, policy month]: the share of a yearly amount; the last row is monthly
    loan: Floats  # [months left]: in proportion to a loan's balance
    expense: Floats  # [month]: for one policy, inflated
    prices: Floats  # [time]: the value today of 1 paid then
    discount: Floats  # [month]: from its end to its start


class Shocks(NamedTuple):
    """Tables of `Basis` under the law's shocks, and the shocks that need no table."""

    more_deaths: Floats
    fewer_deaths: Floats
    catastrophe_deaths: Floats
    first_year_inception: Floats
    later_inception: Floats
    recovery: Floats
    more_lapses: Floats
    fewer_lapses: Floats
    discount_up: Floats
    discount_down: Floats
    expense_rise: float
    extra_inflation: float  # a month's further growth
    revision: float
    mass_lapse: float


class Schedule(NamedTuple):
    """What one policy pays if it is in force. Income is negative."""

    premium: Floats  # [time]
    commission: Floats
    expense: Floats
    annuity: Floats
    on_death: Floats  # [month]
    on_surrender: Floats  # [time]
    reserve: Floats  # [time]: the tariff's, or the fund
    cover_price: Floats  # [time]: the tariff's single premium for the benefits still to come
    sums: Floats  # [sum, time]: room for the running sums behind a linked guarantee


class Decrements(NamedTuple):
    """Room for one row's expected numbers, by month."""

    in_force: Floats
    dying: Floats
    lapsing: Floats


class Expected(NamedTuple):
    """Filled by the forward kernels, which skip an array that is empty."""

    values: Floats  # [policy]
    flows: Floats  # [flow, month]: totals
    in_force: Floats  # [policy, year, state]
    total_in_force: Floats  # [month]
    paid_up: Floats  # [policy, year]: the paid-up sum assured in mid-year
    reserve: Floats  # [policy, year]
    on_surrender: Floats  # [policy, year]; minus infinity where there can be none
    # [policy, year, part, start | end]: each flow's value today, shared between the two ends of
    # its year by how near it is to them.
    parts: Floats
    # [claims | maturities, policy, time]. Deaths and surrenders stand at the end of their month.
    benefits: Floats


class Stressed(NamedTuple):
    """Filled by the backward kernels, for one policy of each row."""

    changes: Floats  # [policy, year, state, measure]: if in that state then, with shocks restarted
    interest: Floats  # [policy, up | down]
    on_event: Floats  # [policy]: the value of what death or disability would pay today

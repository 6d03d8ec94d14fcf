"""Turns yearly assumptions and the law's shocks into the kernel's monthly tables."""

from collections.abc import Sequence

import numpy as np

from solvencia.arrays import Floats
from solvencia.life.layout import Basis
from solvencia.life.mortality import MortalityTable
from solvencia.life.products import Product
from solvencia.markets.curves import ShockedCurves
from solvencia.markets.market import Market
from solvencia.rules.parameters import LifeShocks


def tabulate(
    products: Sequence[Product],
    market: Market,
    currencies: Sequence[str],
    shocks: LifeShocks,
    months: int,
    policy_years: int,
) -> Basis:
    """Tables for a projection of `months` months, of policies up to `policy_years` years old."""
    ages = max(table.last_age for product in products for table in product.tables) + 1
    years = np.arange(months + 1) / 12
    inflation = np.array([product.expense_inflation for product in products])
    monthly_expense = np.array(
        [
            each.expense_per_policy / 12 * market.closing_rate(each.expense_currency)
            for each in products
        ]
    )[:, None] / [market.closing_rate(currency) for currency in currencies]
    surrender_rate = np.array([product.surrender_discount_rate for product in products])
    return Basis(
        deaths=np.array(
            [
                [_deaths(table, each.mortality_multiplier, shocks, ages) for table in each.tables]
                for each in products
            ]
        ),
        lapses=np.array(
            [_lapses(_extend(each.lapse_rates, policy_years), shocks) for each in products]
        ),
        surrender_share=np.array(
            [_extend(each.surrender_shares, policy_years) for each in products]
        ),
        surrender_discount=(1 + surrender_rate[:, None]) ** -years,
        expense=monthly_expense[:, :, None] * (1 + inflation[:, None, None]) ** years,
        extra_inflation=(1 + shocks.expense_inflation_rise / (1 + inflation)) ** (1 / 12),
        commission_rate=np.array([each.commission_rate for each in products], dtype=np.float64),
        months_between_payments=np.array([12 // each.payments_per_year for each in products]),
        pays_at_maturity=np.array([each.kind == "endowment" for each in products]),
        can_lapse=np.array([each.kind != "annuity" for each in products]),
        discount=np.array(
            [_monthly_discount(market.curves_for(each), months) for each in currencies]
        ),
        expense_rise=shocks.expense_rise,
        mass_lapse=shocks.mass_lapse,
    )


def _monthly(yearly: Floats) -> Floats:
    """Monthly probabilities under a constant force within the year."""
    monthly: Floats = 1 - (1 - np.minimum(yearly, 1.0)) ** (1 / 12)
    return monthly


def _deaths(table: MortalityTable, multiplier: float, shocks: LifeShocks, ages: int) -> Floats:
    """Art. 137, 138 and 143. Certain death, which closes the table, stays certain."""
    rates = np.minimum(table.rates * multiplier, 1.0)
    scenarios = np.column_stack(
        [
            rates,
            rates * (1 + shocks.mortality_rise),
            rates * (1 - shocks.longevity_fall),
            rates + shocks.catastrophe_rise,
        ]
    )
    scenarios[table.rates == 1] = 1.0
    # Outside the table NaN makes sure that no figure can come of it.
    by_age = np.full((ages, scenarios.shape[1]), np.nan)
    by_age[table.first_age : table.last_age + 1] = _monthly(scenarios)
    return by_age


def _lapses(rates: Floats, shocks: LifeShocks) -> Floats:
    """Art. 142(2) and (3)."""
    fall = np.minimum(rates * shocks.lapse_fall, shocks.lapse_fall_limit)
    return _monthly(np.column_stack([rates, rates * (1 + shocks.lapse_rise), rates - fall]))


def _extend(scale: Floats, years: int) -> Floats:
    return scale[np.minimum(np.arange(years), len(scale) - 1)].astype(np.float64)


def _monthly_discount(curves: ShockedCurves, months: int) -> Floats:
    """NaN beyond the curve's end: policies in another currency may run longer than this curve."""
    covered = min(months, 12 * curves.base.last_maturity)
    factors = curves.discount_factors(np.arange(covered + 1) / 12)
    monthly = np.full((months, len(factors)), np.nan)
    monthly[:covered] = (factors[:, 1:] / factors[:, :-1]).T
    return monthly

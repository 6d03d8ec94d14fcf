"""Fair values beside the booked provisions. No other step reads them."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from solvencia.arrays import Floats
from solvencia.lake.parts import Block
from solvencia.life.fair_value import MORTALITY_LEVELS, Contracts, Factors, FairValue
from solvencia.life.products import SAVINGS_KINDS
from solvencia.life.valuation import Conditions, in_batches
from solvencia.markets.credit import jarrow_turnbull_ratios, merton_spread
from solvencia.markets.curves import Curve
from solvencia.markets.lattice import HullWhite
from solvencia.notes import Note, warning
from solvencia.settings import model
from solvencia.stages.columns import floats
from solvencia.stages.project.conditions import AllConditions, ReadConditions
from solvencia.stages.project.policies import in_groups, policies_from
from solvencia.stages.step import Step

_BATCH = 256
_SUMS = ("without_options", "surrender_option", "profit_sharing", "fair_value", "booked_provision")

# By product, currency and scenario: `_SUMS`, and then the rows with a lowered volatility.
_Totals = dict[tuple[str, str, str], Floats]


def land_fair_values(asked: model.FairValue, read_conditions: ReadConditions, step: Step) -> None:
    conditions, totals = read_conditions(step), _Totals()
    work, label = partial(_value_block, asked, conditions), f"{step.run.entity}: fair values"
    for of_block in step.engine.stream(work, step.blocks("policies"), label):
        for key, sums in of_block.items():
            totals[key] = totals.get(key, 0.0) + sums
    for (product, currency, scenario), sums in sorted(totals.items()):
        row = dict(zip(_SUMS, sums * conditions.market.closing_rate(currency), strict=False))
        row["shortfall"] = row["fair_value"] - row["booked_provision"]
        labels = {"segment": product, "obligation_currency": currency, "scenario": scenario}
        step.add("fair_values", [labels | row])
    step.note(*_notes(asked, conditions, totals))


def _value_block(asked: model.FairValue, conditions: AllConditions, block: Block) -> _Totals:
    rows, totals = block.read(), _Totals()
    for group, places in in_groups(rows, conditions.products, conditions.market.currency):
        if conditions.products[group.product].kind in SAVINGS_KINDS:
            for scenario, sums in _value_group(asked, conditions.of(group), rows.take(places)):
                key = group.product, group.currency, scenario
                totals[key] = totals.get(key, 0.0) + sums
    return totals


def _value_group(
    asked: model.FairValue, conditions: Conditions, rows: pa.Table
) -> Iterator[tuple[str, Floats]]:
    projection = conditions.project(policies_from(rows, conditions.product))
    base = _factors(asked, conditions.curves.base, conditions.rate_model, projection.years)
    scenarios, delivered = [("base", base), *base.sensitivities()], floats(rows, "booked_provision")
    for places in in_batches(projection, _BATCH):
        batch, prices = projection.only(places), np.append(1.0, base.prices)
        tabled, reserves = Contracts.of(batch, prices)
        booked = np.where(np.isnan(delivered[places]), reserves, delivered[places])
        cases = [(name, tabled, factors) for name, factors in scenarios]
        for name, level in MORTALITY_LEVELS.items():
            cases.append((name, Contracts.of(batch, prices, level)[0], base))
        for scenario, contracts, factors in cases:
            value = FairValue(contracts, factors)
            nodes = (
                value.without_options,
                value.with_surrender,
                value.profit_sharing,
                value.with_both,
            )
            plain, leaving, bonuses, both = map(value.lattice.today, nodes)
            amounts = np.array([plain, leaving - plain, bonuses, both, booked])
            lowered = (value.lattice.volatility < factors.mortality.volatility).sum()
            yield scenario, np.append(amounts @ projection.book.policies[places], lowered)


def _factors(asked: model.FairValue, curve: Curve, rate: HullWhite, steps: int) -> Factors:
    years, spread, ratios = np.arange(1.0, steps + 1), asked.spread, None
    if asked.asset_cover and asked.asset_volatility and asked.debt_years:
        spread = merton_spread(asked.asset_cover, asked.asset_volatility, asked.debt_years, curve)
    if spread is not None:
        ratios = np.exp(-spread * years)
    elif asked.default_probability is not None and asked.recovery is not None:
        ratios = jarrow_turnbull_ratios((1 - asked.default_probability) ** years, asked.recovery)
    return Factors(
        prices=curve.discount_factors(years),
        rate=rate,
        mortality=HullWhite(asked.mortality_mean_reversion, asked.mortality_volatility),
        price_ratios=ratios,
        spread=HullWhite(asked.spread_mean_reversion, asked.spread_volatility),
        correlation=asked.correlation,
    )


def _notes(asked: model.FairValue, conditions: AllConditions, totals: _Totals) -> Iterator[Note]:
    if any(conditions.products[key[0]].profit_share for key in totals):
        yield Note("Fair value: bonuses follow the one-year rate, and no fund's gains or losses.")
    if not totals:
        yield warning("Fair values are asked for, but no product has a reserve and a sum assured.")
    if lowered := sum(sums[-1] for key, sums in totals.items() if key[2] == "base"):
        yield Note(
            f"Fair value: {lowered:,.0f} rows take a lower volatility of mortality, since the "
            "one that is set would make their mortality negative."
        )
    for currency in sorted({key[1] for key in totals}) if asked.correlation else ():
        curve = conditions.market.curves_for(currency).base
        factors = _factors(
            asked, curve, conditions.rate_models[currency], min(curve.last_maturity, 30)
        )
        yield Note(
            f"Fair value: no chance on a lattice may be negative, so the {currency} rate and the "
            f"spread have a mean correlation of {factors.market[1]:.3f}."
        )

"""Values the assets, under the interest shocks too, and translates the other balance items."""

import math
from functools import partial

import numpy as np
import pyarrow as pa

from solvencia.capital.exposures import OtherItem, ScenarioLoss
from solvencia.errors import blaming
from solvencia.markets.bonds import Bonds, value_bonds
from solvencia.markets.market import Market
from solvencia.notes import Note, warning
from solvencia.rules.parameters import RuleSet
from solvencia.stages.columns import days, floats, integers, is_blank, texts
from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES, read_market
from solvencia.stages.step import Step

BOND_KINDS = ("government_bond", "corporate_bond")

# Beyond this a spread more often comes from a wrong value, coupon or date than from distress.
_DOUBTFUL_SPREAD = 0.15


def run(run: Run) -> None:
    run.step("value", partial(_value, run.rules), ["assets", "balance_items", *MARKET_TABLES])


def _value(rules: RuleSet, step: Step) -> None:
    market = read_market(step, rules)
    assets = step.read("assets")
    currencies = texts(assets, "currency")
    bonds = np.isin(texts(assets, "kind"), BOND_KINDS)
    for currency in np.unique(currencies).tolist():
        _land_bonds(step, assets.filter((currencies == currency) & bonds), currency, market)
        others = assets.filter((currencies == currency) & ~bonds)
        value = floats(others, "market_value") * market.closing_rate(currency)
        blank = pa.nulls(len(others), pa.float64())
        _land(
            step,
            others,
            value=value,
            value_up=value,
            value_down=value,
            spread=blank,
            modified_duration=blank,
        )
    _note_defaults(step, assets.filter(bonds), rules)

    for row in step.read("balance_items").to_pylist():
        item = OtherItem(row["item"], row["currency"] or market.currency, row["amount"])
        step.add("other_items", [item.translated(market.closing_rate(item.item_currency))])


def _land_bonds(step: Step, rows: pa.Table, currency: str, market: Market) -> None:
    if not len(rows):
        return
    bonds = Bonds(
        nominal=floats(rows, "nominal"),
        coupon_rate=floats(rows, "coupon_rate"),
        coupons_per_year=integers(rows, "coupons_per_year"),
        maturity_date=days(rows, "maturity_date"),
        market_value=floats(rows, "market_value"),
    )
    with blaming(step.file("curves")):
        valued = value_bonds(bonds, step.run.valuation_date, market.curves_for(currency))
    rate = market.closing_rate(currency)
    _land(
        step,
        rows,
        value=bonds.market_value * rate,
        value_up=valued.value_up * rate,
        value_down=valued.value_down * rate,
        spread=valued.spread,
        modified_duration=valued.modified_duration,
    )
    for direction, shocked in (("up", valued.value_up), ("down", valued.value_down)):
        loss = math.fsum(bonds.market_value - shocked) * rate
        scenario = f"market.interest.{direction}"
        step.add("scenario_losses", [ScenarioLoss(scenario, None, "bonds", currency, loss, loss)])
    if doubtful := rows["source_row"].filter(np.abs(valued.spread) > _DOUBTFUL_SPREAD).to_pylist():
        step.note(
            warning(
                f"{len(doubtful)} bonds have market values that imply a spread beyond "
                f"{_DOUBTFUL_SPREAD:.0%}; the first are in rows {doubtful[:10]} of the assets."
            )
        )


def _land(step: Step, rows: pa.Table, **valued: object) -> None:
    holdings = rows.rename_columns({"currency": "asset_currency"})
    for name, values in valued.items():
        holdings = holdings.append_column(name, pa.array(values, pa.float64()))
    step.add("holdings", holdings)


def _note_defaults(step: Step, bonds: pa.Table, rules: RuleSet) -> None:
    if unrated := int(is_blank(bonds, "credit_quality_step").sum()):
        step.note(Note(f"{unrated} bonds have no credit quality step, and count as unrated."))
    sovereigns = rules.market.sovereigns
    countries = texts(bonds, "issuer_country")[texts(bonds, "kind") == "government_bond"]
    if unknown := sorted(set(countries.tolist()) - {*sovereigns.member_states, *sovereigns.others}):
        step.note(
            warning(
                f"The own currency of {', '.join(unknown)} is not known, so those government "
                "bonds take the spread stress of corporate bonds."
            )
        )

"""All that the tasks of a life valuation share."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc

from solvencia.capital.funds import NO_FUND, FundRisk, FundScenario
from solvencia.contracts import contract
from solvencia.life.products import Fund, Product
from solvencia.life.reinsurance import LifeTreaty
from solvencia.life.valuation import Conditions
from solvencia.markets.curves import ShockedCurves
from solvencia.markets.lattice import CERTAIN, HullWhite
from solvencia.markets.market import Market
from solvencia.rules.parameters import DefaultRules, RuleSet
from solvencia.settings.model import Life
from solvencia.stages.columns import floats
from solvencia.stages.market_data import (
    MARKET_TABLES,
    default_probability,
    read_market,
    read_symmetric_adjustment,
)
from solvencia.stages.positions import holdings_from
from solvencia.stages.project.policies import Group
from solvencia.stages.project.products import PRODUCT_TABLES, read_products
from solvencia.stages.project.rate_models import read_rate_models
from solvencia.stages.step import Step

CONDITION_TABLES = (
    *PRODUCT_TABLES,
    *MARKET_TABLES,
    *(
        "symmetric_adjustment",
        "rate_models",
        "funds",
        "bonus_bases",
        "life_reinsurance",
    ),
)


@dataclass(frozen=True)
class AllConditions:
    """Treaties are by product, with their amounts in the subsidiary's currency."""

    valuation_date: date
    rules: RuleSet
    market: Market
    products: Mapping[str, Product]
    rate_models: Mapping[str, HullWhite]
    funds: Mapping[str, Fund]
    fund_risks: Mapping[str, FundRisk]
    treaties: Mapping[str, Sequence[LifeTreaty]]

    def of(self, group: Group) -> Conditions:
        product, market = self.products[group.product], self.market
        rate = market.closing_rate(group.currency)
        return Conditions(
            product=product,
            valuation_date=self.valuation_date,
            curves=market.curves_for(group.currency),
            shocks=self.rules.health_slt if self.is_health(product) else self.rules.life,
            expense_rate=market.closing_rate(product.expense_currency or market.currency) / rate,
            rate_model=self.rate_models.get(group.currency, CERTAIN),
            fund=self.funds.get(group.fund, Fund()),
            fund_changes=[each.change for each in self.scenarios(group)],
            treaties=[each.translated(1 / rate) for each in self.treaties.get(product.name, ())],
        )

    def scenarios(self, group: Group) -> list[FundScenario]:
        return self.fund_risks.get(group.fund, NO_FUND).scenarios(group.currency)

    def is_health(self, product: Product) -> bool:
        return self.rules.lines.by_name[product.line].module == "health_slt"


ReadConditions = Callable[[Step], AllConditions]


def in_funds(holdings: pa.Table) -> pa.Table:
    return holdings.filter(holdings["fund"].is_valid()).select(contract("holdings").names)


def read_conditions(rules: RuleSet, settings: Life, held: pa.Table, step: Step) -> AllConditions:
    """`held` are the holdings of funds."""
    market = read_market(step, rules)
    curves = {
        currency: ShockedCurves(
            *(
                replace(each, interpolation=settings.curve_interpolation)
                for each in vars(three).values()
            )
        )
        for currency, three in market.curves.items()
    }
    return AllConditions(
        valuation_date=step.run.valuation_date,
        rules=rules,
        market=replace(market, curves=curves),
        products=read_products(step),
        rate_models=read_rate_models(step),
        funds=_funds(step),
        fund_risks=_fund_risks(held, read_symmetric_adjustment(step, rules), rules),
        treaties=read_life_treaties(step, rules.default),
    )


def read_life_treaties(step: Step, rules: DefaultRules) -> dict[str, list[LifeTreaty]]:
    order = [("treaty", "ascending"), ("reinsurer", "ascending")]
    treaties = defaultdict(list)
    for row in step.read("life_reinsurance").sort_by(order).to_pylist():
        row["default_probability"] = default_probability(row, rules)
        given = {each.name: row[each.name] for each in fields(LifeTreaty)}
        filled = {name: value for name, value in given.items() if value is not None}
        treaties[row["product"]].append(LifeTreaty(**filled))
    return dict(treaties)


def _funds(step: Step) -> dict[str, Fund]:
    scales = {row["fund"]: row["gain_scale"] for row in step.read("bonus_bases").to_pylist()}
    rows = step.read("funds").select(contract("funds").names).to_pylist()
    return {row["fund"]: Fund(**row, gain_scale=scales.get(row["fund"], 1.0)) for row in rows}


def _fund_risks(
    holdings: pa.Table, adjustment: float | None, rules: RuleSet
) -> dict[str, FundRisk]:
    risks = {}
    for fund in holdings["fund"].unique().to_pylist():
        rows = holdings.filter(pc.equal(holdings["fund"], fund))
        if math.fsum(floats(rows, "value")) > 0:
            shocked = math.fsum(floats(rows, "value_up")), math.fsum(floats(rows, "value_down"))
            risks[fund] = FundRisk.of(holdings_from(rows), shocked, adjustment, rules.market)
    return risks

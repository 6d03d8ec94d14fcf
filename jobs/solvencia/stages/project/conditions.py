"""All that the tasks of a life valuation share."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from solvencia.capital.exposures import GENERAL
from solvencia.capital.funds import NO_FUND, FundRisk, FundScenario
from solvencia.contracts import contract
from solvencia.life.policies import Policies
from solvencia.life.products import Fund, Product
from solvencia.life.reinsurance import LifeTreaty
from solvencia.life.valuation import Conditions
from solvencia.markets.lattice import CERTAIN, HullWhite
from solvencia.markets.market import Market
from solvencia.rules.parameters import RuleSet
from solvencia.settings.model import Life, Moves
from solvencia.stages.columns import floats
from solvencia.stages.context import Run
from solvencia.stages.counterparties import default_probability, read_standings
from solvencia.stages.market_data import MARKET_TABLES, UNMOVED, read_market, read_portfolio_markets
from solvencia.stages.positions import holdings_from
from solvencia.stages.project.policies import Group, policies_from
from solvencia.stages.project.products import PRODUCT_TABLES, moved_product, read_products
from solvencia.stages.project.rate_models import read_rate_models
from solvencia.stages.step import Step

CONDITION_TABLES = (
    *PRODUCT_TABLES,
    *MARKET_TABLES,
    *("portfolios", "rate_models", "funds", "bonus_bases", "life_reinsurance", "counterparties"),
)


@dataclass(frozen=True)
class AllConditions:
    """`markets` are by portfolio. Treaties are by product, with their amounts in the subsidiary's
    currency. `fund_moves` and `unmoved` say what a what-if has done to funds and currencies."""

    valuation_date: date
    rules: RuleSet
    markets: Mapping[str, Market]
    products: Mapping[str, Product]
    rate_models: Mapping[str, HullWhite]
    funds: Mapping[str, Fund]
    fund_risks: Mapping[str, FundRisk]
    treaties: Mapping[str, Sequence[LifeTreaty]]
    fund_moves: Mapping[str, float]
    unmoved: Market

    @property
    def market(self) -> Market:
        return self.markets[GENERAL]

    def market_of(self, product: Product) -> Market:
        return self.markets[product.marked_portfolio or GENERAL]

    def of(self, group: Group) -> Conditions:
        product = self.products[group.product]
        market = self.market_of(product)
        rate = market.closing_rate(group.currency)
        return Conditions(
            product=product,
            valuation_date=self.valuation_date,
            curves=market.curves_for(group.currency),
            shocks=self.rules.health_slt if self.is_health(product) else self.rules.life,
            expense_rate=market.closing_rate(product.expense_currency or market.currency) / rate,
            rate_model=self.rate_models.get(group.currency, CERTAIN),
            fund=self._fund(group),
            fund_changes=[each.change for each in self.scenarios(group)],
            treaties=[each.translated(1 / rate) for each in self.treaties.get(product.name, ())],
        )

    def policies(self, group: Group, rows: pa.Table) -> Policies:
        policies = policies_from(rows, self.products[group.product])
        return replace(policies, fund_value=policies.fund_value * self._fund_move(group))

    def scenarios(self, group: Group) -> list[FundScenario]:
        return self.fund_risks.get(group.fund, NO_FUND).scenarios(group.currency)

    def is_health(self, product: Product) -> bool:
        return self.rules.lines.by_name[product.line].module == "health_slt"

    def _fund_move(self, group: Group) -> float:
        """The fund's value over that which was delivered, in the policies' currency."""
        before, now = (each.closing_rate(group.currency) for each in (self.unmoved, self.market))
        return self.fund_moves.get(group.fund, 1.0) * (before / now)

    def _fund(self, group: Group) -> Fund:
        fund, move = self.funds.get(group.fund, Fund()), self._fund_move(group)
        if move == 1 or fund.smoothing_years is None:
            return fund
        return replace(fund, unrealised_gains=(1 + (fund.unrealised_gains or 0.0)) * move - 1)


ReadConditions = Callable[[Step], AllConditions]


def conditions_of(run: Run) -> tuple[ReadConditions, dict[str, object]]:
    """With what a step that reads them is given. The holdings of funds are given, and not read,
    so that a change in any other holding projects nothing again."""
    life, held = run.settings.life, in_funds(run.read("holdings"))
    given = life.model_dump() | {"held": held.to_pydict()}
    given |= run.moves.model_dump(include={"mortality", "lapses", "expenses"})
    return partial(read_conditions, run.rules, life, run.moves, held), given


def in_funds(holdings: pa.Table) -> pa.Table:
    return holdings.filter(holdings["fund"].is_valid()).select(contract("holdings").names)


def read_conditions(
    rules: RuleSet, settings: Life, moves: Moves, held: pa.Table, step: Step
) -> AllConditions:
    """`held` are the holdings of funds."""
    interpolated = partial(replace, interpolation=settings.curve_interpolation)
    by_fund = {
        fund: held.filter(pc.equal(held["fund"], fund))
        for fund in held["fund"].unique().to_pylist()
    }
    by_fund = {fund: rows for fund, rows in by_fund.items() if _total(rows, "value") > 0}
    return AllConditions(
        valuation_date=step.run.data_date,
        rules=rules,
        markets={
            name: each.with_curves(interpolated)
            for name, each in read_portfolio_markets(step).items()
        },
        products={name: moved_product(each, moves) for name, each in read_products(step).items()},
        rate_models=read_rate_models(step),
        funds=_funds(step),
        fund_risks={
            fund: FundRisk.of(holdings_from(rows), rules) for fund, rows in by_fund.items()
        },
        treaties=read_life_treaties(step, rules),
        fund_moves={
            fund: _total(rows, "value") / _total(rows, "unmoved_value")
            for fund, rows in by_fund.items()
        },
        unmoved=replace(read_market(step, UNMOVED), curves={}),
    )


def read_life_treaties(step: Step, rules: RuleSet) -> dict[str, list[LifeTreaty]]:
    order = [("treaty", "ascending"), ("reinsurer", "ascending")]
    treaties, standings = defaultdict(list), read_standings(step, rules)
    for row in step.read("life_reinsurance").sort_by(order).to_pylist():
        row["default_probability"] = default_probability(row, standings, rules)
        given = {each.name: row[each.name] for each in fields(LifeTreaty)}
        filled = {name: value for name, value in given.items() if value is not None}
        treaties[row["product"]].append(LifeTreaty(**filled))
    return dict(treaties)


def _funds(step: Step) -> dict[str, Fund]:
    scales = {row["fund"]: row["gain_scale"] for row in step.read("bonus_bases").to_pylist()}
    rows = step.read("funds").select(contract("funds").names).to_pylist()
    return {row["fund"]: Fund(**row, gain_scale=scales.get(row["fund"], 1.0)) for row in rows}


def _total(rows: pa.Table, column: str) -> float:
    return math.fsum(floats(rows, column))

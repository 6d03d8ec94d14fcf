"""An insurer's policies valued again on changed assumptions and markets, all at once.

The internal model scales each standard shock's loss, and adds them up. Nothing here does.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from solvencia.capital.exposures import totals
from solvencia.capital.model.shocks import LIFE_SHOCKS
from solvencia.life import layout as at
from solvencia.life.mortality import Mortality
from solvencia.life.valuation import value_policies
from solvencia.stages.project.conditions import conditions_of
from solvencia.stages.project.policies import in_groups
from tests.support.plain_model import MARKET, market_loss


@dataclass(frozen=True, eq=False)
class Trending(Mortality):
    """ln q is `step` higher, and by `step / years` more for each year after `today`."""

    step: float = 0.0
    years: float = 1.0
    today: int = 0

    differs_by_generation = True

    def expected(self, tabled, birth_year, rating):
        # A year of age has its middle, on average, at the end of the calendar year it starts in.
        ahead = birth_year[:, None] + self.table.first_age + np.arange(tabled.shape[1]) - self.today
        moved = np.exp(self.step * (1 + np.maximum(ahead, 0) / self.years))
        rates = super().expected(tabled, birth_year, rating)
        return np.where(tabled == 1, 1.0, np.minimum(rates * moved, 1.0))


class FullLife:
    """A shock strikes the policies that the standard one hurts in today's market."""

    def __init__(self, run, step, trend_years):
        self.today, self.trend_years = conditions_of(run)[0](step), trend_years
        rows, self.books = step.read("policies"), []
        for group, places in in_groups(rows, self.today.products, self.today.market.currency):
            own = rows.take(places)
            values, _ = value_policies(self.today.policies(group, own), self.today.of(group))
            self.books.append((group, own, values.measures > 0))

    def moved(self, shifts, returns):
        """`shifts` are by currency and then maturity from 1, and `returns` by fund."""

        def shifted(curve):
            shift = shifts.get(curve.currency, np.zeros(1))
            shift = shift.take(np.arange(curve.last_maturity), mode="clip")
            return curve.raised((1 + curve.spot_rates) * np.expm1(shift))

        return replace(
            self.today,
            markets={name: each.with_curves(shifted) for name, each in self.today.markets.items()},
            fund_moves={name: 1 + each for name, each in returns.items()},
        )

    def value(self, sizes, market=None):
        """Net of reinsurance. `sizes` are multiples of the standard shocks, by scenario; that of
        `mortality_trend` is the step in ln q."""
        market, total = market or self.today, 0.0
        for group, rows, hurt in self.books:
            conditions = market.of(group)
            module = "health.slt." if market.is_health(conditions.product) else "life."
            size = defaultdict(float, {name.removeprefix(module): x for name, x in sizes.items()})
            law = conditions.shocks
            lapses = 1 + law.lapse_rise * size["lapse.up"] * hurt[:, at.LAPSE_UP]
            lapses -= min(law.lapse_fall * size["lapse.down"], 1) * hurt[:, at.LAPSE_DOWN]
            deaths = 1 + law.mortality_rise * size["mortality"] * hurt[:, at.MORTALITY]
            deaths -= law.longevity_fall * size["longevity"] * hurt[:, at.LONGEVITY]
            for factors in sorted(set(zip(deaths, lapses, strict=True))):
                alike = (deaths == factors[0]) & (lapses == factors[1])
                policies = market.policies(group, rows.filter(alike))
                value = self._value(policies, conditions, hurt[alike], size, *factors)
                total += value * market.market.closing_rate(group.currency)
        return total

    def _value(self, policies, conditions, hurt, size, deaths, lapses):
        law, product = conditions.shocks, conditions.product
        revised = 1 + law.revision * size["revision"] * (product.kind == "claims_annuity")
        policies = replace(policies, annual_annuity=policies.annual_annuity * revised)
        trend = size["mortality_trend"], self.trend_years, conditions.valuation_date.year
        dearer = 1 + law.expense_rise * size["expense"]
        product = replace(
            product,
            mortality=tuple(
                Trending(e.table, e.multiplier * deaths, e.improvement, e.base_year, *trend)
                for e in product.mortality
            ),
            lapse_rates=tuple(min(rate * lapses, 1.0) for rate in product.lapse_rates),
            expense_per_policy=product.expense_per_policy * dearer,
            acquisition_expense=product.acquisition_expense * dearer,
            premium_expense_rate=product.premium_expense_rate * dearer,
            fund_expense_rate=product.fund_expense_rate * dearer,
            expense_inflation=product.expense_inflation
            + law.expense_inflation_rise * size["expense"],
        )
        # No assumption can say "for twelve months", so the kernel applies these on top.
        disability = "first_year_inception_rise", "later_inception_rise", "recovery_fall"
        scaled = {
            e: getattr(law, e) * size["disability"] for e in (*disability, "persistency_rise")
        }
        scaled["catastrophe_rise"] = law.catastrophe_rise * size["catastrophe"]
        law = law.model_copy(update=scaled)
        # A risk premium is a multiple of the assumed deaths, and must not rise with them.
        treaties = [
            replace(each, risk_premium_rate=each.risk_premium_rate / deaths / np.exp(trend[0]))
            for each in conditions.treaties
        ]
        moved = replace(conditions, product=product, shocks=law, treaties=treaties)
        values, sums = value_policies(policies, moved)
        on_top = sums.net_run_off[0] - sums.ceded_run_off[0].sum(axis=0)
        mass = (
            law.group_pension_mass_lapse if product.contract == "group_pension" else law.mass_lapse
        )
        leaving = min(size["lapse.mass"], 1 / mass) * hurt[:, at.MASS_LAPSE]
        return (
            (values.measures[:, at.BEST_ESTIMATE] - values.recoverable).sum()
            + leaving @ (values.measures[:, at.MASS_LAPSE] + mass * values.recoverable)
            + on_top[[at.DISABILITY, at.CATASTROPHE]].sum()
        )


def in_scenario(entity, model, draws, place):
    """One scenario's sizes of shocks, its moves of factors, and its arguments for `moved`. There
    is no inflation, whose path no product can take, and no catastrophe."""
    (insurer,), assumed = entity.assembly.insurers, entity.assembly.assumed
    losses = totals((each.scenario, each.net) for each in insurer.exposures.losses)
    factors, sizes = assumed.calibration.factors, {}
    for risk in (each for each in LIFE_SHOCKS if each in model.copula.places):
        size = draws.score(risk)[place] / stats.norm.ppf(0.995) * assumed.multiples.get(risk, 1)
        if risk.endswith("lapse"):
            rising = max(f"{risk}.up", f"{risk}.mass", key=lambda name: losses.get(name, 0))
            risk, size = rising if size > 0 else f"{risk}.down", abs(size)
        sizes[risk] = size
    moves = {name: x * draws.score(name)[[place]] for name, x in factors.volatilities.items()}
    del moves["inflation"]
    sizes["mortality_trend"] = moves["mortality_trend"][0]
    shifts = {
        currency: sum(factors.shapes[e][1:] * moves[e] for e in factors.of_rates(currency))
        for currency in {name[-3:] for name in factors.shapes}
    }
    market, returns = entity.assembly.markets[insurer.name], {}
    for fund in {fund for fund, _ in market.pockets if fund}:
        own = {key: each for key, each in market.pockets.items() if key[0] == fund}
        (loss,) = market_loss(replace(market, pockets=own, responses=()), moves, set(MARKET))
        returns[fund.partition("/")[2]] = -loss / sum(each.value for each in own.values())
    return sizes, moves, (shifts, returns)

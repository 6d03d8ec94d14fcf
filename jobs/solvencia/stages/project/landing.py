"""Lands the life totals as provisions, cash flows and exposures."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from solvencia.arrays import Floats
from solvencia.capital.exposures import GENERAL
from solvencia.capital.future_profits import counted_profit
from solvencia.life import layout as at
from solvencia.life.appraisal import COMPONENTS
from solvencia.life.products import Product
from solvencia.life.totals import Totals, by_kind_and_year, by_year, flow_times, present_values
from solvencia.markets.credit import default_losses
from solvencia.markets.curves import Curve
from solvencia.notes import Note, listed
from solvencia.stages.liabilities import Obligations, Share
from solvencia.stages.project.conditions import AllConditions
from solvencia.stages.project.losses import scenario_losses, underwriting_scenarios
from solvencia.stages.project.policies import Group
from solvencia.stages.project.products import read_products
from solvencia.stages.step import Step

_CONVENTIONS = Note(
    "Life policies are projected monthly. Payment dates move to the first of "
    "their month. Commission is fixed by contract, so the expense shock leaves it as it is."
)


def land_totals(step: Step, conditions: AllConditions, totals: Mapping[Group, Totals]) -> None:
    step.add("scenario_losses", scenario_losses(conditions, totals))
    merged: dict[tuple[str, str], Totals] = {}
    for (name, currency, _), of_fund in totals.items():
        sums = replace(of_fund, market_losses=np.zeros((0, 2)))  # each fund has its own scenarios
        merged[name, currency] = (
            merged[name, currency] + sums if (name, currency) in merged else sums
        )
    for (name, currency), sums in merged.items():
        product = conditions.products[name]
        market = conditions.market_of(product)
        obligations = _obligations(step, product, currency, market.closing_rate(currency))
        _Landing(obligations, conditions, product, market.curves_for(currency).base, sums).land()
    sold = [conditions.products[name] for name in sorted({name for name, _ in merged})]
    step.note(_CONVENTIONS, *_simplifications(sold))


def land_past_year(step: Step) -> None:
    products = read_products(step)
    for row in step.read("life_premiums").sort_by("product").to_pylist():
        product = products[row["product"]]
        obligations = _obligations(step, product, step.run.currency, 1.0)
        obligations.earned(row["earned_last_year"], row["earned_prior_year"])
        if product.is_linked:
            obligations.volume("expenses_last_year", row["expenses_last_year"])
            obligations.run_off("expenses_last_year", row["expenses_last_year"])


def _obligations(step: Step, product: Product, currency: str, rate: float) -> Obligations:
    portfolio = product.marked_portfolio or GENERAL
    return Obligations(step, product.line, product.name, currency, rate, portfolio=portfolio)


@dataclass(frozen=True)
class _Landing:
    obligations: Obligations
    conditions: AllConditions
    product: Product
    curve: Curve
    totals: Totals

    def land(self) -> None:
        recoverable = math.fsum(self._land_recoverables())
        for place, component in enumerate(COMPONENTS):
            flows = self.totals.flows[:, place]
            if place == 0 or flows.any():
                self.obligations.best_estimate(
                    "linked" if place == 0 and self.product.is_linked else component,
                    by_kind_and_year(flows),
                    by_kind_and_year(present_values(flows, self.curve, self.product.claim_lag)),
                    0.0 if place else recoverable,
                )
        self._land_volumes()
        self._land_run_off()

    @property
    def _future_bonuses(self) -> Floats:
        return (self.totals.net_run_off - self.totals.gross_run_off)[:, at.BEST_ESTIMATE]

    def _land_recoverables(self) -> Iterator[float]:
        lag = self.product.claim_lag
        lost = self.conditions.rules.default.least_loss_given_default
        for place, treaty in enumerate(self.conditions.treaties.get(self.product.name, ())):
            flows = self.totals.ceded_flows[:, place]
            if not flows.any():
                subject = f"{self.product.name!r} in {self.obligations.currency}"
                self.obligations.step.note(
                    Note(f"Treaty {treaty.treaty!r} takes none of {subject}.")
                )
                continue
            times = flow_times(len(flows), lag)
            losses = default_losses(flows, times, self.curve, treaty.default_probability, lost)
            before, adjustment = (
                present_values(each, self.curve, lag).sum() for each in (flows, losses)
            )
            share = Share(treaty.treaty, treaty.reinsurer, treaty.default_probability)
            yearly = by_year(flows).sum(axis=1)
            self.obligations.recoverable(share, "guaranteed", before, adjustment, yearly)
            self.obligations.by(treaty.reinsurer).volume(
                "technical_provisions", -before - adjustment
            )
            yield before + adjustment

    def _land_volumes(self) -> None:
        obligations, totals, rate = self.obligations, self.totals, self.obligations.closing_rate
        best_estimate, bonuses = totals.net_run_off[0, at.BEST_ESTIMATE], self._future_bonuses[0]
        obligations.volume("technical_provisions", best_estimate)
        obligations.volume("capital_at_risk", totals.capital_at_risk[0], totals.capital_at_risk[1])
        if self.product.profit_share:
            obligations.volume("discretionary_benefits", bonuses)
        row = {
            "line": obligations.line,
            "segment": obligations.segment,
            "obligation_currency": obligations.currency,
            "policies": totals.policies[0],
            "best_estimate": best_estimate * rate,
            "future_bonuses": bonuses * rate,
            "capital_at_risk": totals.capital_at_risk[0] * rate,
            "future_profit": counted_profit(totals.future_profit[0], self.conditions.rules) * rate,
        }
        obligations.step.add("life_totals", [row])

    def _land_run_off(self) -> None:
        obligations, totals = self.obligations, self.totals
        gross, net = totals.gross_run_off, totals.net_run_off
        measures = underwriting_scenarios(self.conditions, self.product)
        for measure, name in measures.items():
            obligations.run_off(name, gross[:, measure], net=net[:, measure])
        obligations.run_off("technical_provisions", net[:, at.BEST_ESTIMATE])
        reinsurers = [
            each.reinsurer for each in self.conditions.treaties.get(self.product.name, ())
        ]
        for reinsurer in sorted(set(reinsurers)):
            ceded = totals.ceded_run_off[:, np.array(reinsurers) == reinsurer].sum(axis=1)
            for measure, name in (measures | {at.BEST_ESTIMATE: "technical_provisions"}).items():
                obligations.by(reinsurer).run_off(name, -ceded[:, measure])
        obligations.run_off("discretionary_benefits", self._future_bonuses)
        # Once the last policy has gone, there is no undertaking left to charge.
        yearly = by_year(totals.flows[:, 0])[: len(net) - 1]
        obligations.still_to_earn(-yearly[:, at.PREMIUMS])
        if self.product.is_linked:
            obligations.run_off("expenses_last_year", yearly[:, at.EXPENSES], first_year=1)


def _simplifications(products: Iterable[Product]) -> Iterator[Note]:
    touched: dict[str, list[str]] = {}
    for product in products:
        for applies, text in (
            (not product.mortality[0].differs_by_generation, "Women's mortality does not improve"),
            (not product.mortality[1].differs_by_generation, "Men's mortality does not improve"),
            (
                product.follows_fund or product.needs_lattice,
                "The run-off tests a shock's sign on its expected value, not in each future market",
            ),
            (
                product.profit_share > 0,
                "Bonuses follow the fund's assets, and do not share underwriting results",
            ),
            (
                product.surrender == "rational",
                "Surrender is rational, which is an upper bound; the profit in future premiums "
                "leaves that option out",
            ),
        ):
            if applies:
                touched.setdefault(text, []).append(product.name)
    return (Note(f"{text}: {listed(names, 20)}.") for text, names in touched.items())

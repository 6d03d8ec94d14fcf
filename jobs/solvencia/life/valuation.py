"""Values the policies of one product, currency and fund under every shock (Art. 35)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from solvencia.arrays import Booleans, Floats, Integers, ratio
from solvencia.life import layout as at
from solvencia.life.appraisal import Appraisal, Outlook
from solvencia.life.basis import tabulate_shocks
from solvencia.life.layout import Shocks
from solvencia.life.policies import Policies
from solvencia.life.products import Fund, Product
from solvencia.life.projection import Projection
from solvencia.life.reinsurance import LifeTreaty, as_reinsured, cessions
from solvencia.life.revaluation import totals_under
from solvencia.life.totals import PolicyValues, Totals
from solvencia.markets.curves import Curve, ShockedCurves
from solvencia.markets.lattice import CERTAIN, HullWhite
from solvencia.rules.parameters import LifeShocks

# Policies go through in batches of like length, so that their figures by year stay in cache.
_BATCH = 1024
# The other shocks count only for a policy whose provision they raise (Art. 137 to 143).
_ALWAYS = (at.BEST_ESTIMATE, at.DISABILITY, at.EXPENSE, at.REVISION)


@dataclass(frozen=True)
class Conditions:
    """All that a valuation needs but the policies.

    `fund_changes` is the relative change in the fund's assets under higher rates, lower rates,
    and then any other market scenarios. `expense_rate` translates the product's expenses.
    """

    product: Product
    valuation_date: date
    curves: ShockedCurves
    shocks: LifeShocks
    expense_rate: float = 1.0
    rate_model: HullWhite = CERTAIN
    fund: Fund = Fund()  # noqa: RUF009 - frozen
    fund_changes: Sequence[float] = (0.0, 0.0)
    treaties: Sequence[LifeTreaty] = ()

    def project(self, policies: Policies) -> Projection:
        return Projection.of(
            policies, self.product, self.curves.base, self.valuation_date, self.expense_rate
        )

    def outlook(self, projection: Projection) -> Outlook:
        return Outlook(self.product, self.fund, self.curves.base, self.rate_model, projection.years)


def value_policies(policies: Policies, conditions: Conditions) -> tuple[PolicyValues, Totals]:
    """Amounts are in the policies' currency. Timing is as in `life.kernels`."""
    projection, curves = conditions.project(policies), conditions.curves
    shocks = tabulate_shocks(
        conditions.product, projection.rates, curves, projection.months, conditions.shocks
    )
    base = conditions.outlook(projection)
    moved: list[Curve] = [curves.up, curves.down, *[curves.base] * len(conditions.fund_changes)]
    scenarios = [
        replace(base, curve=curve, fund_change=change)
        for curve, change in zip(moved, conditions.fund_changes, strict=False)
    ]
    shares = cessions(conditions.treaties, policies)
    batches = list(in_batches(projection, _BATCH))
    valued = [
        _Batch(Appraisal(projection.only(places), base, detailed=True), shocks).value(
            scenarios, conditions.treaties, shares[:, places]
        )
        for places in batches
    ]
    first, *others = (totals for _, totals in valued)
    values = PolicyValues.joined([values for values, _ in valued], np.concatenate(batches))
    return values, sum(others, first)


def values_in_markets(
    policies: Policies, conditions: Conditions, markets: Sequence[tuple[Floats | float, float]]
) -> Floats:
    """The best estimate after each shift of continuously compounded rates, which may be by
    maturity, together with a sudden return on the fund."""
    projection, curve = conditions.project(policies), conditions.curves.base
    base, values = conditions.outlook(projection), np.zeros(len(markets))
    outlooks = [
        replace(base, curve=curve.raised((1 + curve.spot_rates) * np.expm1(shift)), fund_change=x)
        for shift, x in markets
    ]
    for places in in_batches(projection, _BATCH):
        values += totals_under(projection.only(places), outlooks)
    return values


def in_batches(projection: Projection, size: int) -> Iterator[Integers]:
    """The places of policies that take the same kernel, from the shortest to the longest."""
    order = np.argsort(projection.book.remaining.astype(np.int16), kind="stable")
    needs_states = projection.needs_states[order]
    for alike in (order[~needs_states], order[needs_states]):
        yield from (alike[first : first + size] for first in range(0, len(alike), size))


class _Batch:
    """Changes are [policy, year, state, measure], weighted by the expected number in that state."""

    def __init__(self, appraisal: Appraisal, shocks: Shocks) -> None:
        self._appraisal, self._shocks = appraisal, shocks
        self._count = appraisal.projection.book.policies
        self._in_force = appraisal.guaranteed.in_force[..., None]

        self._whole = appraisal.uncertain.stress(shocks)
        self._net = self._gross = self._whole.changes * self._in_force
        if appraisal.product.profit_share:
            self._gross = appraisal.projection.stress(shocks).changes * self._in_force
        if option := appraisal.surrender:
            bonuses = (self._net - self._gross)[:, :, 0] * option.staying()[:, :, None]
            whole = bonuses[..., at.BEST_ESTIMATE]
            kept = np.maximum(1 - ratio(option.forfeits(), whole), 0.0)
            self._net = (option.changes(shocks) + bonuses)[:, :, None]
            self._gross = self._net - (bonuses * kept[:, :, None])[:, :, None]
        self._counts: Booleans = self._net > 0
        self._counts[..., _ALWAYS] = True

    def value(
        self, scenarios: Sequence[Outlook], treaties: Sequence[LifeTreaty], shares: Floats
    ) -> tuple[PolicyValues, Totals]:
        appraisal, flows = self._appraisal, self._appraisal.flows()
        measures = self._net[:, 0].sum(axis=1)
        best_estimate = measures[:, at.BEST_ESTIMATE] = appraisal.best_estimate
        at_risk = self._whole.on_event * self._count - best_estimate
        on_rates = self._interest_losses(scenarios[:2])
        ceded = _Ceded.empty(len(best_estimate), len(flows), self._net.shape[1], len(treaties))
        for place, treaty in enumerate(treaties):
            self._cede(treaty, shares[place], place, ceded)
        paid_up = Appraisal(appraisal.projection.paid_up(), appraisal.outlook)
        discretionary, _ = appraisal.discretionary

        values = PolicyValues(
            measures=measures,
            interest=on_rates[:, 1].T,
            discretionary=discretionary,
            options=best_estimate - appraisal.guaranteed.values - discretionary,
            recoverable=ceded.values,
            capital_at_risk=np.maximum(at_risk, 0.0),
            future_profit=paid_up.with_time_values.values - appraisal.with_time_values.values,
        )
        kept_at_risk = np.maximum(at_risk - (ceded.on_event - ceded.values), 0.0)
        net_run_off = self._run_off(self._net)
        return values, Totals(
            policies=self._count.sum(keepdims=True),
            future_profit=values.future_profit.sum(keepdims=True),
            capital_at_risk=np.array([values.capital_at_risk.sum(), kept_at_risk.sum()]),
            flows=flows,
            gross_run_off=net_run_off if self._gross is self._net else self._run_off(self._gross),
            net_run_off=net_run_off,
            market_losses=np.vstack([on_rates.sum(axis=2), self._fund_losses(scenarios[2:])]),
            ceded_flows=ceded.flows,
            ceded_run_off=ceded.run_off,
            ceded_interest=ceded.interest,
        )

    def _run_off(self, changes: Floats) -> Floats:
        totals: Floats = (changes * self._counts).sum(axis=0).sum(axis=1)
        return totals

    def _interest_losses(self, scenarios: Sequence[Outlook]) -> Floats:
        """[scenario, gross | net, policy]. Fixed cash flows have theirs from the kernel."""
        base, product = self._appraisal, self._appraisal.product
        losses = np.zeros((len(scenarios), 2, len(self._count)))
        if not (product.follows_fund or product.needs_lattice):
            losses[:] = self._whole.interest.T[:, None] * self._count
            return losses
        for loss, outlook in zip(losses, scenarios, strict=True):
            moved = Appraisal(base.projection, outlook)
            loss[:] = moved.best_estimate - base.best_estimate
            if product.profit_share:
                # With the rates unmoved, all of the change comes from bonuses.
                loss[0] -= moved.future_bonuses - base.future_bonuses
                loss[0] *= outlook.curve is not base.outlook.curve
        return losses

    def _fund_losses(self, scenarios: Sequence[Outlook]) -> Floats:
        """[scenario, gross | net]. With rates unmoved, a with-profit loss is all in bonuses."""
        base = self._appraisal
        if not scenarios:
            return np.zeros((0, 2))
        today, *moved = totals_under(base.projection, [base.outlook, *scenarios])
        return np.outer(np.array(moved) - today, [not base.product.profit_share, 1.0])

    def _cede(self, treaty: LifeTreaty, shares: Floats, place: int, ceded: "_Ceded") -> None:
        if not shares.any():
            return
        count = self._count * shares
        theirs = as_reinsured(self._appraisal.projection, treaty).with_book(policies=count)
        expected, stressed = theirs.expect(by_year=True), theirs.stress(self._shocks)
        ceded.values[:] += expected.values
        ceded.on_event[:] += stressed.on_event * count
        ceded.flows[: theirs.months + 1, place] = expected.flows.T
        ceded.run_off[:, place] = self._run_off(stressed.changes * expected.in_force[..., None])
        ceded.interest[place] = (stressed.interest * count[:, None]).sum(axis=0)


@dataclass(frozen=True, eq=False)
class _Ceded:
    """The first two are by policy, and the others as in `Totals`."""

    values: Floats
    on_event: Floats
    flows: Floats
    run_off: Floats
    interest: Floats

    @classmethod
    def empty(cls, policies: int, months: int, years: int, treaties: int) -> "_Ceded":
        return cls(
            np.zeros(policies),
            np.zeros(policies),
            np.zeros((months, treaties, len(at.FLOWS))),
            np.zeros((years, treaties, len(at.MEASURES))),
            np.zeros((treaties, 2)),
        )

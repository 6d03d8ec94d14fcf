"""One timed life valuation: `python -m tests.benchmarks.life PROGRAM FOLDER`.

Each side starts from its inputs in memory. The peers run this file in their own environment.
"""

import logging
import sys
from datetime import date
from pathlib import Path

import numpy as np

from tests.benchmarks.timing import report

LEAST_SECONDS = 15
TABLES = {
    "points": "model_point_table",
    "premium_rates": "premium_table",
    "mortality": "mort_table",
    "spot_rates": "disc_rate_ann",
}
# A 30-year contract that pays 3.5 a year and 100 at the end, and can be given up for 98 yearly.
CONTRACTS, YEARS, COUPON, CASH, RATE, REVERSION, VOLATILITY = 2048, 30, 3.5, 98, 0.03, 0.0986, 0.011


def basic_term():
    import lifelib
    import modelx

    return modelx.read_model(Path(lifelib.__file__).parent / "libraries/basiclife/BasicTerm_ME")


def export(folder):
    model = basic_term().Projection
    for name, table in TABLES.items():
        getattr(model, table).to_csv(folder / f"{name}.csv")


def with_lifelib(_):
    model = basic_term().Projection

    def run():
        model.clear_all()
        return [float(model.pv_net_cf().sum())]

    return run


def term_book(folder):
    """Read from the workspace's own files, by the close's own readers."""
    from solvencia import run_close
    from solvencia.reports.published import Selection, published_runs
    from solvencia.settings.workspace import Workspace
    from solvencia.stages.project.explain import PublishedPolicies
    from solvencia.stages.project.policies import Group, policies_from

    logging.getLogger("solvencia").setLevel(logging.ERROR)
    run_close(folder / "workspace", entity="vita")
    lake, (publication,), _ = published_runs(Workspace.open(folder / "workspace"), Selection())
    published = PublishedPolicies(lake, publication)
    conditions = published.conditions.of(Group("term", "EUR", ""))
    return policies_from(published.step.read("policies"), conditions.product), conditions


def base_projection(folder):
    """From dates and yearly tables to each policy's value and the monthly cash flows."""
    policies, conditions = term_book(folder)
    return lambda: [-conditions.project(policies).expect().values.sum()]


def all_shocks(folder):
    from solvencia.life.valuation import value_policies

    policies, conditions = term_book(folder)
    return lambda: [-value_policies(policies, conditions)[1].net_run_off[0, 0]]


def rational_surrender(_):
    """With mortality as a second factor, and almost none of it, so that the two can agree."""
    from solvencia.life.fair_value import Contracts, Factors, FairValue
    from solvencia.life.induction import YearlyFlows
    from solvencia.markets.lattice import HullWhite

    nothing, paid = np.zeros((YEARS, 512)), np.full((YEARS, 512), COUPON)
    paid[-1] += 100
    floors = nothing + CASH
    floors[0] = -np.inf
    batch = Contracts(YearlyFlows(nothing + 1 - 1e-7, nothing, paid, nothing, nothing), floors)
    prices = np.exp(-RATE * np.arange(1, YEARS + 1))

    def run():
        factors = Factors(prices, HullWhite(REVERSION, VOLATILITY), HullWhite(0.204, 1e-8))
        for _ in range(CONTRACTS // 512):
            value = FairValue(batch, factors)
            found = value.lattice.today(value.with_surrender)
        return [found[0]]

    return run


def with_quantlib(_):
    import QuantLib as ql  # noqa: N813

    today, days = ql.Date.from_date(date(2026, 1, 1)), ql.SimpleDayCounter()
    ql.Settings.instance().evaluationDate = today
    dates = [today + ql.Period(year, ql.Years) for year in range(YEARS + 1)]
    puts = ql.CallabilitySchedule()
    for day in dates[1:-1]:
        puts.append(ql.Callability(ql.BondPrice(CASH, ql.BondPrice.Clean), ql.Callability.Put, day))
    schedule = ql.MakeSchedule(today, dates[-1], ql.Period(1, ql.Years))
    bond = ql.CallableFixedRateBond(
        0, 100.0, schedule, [COUPON / 100], days, ql.Unadjusted, 100.0, today, puts
    )
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, days))
    model = ql.HullWhite(curve, REVERSION, VOLATILITY)
    # Given a grid, the engine builds its tree once for all bonds, as solvencia does.
    bond.setPricingEngine(ql.TreeCallableFixedRateBondEngine(model, ql.TimeGrid(YEARS, YEARS)))

    def run():
        for _ in range(CONTRACTS):
            bond.recalculate()
        return [bond.NPV()]

    return run


def main(program, folder):
    if run := globals()[program](Path(folder)):
        run()  # both sides load or compile their kernels here
        report(run, LEAST_SECONDS)


if __name__ == "__main__":
    main(*sys.argv[1:])

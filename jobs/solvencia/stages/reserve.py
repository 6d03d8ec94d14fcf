"""Non-life reserving: triangles, their bootstrap, and the discounted provisions.

The first two steps do not read market data, so a new curve resamples nothing.
"""

from functools import partial

from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES
from solvencia.stages.nonlife_inputs import SEGMENT_TABLES
from solvencia.stages.reserve_provisions import land_provisions
from solvencia.stages.reserve_simulations import land_distributions, land_simulations
from solvencia.stages.reserve_triangles import land_triangles


def run(run: Run) -> None:
    reserving = run.settings.reserving
    run.step("reserve.triangles", land_triangles, ["claims", "triangles"], any_rules=True)
    run.step(
        "reserve.bootstrap",
        partial(land_simulations, reserving),
        ["paid_triangles"],
        given=reserving.model_dump(),
        any_rules=True,
    )
    run.step(
        "reserve.distribution",
        partial(land_distributions, run.rules),
        ["reserve_simulations", *SEGMENT_TABLES, *MARKET_TABLES],
    )
    run.step(
        "reserve",
        partial(land_provisions, run.rules),
        ["paid_triangles", *SEGMENT_TABLES, *MARKET_TABLES],
    )

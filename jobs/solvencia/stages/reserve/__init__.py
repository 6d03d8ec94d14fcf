"""Non-life reserving: from payments or triangles to discounted provisions and distributions.

Only the distribution and the provisions read market data, so a new curve resamples nothing.
"""

from functools import partial

from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES
from solvencia.stages.reserve.development import land_development
from solvencia.stages.reserve.distributions import land_distributions
from solvencia.stages.reserve.experience import land_experience, previous_close
from solvencia.stages.reserve.histories import HISTORY_TABLES, reserved_segments
from solvencia.stages.reserve.monthly_sums import land_monthly_sums, wanted_sums
from solvencia.stages.reserve.provisions import land_provisions
from solvencia.stages.reserve.simulations import MEAN_TABLES, land_simulations
from solvencia.stages.reserve.specific_parameters import land_specific_parameters
from solvencia.stages.variations import ALL_MEASURES


def run(run: Run) -> None:
    reserving = run.settings.reserving
    subsidiary = run.settings.subsidiaries[run.record.entity]
    year_end = subsidiary.year_end_month
    reserved = partial(reserved_segments, year_end, run.rules)
    previous = previous_close(run, year_end)
    draws = {"replicates": reserving.replicates, "seed": reserving.seed}
    wanted = wanted_sums(run.read("segments"), run.read("reinsurance"))
    run.step(
        "reserve.payments",
        partial(land_monthly_sums, wanted),
        ["claims"],
        vars(wanted),
        any_rules=True,
    )
    run.step(
        "reserve.bootstrap",
        partial(land_simulations, reserving, reserved),
        HISTORY_TABLES,
        given={"year_end": year_end, **draws},
        any_rules=True,
    )
    run.step(
        "reserve.development",
        partial(land_development, reserved),
        [*HISTORY_TABLES, *MEAN_TABLES],
        given={"year_end": year_end},
        any_rules=True,
    )
    run.step(
        "reserve.experience",
        partial(land_experience, previous, reserved),
        HISTORY_TABLES,
        given={"year_end": year_end, "previous": previous and previous.fingerprint},
        any_rules=True,
    )
    run.step(
        "reserve.distribution",
        partial(land_distributions, reserving, reserved),
        [
            *HISTORY_TABLES,
            *MEAN_TABLES,
            "reserve_simulations",
            "reserve_correlations",
            *MARKET_TABLES,
        ],
        given={"year_end": year_end, **reserving.model_dump()},
    )
    if asked := subsidiary.specific_parameters:
        run.step(
            "reserve.parameters",
            partial(land_specific_parameters, asked, run.rules, reserved),
            [*HISTORY_TABLES, "claim_sizes"],
            given={"year_end": year_end} | subsidiary.model_dump(include={"specific_parameters"}),
        )
    # The other measures are for life obligations.
    for without in (*(["volatility_adjustment"] if subsidiary.volatility_adjustment else []), ""):
        run.step(
            "reserve",
            partial(land_provisions, run.rules, run.moves.claims, reserved),
            [*HISTORY_TABLES, *MEAN_TABLES, *MARKET_TABLES],
            given={"year_end": year_end, "claims": run.moves.claims},
            without=without,
            reads_without=without and ALL_MEASURES,
        )

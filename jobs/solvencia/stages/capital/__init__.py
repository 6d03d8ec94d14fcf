"""A subsidiary's SCR, risk margin, MCR, own funds and ratios, from its exposures."""

from functools import partial

from solvencia.lake.runs import WHAT_IF
from solvencia.notes import Note, warning
from solvencia.settings.model import Moves
from solvencia.stages.alm import land_own_alm
from solvencia.stages.capital import supplied
from solvencia.stages.capital.catastrophes import land_catastrophes
from solvencia.stages.capital.position import POSITION_TABLES, land_margin, land_solo_position
from solvencia.stages.cash_flows import FLOW_TABLES
from solvencia.stages.catastrophes import CATASTROPHE_TABLES
from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES
from solvencia.stages.measures import measures_in_use, measures_on_curves, shows_impacts
from solvencia.stages.positions import impacts_of
from solvencia.stages.step import Step
from solvencia.stages.variations import ALL_MEASURES


def run(run: Run) -> None:
    rules, subsidiary = run.rules, run.settings.subsidiaries[run.record.entity]
    year_end = supplied.year_end_charges(run)
    price, earlier = (
        partial(supplied.booked_price, run),
        {"market": run.steps["market"].fingerprint, **year_end},
    )
    for without in (*measures_on_curves(run), ""):
        landing = partial(supplied.land_supplied, rules, year_end, price)
        run.step("capital.supplied", landing, supplied.READS, earlier, without=without)
    reads = [*CATASTROPHE_TABLES, "zone_correlations", *MARKET_TABLES]
    run.step("capital.catastrophes", partial(land_catastrophes, rules), reads)

    alm = run.settings.alm
    landing = partial(land_own_alm, alm, rules)
    run.step("capital.alm", landing, FLOW_TABLES, alm.model_dump(exclude={"limits"}))

    if subsidiary.is_insurer:
        run.step(
            "capital.margin",
            partial(land_margin, rules, subsidiary),
            [*POSITION_TABLES, "run_off", "reserve_distribution"],
            subsidiary.model_dump(include={"risk_margin", "risk_margin_shares"}),
            reads_without=ALL_MEASURES,
        )
    reads = [*POSITION_TABLES, "risk_margin", "statutory_balance"]
    given = subsidiary.model_dump(
        include={"kind", "mcr_floor", "tax_rate", "provisions_transitional", "capital_add_on"}
    )
    measures = measures_in_use(run) if shows_impacts(run) else []
    for without in measures:
        landing = partial(land_solo_position, rules, subsidiary, without, [])
        run.step("capital", landing, reads, given, without=without)
    impacts = impacts_of(run, measures)
    if run.record.basis == WHAT_IF:
        run.step(
            "capital.what_if",
            partial(_note_moves, run.moves),
            ["best_estimate"],
            run.moves.model_dump(),
        )
    landing = partial(land_solo_position, rules, subsidiary, "", impacts)
    run.step("capital", landing, reads, given | {"impacts": impacts})


def _note_moves(moves: Moves, step: Step) -> None:
    step.note(Note(f"What-if moves: {moves.model_dump(exclude_defaults=True)}."))
    if moves.spreads:
        step.note(Note("Spreads move, and any matching or volatility adjustment stays as it is."))
    on_business = moves.claims or moves.mortality or moves.lapses or moves.expenses
    if on_business and "supplied" in step.read("best_estimate")["status"].to_pylist():
        step.note(warning("Underwriting moves do not reach supplied best estimates."))

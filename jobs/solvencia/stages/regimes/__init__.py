"""The other regimes, as the last stage of a working run that is made for them."""

from functools import partial

from solvencia.capital.regimes.catalogue import shocks_of
from solvencia.rules.regimes import REGIMES
from solvencia.stages.context import Run
from solvencia.stages.market_data import MARKET_TABLES
from solvencia.stages.project.conditions import CONDITION_TABLES, conditions_of
from solvencia.stages.regimes import group
from solvencia.stages.regimes.books import INPUT_TABLES, read_book
from solvencia.stages.regimes.given import read_given
from solvencia.stages.regimes.history import land_history
from solvencia.stages.regimes.landing import land_member
from solvencia.stages.regimes.policies import land_policy_sums
from solvencia.stages.regimes.revaluation import revalue
from solvencia.stages.reserve.histories import HISTORY_TABLES, reserved_segments
from solvencia.stages.variations import ALL_MEASURES


def run(run: Run) -> None:
    regimes, given = run.settings.regimes.compared or REGIMES, read_given(run.read, run.rules)
    member = run.settings.subsidiaries.get(run.record.entity)
    if member is None:
        group.land_group(run, regimes, given)
        return
    has_books = member.delivers == "books"
    if has_books and member.writes("life"):
        conditions, terms = conditions_of(run)
        landing, reads = partial(land_policy_sums, conditions), ["policies", *CONDITION_TABLES]
        run.step("regimes.policies", landing, reads, terms, reads_without=ALL_MEASURES)
    if has_books and member.writes("non_life"):
        year_end = member.year_end_month
        landing = partial(land_history, year_end, partial(reserved_segments, year_end, run.rules))
        reads = [*HISTORY_TABLES, "underwriting_history", *MARKET_TABLES]
        run.step("regimes.history", landing, reads, {"year_end": year_end})

    for regime in regimes:
        # Only QIS3's group takes the risks of a member that is no insurer.
        is_shocked = has_books and (member.is_insurer or regime == "qis3")
        shocks = shocks_of(regime, run.rules) if is_shocked else []
        for each in shocks:
            revalue(run, each)
        book = partial(read_book, run.read, run.record.currency, run.rules, shocks)
        landing = partial(land_member, regime, member, given, book)
        # It reads several variations, so it is given the fingerprints of all that came before.
        earlier = {name: each.fingerprint for name, each in run.steps.items() if _is_read(name)}
        run.step(f"regimes.{regime}", landing, [*INPUT_TABLES, "solvency"], earlier)
    run.step("regimes", lambda _: None)


def _is_read(step: str) -> bool:
    return step.removeprefix("regimes.") not in REGIMES

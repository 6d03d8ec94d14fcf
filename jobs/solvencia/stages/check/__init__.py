"""Checks each delivery, lands it, and then checks the tables against each other."""

import logging
from functools import partial

from solvencia.errors import InputRefused
from solvencia.intake.failures import FAILING
from solvencia.stages import receive
from solvencia.stages.check.across import check_across, failing_if_valued
from solvencia.stages.check.deliveries import Deliveries
from solvencia.stages.check.papers import write_papers
from solvencia.stages.check.results import REFUSED, Verdict, land_results
from solvencia.stages.check.setting_aside import set_aside
from solvencia.stages.context import Run
from solvencia.stages.variations import steps_of_the_check

log = logging.getLogger(__name__)


def run(run: Run) -> None:
    deliveries = Deliveries(run)
    deliveries.check_each()
    if waived := deliveries.held_back():
        waivers, unvalued = deliveries.waivers(), failing_if_valued(deliveries)
        for each in waived:
            set_aside(deliveries, each, waivers, unvalued.get(each.name, []))
    subsidiary = run.settings.subsidiaries.get(run.record.entity)
    is_elsewhere = subsidiary is not None and subsidiary.delivers != "books"
    if not is_elsewhere:
        check_across(deliveries)

    verdict = Verdict.on(deliveries)
    if is_elsewhere and not verdict.problems:
        receive.check(run)
        return
    name = REFUSED if verdict.problems else "check"
    earlier = {key: each.fingerprint for key, each in run.steps.items() if key != name}
    run.step(name, partial(land_results, verdict), given=earlier)
    if verdict.failures:
        log.info("%s: %s", run.record.entity, write_papers(run))
    if verdict.problems:
        raise InputRefused(*verdict.problems)


def write_papers_of_a_clean_check(run: Run) -> None:
    """A close writes them only if there are findings, since the page takes a while."""
    tables = {each.table_name for step in steps_of_the_check(run.steps) for each in step.sources}
    if "check_results" in tables and FAILING not in tables:
        log.info("%s: %s", run.record.entity, write_papers(run))

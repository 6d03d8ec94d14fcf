"""Starts a run: keeps its inputs as received and fixes its settings."""

import json
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import UTC, date, datetime
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal

from solvencia.code_version import code_version, library_versions
from solvencia.contracts import Contract, contract, contracts
from solvencia.errors import SolvenciaError, refusal
from solvencia.intake.deliveries import find_packages, missing_tables
from solvencia.intake.own_suites import find_suites
from solvencia.intake.refusals import write_refusals
from solvencia.intake.sources import Deliveries
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Publication, Subject, current_publications, require_a_reason
from solvencia.lake.runs import (
    NIGHTLY,
    OFFICIAL,
    SUITES,
    RunInput,
    RunRecord,
    new_run_id,
    record_run,
)
from solvencia.months import is_month_end
from solvencia.rules import load_rules
from solvencia.settings.model import Settings, Subsidiary
from solvencia.settings.workspace import Workspace
from solvencia.stages.observed import observed
from solvencia.stages.order import PULL

GROUP_TABLES = ("exchange_rates", "waivers", "statutory_balance")
CALIBRATION_TABLES = ("curve_history", "indices", "mortality_experience")
# If the books have these: a market that is built without them would pass for a move.
NEEDED_AT_NIGHT = ("liquid_rates", "exchange_rates")
NIGHT_TABLES = ("curves", *NEEDED_AT_NIGHT, "symmetric_adjustment", "indices")
FIGURES, PACKAGES = "solo_figures", "received_packages"


def pull(
    workspace: Workspace,
    lake: Lake,
    subject: Subject,
    data_date: date | None = None,
    reason: str | None = None,
    *,
    to_publish: bool = True,
) -> str:
    """Record a new run and return its id, which is all that later stages are handed.

    `data_date` is that of a nightly run's books, and `reason` says why it may replace a filed run.
    """
    settings, entity, now = workspace.settings, subject.entity, datetime.now(UTC)
    record = RunRecord(
        run_id=new_run_id(entity, now),
        data_date=data_date or subject.valuation_date,
        currency=settings.currency_of(entity),
        pulled_at=now,
        code_version=code_version(),
        libraries=json.dumps({"solvencia": metadata.version("solvencia"), **library_versions()}),
        settings=settings.for_record(),
        reason=(reason or "").strip() or None,
        **vars(subject),
    )
    # Mistakes in the request are no try of a close, and so leave no event.
    if not is_month_end(day := record.data_date):
        raise refusal("a close is made at a month's last day", "Rename the folder", f"inputs/{day}")
    if to_publish:
        require_a_reason(lake, record, current_publications(lake).get(subject))
    with observed(lake, record, PULL):
        record_run(lake, record, list(_inputs(workspace, lake, record)))
    return record.run_id


def awaited(workspace: Workspace, entity: str, day: date) -> list[str]:
    """What an entity's close still lacks."""
    if tables := input_tables(workspace.settings, entity):
        return Deliveries(workspace, day, entity, tables).awaited()
    has_package = any((workspace.inputs(day) / entity).glob("*.[zZ][iI][pP]"))
    return (
        Deliveries(workspace, day, entity, []).awaited()
        if has_package
        else ["the package is missing"]
    )


def awaited_at_night(workspace: Workspace, entity: str, day: date, books: date) -> list[str]:
    """The day's market data that a nightly run still lacks."""
    tables = _night_tables(workspace.settings, entity)
    missing = missing_tables(workspace, books, entity, tables)
    needed = [
        name
        for name in NEEDED_AT_NIGHT
        if name not in missing or workspace.settings.source_of(contract(name), entity, "quarterly")
    ]
    tables = [replace(each, optional=False) if each.name in needed else each for each in tables]
    return Deliveries(workspace, day, entity, tables, "nightly").awaited() if tables else []


def _inputs(workspace: Workspace, lake: Lake, run: RunRecord) -> Iterator[RunInput]:
    settings, entity = workspace.settings, run.entity
    own = input_tables(settings, entity, run.purpose)
    wanted: dict[Literal["file", "night"], Deliveries] = {
        "file": Deliveries(workspace, run.data_date, entity, own)
    }
    if run.basis == NIGHTLY and (tables := _night_tables(settings, entity)):
        wanted["night"] = Deliveries(workspace, run.valuation_date, entity, tables, "nightly")
    for kind, deliveries in wanted.items():
        with TemporaryDirectory(prefix="solvencia-") as scratch:
            found = deliveries.fetch(Path(scratch))
            for table, files in found.files.items():
                for file in files:
                    yield RunInput(
                        run.run_id, kind, table, file.name, lake.receive(table, file.path)
                    )
            if found.refusals:  # the check reports them, with what is wrong in the other files
                write_refusals(found.refusals, listing := Path(scratch, "refusals.json"))
                folder = f"inputs/{deliveries.day}"
                yield RunInput(run.run_id, "refusals", kind, folder, lake.receive(SUITES, listing))
    names = [each.name for each in own]
    for table, file in find_suites(workspace, entity):
        if table in names:
            yield RunInput(run.run_id, "suite", table, file.name, lake.receive(SUITES, file.path))
    yield from _earlier_closes(lake, run, settings.subsidiaries.get(entity))
    if entity == settings.group.id:
        yield from _published_members(lake, run, settings)
    elif settings.subsidiaries[entity].delivers == "package":
        for file in find_packages(workspace, run.data_date, entity):
            yield RunInput(
                run.run_id, "package", PACKAGES, file.name, lake.receive(PACKAGES, file.path)
            )


def _night_tables(settings: Settings, entity: str) -> list[Contract]:
    tables = [each for each in input_tables(settings, entity) if each.name in NIGHT_TABLES]
    if entity == settings.group.id:
        # Its indices serve only to calibrate, so a night brings none.
        return [each for each in tables if each.name in GROUP_TABLES]
    return tables


def input_tables(settings: Settings, entity: str, purpose: str = "") -> list[Contract]:
    """The tables that an entity may deliver, each after those that it refers to."""
    tables = {n: each for n, each in contracts("inputs").items() if each.only_for in ("", purpose)}
    special = [each for each in tables.values() if each.only_for and not each.business]
    if entity == settings.group.id:
        history = CALIBRATION_TABLES if settings.internal_model else ()
        shared = [each for each in special if each.place != "entity"]
        return [*(tables[name] for name in (*GROUP_TABLES, *history)), *shared]
    subsidiary = settings.subsidiaries[entity]
    if subsidiary.delivers != "books":
        return [tables[FIGURES], *special] if subsidiary.delivers == "figures" else special
    own = [
        each
        for each in tables.values()
        if each.name != FIGURES and (not each.business or subsidiary.writes(each.business))
    ]
    return sorted(own, key=_depth)


def _depth(table: Contract) -> int:
    targets = [column.references.split(".")[0] for column in table.columns if column.references]
    return max((1 + _depth(contracts("inputs")[target]) for target in targets), default=0)


def _earlier_closes(lake: Lake, run: RunRecord, subsidiary: Subsidiary | None) -> list[RunInput]:
    """The last one, for movements and for actual against expected claims; and that of the last
    financial year's end under the same rules, for charges that are carried forward."""
    if subsidiary is None or subsidiary.delivers != "books":
        return []
    day, rules = run.data_date, load_rules(run.rules, run.data_date).name
    earlier = [
        publication
        for subject, publication in current_publications(lake).items()
        if (subject.entity, subject.basis) == (run.entity, OFFICIAL)
        and subject.valuation_date < day
    ]
    year_end = day.year - (day.month <= subsidiary.year_end_month), subsidiary.year_end_month
    closes: dict[Literal["previous", "year_end"], list[Publication]] = {
        "previous": earlier,
        "year_end": [
            each
            for each in earlier
            if each.subject.rules == rules
            and each.subject.valuation_date.timetuple()[:2] == year_end
        ],
    }
    latest = {
        kind: max(found, key=lambda each: (each.subject.valuation_date, each.pulled_at))
        for kind, found in closes.items()
        if found
    }
    return [
        RunInput(run.run_id, kind, str(each.subject.valuation_date), each.run_id, None)
        for kind, each in latest.items()
    ]


def _published_members(lake: Lake, group: RunRecord, settings: Settings) -> list[RunInput]:
    current = current_publications(lake)
    subjects = {
        member: Subject(member, group.valuation_date, group.rules, group.basis, group.what_if)
        for member in settings.subsidiaries
    }
    if missing := [member for member, subject in subjects.items() if subject not in current]:
        what_if = f", in the what-if {group.what_if}" if group.what_if else ""
        lines = [
            f"The group cannot be consolidated: nothing is published for {', '.join(missing)} at "
            f"{group.valuation_date} under the {group.rules} rules{what_if}. Run those first.",
            *(line for member in missing for line in _published_instead(subjects[member], current)),
        ]
        raise SolvenciaError("\n".join(lines))
    return [
        RunInput(group.run_id, "member", member, current[subject].run_id, None)
        for member, subject in subjects.items()
    ]


def _published_instead(wanted: Subject, published: Collection[Subject]) -> Iterator[str]:
    own = [
        each
        for each in published
        if (each.entity, each.basis, each.what_if) == (wanted.entity, wanted.basis, wanted.what_if)
    ]
    if rules := sorted(each.rules for each in own if each.valuation_date == wanted.valuation_date):
        yield f"{wanted.entity} has that date only under {', '.join(rules)}; rules cannot be mixed."
    elif own:
        latest = max(each.valuation_date for each in own)
        yield f"The latest close of {wanted.entity} is at {latest}; dates cannot be mixed."

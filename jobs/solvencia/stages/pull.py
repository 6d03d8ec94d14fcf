"""Starts a run: keeps its inputs as received and fixes its settings."""

import json
from datetime import UTC, date, datetime
from importlib import metadata

from solvencia.code_version import code_version, library_versions
from solvencia.contracts import Contract, contracts
from solvencia.errors import SolvenciaError, refusal
from solvencia.intake.deliveries import find_deliveries
from solvencia.lake.folder import Lake
from solvencia.lake.publications import Subject, current_publications
from solvencia.lake.runs import RunInput, RunRecord, new_run_id, record_run
from solvencia.months import is_month_end
from solvencia.rules import choose_rules
from solvencia.settings.model import Settings
from solvencia.settings.workspace import Workspace

OFFICIAL = "official"
GROUP_TABLES = ("exchange_rates", "symmetric_adjustment")


def pull(workspace: Workspace, lake: Lake, entity: str, day: date, rules: str | None) -> str:
    """Record a new run and return its id, which is all that later stages are handed."""
    if not is_month_end(day):
        raise refusal("a close is made at a month's last day", "Rename the folder", f"inputs/{day}")
    settings = workspace.settings
    now = datetime.now(UTC)
    record = RunRecord(
        run_id=new_run_id(entity, now),
        entity=entity,
        valuation_date=day,
        rules=choose_rules(day, rules).name,
        basis=OFFICIAL,
        what_if="",
        currency=settings.currency_of(entity),
        pulled_at=now,
        code_version=code_version(),
        libraries=json.dumps({"solvencia": metadata.version("solvencia"), **library_versions()}),
        settings=settings.for_record(),
    )
    deliveries = find_deliveries(workspace, day, entity, input_tables(settings, entity))
    inputs = [
        RunInput(record.run_id, "file", table, file.name, lake.receive(table, file.path))
        for table, files in deliveries.items()
        for file in files
    ]
    if entity == settings.group.id:
        inputs += _published_members(lake, record, settings)
    elif settings.subsidiaries[entity].writes("non_life"):
        inputs += _previous_close(lake, record)
    record_run(lake, record, inputs)
    return record.run_id


def input_tables(settings: Settings, entity: str) -> list[Contract]:
    """The tables that an entity may deliver, each after those that it refers to."""
    tables = contracts("inputs")
    if entity == settings.group.id:
        return [tables[name] for name in GROUP_TABLES]
    subsidiary = settings.subsidiaries[entity]
    own = [
        each for each in tables.values() if not each.business or subsidiary.writes(each.business)
    ]
    return sorted(own, key=_depth)


def _depth(table: Contract) -> int:
    targets = [column.references.split(".")[0] for column in table.columns if column.references]
    return max((1 + _depth(contracts("inputs")[target]) for target in targets), default=0)


def _previous_close(lake: Lake, run: RunRecord) -> list[RunInput]:
    earlier = [
        publication
        for subject, publication in current_publications(lake).items()
        if (subject.entity, subject.basis) == (run.entity, OFFICIAL)
        and subject.valuation_date < run.valuation_date
    ]
    if not earlier:
        return []
    last = max(earlier, key=lambda each: (each.subject.valuation_date, each.pulled_at))
    return [RunInput(run.run_id, "previous", str(last.subject.valuation_date), last.run_id, None)]


def _published_members(lake: Lake, group: RunRecord, settings: Settings) -> list[RunInput]:
    current = current_publications(lake)
    subjects = {
        member: Subject(member, group.valuation_date, group.rules, group.basis, group.what_if)
        for member in settings.subsidiaries
    }
    if missing := [member for member, subject in subjects.items() if subject not in current]:
        raise SolvenciaError(
            f"The group cannot be consolidated: nothing is published for {', '.join(missing)} at "
            f"{group.valuation_date} under the {group.rules} rules. Run those first."
        )
    return [
        RunInput(group.run_id, "member", member, current[subject].run_id, None)
        for member, subject in subjects.items()
    ]

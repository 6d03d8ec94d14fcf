"""What the tasks of the Airflow DAGs do. It knows nothing of Airflow."""

import logging
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from solvencia.engine import LocalEngine
from solvencia.errors import SolvenciaError, UsageError
from solvencia.lake.events import Event, load_events, record_event
from solvencia.lake.folder import Lake, reaching
from solvencia.lake.publications import (
    Publication,
    Subject,
    current_publications,
    find_publication,
    published_rows,
)
from solvencia.lake.runs import NIGHTLY, OFFICIAL
from solvencia.lake.sign_offs import state_of
from solvencia.reports.members import progress_of_close
from solvencia.reports.metrics import write_metrics
from solvencia.reports.published import Selection
from solvencia.reports.sign_off import sign_off
from solvencia.rules import choose_rules
from solvencia.settings.workspace import Workspace
from solvencia.stages.alerts import alert, alert_breaches, alert_failure
from solvencia.stages.close import books_date
from solvencia.stages.context import Run
from solvencia.stages.pull import awaited, awaited_at_night, pull
from solvencia.stages.runner import run_stage

log = logging.getLogger(__name__)

# For an error that comes from another process as its kind and its text.
ERRORS = {"refused": UsageError, "failed": SolvenciaError}


@dataclass(frozen=True)
class Job:
    """One entity's close, as tasks hand it on. Dates are ISO text."""

    entity: str
    day: str
    basis: str = OFFICIAL
    data_date: str | None = None
    reason: str | None = None
    run_id: str = ""

    @property
    def subject(self) -> Subject:
        day = date.fromisoformat(self.day)
        return Subject(self.entity, day, choose_rules(day, None).name, self.basis, "")

    @property
    def books(self) -> date:
        return date.fromisoformat(self.data_date or self.day)


@dataclass(frozen=True)
class Scheduled:
    workspace: Workspace

    @cached_property
    def lake(self) -> Lake:
        return Lake.open_or_create(self.workspace.lake_uri())

    def day(self, basis: str, asked: str | None, tick: datetime | None) -> date:
        """The date that was asked for; or for a `tick` of the schedule, the day or the quarter
        that has just ended; or that of the latest inputs."""
        if asked:
            return date.fromisoformat(asked)
        if tick is None:
            return self.workspace.valuation_date(None, nightly=basis == NIGHTLY)
        today = tick.astimezone(ZoneInfo(self.workspace.settings.schedule.timezone)).date()
        first = today if basis == NIGHTLY else date(today.year, (today.month - 1) // 3 * 3 + 1, 1)
        return first - timedelta(days=1)

    def jobs(self, basis: str, day: date, entity: str | None, reason: str | None) -> list[Job]:
        members = list(self.workspace.settings.subsidiaries)
        if entity and entity not in members:
            raise UsageError(
                f"There is no subsidiary {entity!r}. Use one of: {', '.join(members)}."
            )
        books = str(books_date(self.workspace, self.lake, day)) if basis == NIGHTLY else None
        return [
            Job(each, str(day), basis, books, reason) for each in ([entity] if entity else members)
        ]

    def unsigned(self, jobs: Iterable[Job]) -> list[Job]:
        """A tick of the schedule never replaces a close that someone has signed."""
        current = current_publications(self.lake)
        return [
            each
            for each in jobs
            if each.subject not in current
            or state_of(self.lake, current[each.subject].run_id) == "draft"
        ]

    def due_consolidations(self, run_ids: Collection[str]) -> list[Job]:
        """The dates that one of these runs has completed, and the group has not taken since.
        Only the member that published last counts, so no two runs of the DAG take one date."""
        last = {each.subject.valuation_date: each.run_id for each in self._members_publications()}
        due = []
        for day in sorted(day for day, run_id in last.items() if run_id in run_ids):
            *members, group = progress_of_close(self.workspace, day, None, None)
            if group.state != "current" and all(each.state != "missing" for each in members):
                due.append(Job(group.entity, str(day)))
        return due

    def _members_publications(self) -> list[Publication]:
        """Of scheduled closes, in the order in which they were published."""
        own = [
            each
            for subject, each in current_publications(self.lake).items()
            if subject.entity in self.workspace.settings.subsidiaries
            and subject == Job(subject.entity, str(subject.valuation_date)).subject
        ]
        return sorted(own, key=lambda each: each.published_at)

    def awaited(self, job: Job) -> list[str]:
        """A source that is down is awaited like a late delivery."""
        day = job.subject.valuation_date
        try:
            if job.basis == NIGHTLY:
                return awaited_at_night(self.workspace, job.entity, day, job.books)
            return awaited(self.workspace, job.entity, day)
        except SolvenciaError as error:
            if error.kind == "refused":
                raise
            return [error.for_logs]

    def pull(self, job: Job) -> Job:
        with reaching(self.lake.root):
            run_id = pull(self.workspace, self.lake, job.subject, job.books, job.reason)
        return replace(job, run_id=run_id)

    def run_stage(self, job: Job, stage: str) -> None:
        with reaching(self.lake.root):
            run_stage(Run(self.lake, job.run_id, LocalEngine()), stage)

    def why_it_stopped(self, job: Job, stage: str) -> SolvenciaError | None:
        """Of a stage that ran in another process."""
        events = [each for each in load_events(self.lake, run_id=job.run_id) if each.stage == stage]
        last = events[-1] if events else None
        return ERRORS[last.event](last.message) if last and last.event in ERRORS else None

    def after_publication(self, job: Job) -> str:
        """Returns its headline figures, for whoever signs."""
        publication = find_publication(self.lake, job.run_id)
        if publication is None:
            raise SolvenciaError(f"Run {job.run_id} is not published.")
        alert_breaches(self.workspace.settings.monitoring, self.lake, publication)
        write_metrics(self.workspace, self.lake)
        (row,) = next(published_rows(self.lake, publication, "solvency")).to_pylist()
        return (
            f"{job.entity} at {job.day}: own funds {row['currency']} "
            f"{row['eligible_own_funds_scr']:,.0f}, SCR {row['scr']:,.0f}, ratio "
            f"{row['scr_ratio']:.1%}. Run {job.run_id}."
        )

    def write_report(self, job: Job) -> Path:
        """Of the date's current close, so that a late task cannot bring back replaced figures.
        It goes to the workspace, which every worker shares, wherever the lake is."""
        from solvencia.reports.html.page import write_report  # its charts are slow to import

        try:
            written = write_report(self.workspace, Selection(job.subject.valuation_date), None)
        except OSError as error:
            raise SolvenciaError(
                f"The figures are published, but their report could not be written: {error}\n"
                "Let the workers write to the workspace's reports/, or set schedule.report = false."
            ) from None
        for warning in written.warnings:
            log.warning("%s", warning)
        return written.path

    def approve(self, job: Job, by: str, *, filed: bool) -> None:
        sign_off(self.workspace, Selection(run_id=job.run_id), "filed" if filed else "approved", by)

    def report_failure(self, job: Job, task: str, error: SolvenciaError) -> None:
        """Once no retry is left. A task that was killed has recorded nothing itself. Refused data
        has, and a mistake in the request is no try of a close."""
        error.run_id, error.stage = error.run_id or job.run_id, task
        alert_failure(self.workspace.settings.monitoring, job.subject, error)
        events = [each for each in load_events(self.lake) if Subject.of(each) == job.subject]
        if error.kind == "failed" and not any(
            (each.run_id, each.message) == (error.run_id, error.for_logs) for each in events
        ):
            failed = Event.now(job.subject, error.run_id, "failed", task, message=error.for_logs)
            record_event(self.lake, failed)
        write_metrics(self.workspace, self.lake)

    def last_published(self) -> date:
        """The date of the close that a member has published last."""
        own = self._members_publications()
        return own[-1].subject.valuation_date if own else self.workspace.valuation_date(None)

    def report_deadline(
        self, basis: str, day: date, entities: Iterable[str], since: datetime
    ) -> None:
        """Alerts for each entity that is not signed, nor published on inputs pulled since then."""
        settings, current = self.workspace.settings, current_publications(self.lake)
        for job in self.unsigned(Job(name, str(day), basis) for name in entities):
            name, subject = job.entity, job.subject
            if subject not in current or current[subject].pulled_at < since:
                message = f"{name} has not published by its deadline."
                event = Event.now(subject, "", "deadline_missed", message=message)
                alert(settings.monitoring, event)
                record_event(self.lake, event)


def as_plain(jobs: Iterable[Job]) -> list[dict[str, Any]]:
    return [asdict(each) for each in jobs]

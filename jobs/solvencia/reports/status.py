"""How each entity's latest close stands, for people and for probes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

from solvencia.errors import UsageError
from solvencia.lake.events import Event, load_events
from solvencia.lake.folder import Lake
from solvencia.lake.publications import (
    Publication,
    Subject,
    current_publications,
    of_the_close,
    published_rows,
)
from solvencia.lake.runs import OFFICIAL, load_steps
from solvencia.lake.sign_offs import state_of
from solvencia.lake.sources import read_sources
from solvencia.months import is_month_end
from solvencia.reports.published import staleness
from solvencia.rules import choose_rules
from solvencia.settings.model import Settings
from solvencia.stages.alerts import breaches
from solvencia.stages.order import PULL, stages_of
from solvencia.stages.variations import is_variation

_OF_A_STAGE = ("started", "finished", "failed", "refused")
_STOPPED = ("failed", "refused")


@dataclass(frozen=True)
class StageStatus:
    """`rows` are those that it landed or reused, and `warnings` its doubts about the data."""

    stage: str
    state: str
    seconds: float | None
    rows: int
    warnings: int
    steps: int
    steps_reused: int


@dataclass(frozen=True)
class EntityStatus:
    """`state`, `run_id` and `stages` are of the latest try, and the ratios of what is published.
    It is healthy if it has no `problems`."""

    entity: str
    valuation_date: date
    basis: str
    state: str
    run_id: str | None
    published_run_id: str | None
    sign_off: str | None
    pulled_at: datetime | None
    age_hours: float | None
    scr_ratio: float | None
    mcr_ratio: float | None
    last_error: str | None
    problems: list[str]
    stages: list[StageStatus]


@dataclass(frozen=True)
class Probe:
    """With `max_age`, figures whose inputs were pulled longer ago are a problem, as are none."""

    basis: str
    day: date | None = None
    rules: str | None = None
    max_age: timedelta | None = None


def statuses(lake: Lake, settings: Settings, probe: Probe) -> list[EntityStatus]:
    events = [each for each in load_events(lake) if each.basis == probe.basis]
    current = current_publications(lake)
    days = {each.valuation_date for each in (*events, *current) if each.basis == probe.basis}
    days = {each for each in days if probe.basis != OFFICIAL or is_month_end(each)}
    days = {each for each in days if each <= datetime.now(UTC).date()} or days  # a mistyped year
    if (day := probe.day or max(days, default=None)) is None:
        raise UsageError(f"No {probe.basis} run has been started yet.")
    whole = Subject(settings.group.id, day, choose_rules(day, probe.rules).name, probe.basis, "")
    of_close = of_the_close(current, whole)
    found = []
    for subject in (replace(whole, entity=each) for each in settings.entities):
        own = [each for each in events if Subject.of(each) == subject]
        found.append(_Entity(lake, settings, subject, own, of_close).status(probe.max_age))
    return found


@dataclass(frozen=True)
class _Entity:
    lake: Lake
    settings: Settings
    subject: Subject
    events: Sequence[Event]
    of_close: Mapping[str, Publication]

    @property
    def publication(self) -> Publication | None:
        return self.of_close.get(self.subject.entity)

    def status(self, max_age: timedelta | None) -> EntityStatus:
        publication, latest = self.publication, self._latest_try()
        run_id = latest[0].run_id if latest else publication.run_id if publication else None
        last_of_stage = {each.stage: each for each in latest if each.event in _OF_A_STAGE}
        stopped = next((each for each in last_of_stage.values() if each.event in _STOPPED), None)
        state = self._state(run_id, latest, stopped)
        age = datetime.now(UTC) - publication.pulled_at if publication else None
        problems = (
            [f"{stopped.stage} {state}: {stopped.message}"] if stopped and state in _STOPPED else []
        )
        problems += self._problems(age, max_age)
        batches = published_rows(self.lake, publication, "solvency") if publication else ()
        ratios: dict[str, float] = next((row for rows in batches for row in rows.to_pylist()), {})
        errors = [each.message for each in self.events if each.event in _STOPPED]
        return EntityStatus(
            entity=self.subject.entity,
            valuation_date=self.subject.valuation_date,
            basis=self.subject.basis,
            state=state,
            run_id=run_id or None,
            published_run_id=publication.run_id if publication else None,
            sign_off=self._sign_off(),
            pulled_at=publication.pulled_at if publication else None,
            age_hours=age / timedelta(hours=1) if age else None,
            scr_ratio=ratios.get("scr_ratio"),
            mcr_ratio=ratios.get("mcr_ratio"),
            last_error=errors[-1] if errors else None,
            problems=problems,
            stages=list(self._stages(run_id, last_of_stage)) if run_id else [],
        )

    def _sign_off(self) -> str | None:
        if self.publication is None:
            return None
        is_official = self.subject.basis == OFFICIAL
        return state_of(self.lake, self.publication.run_id) if is_official else "indicative"

    def _latest_try(self) -> list[Event]:
        starts = [
            at
            for at, each in enumerate(self.events)
            if (each.event, each.stage) == ("started", PULL)
            or (each.event, each.run_id) == ("failed", "")
        ]
        if not starts:
            return []
        since = self.events[starts[-1] :]
        return [each for each in since if each.run_id == since[0].run_id]

    def _state(self, run_id: str | None, latest: Sequence[Event], stopped: Event | None) -> str:
        if self.publication and self.publication.run_id == run_id:
            return "published"
        if stopped:
            return stopped.event
        if not latest:
            return "missing"
        if latest[-1].event == "abandoned":
            return "abandoned"
        return (
            "checked"
            if (latest[-1].stage, latest[-1].event) == ("check", "finished")
            else "running"
        )

    def _problems(self, age: timedelta | None, max_age: timedelta | None) -> Iterator[str]:
        if self.publication:
            yield from breaches(self.lake, self.publication)
            if self.subject.entity == self.settings.group.id:
                yield from staleness(self.lake, self.publication, self.of_close, self.settings)
        else:
            yield from {str(e.message) for e in self.events if e.event == "deadline_missed"}
        if max_age is not None and (age is None or age > max_age):
            yield f"No figures are of the last {max_age / timedelta(hours=1):g} hours."

    def _stages(self, run_id: str, last: Mapping[str | None, Event]) -> Iterator[StageStatus]:
        steps = load_steps(self.lake, run_id=run_id)
        for name in (PULL, *(each.name for each in stages_of(self.settings, self.subject.entity))):
            own = [each for each in steps if each.step.partition(".")[0] == name]
            sources = [x for each in own if not is_variation(each.step) for x in each.sources]
            levels = read_sources(self.lake, "notes", sources)["level"].to_pylist()
            event = last.get(name)
            yield StageStatus(
                stage=name,
                state=event.event.replace("started", "running") if event else "waiting",
                seconds=event.seconds if event else None,
                rows=sum(each.row_count for each in sources if each.table_name != "notes"),
                warnings=levels.count("warning"),
                steps=len(own),
                steps_reused=sum(each.reused for each in own),
            )

"""Publication: the one commit that makes a run's figures count."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from datetime import UTC, date, datetime
from typing import Self

import pyarrow as pa

from solvencia.contracts import contract
from solvencia.contracts.records import from_table, to_table
from solvencia.errors import SolvenciaError, UsageError
from solvencia.lake.delta import Conflict, Snapshot, TableReader
from solvencia.lake.folder import Lake
from solvencia.lake.runs import ATTEMPTS, RunRecord, load_run
from solvencia.lake.sign_offs import state_of
from solvencia.lake.sources import Source, source_blocks

_PUBLISHED, _ABANDONED = 1, 2


@dataclass(frozen=True)
class Subject:
    """What a run is about. One published run is current for each subject."""

    entity: str
    valuation_date: date
    rules: str
    basis: str
    what_if: str

    @classmethod
    def of(cls, record: "RunRecord | Subject") -> Self:
        return cls(*(getattr(record, field.name) for field in fields(cls)))


@dataclass(frozen=True)
class Publication:
    run_id: str
    subject: Subject
    revision: int
    pulled_at: datetime
    published_at: datetime
    sources: tuple[Source, ...]


@dataclass(frozen=True)
class _Header(Subject):
    run_id: str
    revision: int
    pulled_at: datetime
    published_at: datetime

    def listing(self, sources: Sequence[Source]) -> Publication:
        times = self.pulled_at, self.published_at
        return Publication(self.run_id, Subject.of(self), self.revision, *times, tuple(sources))


def publish(lake: Lake, run: RunRecord, sources: Sequence[Source]) -> Publication:
    """Make the run current for its subject. Publishing the same run again changes nothing."""
    subject = Subject.of(run)
    claim = json.dumps(list(vars(subject).values()), default=str)
    for _ in range(ATTEMPTS):
        snapshot = lake.snapshot("publications")
        earlier = [each for each in _read(snapshot, entity=run.entity) if each.subject == subject]
        if same := [each for each in earlier if each.run_id == run.run_id]:
            return same[0]
        if snapshot.claimed(_fate(run.run_id)) == _ABANDONED:
            raise SolvenciaError(f"Run {run.run_id} was abandoned, and cannot publish. Run again.")
        if earlier and earlier[-1].pulled_at > run.pulled_at:
            raise SolvenciaError(
                f"Run {run.run_id} was not published: run {earlier[-1].run_id} took its inputs "
                "later and is published already."
            )
        require_a_reason(lake, run, earlier[-1] if earlier else None)
        revision = earlier[-1].revision + 1 if earlier else 1
        header = _Header(
            **vars(subject),
            run_id=run.run_id,
            revision=revision,
            pulled_at=run.pulled_at,
            published_at=datetime.now(UTC),
        )
        rows = to_table([vars(header) | vars(source) for source in sources], snapshot.contract)
        with suppress(Conflict):
            snapshot.append(rows, {claim: revision, _fate(run.run_id): _PUBLISHED})
            return header.listing(sources)
    raise SolvenciaError("Other runs kept publishing at the same moment. Run again.")


def require_a_reason(lake: Lake, run: RunRecord, current: Publication | None) -> None:
    if current and not run.reason and state_of(lake, current.run_id) == "filed":
        raise UsageError(
            f"The close of {run.entity} at {run.valuation_date} is filed, as run {current.run_id}. "
            "To replace it, say why with --reason."
        )


def abandon(lake: Lake, run_id: str) -> bool:
    """Make sure that a run never publishes. False if it has."""
    for _ in range(ATTEMPTS):
        snapshot = lake.snapshot("publications")
        if fate := snapshot.claimed(_fate(run_id)):
            return fate == _ABANDONED
        with suppress(Conflict):
            snapshot.append(to_table([], snapshot.contract), {_fate(run_id): _ABANDONED})
            return True
    raise SolvenciaError("Other runs kept publishing at the same moment. Run again.")


def is_abandoned(lake: Lake, run_id: str) -> bool:
    return lake.table("publications").claimed(_fate(run_id)) == _ABANDONED


def _fate(run_id: str) -> str:
    """Publishing and abandoning make the same claim, so only one of them can land."""
    return f"run/{run_id}"


def all_publications(lake: Lake) -> list[Publication]:
    return _read(lake.table("publications"))


def find_publication(lake: Lake, run_id: str) -> Publication | None:
    """A published run, current or superseded."""
    return next(iter(_read(lake.table("publications"), run_id=run_id)), None)


def current_publications(lake: Lake) -> dict[Subject, Publication]:
    return {each.subject: each for each in all_publications(lake)}


def of_the_close(current: Mapping[Subject, Publication], like: Subject) -> dict[str, Publication]:
    """Each entity's publication of the same date, rules, basis and what-if."""
    return {x.entity: each for x, each in current.items() if replace(x, entity=like.entity) == like}


def published_rows(lake: Lake, publication: Publication, table: str) -> Iterator[pa.Table]:
    """A published run's rows, block by block, under its own id even where it reused them."""
    schema = contract(table).lake_schema
    for source in publication.sources:
        if source.table_name != table:
            continue
        labels = {**vars(publication.subject), "run_id": publication.run_id, "step": source.step}
        if contract(table).family == "results" and source.source_run_id != publication.run_id:
            # Another member, with another currency, may have calculated a step that they share.
            labels["currency"] = load_run(lake, publication.run_id).currency
        for block in source_blocks(lake, source):
            rows = block.read()
            columns = [
                pa.repeat(labels[name], len(rows)) if name in labels else rows[name]
                for name in schema.names
            ]
            yield pa.Table.from_arrays(columns, schema=schema)


def _read(snapshot: Snapshot | TableReader, **equal_to: str) -> list[Publication]:
    """In the order of their revisions."""
    rows = snapshot.rows(**equal_to)
    sources: dict[_Header, list[Source]] = defaultdict(list)
    for header, source in zip(from_table(rows, _Header), from_table(rows, Source), strict=True):
        sources[header].append(source)
    return [
        each.listing(listed)
        for each, listed in sorted(sources.items(), key=lambda item: item[0].revision)
    ]

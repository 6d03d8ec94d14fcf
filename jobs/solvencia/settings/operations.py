"""The settings that say where data comes from, and who is told what. They hold no secret: a
setting that ends in `_env` names the environment variable that does."""

import re
from datetime import date
from string import Formatter
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from solvencia.settings.section import Section


def _check_placeholders(text: str) -> str:
    for _, name, layout, conversion in Formatter().parse(text):
        if name not in (None, "date", "entity") or conversion or "{" in (layout or ""):
            raise ValueError("only {date}, such as {date:%Y%m%d}, and {entity} can be filled in")
    filled(text, date(2025, 12, 31), "entity")
    return text


def filled(template: str, day: date, entity: str) -> str:
    return template.format(date=day, entity=entity)


Cycle = Literal["quarterly", "nightly"]
Template = Annotated[str, AfterValidator(_check_placeholders)]
Variable = Annotated[str, StringConstraints(pattern=r"^[A-Z][A-Z0-9_]*$")]
FileName = Annotated[str, StringConstraints(pattern=r"^[^/\\]+$")]
Ratio = Annotated[float, Field(gt=0, le=20)]

_PLACES = ("folder", "s3", "url", "query")
_ONLY_FOR = {
    "files": ("folder", "s3", "url"),
    "marker": ("folder", "s3"),
    "token_env": ("url",),
    "database_env": ("query",),
    "ready_query": ("query",),
}


class Source(Section):
    """Where one input table comes from, for one entity or for all that have no other. With a
    `cycle` it serves only the books, or only a night's market data."""

    table: str
    entity: str | None = None
    cycle: Cycle | None = None
    folder: Template | None = None
    s3: Template | None = None
    url: Template | None = None
    query: str | None = None
    files: Template | None = None
    marker: FileName | None = None
    token_env: Variable | None = None
    database_env: Variable | None = None
    ready_query: str | None = None

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        places = [name for name in _PLACES if getattr(self, name)]
        if len(places) != 1:
            raise ValueError(f"a source has exactly one of {', '.join(_PLACES)}")
        for name, kinds in _ONLY_FOR.items():
            if getattr(self, name) and places[0] not in kinds:
                raise ValueError(f"{name} goes with {' or '.join(kinds)}")
        if self.query and not self.database_env:
            raise ValueError("a query needs database_env, the variable with the database's address")
        if self.s3 and not re.match("s3://[^/@]+(/|$)", self.s3):
            raise ValueError("s3 is written like s3://bucket/prefix")
        if self.url and (urlsplit(self.url).scheme not in ("http", "https")):
            raise ValueError("a url starts with https:// or http://")
        if self.url and "@" in urlsplit(self.url).netloc:
            raise ValueError("keep credentials out of the url, and use token_env")
        return self


class Pull(Section):
    marker: FileName | None = None
    settle_seconds: float = Field(default=0.0, ge=0)
    timeout_seconds: float = Field(default=60.0, gt=0)
    retries: int = Field(default=3, ge=0, le=10)


class Limit(Section):
    scr_ratio: Ratio | None = None
    mcr_ratio: Ratio | None = None


class Limits(Limit):
    """The least ratios of all entities, unless one has its own."""

    entities: dict[str, Limit] = {}

    def of(self, entity: str) -> dict[str, float]:
        shared = self.model_dump(exclude={"entities"}, exclude_none=True)
        return shared | self.entities.get(entity, Limit()).model_dump(exclude_none=True)


class Monitoring(Section):
    webhook_env: Variable | None = None
    smtp_env: Variable | None = None
    email_from: str | None = None
    email_to: list[str] = []
    metrics_file: str | None = None

    @model_validator(mode="after")
    def _can_send_mail(self) -> Self:
        if len({bool(each) for each in (self.smtp_env, self.email_from, self.email_to)}) > 1:
            raise ValueError("e-mail needs all of smtp_env, email_from and email_to")
        return self


class Schedule(Section):
    """For Airflow. An empty schedule leaves a DAG to be started by hand."""

    quarterly: str = "0 6 1 1,4,7,10 *"
    nightly: str = "0 2 * * 2-6"
    timezone: str = "UTC"
    quarterly_deadline_hours: float = Field(default=24 * 21, gt=0)
    group_deadline_hours: float = Field(default=2, gt=0)
    nightly_deadline_hours: float = Field(default=5, gt=0)
    poll_seconds: float = Field(default=300, ge=1)
    retries: int = Field(default=2, ge=0)
    retry_seconds: float = Field(default=60, ge=0)
    sign_off: bool = False
    report: bool = True

"""What `solvencia.toml` may say."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, model_validator

from solvencia.limits import MAX_REPLICATES, MIN_REPLICATES

# An id names folders and Airflow tasks, so it is kept to what is safe in both.
EntityId = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,49}$")]
Currency = Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}$")]
EngineKind = Literal["auto", "spark", "local"]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class Group(Section):
    id: EntityId = "group"
    name: str = ""
    currency: Currency


class Subsidiary(Section):
    name: str = ""
    kind: Literal["life", "non_life", "composite"]
    currency: Currency
    mcr_floor: float | None = Field(default=None, gt=0)

    def writes(self, business: str) -> bool:
        return self.kind in (business, "composite")


class Reserving(Section):
    replicates: int = Field(default=10_000, ge=MIN_REPLICATES, le=MAX_REPLICATES)
    seed: int = Field(default=0, ge=0)


class Files(Section):
    """How to read what a file itself leaves ambiguous."""

    decimal_mark: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None


class LakeSettings(Section):
    uri: str = "lake"


class EngineSettings(Section):
    kind: EngineKind = "auto"
    master: str = "local[*]"
    spark: dict[str, str] = {}
    airflow_connection: str | None = None


class Settings(Section):
    group: Group
    subsidiaries: dict[EntityId, Subsidiary] = Field(min_length=1)
    reserving: Reserving = Reserving()
    files: Files = Files()
    lake: LakeSettings = LakeSettings()
    engine: EngineSettings = EngineSettings()

    @model_validator(mode="after")
    def _ids_are_distinct(self) -> Self:
        ids = [name.lower() for name in (*self.entities, "market")]
        if len(set(ids)) < len(ids):
            raise ValueError(
                "the group and each subsidiary need ids of their own, and not 'market'"
            )
        return self

    @property
    def entities(self) -> list[str]:
        """The subsidiaries, then the group."""
        return [*self.subsidiaries, self.group.id]

    def currency_of(self, entity: str) -> str:
        return self.subsidiaries.get(entity, self.group).currency

    def for_record(self) -> str:
        """The settings that bear on figures, as JSON: no engine, path or secret."""
        return self.model_dump_json(exclude={"lake", "engine"})

"""What `solvencia.toml` may say."""

import calendar
from itertools import product
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import (
    Field,
    field_validator,
    model_validator,
)

from solvencia.errors import choose_from
from solvencia.limits import MAX_REPLICATES, MIN_REPLICATES
from solvencia.settings.operations import Cycle, Limits, Monitoring, Pull, Schedule, Source
from solvencia.settings.reading import Files, TableMapping
from solvencia.settings.section import Currency, EntityId, Section
from solvencia.settings.simulation import Alm, InternalModel
from solvencia.settings.structure import Membership, check_structure

if TYPE_CHECKING:
    from solvencia.contracts import Contract

Change = Annotated[float, Field(gt=-1, le=3)]
EngineKind = Literal["auto", "spark", "local"]

_OF_INSURERS = {
    *("mcr_floor", "volatility_adjustment", "provisions_transitional", "risk_margin"),
}
_MONTH_ENDS = [f"{month:02d}-{calendar.monthrange(2001, month)[1]}" for month in range(1, 13)]


class Group(Section):
    id: EntityId = "group"
    name: str = ""
    currency: Currency
    risk_currency: Currency | None = None
    capital_add_on: float = Field(default=0.0, ge=0)
    tolerance: float = Field(default=0.01, ge=0, lt=1)
    tolerance_amount: float = Field(default=0.0, ge=0)


class FairValue(Section):
    """Own credit is given in one of three ways, or not at all."""

    mortality_mean_reversion: float = Field(default=0.2, ge=0.01, le=2)
    mortality_volatility: float = Field(default=0.0, ge=0, le=0.05)
    spread: float | None = Field(default=None, ge=0, le=0.25)
    default_probability: float | None = Field(default=None, ge=0, le=0.25)
    recovery: float | None = Field(default=None, ge=0, le=1)
    asset_cover: float | None = Field(default=None, ge=0.5, le=10)
    asset_volatility: float | None = Field(default=None, gt=0, le=1)
    debt_years: float | None = Field(default=None, ge=1, le=50)
    spread_mean_reversion: float = Field(default=0.4, ge=0.05, le=2)
    spread_volatility: float = Field(default=0.0, ge=0, le=0.05)
    correlation: float = Field(default=0.0, ge=-1, le=1)

    @model_validator(mode="after")
    def _has_one_own_credit(self) -> Self:
        ways = [
            [self.spread],
            [self.default_probability, self.recovery],
            [self.asset_cover, self.asset_volatility, self.debt_years],
        ]
        begun = [way for way in ways if any(each is not None for each in way)]
        if self.correlation and not self.spread_volatility:
            raise ValueError("a correlation needs a spread_volatility")
        if len(begun) > 1 or (None in begun[0] if begun else self.spread_volatility):
            raise ValueError(
                "own credit takes either spread; or default_probability and recovery; "
                "or asset_cover, asset_volatility and debt_years"
            )
        return self


class SpecificParameters(Section):
    """Which of a line's parameters the insurer may estimate from its own data, and how."""

    premium: Literal["net", "gross"] | None = None
    reserve: Literal["lognormal", "triangle"] | None = None
    non_proportional: bool = False

    @model_validator(mode="after")
    def _counts_reinsurance_once(self) -> Self:
        if self.premium and self.non_proportional:
            raise ValueError("premium and non_proportional may not both be replaced")
        return self


class Subsidiary(Membership):
    mcr_floor: float | None = Field(default=None, gt=0)
    year_end: str = "12-31"
    tax_rate: float | None = Field(default=None, ge=0, lt=1)
    volatility_adjustment: bool = False
    extrapolation_phase_in: bool = False
    provisions_transitional: float = Field(default=0.0, ge=0)
    capital_add_on: float = Field(default=0.0, ge=0)
    risk_margin: Literal["full", "by_line", "proportional", "duration", "percentage"] = "full"
    risk_margin_shares: dict[str, Annotated[float, Field(ge=0, le=1)]] = {}
    specific_parameters: dict[str, SpecificParameters] = {}
    fair_value: FairValue | None = None

    @field_validator("year_end")
    @classmethod
    def _ends_a_month(cls, text: str) -> str:
        if text not in (*_MONTH_ENDS, "02-29"):
            raise ValueError("a financial year ends with a month, such as 06-30 or 12-31")
        return text

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        unused = set(self.model_dump(exclude_defaults=True)) - set(Membership.model_fields)
        if self.delivers == "books":
            unused &= set() if self.is_insurer else _OF_INSURERS
        if unused:
            who = (
                f"the kind {self.kind}" if self.delivers == "books" else "a member closed elsewhere"
            )
            raise ValueError(f"{who} has no use for {', '.join(sorted(unused))}")
        if self.specific_parameters and not self.writes("non_life"):
            raise ValueError("specific_parameters are for non-life business")
        if bool(self.risk_margin_shares) != (self.risk_margin == "percentage"):
            raise ValueError("risk_margin_shares go with risk_margin = 'percentage'")
        if self.fair_value and not self.writes("life"):
            raise ValueError("fair_value is for life business")
        return self

    @property
    def year_end_month(self) -> int:
        return int(self.year_end[:2])


class Reserving(Section):
    replicates: int = Field(default=10_000, ge=MIN_REPLICATES, le=MAX_REPLICATES)
    seed: int = Field(default=0, ge=0)
    rank_correlation: float = Field(default=0.25, ge=-1, le=1)


class Life(Section):
    curve_interpolation: Literal["log_linear", "stepped"] = "log_linear"


class SuppliedRules(Section):
    """The amounts of the motor catastrophe (Art. 129), in euros."""

    motor_floor: float = Field(gt=0)
    motor_per_vehicle: float = Field(gt=0)


class Moves(Section):
    """A what-if. The first three are added, and the others are relative changes.
    `currencies` move against the euro."""

    rates: float = Field(default=0.0, ge=-0.05, le=0.1)
    spreads: float = Field(default=0.0, ge=-0.05, le=0.2)
    symmetric_adjustment: float = Field(default=0.0, ge=-0.3, le=0.3)
    equity: Change = 0.0
    property: Change = 0.0
    currencies: dict[Currency, Change] = {}
    mortality: Change = 0.0
    lapses: Change = 0.0
    expenses: Change = 0.0
    claims: Change = 0.0

    @field_validator("currencies")
    @classmethod
    def _move_against_the_euro(cls, moves: dict[str, float]) -> dict[str, float]:
        if "EUR" in moves:
            raise ValueError("currencies move against the euro, so name the others")
        return moves


class Regimes(Section):
    """For `compare --regimes`. With none `compared`, `all` stands for every regime."""

    compared: list[
        Literal["solvency1", "us_rbc", "uk_ecr", "sst", "qis1", "qis2", "qis3", "premium_reserve"]
    ] = []
    countries: dict[str, Annotated[str, Field(pattern="^[A-Z]{2}$")]] = {}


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
    life: Life = Life()
    internal_model: InternalModel | None = None
    alm: Alm = Alm()
    rules: dict[Literal["2027"], SuppliedRules] = {}
    what_if: dict[str, Moves] = {}
    regimes: Regimes = Regimes()
    files: Files = Files()
    mappings: list[TableMapping] = []
    sources: list[Source] = []
    pull: Pull = Pull()
    limits: Limits = Limits()
    monitoring: Monitoring = Monitoring()
    schedule: Schedule = Schedule()
    lake: LakeSettings = LakeSettings()
    engine: EngineSettings = EngineSettings()

    @model_validator(mode="after")
    def _is_one_group(self) -> Self:
        ids = [name.lower() for name in (*self.entities, "market")]
        if len(set(ids)) < len(ids):
            raise ValueError(
                "the group and each subsidiary need ids of their own, and not 'market'"
            )
        check_structure(self.subsidiaries, self.group.id)
        return self

    @model_validator(mode="after")
    def _names_its_own_entities(self) -> Self:
        named = [each.entity for each in self.sources] + [each.entity for each in self.mappings]
        named += [*self.limits.entities, *self.alm.limits, *self.regimes.countries]
        for name in (each for each in named if each and each not in self.entities):
            raise ValueError(f"there is no entity {name!r}. {choose_from(name, self.entities)}")
        keys = [(each.table, each.entity, each.cycle) for each in self.sources]
        for table, *_ in (each for each in keys if keys.count(each) > 1):
            raise ValueError(f"the table {table} has two sources for the same entities")
        mapped = [(each.table, each.entity) for each in self.mappings]
        for table, _ in (each for each in mapped if mapped.count(each) > 1):
            raise ValueError(f"the table {table} has two mappings for the same entities")
        return self

    @model_validator(mode="after")
    def _measures_what_it_limits(self) -> Self:
        for name, each in self.subsidiaries.items():
            if name in self.alm.limits and each.delivers != "books":
                raise ValueError(f"{name} is closed elsewhere, so set its alm.limits there")
        if not self.internal_model and any(e.value_at_risk for e in self.alm.limits.values()):
            raise ValueError("a limit on the value_at_risk needs the table [internal_model]")
        return self

    def mapping_of(self, table: str, entity: str) -> TableMapping:
        by_entity = {each.entity: each for each in self.mappings if each.table == table}
        return by_entity.get(entity) or by_entity.get(None) or TableMapping(table=table)

    def source_of(self, table: "Contract", entity: str, cycle: Cycle) -> Source | None:
        own = {(each.entity, each.cycle): each for each in self.sources if each.table == table.name}
        is_shared = not (table.consolidated and entity == self.group.id)
        keys = product([entity, None] if is_shared else [entity], (cycle, None))
        return next((own[each] for each in keys if each in own), None)

    @property
    def entities(self) -> list[str]:
        """The subsidiaries, then the group."""
        return [*self.subsidiaries, self.group.id]

    def currency_of(self, entity: str) -> str:
        return self.subsidiaries.get(entity, self.group).currency

    def for_consolidation(self) -> dict[str, object]:
        """The settings that the group's figures depend on, besides its members' runs."""
        fields = set(Membership.model_fields)
        members = {
            name: each.model_dump(include=fields) for name, each in self.subsidiaries.items()
        }
        return self.model_dump(include={"group", "rules", "internal_model", "alm"}) | {
            "members": members
        }

    def for_record(self) -> str:
        """The settings that bear on figures, as JSON: no engine, path or secret."""
        return self.model_dump_json(
            exclude={"lake", "engine", "sources", "pull", "monitoring", "schedule"}
        )

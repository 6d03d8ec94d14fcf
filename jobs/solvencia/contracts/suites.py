"""Loads the suites in `quality/`, and names their checks."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, TypeAdapter

from solvencia.contracts import Contract, contract
from solvencia.contracts.controls import CheckName, Control, Severity
from solvencia.shipped import shipped

_KINDS = {
    "expect_column_values_to_be_between": "range",
    "expect_column_values_to_be_in_set": "values",
    "expect_column_values_to_not_be_in_set": "values",
    "expect_column_values_to_match_regex": "format",
    "expect_column_pair_values_a_to_be_greater_than_b": "order",
}


def check_name(table: str, column: str | None, kind: str) -> str:
    """Such as `policies.sum_assured.range`, or `policies.count_moved` for a whole table."""
    return ".".join(filter(None, (table, column, kind)))


class _Meta(BaseModel):
    model_config = ConfigDict(frozen=True)

    name: CheckName | None = None
    remedy: str | None = None


class Expectation(BaseModel):
    """One of Great Expectations', as its JSON has it. `description` says what is wrong."""

    model_config = ConfigDict(frozen=True)

    type: str
    arguments: dict[str, Any] = Field(validation_alias=AliasChoices("kwargs"))
    severity: Severity = "critical"
    description: str | None = None
    meta: _Meta = _Meta()

    @property
    def columns(self) -> list[str]:
        named = (self.arguments.get(each) for each in ("column", "column_A", "column_B"))
        return [*filter(None, named), *self.arguments.get("column_list", ())]

    @property
    def kind(self) -> str:
        return self.meta.name or _KINDS.get(self.type) or self.type.rpartition("_to_")[2]

    def as_own(self) -> "Expectation":
        """With no name of its own, it takes one that no shipped check has."""
        named = self.meta.model_copy(update={"name": self.meta.name or f"own_{self.kind}"})
        return self.model_copy(update={"meta": named})

    @property
    def finding(self) -> str:
        return self.description or f"the row fails {self.type}"


@dataclass(frozen=True)
class Checks:
    expectations: list[Expectation] = field(default_factory=list)
    controls: list[Control] = field(default_factory=list)

    @classmethod
    def of(cls, suite: Mapping[str, Any]) -> "Checks":
        return cls(
            TypeAdapter(list[Expectation]).validate_python(suite.get("expectations", [])),
            TypeAdapter(list[Control]).validate_python(suite.get("meta", {}).get("controls", [])),
        )

    def __add__(self, other: "Checks") -> "Checks":
        return Checks(self.expectations + other.expectations, self.controls + other.controls)

    def named(self, table: str) -> list[tuple[str, Severity, str]]:
        """Each one's name, severity and finding."""
        return [
            *(
                (check_name(table, e.columns[0], e.kind), e.severity, e.finding)
                for e in self.expectations
            ),
            *((check_name(table, None, e.name), e.severity, e.description) for e in self.controls),
        ]


def shipped_checks(table: Contract) -> Checks:
    """With the expectations of the table that it extends."""
    inherited = shipped_checks(contract(table.extends)).expectations if table.extends else []
    return Checks(inherited) + _suite(table.name)


@cache
def _suite(name: str) -> Checks:
    return Checks.of(json.loads(shipped(f"quality/{name}.json").read_text(encoding="utf-8")))

"""Checks of a whole table, which a suite lists under `meta.controls`.

Each adds up `columns`, which may be `rows` for their number: one by one, or else `together`.
None applies to a table or group with fewer than `least_rows`.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

ROWS = "rows"

Severity = Literal["critical", "warning"]
CheckName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*$")]


class _Control(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    name: CheckName
    severity: Severity
    description: str
    remedy: str
    columns: tuple[str, ...] = (ROWS,)
    together: bool = False
    by_group: bool = False
    least_rows: int = Field(default=0, ge=0)


class Movement(_Control):
    """Since the last close, a total has grown or shrunk by over `factor` times, or moved by over
    `difference`. With `mean` it is that of a row."""

    kind: Literal["movement"]
    factor: float | None = Field(default=None, gt=1)
    difference: float | None = Field(default=None, gt=0)
    mean: bool = False


class Unchanged(_Control):
    """Every total is as it was at the last close."""

    kind: Literal["unchanged"]


class History(_Control):
    """What was past at the last close has changed by over this `share`, part by part."""

    kind: Literal["history"]
    split: str
    share: float = Field(ge=0)


class Gap(_Control):
    """Months have at most this `share` of the rows of the quietest in the three on either side."""

    kind: Literal["gap"]
    split: str
    share: float = Field(default=0, ge=0, lt=1)


class Proportion(_Control):
    """A total is outside `least` to `most` times one of another table, named as `table.column`.
    With a `split`, it is that of the last twelve months."""

    kind: Literal["proportion"]
    against: str
    against_group: str | None = None
    split: str | None = None
    least: float = Field(default=0, ge=0)
    most: float = Field(gt=0)


class Repeats(_Control):
    """Over this `share` of the rows, and `least_rows`, have the `columns` of an earlier one. A row
    counts only if it has the first of them."""

    kind: Literal["repeats"]
    share: float = Field(default=0, ge=0, lt=1)


Control = Annotated[
    Movement | Unchanged | History | Gap | Proportion | Repeats, Field(discriminator="kind")
]

"""What all tables of `solvencia.toml` share."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, StringConstraints

# An id names folders and Airflow tasks, so it is kept to what is safe in both.
EntityId = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,49}$")]
Currency = Annotated[str, StringConstraints(pattern=r"^[A-Z]{3}$")]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)

"""What all parameters share. Rates and factors are decimals: 0.25 is 25%."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, ConfigDict, model_validator

from solvencia.arrays import Floats


class Parameters(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Cited(Parameters):
    """Values that share a legal source. `unverified` says what was not seen in that source."""

    article: str
    unverified: str | None = None


class Correlation(Cited):
    names: tuple[str, ...]
    matrix: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _symmetric(self) -> Self:
        if len(self.matrix) != len(self.names) or self.matrix != tuple(
            zip(*self.matrix, strict=True)
        ):
            raise ValueError("a correlation matrix is symmetric, with one row for each name")
        return self


class Scale(Parameters):
    """A function that is linear between its points, and flat beyond them."""

    at: tuple[float, ...]
    values: tuple[float, ...]

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if len(self.at) != len(self.values) or list(self.at) != sorted(self.at):
            raise ValueError("a scale has rising points, and a value for each")
        return self

    def of(self, points: ArrayLike) -> Floats:
        values: Floats = np.interp(np.asarray(points, dtype=np.float64), self.at, self.values)
        return values

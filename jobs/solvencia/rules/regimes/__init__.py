"""Other regimes' parameters, one folder for each. None of them is Solvency II law."""

import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, TypeVar

from solvencia.rules.base import Parameters

REGIMES = ("solvency1", "us_rbc", "uk_ecr", "sst", "qis1", "qis2", "qis3", "premium_reserve")

Shape = TypeVar("Shape", bound=Parameters)

_FOLDER = Path(__file__).parent


class Input(Parameters):
    """A figure that the source leaves to the user, or leaves in doubt.

    An `amount` is of one entity and date. `by` says what its keys are, if it has any: the name of
    a list of keys, two of them as `a/b`, or the keys themselves.
    """

    meaning: str
    kind: Literal["factor", "amount", "flag"] = "factor"
    by: str | tuple[str, ...] | None = None
    needs_key: bool = False
    default: float | None = None
    least: float = 0.0
    most: float = float("inf")


class Regime(Parameters):
    """`rules_of` says which year's rules it follows."""

    name: str
    title: str
    rules_of: str
    inputs: Mapping[str, Input]


@cache
def load_regime(name: str) -> Regime:
    about, shared = _read(_FOLDER / name / "about.toml"), _read(_FOLDER / "shared_inputs.toml")
    inputs = _read(_FOLDER / name / "inputs.toml")
    for group in about.pop("shared_inputs"):
        inputs |= shared[group]
    return Regime.model_validate({"name": name, **about, "inputs": inputs})


def load_parameters(name: str, shape: type[Shape]) -> Shape:
    return shape.model_validate(_read(_FOLDER / name / "parameters.toml"))


def _read(path: Path) -> dict[str, Any]:
    return tomllib.loads(path.read_text(encoding="utf-8"))

"""One regime's working for one entity: the inputs that it asks for, and the parts that it finds."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from solvencia.notes import Note, warning
from solvencia.rules.regimes import Regime, load_regime

Origin = Literal["supplied", "illustrative", "default", "missing"]
# The regime, the name and the key.
Place = tuple[str, str, str]


@dataclass(frozen=True)
class Figure:
    """A row of `regime_inputs`. `source` is the user's, or else says what the figure means."""

    regime: str
    name: str
    key: str
    value: float | None
    status: Origin
    source: str


@dataclass(frozen=True)
class Assessment:
    """What a regime does not have is None."""

    requirement: float | None = None
    available: float | None = None
    minimum: float | None = None
    action_level: str | None = None


@dataclass(frozen=True)
class Worksheet:
    """`parts` are amounts, and `factors` decimals, both by their dotted names."""

    regime: Regime
    given: Mapping[Place, Figure]
    used: dict[Place, Figure] = field(default_factory=dict)
    parts: dict[str, float] = field(default_factory=dict)
    factors: dict[str, float] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def aside(self, regime: str | None = None) -> Self:
        """For a side calculation, whose parts are not shown. It may take another's inputs."""
        chosen = load_regime(regime) if regime else self.regime
        return replace(self, regime=chosen, parts={}, factors={})

    def optional(self, name: str, key: str = "") -> float | None:
        if name not in self.regime.inputs:
            raise KeyError(name)
        for place in ((self.regime.name, name, each) for each in _serving(key)):
            if place in self.given:
                self.used[place] = self.given[place]
                return self.given[place].value
        return None

    def figure(self, name: str, key: str = "") -> float:
        """The user's, or else its default, or else NaN."""
        if (value := self.optional(name, key)) is not None:
            return value
        wanted, place = self.regime.inputs[name], (self.regime.name, name, key)
        if wanted.default is None:
            return self.lack(name, wanted.meaning, key)
        self.used[place] = Figure(*place, wanted.default, "default", wanted.meaning)
        return wanted.default

    def times(self, exposure: float, name: str, key: str = "") -> float:
        """A factor is not asked for where there is no exposure."""
        return exposure and exposure * self.figure(name, key)

    def flag(self, name: str, key: str = "") -> bool:
        """Only for those with a default."""
        return self.figure(name, key) == 1

    def keys(self, name: str) -> list[str]:
        return sorted(key for *start, key in self.given if start == [self.regime.name, name])

    def supplied_or(self, name: str, calculate: Callable[[], float], key: str = "") -> float:
        value = self.optional(name, key)
        return calculate() if value is None else value

    def lack(self, name: str, meaning: str, key: str = "") -> float:
        place = self.regime.name, name, key
        self.used[place] = Figure(*place, None, "missing", meaning)
        return math.nan

    def put(self, part: str, amount: float) -> float:
        self.parts[part] = float(amount) + 0.0
        return self.parts[part]

    def note(self, text: str) -> None:
        if Note(text) not in self.notes:
            self.notes.append(Note(text))

    def warn(self, text: str) -> None:
        self.notes.append(warning(text))


def larger(*amounts: float) -> float:
    """Unlike `max`, it never drops a NaN."""
    return float(np.max(amounts))


def smaller(*amounts: float) -> float:
    return float(np.min(amounts))


def _serving(key: str) -> Iterator[str]:
    """The keys that stand for one, the closest first: `rate` for `rate.2`, and a blank for all."""
    first, _, second = key.partition("/")
    ones, others = ([each, each.partition(".")[0]] for each in (first, second))
    if second:
        pairs = [(one, other) for one in ones for other in others]
        yield from (text for pair in pairs for text in ("/".join(pair), "/".join(pair[::-1])))
    else:
        yield from ones
    yield ""

"""Mortality tables, improvement scales, and the rates that they give a life."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from solvencia.arrays import Floats, Integers
from solvencia.errors import refusal
from solvencia.notes import listed


class Rate(NamedTuple):
    """A rate at an attained age. It may hold only in a select policy year or a calendar year."""

    age: int
    q: float
    policy_year: int | None = None
    year: int | None = None


@dataclass(frozen=True, eq=False)
class MortalityTable:
    """`rates[k]` is the probability that a life aged exactly `first_age + k` dies within a year.

    A select table has `select[policy year - 1, k]` too. A generational one has
    `by_year[year - first_year, k]`, NaN after an age's last year. Before that age's
    `first_years[k]`, it repeats that year's rate, which `rates` holds.
    """

    name: str
    first_age: int
    rates: Floats
    select: Floats | None = None
    first_year: int = 0
    by_year: Floats | None = None
    first_years: Integers | None = None

    @classmethod
    def from_ages(cls, name: str, rates: Mapping[int, float]) -> Self:
        """The table of these rates by age. It ends at the first age of certain death."""
        _refuse_gaps(f"mortality table {name!r}", "age", rates)
        ages = range(min(rates), max(rates) + 1)
        last_age = next((age for age in ages if rates[age] == 1), ages[-1])
        if later := [age for age in ages if age > last_age and 0 < rates[age] < 1]:
            raise refusal(
                f"mortality table {name!r} has certain death at age {last_age}, but lower rates "
                f"at {listed(later)}",
                "Correct that rate, or remove the later ones",
            )
        return cls(name, ages[0], np.array([rates[age] for age in range(ages[0], last_age + 1)]))

    @classmethod
    def from_rates(cls, name: str, rates: Sequence[Rate]) -> "MortalityTable":
        dated = sum(each.year is not None for each in rates)
        if not dated:
            return _select_and_ultimate(name, rates)
        if dated < len(rates) or any(each.policy_year for each in rates):
            raise refusal(
                f"mortality table {name!r} has a year on some rows only, or policy years too",
                "Give every row a year and none a policy_year, or use an improvement scale",
            )
        return _generational(name, rates)

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.rates) - 1

    @property
    def is_closed(self) -> bool:
        """Whether nobody outlives the table."""
        return bool(self.rates[-1] == 1)

    def q(self, age: int, *, policy_year: int | None = None, year: int | None = None) -> float:
        """The rate at an attained age: the ultimate one unless a policy year, from 1, is given."""
        if self.by_year is not None and year is None:
            raise ValueError(f"{self.name} is generational, so a rate needs its year")
        entry = age + 1 - policy_year if policy_year else -1000
        rates = self.for_lives(np.array([(year or 0) - age]), np.array([entry]))[0]
        if not self.first_age <= age <= self.last_age or np.isnan(rates[age - self.first_age]):
            raise ValueError(f"{self.name} has no such rate")
        return float(rates[age - self.first_age])

    def for_lives(self, birth_year: Integers, entry_age: Integers) -> Floats:
        """[life, k]. A year of age takes the rate of the calendar year in which it begins."""
        ages = self.first_age + np.arange(len(self.rates))
        if self.by_year is not None:
            later = np.vstack([self.by_year, np.where(self.rates == 1, 1.0, np.nan)])
            years = birth_year[:, None] + ages - self.first_year
            return np.take_along_axis(later, np.clip(years, 0, len(self.by_year)), axis=0)
        if self.select is not None:
            duration = np.clip(ages - entry_age[:, None], 0, len(self.select))
            return np.take_along_axis(np.vstack([self.select, self.rates]), duration, axis=0)
        return np.tile(self.rates, (len(birth_year), 1))


@dataclass(frozen=True, eq=False)
class ImprovementScale:
    """`falls[y, k]` is the fall in ln q at age `first_age + k` on entering year `first_year + y`.

    The nearest age and year stand for those outside.
    """

    name: str
    first_age: int
    first_year: int
    falls: Floats

    @classmethod
    def from_falls(cls, name: str, falls: Mapping[tuple[int, int | None], float]) -> Self:
        """`falls` is keyed by age and year, with no year if it is the same in all."""
        subject, years = f"improvement scale {name!r}", {year for _, year in falls}
        if None in years and len(years) > 1:
            raise refusal(f"{subject} has a year on some rows only", "Give it on all or on none")
        ages, dated = sorted({age for age, _ in falls}), sorted(year or 0 for year in years)
        _refuse_gaps(subject, "age", ages)
        _refuse_gaps(subject, "year", dated)
        grid = np.array(
            [[falls.get((age, year or None), np.nan) for age in ages] for year in dated]
        )
        for year, place in np.argwhere(np.isnan(grid))[:1]:
            raise refusal(f"{subject} has no rate at age {ages[place]} in {dated[year]}", "Add it")
        return cls(name, ages[0], dated[0], grid)

    def factors(self, ages: Integers, years: Integers, base_year: int) -> Floats:
        """What the base year's rates are multiplied by at these ages and years."""
        first = min(int(years.min()), base_year)
        span = np.arange(first, max(int(years.max()), base_year) + 1)
        fallen = self.falls.take(span - self.first_year, axis=0, mode="clip").cumsum(axis=0)
        places = np.clip(ages - self.first_age, 0, fallen.shape[1] - 1)
        factors: Floats = np.exp(fallen[base_year - first, places] - fallen[years - first, places])
        return factors


@dataclass(frozen=True)
class Mortality:
    """A product's assumption for one sex. `base_year` is the year for which the table holds."""

    table: MortalityTable
    multiplier: float = 1.0
    improvement: ImprovementScale | None = None
    base_year: int = 0

    @property
    def differs_by_generation(self) -> bool:
        return self.improvement is not None or self.table.by_year is not None

    def expected(self, tabled: Floats, birth_year: Integers, rating: Floats) -> Floats:
        """From `table.for_lives`. Certain death, which closes the table, stays certain."""
        rates = tabled * (self.multiplier * rating[:, None])
        if self.improvement:
            ages = self.table.first_age + np.arange(tabled.shape[1])
            rates *= self.improvement.factors(ages, birth_year[:, None] + ages, self.base_year)
        return np.where(tabled == 1, 1.0, np.minimum(rates, 1.0))


@dataclass(frozen=True, eq=False)
class DisabilityTable:
    """Yearly probabilities, by age from `first_age`, that a claim begins and that one ends."""

    name: str
    first_age: int
    inception: Floats
    recovery: Floats

    @classmethod
    def from_ages(cls, name: str, rates: Mapping[int, tuple[float, float]]) -> Self:
        _refuse_gaps(f"disability table {name!r}", "age", rates)
        inception, recovery = np.array([rates[age] for age in sorted(rates)]).T
        return cls(name, min(rates), inception, recovery)

    @property
    def last_age(self) -> int:
        return self.first_age + len(self.inception) - 1


def _select_and_ultimate(name: str, rates: Sequence[Rate]) -> MortalityTable:
    """A select rate that is not given is the ultimate one."""
    by_policy_year: dict[int, dict[int, float]] = defaultdict(dict)
    for each in rates:
        by_policy_year[each.policy_year or 0][each.age] = each.q
    ultimate = by_policy_year.pop(0, None)
    if not ultimate:
        raise refusal(
            f"mortality table {name!r} has no ultimate rates", "Add them, with a blank policy_year"
        )
    if not by_policy_year:
        return MortalityTable.from_ages(name, ultimate)
    _refuse_gaps(f"mortality table {name!r}", "policy year", [0, *by_policy_year])
    # Ultimate rates may begin only where the youngest entrant's select period ends.
    younger = {each.age: each.q for each in sorted(rates, key=lambda each: each.policy_year or 0)}
    younger = {age: q for age, q in younger.items() if age < min(ultimate)}
    table = MortalityTable.from_ages(name, younger | ultimate)
    select = np.tile(table.rates, (len(by_policy_year), 1))
    for policy_year, by_age in by_policy_year.items():
        _refuse_gaps(f"policy year {policy_year} of mortality table {name!r}", "age", by_age)
        for age, q in by_age.items():
            if age <= table.last_age - table.is_closed:
                select[policy_year - 1, age - table.first_age] = q
    return MortalityTable(name, table.first_age, table.rates, select)


def _generational(name: str, rates: Sequence[Rate]) -> MortalityTable:
    """Years before an age's first take that year's rate. Years after its last have none."""
    by_age: dict[int, dict[int, float]] = defaultdict(dict)
    for each in rates:
        by_age[each.age][each.year or 0] = each.q
    table = MortalityTable.from_ages(name, {age: q[min(q)] for age, q in by_age.items()})
    years = sorted({each.year or 0 for each in rates})
    by_year = np.tile(table.rates, (years[-1] - years[0] + 1, 1))
    for place in range(len(table.rates) - table.is_closed):
        known = by_age[table.first_age + place]
        _refuse_gaps(f"age {table.first_age + place} of mortality table {name!r}", "year", known)
        by_year[np.array(list(known)) - years[0], place] = list(known.values())
        by_year[max(known) - years[0] + 1 :, place] = np.nan
    first_years = np.array([min(by_age[table.first_age + k]) for k in range(len(table.rates))])
    return MortalityTable(name, table.first_age, table.rates, None, years[0], by_year, first_years)


def _refuse_gaps(subject: str, axis: str, given: Iterable[int]) -> None:
    known = set(given)
    if missing := sorted(set(range(min(known), max(known))) - known):
        raise refusal(
            f"{subject} has no rate at {axis} {listed(missing)}",
            "Fill it in; a missing rate is never read as zero",
        )

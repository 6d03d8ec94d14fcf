"""The actuary's choices, each with its reason, turned into what the methods take."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solvencia.arrays import Floats
from solvencia.errors import InputRefused, Problem, choose_from
from solvencia.nonlife.bootstrap.variants import ENGLAND_VERRALL, VARIANTS
from solvencia.nonlife.development import AVERAGES, LAST_SIGMA_RULES, Selection
from solvencia.nonlife.methods import METHODS, Plan
from solvencia.nonlife.tails import CURVES, MAX_TAIL_YEARS, TailChoice
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, listed

BOOTSTRAP_MEAN = "bootstrap"

_FIELDS = ("origin", "development_months", "option", "number")
_LATEST = re.compile(r"latest(?: ?- ?(\d+))?", re.IGNORECASE)


@dataclass(frozen=True)
class _Form:
    """The sets of fields with which a choice may come, and what those may hold."""

    fields: tuple[str, ...]
    options: tuple[str, ...] = ()
    least: float = 0.0
    most: float = np.inf
    whole: bool = False


_FORMS = {
    "average": _Form(("option",), tuple(AVERAGES)),
    "last_diagonals": _Form(("number",), least=1, whole=True),
    "exclude": _Form(("origin and development_months",)),
    "factor": _Form(("development_months and number",), least=0.01, most=1e6),
    "tail": _Form(("number", "option"), CURVES, least=0.5, most=100),
    "tail_fit_from": _Form(("development_months",)),
    "tail_years": _Form(("number",), least=1, most=MAX_TAIL_YEARS, whole=True),
    "tail_sigma": _Form(("number",)),
    "tail_std_error": _Form(("number",)),
    "last_sigma": _Form(("option",), LAST_SIGMA_RULES),
    "pattern": _Form(("option",), ("whole",)),
    "method": _Form(("option", "origin and option"), (*METHODS, BOOTSTRAP_MEAN)),
    "loss_ratio": _Form(("number", "origin and number"), most=10),
    "simulation": _Form(("option",), VARIANTS),
}
_OF_THE_RESERVE = ("method", "loss_ratio", "simulation")


@dataclass(frozen=True)
class Choice:
    """One row of the table `selections`. A blank `triangle` is the paid one."""

    choice: str
    reason: str
    triangle: str | None = None
    origin: str | None = None
    development_months: int | None = None
    option: str | None = None
    number: float | None = None
    source_row: int | None = None
    file: str | None = None

    @property
    def note(self) -> Note:
        age = self.development_months and f"from {self.development_months} months"
        number = None if self.number is None else f"{self.number:g}"
        words = [
            self.triangle,
            self.choice,
            self.option,
            number,
            self.origin and f"for {self.origin}",
            age,
        ]
        return Note(f"Selected {' '.join(str(each) for each in words if each)}: {self.reason}")


@dataclass(frozen=True)
class Selections:
    """The choices for one segment. Making one refuses those that are malformed or repeated."""

    choices: Sequence[Choice] = ()

    def __post_init__(self) -> None:
        problems = [problem for each in self.choices for problem in _problems(each)]
        subjects = [
            (each.triangle or "paid", each.choice, each.origin, _subject_age(each))
            for each in self.choices
        ]
        problems += [
            _problem(each, "choice", "an earlier row makes the same choice", "Keep one")
            for place, each in enumerate(self.choices)
            if subjects[place] in subjects[:place]
        ]
        problems += [
            _problem(each, "choice", "no tail is selected for this to apply to", "Select one")
            for each in self.choices
            if each.choice.startswith("tail_") and not self.on(each.triangle or "paid", "tail")
        ]
        if problems:
            raise InputRefused(*problems)

    def on(self, triangle: str, choice: str) -> list[Choice]:
        return [
            each
            for each in self.choices
            if (each.triangle or "paid", each.choice) == (triangle, choice)
        ]

    @property
    def variant(self) -> str:
        return self._one("paid", "simulation").option or ENGLAND_VERRALL

    @property
    def takes_bootstrap_mean(self) -> bool:
        return any(each.option == BOOTSTRAP_MEAN for each in self.on("paid", "method"))

    def development(self, name: str, triangle: Triangle) -> Selection:
        """How to develop the triangle that the column `triangle` calls `name`."""
        tail, years = self._one(name, "tail"), self._one(name, "tail_years").number
        last = self._one(name, "last_diagonals").number
        for each in (*self.on(name, "exclude"), *self.on(name, "factor")):
            _require_step(each, triangle)
        return Selection(
            average=self._one(name, "average").option or "volume",
            last_diagonals=int(last) if last else None,
            excluded=frozenset(
                (triangle.labels[_row_of(each, triangle)], each.development_months or 0)
                for each in self.on(name, "exclude")
            ),
            factors={
                each.development_months or 0: each.number or 0.0 for each in self.on(name, "factor")
            },
            tail=TailChoice(
                factor=tail.number,
                curve=tail.option,
                fit_from=self._one(name, "tail_fit_from").development_months or 0,
                years=int(years) if years else None,
                sigma=self._one(name, "tail_sigma").number,
                std_error=self._one(name, "tail_std_error").number,
            ),
            last_sigma=self._one(name, "last_sigma").option or "mack",
        )

    def plan(self, name: str, triangle: Triangle, premiums: Floats) -> Plan:
        """A choice for one origin overrides that for all."""
        methods = np.full(len(premiums), "chain_ladder", dtype=object)
        loss_ratios = np.full(len(premiums), np.nan)
        for choice, values in (("method", methods), ("loss_ratio", loss_ratios)):
            for each in sorted(self.on(name, choice), key=lambda each: each.origin is not None):
                rows = slice(None) if each.origin is None else _row_of(each, triangle)
                values[rows] = each.option or each.number
        methods[methods == BOOTSTRAP_MEAN] = "chain_ladder"
        return Plan(methods.astype(np.str_), premiums, loss_ratios)

    def names_origin(self, triangle: Triangle, row: int) -> bool:
        """Whether a method was chosen for this very origin."""
        chosen = self.on("paid", "method")
        return any(each.origin and _row_of(each, triangle) == row for each in chosen)

    def _one(self, triangle: str, choice: str) -> Choice:
        return next(iter(self.on(triangle, choice)), Choice(choice, ""))


def _subject_age(choice: Choice) -> int | None:
    return None if choice.choice == "tail_fit_from" else choice.development_months


def _problems(choice: Choice) -> list[Problem]:
    form, name, triangle = _FORMS[choice.choice], choice.choice, choice.triangle or "paid"
    given = " and ".join(field for field in _FIELDS if getattr(choice, field) is not None)
    if given not in form.fields:
        remedy = f"Give it {', or '.join(form.fields)}, and nothing else"
        return [_problem(choice, "choice", f"{name} comes with {given or 'nothing'}", remedy)]
    if choice.option is not None and choice.option not in form.options:
        remedy = choose_from(choice.option, form.options)
        return [_problem(choice, "option", f"this is not an option of {name}", remedy)]
    number = choice.number
    if number is not None and (
        not form.least <= number <= form.most or (form.whole and number % 1)
    ):
        kind = "a whole number" if form.whole else "a number"
        remedy = f"Give {kind} from {form.least:g}" + (f" to {form.most:g}" * (form.most < np.inf))
        return [_problem(choice, "number", f"this is out of range for {name}", remedy)]
    for misplaced, where in (
        (name in _OF_THE_RESERVE and triangle.endswith("incurred"), "paid or large_paid"),
        (name == "simulation" and triangle != "paid", "paid"),
        (choice.option == BOOTSTRAP_MEAN and (triangle != "paid" or choice.origin), "paid, whole"),
        (name == "pattern" and not triangle.startswith("large"), "large_paid or large_incurred"),
    ):
        if misplaced:
            return [
                _problem(choice, "triangle", f"this choice is for the triangle {where}", "Move it")
            ]
    return []


def _problem(choice: Choice, column: str, reason: str, remedy: str) -> Problem:
    value = getattr(choice, column)
    if choice.source_row is None:
        return Problem(reason, remedy, "the options", value=str(value))
    return Problem(reason, remedy, choice.file, choice.source_row, column, value and str(value))


def _row_of(choice: Choice, triangle: Triangle) -> int:
    if relative := _LATEST.fullmatch(choice.origin or ""):
        origin: int | None = int(triangle.origins[-1]) - int(relative[1] or 0)
    else:
        origin = triangle.grain.origin_named(choice.origin or "")
    rows = np.flatnonzero(triangle.origins == origin)
    if not len(rows):
        remedy = f"Name one from {triangle.labels[0]} to {triangle.labels[-1]}, or `latest`"
        raise InputRefused(_problem(choice, "origin", "the triangle has no such origin", remedy))
    return int(rows[0])


def _require_step(choice: Choice, triangle: Triangle) -> None:
    if choice.development_months not in (starts := triangle.ages[:-1].tolist()):
        reason, remedy = (
            "no step starts at this age",
            f"They start at {listed(starts)} months; each date can have selections of its own",
        )
        raise InputRefused(_problem(choice, "development_months", reason, remedy))

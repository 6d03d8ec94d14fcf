"""What an explanation is made of. Amounts are in the run's reporting currency."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from solvencia.capital.tree import Charge

MOST_CONTRIBUTORS = 10

Value = float | str | bool | Sequence[float] | Sequence[str]


@dataclass(frozen=True)
class Term:
    """A part or a contributor. `net` is as for its figure, and None where there is none."""

    name: str
    amount: float
    net: float | None = None
    detail: str = ""

    @classmethod
    def of(cls, name: str, charge: Charge, detail: str = "") -> "Term":
        return cls(name, charge.gross + 0.0, charge.net + 0.0, detail)

    @classmethod
    def flat(cls, name: str, amount: float, detail: str = "") -> "Term":
        """A charge that no discretionary benefit absorbs."""
        return cls.of(name, Charge.of(float(amount)), detail)

    @property
    def charge(self) -> Charge:
        return Charge(self.amount, self.amount if self.net is None else self.net)


@dataclass(frozen=True)
class Contributors:
    """`meaning` says what each amount is. `adds_up_to` names the parts whose sum the rows have,
    and is empty if they add up to none."""

    by: str
    meaning: str
    rows: Sequence[Term]
    adds_up_to: Sequence[str] = ()

    def largest(self) -> "Contributors":
        """With the others in one last row, if their sum means something."""
        rows = sorted(nonzero(self.rows), key=lambda each: (-abs(each.amount), each.name))
        shown, others = rows[:MOST_CONTRIBUTORS], rows[MOST_CONTRIBUTORS:]
        if others and self.adds_up_to:
            shown.append(others[0] if len(others) == 1 else total(f"{len(others)} others", others))
        return replace(self, rows=shown)


@dataclass(frozen=True)
class Parameter:
    """`source` is the article of the rule set, or the setting or table of the run."""

    name: str
    value: Value
    source: str
    unverified: str | None = None


@dataclass(frozen=True)
class Working:
    """How one figure is arrived at."""

    parts: Sequence[Term]
    contributors: Sequence[Contributors] = ()
    parameters: Sequence[Parameter] = ()
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class SuppliedItem:
    member: str
    kind: str
    target: str
    line: str | None
    amount: float
    author: str
    reason: str
    expires: date


@dataclass(frozen=True)
class InputFile:
    entity: str
    kind: str
    table: str
    source: str
    sha256: str


@dataclass(frozen=True)
class RunStamp:
    """`role` is `explained`, `member`, `packaged` or `year_end`. A package tells no seed."""

    entity: str
    role: str
    run_id: str
    code_version: str
    seed: int | None


@dataclass(frozen=True)
class Explanation:
    figure: str
    entity: str
    valuation_date: date
    rules: str
    basis: str
    what_if: str
    currency: str
    amount: float
    net: float | None
    net_of: str | None
    status: str
    formula: str
    article: str
    parameters: Sequence[Parameter]
    parts: Sequence[Term]
    contributors: Sequence[Contributors]
    supplied: Sequence[SuppliedItem]
    runs: Sequence[RunStamp]
    inputs: Sequence[InputFile]
    remarks: Sequence[str] = field(default=())
    warnings: Sequence[str] = field(default=())


def total(name: str, terms: Iterable[Term], detail: str = "") -> Term:
    listed = list(terms)
    nets = [each.net for each in listed if each.net is not None]
    net = math.fsum(nets) if len(nets) == len(listed) else None
    return Term(name, math.fsum(each.amount for each in listed), net, detail)


def merged(terms: Iterable[Term]) -> list[Term]:
    """One for each name."""
    by_name = defaultdict(list)
    for each in terms:
        by_name[each.name].append(each)
    return [total(name, own) for name, own in by_name.items()]


def nonzero(terms: Iterable[Term]) -> list[Term]:
    return [each for each in terms if each.amount or each.net]


def names(terms: Iterable[Term]) -> list[str]:
    return [each.name for each in terms]


def up_to(name: str, result: Charge, terms: Sequence[Term], detail: str = "") -> list[Term]:
    """The terms, and then what a rule such as a floor changes of their sum, if anything."""
    so_far = total("", terms).charge
    change = Term(name, result.gross - so_far.gross, result.net - so_far.net, detail)
    return [*terms] if add_up(terms, Term.of("", result)) else [*terms, change]


def add_up(terms: Sequence[Term], whole: Term) -> bool:
    """To the rounding of floating point. A net amount counts where both sides have one."""
    summed = total("", terms)
    slack = 1e-10 * math.fsum([1.0, *(abs(each.amount) + abs(each.net or 0) for each in terms)])
    gaps = [summed.amount - whole.amount]
    if summed.net is not None and whole.net is not None:
        gaps.append(summed.net - whole.net)
    return all(abs(each) <= slack for each in gaps)

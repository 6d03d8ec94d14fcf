"""Whether a waiver lets a failure pass."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Literal

from solvencia.contracts import contracts
from solvencia.errors import Problem
from solvencia.intake.failures import Failure
from solvencia.intake.findings import FILE

Cover = Literal["provision", "gross_up"]


@dataclass(frozen=True)
class Waiver:
    """A row of `waivers`."""

    source_file: str
    source_row: int
    check: str
    author: str
    reason: str
    expires: date
    max_rows: int | None
    max_amount: float | None
    gross_up: Literal["rows", "amount"] | None

    @property
    def table(self) -> str:
        return self.check.partition(".")[0]

    def problem(self, column: str, reason: str, remedy: str) -> Problem:
        return Problem(reason, remedy, self.source_file, self.source_row, column)


@dataclass(frozen=True)
class Waivers:
    """Those in force, by check. `provided` are the checks for which a provision is supplied, and
    `of_totals` those that judge whole tables."""

    by_check: Mapping[str, Waiver]
    provided: frozenset[str]
    of_totals: frozenset[str]

    def sets_aside(self, failure: Failure) -> bool:
        """The rows of a warning stay, and a total has none of its own."""
        return failure.severity == "critical" and failure.check not in self.of_totals

    def allows(self, failure: Failure) -> bool:
        return failure.check in self.by_check and not any(self.objections(failure))

    def cover(self, failure: Failure) -> Cover | None:
        if not self.sets_aside(failure):
            return None
        if failure.check in self.provided:
            return "provision"
        return "gross_up" if self.by_check[failure.check].gross_up else None

    def objections(self, failure: Failure) -> Iterator[Problem]:
        waiver = self.by_check[failure.check]
        for column, reason, remedy in (
            *self._over_limits(waiver, failure),
            *(self._against_setting_aside(waiver, failure) if self.sets_aside(failure) else ()),
        ):
            yield waiver.problem(column, f"{failure.check} is not waived: {reason}", remedy)

    def _over_limits(self, waiver: Waiver, failure: Failure) -> Iterator[tuple[str, str, str]]:
        again = "Mend the data, or have the limit raised"
        if failure.check in self.of_totals and waiver.max_amount is None:
            reason = f"it is of totals, which are out by {failure.amount:,.2f}"
            yield "max_amount", reason, "Give the largest difference that is accepted"
        if waiver.max_rows is not None and failure.findings > waiver.max_rows:
            reason = f"{failure.findings:,} fail, and the limit is {waiver.max_rows:,}"
            yield "max_rows", reason, again
        if waiver.max_amount is not None and failure.amount > waiver.max_amount:
            reason = (
                f"it amounts to {failure.amount:,.2f}, and the limit is {waiver.max_amount:,.2f}"
            )
            yield "max_amount", reason, again
        elif waiver.max_amount is not None and failure.with_no_amount:
            yield "max_amount", "some of its rows show no amount", "Limit the rows alone"

    def _against_setting_aside(
        self, waiver: Waiver, failure: Failure
    ) -> Iterator[tuple[str, str, str]]:
        table, is_provided = contracts("inputs").get(failure.table), failure.check in self.provided
        supply = "a provision in `supplied` whose `waiver` is this check"
        if table is None or failure.with_no_row or failure.check.endswith(f".{FILE}"):
            yield "check", "the fault is not one of single rows", "Mend it"
        elif table.set_aside == "never":
            yield "check", f"no row of {table.name} can be left out", "Mend it"
        elif table.set_aside == "with_cover" and is_provided == bool(waiver.gross_up):
            reason = "its rows are liabilities, which need one thing to stand for them"
            yield "gross_up", reason, f"Give either a gross_up or {supply}"
        elif waiver.gross_up and failure.with_no_weight:
            yield "gross_up", "the count of some of its rows cannot be read", f"Give {supply}"
        elif waiver.gross_up == "amount" and failure.with_no_amount:
            yield "gross_up", "some of its rows show no amount", "Gross up by rows"
        elif (
            table.name == "assets"
            and (failure.negative or failure.with_no_amount)
            and not is_provided
        ):
            yield (
                "check",
                "a holding with no positive value may be a liability",
                f"Add {supply}",
            )

"""Options that `triangle`, `reserve` and `backtest` share."""

import calendar
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import date
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import click

from solvencia.cli import options
from solvencia.limits import MAX_REPLICATES, MIN_REPLICATES, RESERVING_METHODS

if TYPE_CHECKING:
    from solvencia.engine import Engine
    from solvencia.nonlife.selections import Choice
    from solvencia.settings.model import EngineKind
    from solvencia.settings.reading import Files
    from solvencia.stages.single.triangles import Reading

Command = TypeVar("Command", bound=Callable[..., Any])
Options = TypeVar("Options")

GRAINS = click.Choice(["year", "quarter", "month"])
METHODS = click.Choice([name.replace("_", "-") for name in RESERVING_METHODS])


def together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def take(kind: type[Options], given: dict[str, Any]) -> Options:
    """The options that are fields of a dataclass."""
    return kind(**{each.name: given[each.name] for each in fields(kind)})  # type: ignore[arg-type]


def plain(name: str) -> str:
    return name.replace("-", "_")


def _year_end(_context: click.Context, _option: click.Parameter, text: str) -> tuple[int, int]:
    """The month and the day, with 31 for the last day of any month."""
    match = re.fullmatch(r"(0?[1-9]|1[0-2])-(\d\d?)", text)
    month, day = (int(match[1]), int(match[2])) if match else (1, 0)
    if not 1 <= day <= calendar.monthrange(2000, month)[1]:
        raise click.BadParameter("write the month and the day, as 12-31")
    return month, 31 if day >= calendar.monthrange(2001, month)[1] else day


file_options = together(
    click.option(
        "--year-end",
        default="12-31",
        show_default=True,
        callback=_year_end,
        metavar="MM-DD",
        help="The last day of the financial year.",
    ),
    options.decimal_mark,
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy"]), help="For dates such as 03/04/2025."
    ),
    click.option(
        "--first-year",
        type=click.IntRange(1800, 2200),
        metavar="YYYY",
        help="Years of two digits fall in the hundred from this one.",
    ),
)


@dataclass(frozen=True)
class FileOptions:
    year_end: tuple[int, int]
    decimal_mark: Literal[".", ","] | None
    date_order: Literal["dmy", "mdy"] | None
    first_year: int | None

    @property
    def files(self) -> "Files":
        from solvencia.settings.reading import Files

        return Files(
            decimal_mark=self.decimal_mark, date_order=self.date_order, first_year=self.first_year
        )


reading_options = together(
    click.option(
        "--cumulative/--incremental",
        default=None,
        help="What the amounts are, unless their column's name starts with that word.",
    ),
    click.option("--value", metavar="COLUMN", help="The amounts, where there are several."),
    click.option("--incurred", metavar="COLUMN", help="Incurred amounts, beside the paid ones."),
    click.option("--premium", metavar="COLUMN", help="Each origin's earned premium."),
    click.option("--by", multiple=True, metavar="COLUMN", help="Tells triangles apart."),
    click.option(
        "--development-unit",
        type=GRAINS,
        help="What development counts. [default: as the triangle's shape shows]",
    ),
    options.valuation_date,
    file_options,
)


@dataclass(frozen=True)
class ReadingOptions(FileOptions):
    cumulative: bool | None
    value: str | None
    incurred: str | None
    premium: str | None
    by: tuple[str, ...]
    development_unit: str | None
    day: date | None

    @property
    def reading(self) -> "Reading":
        from solvencia.intake.triangle_file import TriangleColumns
        from solvencia.stages.single.triangles import Reading

        by = tuple(name for names in self.by for name in names.split(","))
        columns = TriangleColumns(
            self.value, self.cumulative, self.incurred, self.premium, by, self.development_unit
        )
        return Reading(columns, self.files, self.year_end[0])

    @property
    def valuation(self) -> int | None:
        from solvencia.months import is_month_end
        from solvencia.nonlife.periods import month_of

        if self.day and not is_month_end(self.day) and self.day.day != self.year_end[1]:
            raise click.UsageError("--date must be the last day of a month.")
        return month_of(self.day) if self.day else None


def _tail(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> float | str | None:
    try:
        return text and float(text)
    except ValueError:
        return text


method_options = together(
    click.option("--loss-ratio", type=float, metavar="X", help="Expected, for bf; 0.7 is 70%."),
    click.option(
        "--average",
        type=click.Choice(["volume", "simple", "regression"]),
        help="Of the link ratios. [default: volume]",
    ),
    click.option(
        "--last-diagonals", type=int, metavar="N", help="Average only each step's last N."
    ),
    click.option(
        "--tail", callback=_tail, metavar="T", help="A factor, exponential or inverse-power."
    ),
    click.option(
        "--last-sigma",
        type=click.Choice(["mack", "log-linear"]),
        help="How the last step's is found. [default: mack]",
    ),
    click.option(
        "--law",
        type=click.Choice(["lognormal", "lognormal-ultimate", "normal"]),
        default="lognormal",
        show_default=True,
        help="For the quantiles of mack and odp.",
    ),
    click.option(
        "--replicates",
        type=click.IntRange(MIN_REPLICATES, MAX_REPLICATES),
        default=10_000,
        show_default=True,
        metavar="N",
        help="Of a bootstrap.",
    ),
    click.option(
        "--seed",
        type=click.IntRange(min=0),
        default=0,
        show_default=True,
        metavar="S",
        help="Of its draws.",
    ),
    click.option("--engine", type=options.ENGINES, help="Where a bootstrap runs. [default: local]"),
    options.master,
)


@dataclass(frozen=True)
class MethodOptions:
    loss_ratio: float | None
    average: str | None
    last_diagonals: int | None
    tail: float | str | None
    last_sigma: str | None
    law: str
    replicates: int
    seed: int
    engine: "EngineKind | None"
    master: str | None

    @property
    def choices(self) -> "tuple[Choice, ...]":
        from solvencia.stages.single.request import option_choices

        names = ("loss_ratio", "average", "last_diagonals", "tail", "last_sigma")
        return option_choices(**{name: getattr(self, name) for name in names})

    def open_engine(self) -> "Engine":
        from solvencia.engine import engine_settings, open_engine
        from solvencia.settings.model import EngineSettings

        return open_engine(engine_settings(EngineSettings(kind="local"), self.engine, self.master))

    def require_columns(self, method: str, columns: ReadingOptions) -> None:
        """For a method that rests on more than the triangle."""
        on_premium = method.endswith(("bf", "cape-cod", "loss-ratio"))
        for needed, given, option in (
            (on_premium, columns.premium, "--premium"),
            (method.startswith("incurred"), columns.incurred, "--incurred"),
        ):
            if needed and not given:
                raise click.UsageError(f"The method {method} needs {option}.")

"""`mortality`."""

import re
from pathlib import Path
from typing import Literal

import click

from solvencia.cli import options
from solvencia.cli.show import print_notes, print_rows


def _span(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"([0-9]{1,4})-([0-9]{1,4})", text)):
        raise click.BadParameter("write the first and the last, as 50-100")
    return int(match[1]), int(match[2])


@click.command()
@click.argument("file", type=options.FILE)
@click.option(
    "--model",
    type=click.Choice(["lee-carter", "heligman-pollard"]),
    default="lee-carter",
    show_default=True,
    help="The law that is fitted.",
)
@click.option("--ages", callback=_span, metavar="FIRST-LAST", help="To fit. [default: all]")
@click.option("--years", callback=_span, metavar="FIRST-LAST", help="To fit. [default: all]")
@click.option(
    "--exposure",
    type=click.Choice(["central", "initial"]),
    default="central",
    show_default=True,
    help="Years lived, or lives at the start of the year.",
)
@click.option("--smooth", is_flag=True, help="Smooth Lee-Carter's a and b over age.")
@click.option(
    "--to-year",
    type=click.IntRange(1700, 2400),
    metavar="YEAR",
    help="The last year that is projected. [default: 140 years on]",
)
@click.option(
    "--last-age",
    type=click.IntRange(76, 130),
    default=120,
    show_default=True,
    metavar="AGE",
    help="The age of certain death.",
)
@click.option("--open", "is_open", is_flag=True, help="End the table at the last fitted age.")
@click.option("--table", "name", metavar="NAME", help="The table's name. [default: the file's]")
@click.option("--born", type=int, metavar="YEAR", help="Print only this generation's rates.")
@options.view("rates", "parameters")
@options.decimal_mark
@options.output_format
def mortality(
    file: Path,
    model: Literal["lee-carter", "heligman-pollard"],
    ages: tuple[int, int] | None,
    years: tuple[int, int] | None,
    exposure: str,
    smooth: bool,
    to_year: int | None,
    last_age: int,
    is_open: bool,
    name: str | None,
    born: int | None,
    view: str,
    decimal_mark: Literal[".", ","] | None,
    style: str,
) -> None:
    """Fit and project mortality from FILE's columns year, age, deaths and exposure.

    With --format csv, the output is a generational table for the folder assumptions/mortality.
    """
    from solvencia.settings.reading import Files
    from solvencia.stages.single.mortality import FitRequest, Parameter, fit_mortality

    if smooth and model != "lee-carter":
        raise click.UsageError("--smooth is for Lee-Carter.")
    request = FitRequest(
        model, ages, years, exposure == "central", smooth, to_year, None if is_open else last_age
    )
    fitted = fit_mortality(file, request, Files(decimal_mark=decimal_mark))
    if view == "parameters":
        rows = [each._asdict() for each in fitted.parameters]
        print_rows(dict.fromkeys(Parameter._fields), rows, style)
    else:
        rows = [
            {"table": name or file.stem, "age": age, "year": year, "q": q}
            for year, by_age in enumerate(fitted.rates.tolist(), start=fitted.first_year)
            for age, q in enumerate(by_age, start=fitted.first_age)
            if born in (None, year - age)
        ]
        if not rows:
            raise click.UsageError(f"The table has no rates for those born in {born}.")
        print_rows(dict.fromkeys(rows[0]), rows, style)
    print_notes(note.text for note in fitted.notes)

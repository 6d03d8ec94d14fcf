"""`triangle`."""

from datetime import date
from pathlib import Path
from typing import Any

import click

from solvencia.cli import options
from solvencia.cli.show import print_notes, print_rows
from solvencia.cli.triangle_options import GRAINS, FileOptions, file_options, take

_COLUMNS = {"origin": None, "development": None, "incremental": "amount", "observed": None}


@click.command()
@click.argument("file", type=options.FILE)
@click.option(
    "--origin-grain",
    type=GRAINS,
    default="year",
    show_default=True,
    help="The length of an origin period.",
)
@click.option(
    "--development-grain",
    type=GRAINS,
    help="That of a development period. [default: that of the origins]",
)
@options.valuation_date
@click.option(
    "--observed-from",
    callback=options.as_date,
    metavar="YYYY-MM-DD",
    help="The day from which the file has every payment.",
)
@click.option(
    "--origin-date",
    default="accident_date",
    show_default=True,
    metavar="COLUMN",
    help="The dates that decide the origin.",
)
@click.option(
    "--payment-date",
    default="payment_date",
    show_default=True,
    metavar="COLUMN",
    help="Those that decide the development.",
)
@click.option(
    "--value",
    default="amount",
    show_default=True,
    metavar="COLUMN",
    help="The amounts that are summed.",
)
@file_options
@options.output_format
def triangle(
    file: Path,
    origin_grain: str,
    development_grain: str | None,
    day: date | None,
    observed_from: date | None,
    origin_date: str,
    payment_date: str,
    value: str,
    style: str,
    **given: Any,
) -> None:
    """Sum a file of payments into rows of origin, development in months, and increment."""
    from solvencia.nonlife.periods import GRAINS as MONTHS
    from solvencia.stages.single.payments import TriangleRequest, triangle_rows

    file_options = take(FileOptions, given)
    request = TriangleRequest(
        MONTHS[origin_grain],
        MONTHS[development_grain or origin_grain],
        *file_options.year_end,
        valuation_date=day,
        observed_from=observed_from,
        origin_column=origin_date,
        date_column=payment_date,
        value_column=value,
    )
    rows, notes = triangle_rows(file, request, file_options.files)
    print_rows(_COLUMNS, map(vars, rows), style)
    print_notes(note.text for note in notes)

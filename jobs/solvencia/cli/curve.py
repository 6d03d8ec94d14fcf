"""`curve`."""

from datetime import date
from pathlib import Path
from typing import Literal

import click

from solvencia.cli import options
from solvencia.cli.show import print_notes, print_rows


@click.command()
@click.argument("file", type=options.FILE)
@click.option("--currency", required=True, metavar="CODE", help="Such as EUR.")
@click.option("--va", is_flag=True, help="With the volatility adjustment.")
@click.option(
    "--own-va",
    type=click.FloatRange(-0.02, 0.05),
    help="With this adjustment, as a decimal. The rules of 2027 have no other.",
)
@click.option("--shock", type=click.Choice(["up", "down"]), help="Under the interest shock.")
@options.rules
@options.valuation_date
@click.option("--extrapolate", is_flag=True, help="Extrapolate anew, and search for alpha.")
@click.option("--ufr", type=click.FloatRange(0, 0.1), help="Do so to this UFR, as a decimal.")
@click.option("--last-liquid-point", type=click.IntRange(1, 149), help="Do so from this year.")
@click.option("--liquid-rates", type=options.FILE, help="That table, for the rules of 2027.")
@click.option("--phase-in", is_flag=True, help="With the alpha of the phasing in from 2027.")
@options.decimal_mark
@options.output_format
def curve(
    file: Path,
    currency: str,
    va: bool,
    own_va: float | None,
    shock: Literal["up", "down"] | None,
    rules: str | None,
    day: date | None,
    extrapolate: bool,
    ufr: float | None,
    last_liquid_point: int | None,
    liquid_rates: Path | None,
    phase_in: bool,
    decimal_mark: Literal[".", ","] | None,
    style: str,
) -> None:
    """Print a currency's annually compounded spot rates.

    FILE is EIOPA's monthly workbook or archive, or a table with the columns of `curves`.
    """
    from solvencia.settings.reading import Files
    from solvencia.stages.single.curve import CurveRequest, curve_from_file

    request = CurveRequest(
        currency=currency.upper(),
        day=day,
        rules=rules,
        adjusted=va,
        own_adjustment=own_va,
        shock=shock,
        extrapolate=extrapolate,
        ufr=ufr,
        last_liquid_point=last_liquid_point,
        liquid_rates=liquid_rates,
        phased_in=phase_in,
        files=Files(decimal_mark=decimal_mark),
    )
    built, notes = curve_from_file(file, request)
    rows = [
        {"maturity": year, "rate": rate}
        for year, rate in enumerate(built.spot_rates.tolist(), start=1)
    ]
    print_rows({"maturity": None, "rate": None}, rows, style)
    print_notes(f"{'warning: ' * (each.level == 'warning')}{each.text}" for each in notes)

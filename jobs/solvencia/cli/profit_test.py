"""`profit-test`."""

import math
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, Literal

import click

from solvencia.cli import options
from solvencia.cli.show import print_notes, print_rows


def _share(name: str, default: float, most: float, text: str) -> Callable[[Any], Any]:
    kind = click.FloatRange(0, most)
    return click.option(name, type=kind, default=default, show_default=True, help=text)


@click.command("profit-test")
@click.argument("policies", type=options.FILE)
@click.option("--curve", type=options.FILE, required=True, help="As for the command curve.")
@click.option("--currency", default="EUR", show_default=True, metavar="CODE", help="Of the curve.")
@click.option("--mortality", type=options.FILE, required=True, help="Rates by age.")
@click.option("--table", metavar="NAME", help="Which of that file's tables.")
@click.option("--spread", type=click.FloatRange(-0.02, 0.2), help="The bonds', over the curve.")
@click.option("--spreads", type=options.FILE, help="Or rows of maturity and spread.")
@click.option(
    "--credit-quality-step",
    "step",
    type=click.Choice([*"0123456", "sovereign"]),
    required=True,
    help="The bonds'; a sovereign bears no spread charge.",
)
@_share("--margin", 0.0, 0.1, "Kept from the bonds' yield.")
@_share("--commission-rate", 0.0, 0.5, "Of the premium.")
@_share("--lapse-rate", 0.0, 0.9, "In each year.")
@_share("--surrender-share", 1.0, 1.0, "Of the bond's value, paid on surrender.")
@_share("--recovery", 0.4, 1.0, "Of the nominal, in the expected bond flows.")
@options.view("totals", "policies", "years")
@options.valuation_date
@options.rules
@options.decimal_mark
@options.output_format
def profit_test(
    policies: Path,
    curve: Path,
    currency: str,
    mortality: Path,
    table: str | None,
    spread: float | None,
    spreads: Path | None,
    step: str,
    view: str,
    day: date | None,
    rules: str | None,
    decimal_mark: Literal[".", ","] | None,
    style: str,
    **terms: float,
) -> None:
    """Price single-premium endowments, and give their profits and market SCR.

    POLICIES has rows of policy_id, age, premium and term. Rates are decimals.
    """
    from solvencia.life.profit_test import Terms
    from solvencia.reports import profits
    from solvencia.settings.reading import Files
    from solvencia.stages.single.curve import CurveRequest
    from solvencia.stages.single.profit_test import ProfitRequest, run_profit_test

    if (over := spreads or spread) is None or (spreads and spread is not None):
        raise click.UsageError("Give either --spread or --spreads.")
    if any(map(math.isnan, (spread or 0.0, *terms.values()))):
        raise click.UsageError("A rate is a decimal, such as 0.01.")
    wanted = CurveRequest(currency.upper(), day, rules, files=Files(decimal_mark=decimal_mark))
    quality = int(step) if step.isdigit() else None
    terms["commission"] = terms.pop("commission_rate")
    test = run_profit_test(
        ProfitRequest(policies, curve, wanted, mortality, table, over, quality, Terms(**terms))
    )
    views = {"totals": profits.summary, "policies": profits.by_policy, "years": profits.by_year}
    shown = views[view](test)
    print_rows(shown.units, shown.rows, style)
    print_notes(each.text for each in test.notes)

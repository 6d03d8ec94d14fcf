"""`alm`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from solvencia.cli import options
from solvencia.cli.show import print_notes, print_published, print_rows

if TYPE_CHECKING:
    from solvencia.reports.published import Selection
    from solvencia.settings.workspace import Workspace

_VIEWS = {
    "durations": "durations",
    "key-rates": "key_rates",
    "gaps": "cash_flow_gaps",
    "tests": "alm_tests",
    "limits": "alm_limits",
}
_SUMMARY = ("durations", "tests", "limits")


@click.command()
@click.argument("view", type=click.Choice(list(_VIEWS)), required=False)
@options.selection
@click.option("--match", type=options.FILE, metavar="BONDS", help="Find the cheapest match.")
@click.option(
    "--immunise", type=options.FILE, metavar="BONDS", help="Or the cheapest immunisation."
)
@click.option("--portfolio", metavar="NAME", help="Whose liabilities. [default: general]")
@click.option(
    "--currency", metavar="CODE", help="Of those liabilities. [default: the subsidiary's]"
)
@options.output_format
def alm(
    view: str | None,
    workspace: "Workspace",
    selection: "Selection",
    match: Path | None,
    immunise: Path | None,
    portfolio: str | None,
    currency: str | None,
    style: str,
) -> None:
    """Show assets against liabilities, or find the cheapest bonds to cover them.

    With no view it prints durations, tests and limits. BONDS has the columns bond_id, dirty_price
    (per 100), coupon_rate, coupons_per_year and maturity_date, and may have currency and
    most_nominal.
    """
    if sum(each is not None for each in (view, match, immunise)) > 1:
        raise click.UsageError("Give one of a view, --match and --immunise.")
    if bonds := match or immunise:
        from solvencia.reports.portfolios import Request, cheapest_portfolio

        request = Request(
            bonds, "matching" if match else "immunisation", portfolio or "general", currency
        )
        bought, notes = cheapest_portfolio(workspace, selection, request)
        print_rows(
            {"bond_id": None, "nominal": "amount", "cost": "amount"}, map(vars, bought), style
        )
        print_notes(each.text for each in notes)
        return
    if portfolio or currency:
        raise click.UsageError("--portfolio and --currency go with --match or --immunise.")
    if not view and style != "table":
        raise click.UsageError(f"Name one view for --format {style}: {', '.join(_VIEWS)}.")
    for name in [view] if view else _SUMMARY:
        print_published(_VIEWS[name], workspace, selection, style)

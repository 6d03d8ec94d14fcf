"""`aggregate`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import click

from solvencia.cli import options
from solvencia.cli.show import print_notes, print_rows


@click.command()
@click.argument("file", type=options.FILE)
@click.option("--rules", metavar="NAME", help="The rule set. [default: that in force today]")
@options.decimal_mark
@options.output_format
def aggregate(
    file: Path, rules: str | None, decimal_mark: Literal[".", ","] | None, style: str
) -> None:
    """Aggregate charges up to the SCR, to re-perform a filing.

    FILE has rows of module and amount, or of module, gross and net, at any depth of the tree.
    """
    from solvencia.rules import choose_rules
    from solvencia.settings.reading import Files
    from solvencia.stages.single.aggregate import aggregate_file

    law = choose_rules(datetime.now(UTC).date(), rules)
    result = aggregate_file(file, law, Files(decimal_mark=decimal_mark))
    columns = {"gross": "gross", "net": "net"} if result.has_net else {"amount": "gross"}
    rows = [
        {"module": module} | {column: getattr(charge, name) for column, name in columns.items()}
        for module, charge in result.modules.items()
    ]
    print_rows({"module": None} | dict.fromkeys(columns, "amount"), rows, style)
    print_notes([f"Under the {law.name} rules.", *(each.text for each in result.notes)])

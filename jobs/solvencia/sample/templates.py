"""A workspace with settings and header-only files for the tables that a company needs."""

import re
from datetime import date, timedelta
from pathlib import Path

from solvencia.contracts import contracts
from solvencia.errors import UsageError
from solvencia.months import is_month_end
from solvencia.settings.workspace import SETTINGS_FILE, Workspace

_ID = "insurer"
# Optional, since another table or the lack of a risk can stand for them, but few do without.
_USUAL = ("balance_items", "catastrophe_exposures", "lapses", "symmetric_adjustment", "triangles")

_ENTITIES = """\
[group]
id = "group"
name = ""
currency = "{currency}"

# One such table for each subsidiary. Its id names its folder under inputs/<date>/.
[subsidiaries.{id}]
name = ""
kind = "{kind}"  # life, non_life, composite, holding, ancillary or financial
currency = "{currency}"
# tax_rate = 0.25
# owners.holding = 0.8  # the member that owns it, and its share
"""

_METHODS = """
[reserving]
replicates = 10_000
seed = 0

[lake]
uri = "lake"

[engine]
kind = "auto"  # Spark where Java is found, or else in process
master = "local[*]"
"""


def last_quarter_end(today: date) -> date:
    return date(today.year, (today.month - 1) // 3 * 3 + 1, 1) - timedelta(days=1)


def write_templates(
    folder: Path, day: date, kind: str, currency: str, *, all_tables: bool = False
) -> list[Path]:
    """The files that it writes, within the folder."""
    if not is_month_end(day):
        raise UsageError(f"A close is made at a month's last day, which {day} is not.")
    if not re.fullmatch("[A-Z]{3}", currency):
        raise UsageError("Give the currency's ISO 4217 code, such as EUR.")
    write_settings(folder, _ENTITIES.format(id=_ID, kind=kind, currency=currency))
    member, inputs = Workspace.open(folder).settings.subsidiaries[_ID], Path("inputs", str(day))
    places = {
        "market": inputs / "market",
        "entity": inputs / _ID,
        "assumptions": Path("assumptions"),
    }
    # The MCR's absolute floor is in euros.
    usual = _USUAL if currency == "EUR" else (*_USUAL, "exchange_rates")
    written = []
    for table in contracts("inputs").values():
        business = "non_life" if table.name == "catastrophe_exposures" else table.business
        is_needed = table.name in usual or not table.optional
        is_needed &= table.name != "solo_figures" and (not business or member.writes(business))
        if all_tables or is_needed:
            written.append(path := places[table.place] / f"{table.name}.csv")
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(",".join(table.names) + "\n")
    return sorted(written)


def write_settings(folder: Path, entities: str) -> None:
    """Start a workspace, where that overwrites nothing."""
    if folder.is_file():
        raise UsageError(f"{folder} is a file. Choose a folder.")
    if taken := [
        name for name in (SETTINGS_FILE, "inputs", "assumptions") if (folder / name).exists()
    ]:
        raise UsageError(f"{folder} already holds {taken[0]}. Choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / SETTINGS_FILE).write_text(entities + _METHODS, encoding="utf-8")

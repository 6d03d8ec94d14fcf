"""A workspace with settings and a header-only file for every input table."""

from datetime import date, timedelta
from pathlib import Path

from solvencia.contracts import contracts
from solvencia.errors import UsageError
from solvencia.settings.workspace import SETTINGS_FILE

_ENTITIES = """\
[group]
id = "group"
name = ""
currency = "EUR"

# One such table for each subsidiary. Its id names its folder under inputs/<date>/.
[subsidiaries.insurer]
name = ""
kind = "composite"  # life, non_life, composite, holding, ancillary or financial
currency = "EUR"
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


def write_templates(folder: Path, today: date) -> None:
    """Templates for the last quarter end before `today`."""
    write_settings(folder, _ENTITIES)
    quarter_end = date(today.year, (today.month - 1) // 3 * 3 + 1, 1) - timedelta(days=1)
    inputs = folder / "inputs" / quarter_end.isoformat()
    places = {
        "market": inputs / "market",
        "entity": inputs / "insurer",
        "assumptions": folder / "assumptions",
    }
    for table in contracts("inputs").values():
        places[table.place].mkdir(parents=True, exist_ok=True)
        (places[table.place] / f"{table.name}.csv").write_text(",".join(table.names) + "\n")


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

"""Reads what `export` wrote, as a user's program would."""

import csv
from pathlib import Path


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class Exported:
    """By `"S.02.01 R0500/C0010"`: a number, a text, or None for a cell that is not known."""

    def __init__(self, group, *arguments):
        result = group.command("export", *arguments)
        assert result.exit_code == 0, result.output
        self.warnings = result.stderr.splitlines()
        self.paths = [Path(each) for each in result.stdout.splitlines()]
        self.folder = self.paths[0].parent

    def cells(self, entity, sheet=""):
        """Of S.19.01, those of the sheets with this text in their keys."""
        return {
            f"{row['template']} {row['row']}/{row['column']}": _value(row["value"])
            for row in rows_of(self.folder / f"{entity}.csv")
            if not row["sheet"] or sheet in row["sheet"]
        }

    def validations(self, entity):
        return rows_of(self.folder / f"{entity}.validations.csv")


def _value(text):
    try:
        return float(text) if text else None
    except ValueError:
        return text

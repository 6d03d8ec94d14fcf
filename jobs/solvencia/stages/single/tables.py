"""Reads a small table that a command is given."""

from pathlib import Path

import pyarrow as pa

from solvencia.contracts import Contract
from solvencia.intake.deliveries import open_delivery
from solvencia.intake.findings import Findings
from solvencia.intake.keys import flag_repeated_keys
from solvencia.intake.reader import TableReader
from solvencia.intake.sheet import SourceFile
from solvencia.settings.reading import Files


def read_whole(file: Path, table: Contract, files: Files) -> tuple[pa.Table, Findings]:
    """With repeated keys flagged, for the caller to add its own findings and refuse."""
    reader = TableReader(open_delivery(SourceFile(file, str(file)), table), table, files)
    rows = reader.read_all()
    flag_repeated_keys(rows, table.key, reader.findings)
    return rows, reader.findings

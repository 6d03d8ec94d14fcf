"""Columns that name origin periods."""

import numpy as np
import pyarrow as pa

from solvencia.intake.findings import Findings
from solvencia.nonlife.periods import read_origin
from solvencia.stages.columns import texts


def flag_unreadable_origins(rows: pa.Table, column: str, findings: Findings) -> None:
    labels = texts(rows, column)
    unreadable = [label for label in np.unique(labels).tolist() if label and not read_origin(label)]
    findings.flag(
        rows,
        np.isin(labels, unreadable),
        column,
        "this is not an origin",
        "Write a year, quarter or month as 2024, 2024Q3 or 2024-07",
    )

"""The rows of a table of selections, as choices."""

import re
from dataclasses import replace

import pyarrow as pa

from solvencia.contracts.records import from_table
from solvencia.nonlife.selections import Choice


def choices_by_segment(rows: pa.Table, file: str) -> dict[str, tuple[Choice, ...]]:
    """A blank segment is the empty name. The options `Cape Cod` and `cape-cod` are `cape_cod`."""
    by_segment: dict[str, tuple[Choice, ...]] = {}
    choices = from_table(rows.append_column("file", pa.repeat(file, len(rows))), Choice)
    for segment, choice in zip(rows["segment"].fill_null("").to_pylist(), choices, strict=True):
        option = choice.option and re.sub("[ -]+", "_", choice.option.lower())
        by_segment[segment] = (*by_segment.get(segment, ()), replace(choice, option=option))
    return by_segment

"""Finds rows that repeat others, over a whole table. A suite sees one batch at a time."""

import tempfile
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from solvencia.arrays import Integers
from solvencia.errors import Problem
from solvencia.intake.findings import MOST_KEPT, UNIQUE, Findings, Flagged

Hashes = NDArray[np.uint64]

_HASHES_AT_ONCE = 4_000_000
_RANGE_STARTS = np.arange(1024, dtype=np.uint64) << np.uint64(54)
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def hashes_of(rows: pa.Table, columns: Sequence[str]) -> Hashes:
    """Eight bytes a row, where grouping the values themselves would take 150."""
    from pandas.util import hash_array

    hashes = np.zeros(len(rows), dtype=np.uint64)
    for name in columns:
        values = rows[name].combine_chunks()
        if pa.types.is_string(values.type):
            encoded = values.fill_null("").dictionary_encode()
            distinct = encoded.dictionary.to_numpy(zero_copy_only=False)
            own = hash_array(distinct, categorize=False)[encoded.indices.to_numpy()]
        else:
            numbers = values.cast(pa.int32()) if values.type == pa.date32() else values
            own = hash_array(numbers.cast(pa.float64()).fill_null(np.inf).to_numpy() + 0.0)
        hashes = hashes * _MULTIPLIER + own
    return hashes


class HashTally:
    """It keeps them on disk in sorted batches, and looks at one range of values at a time. So its
    memory is level, and it reads each hash once."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(8 * _HASHES_AT_ONCE)  # noqa: SIM115
        self._edges: list[Integers] = []
        self.rows = 0

    def add(self, hashes: Hashes) -> None:
        ordered = np.sort(hashes)
        self._edges.append(self.rows + np.append(ordered.searchsorted(_RANGE_STARTS), len(ordered)))
        self._file.write(ordered.tobytes())
        self.rows += len(ordered)

    def repeated(self) -> tuple[Hashes, int]:
        """Those that are there more than once, or as many as can be listed, and the number of
        rows that repeat an earlier one. It ends the tally."""
        parts = min(self.rows // _HASHES_AT_ONCE + 1, len(_RANGE_STARTS))
        found, count = [], 0
        with self._file:
            for first, last in pairwise(np.arange(parts + 1) * len(_RANGE_STARTS) // parts):
                own = [self._read(each[first], each[last]) for each in self._edges]
                hashes = np.sort(np.concatenate([np.empty(0, dtype=np.uint64), *own]))
                again = hashes[1:][hashes[1:] == hashes[:-1]]
                found.append(np.unique(again)[:MOST_KEPT])
                count += len(again)
        return np.concatenate(found)[:MOST_KEPT], count

    def _read(self, first: int, last: int) -> Hashes:
        self._file.seek(8 * first)
        return np.frombuffer(self._file.read(8 * (last - first)), dtype=np.uint64)


def repeats_among(rows: pa.Table, key: Sequence[str]) -> tuple[pa.Table, pa.Table, pa.Array]:
    """The rows that repeat an earlier one's key, that one for each, and the key as text."""
    texts = [rows[name].cast(pa.string()).fill_null("") for name in key]
    keys = pc.binary_join_element_wise(*texts, "\x1f").combine_chunks()
    numbers = keys.dictionary_encode().indices.to_numpy()
    first = np.unique(numbers, return_index=True)[1][numbers]
    later = np.flatnonzero(first != np.arange(len(rows)))
    shown = pc.replace_substring(keys.take(later), "\x1f", ", ")
    return rows.take(later), rows.take(first[later]), shown


def flag_repeated_keys(rows: pa.Table, key: Sequence[str], findings: Findings) -> None:
    later, first, shown = repeats_among(rows, key)
    places = ["source_file", "source_row"]
    pairs = list(
        zip(later.select(places).to_pylist(), first.select(places).to_pylist(), strict=True)
    )
    if any(own == earlier for own, earlier in pairs):
        # Two columns of a grid under one header repeat a key within a single row.
        findings.add([Problem("two columns have the same header", "Keep one", column=key[0])])
    elif pairs:
        remedies = [
            f"Keep either this row or row {earlier['source_row']}"
            + f" of {earlier['source_file']}" * (own["source_file"] != earlier["source_file"])
            for own, earlier in pairs
        ]
        reason = f"an earlier row has the same {', '.join(key)}"
        problem = Problem(reason, "Keep one", findings.file, column=key[-1], kind=UNIQUE)
        findings.keep(Flagged(problem, later, shown, pa.array(remedies)))

"""Arrow columns as the NumPy arrays that the mathematics takes."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from scipy.sparse import csr_array

from solvencia.arrays import Booleans, Days, Floats, Integers, Texts

Scalar = TypeVar("Scalar", bound=np.generic)


def floats(rows: pa.Table, name: str, blank: float = np.nan) -> Floats:
    return np.asarray(rows[name].fill_null(blank), dtype=np.float64)


def integers(rows: pa.Table, name: str, blank: int = 0) -> Integers:
    return np.asarray(rows[name].fill_null(blank), dtype=np.int64)


def days(rows: pa.Table, name: str) -> Days:
    """A blank is NaT."""
    return np.asarray(rows[name].to_numpy(), dtype="datetime64[D]")


def texts(rows: pa.Table, name: str, blank: str = "") -> Texts:
    return np.array(rows[name].fill_null(blank).to_pylist(), dtype=np.str_)


def is_blank(rows: pa.Table, name: str) -> Booleans:
    return np.asarray(rows[name].is_null(), dtype=np.bool_)


def indices(values: pa.ChunkedArray, known: Sequence[str]) -> Integers:
    """Each value's place in `known`, or -1."""
    places = pc.index_in(values, pa.array(known, pa.string())).fill_null(-1)
    return np.array(places, dtype=np.int64)


def flags(rows: pa.Table, name: str) -> Booleans:
    """A blank is no."""
    return np.asarray(rows[name].fill_null(False), dtype=np.bool_)


def looked_up(keys: Texts, value: Callable[[str], object], kind: type[Scalar]) -> NDArray[Scalar]:
    """`value` of each key, which is worked out once for equal ones."""
    distinct, places = np.unique(keys, return_inverse=True)
    return np.array([value(key) for key in distinct.tolist()], dtype=kind)[places]


def with_columns(rows: pa.Table, **columns: Any) -> pa.Table:
    """With these columns replaced or added. Empty text and NaN become blanks."""
    for name, values in columns.items():
        if isinstance(values, np.ndarray):
            is_text = values.dtype.kind == "U"
            blank = values == "" if is_text else np.isnan(values)
            values = pa.array(values, pa.string() if is_text else None, mask=blank)
        place = rows.schema.get_field_index(name)
        rows = (
            rows.append_column(name, values) if place < 0 else rows.set_column(place, name, values)
        )
    return rows


def as_lists(matrix: csr_array) -> pa.Array:
    """Each row up to its last entry that is not zero."""
    dense = matrix.toarray()
    kept = np.logical_or.accumulate(dense[:, ::-1] != 0, axis=1)[:, ::-1]
    offsets = np.append(0, np.cumsum(kept.sum(axis=1))).astype(np.int32)
    return pa.ListArray.from_arrays(offsets, dense[kept])


def from_lists(lists: pa.ChunkedArray) -> csr_array:
    """A row for each list. A blank one is all zeros."""
    lengths = np.asarray(pc.list_value_length(lists).fill_null(0), dtype=np.int64)
    ends = np.cumsum(lengths)
    places = np.arange(lengths.sum()) - np.repeat(ends - lengths, lengths)
    entries = np.asarray(pc.list_flatten(lists), dtype=np.float64), places, np.append(0, ends)
    return csr_array(entries, (len(lists), lengths.max(initial=1)))

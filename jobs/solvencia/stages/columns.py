"""Arrow columns as the NumPy arrays that the mathematics takes."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from solvencia.arrays import Booleans, Days, Floats, Integers, Texts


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

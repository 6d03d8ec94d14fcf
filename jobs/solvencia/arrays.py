"""Short names for array types, and two small tools."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Booleans: TypeAlias = NDArray[np.bool_]
Days: TypeAlias = NDArray[np.datetime64]
Texts: TypeAlias = NDArray[np.str_]


def ratio(amounts: Floats, bases: Floats) -> Floats:
    """Zero where a base is not positive."""
    ratios: Floats = np.divide(amounts, bases, out=np.zeros(amounts.shape), where=bases > 0)
    return ratios


def aligned_empty(*shape: int) -> Floats:
    """Begins on a cache line, which vector instructions take faster."""
    size = math.prod(shape)
    room = np.empty(size + 8)
    skipped = -room.ctypes.data // 8 % 8
    aligned: Floats = room[skipped : skipped + size].reshape(shape)
    return aligned

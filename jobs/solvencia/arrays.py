"""Short names for array types, and a safe division."""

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

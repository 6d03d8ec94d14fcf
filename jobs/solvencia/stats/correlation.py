"""The square-root formula."""

import math
from collections.abc import Sequence


def correlated_sum(amounts: Sequence[float], matrix: Sequence[Sequence[float]]) -> float:
    """sqrt(sum over i and j of matrix[i][j] x amounts[i] x amounts[j]) (Dir. Annex IV).

    The sum is exact, so that neither order nor a BLAS library can change its last bits.
    """
    products = (
        correlation * first * second
        for row, first in zip(matrix, amounts, strict=True)
        if first
        for correlation, second in zip(row, amounts, strict=True)
    )
    return math.sqrt(math.fsum(products))

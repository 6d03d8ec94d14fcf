"""Carries rates on to the ages at which there are too few lives to measure them."""

import numpy as np
from scipy.special import expit, logit

from solvencia.arrays import Floats, Integers
from solvencia.errors import refusal

_FITTED_AGES = 15
_YOUNGEST_END = 75


def closed(rates: Floats, ages: Integers, last_age: int) -> Floats:
    """[year, age] up to `last_age`, at which death is certain.

    In each year, the logit of q goes on from the last fitted age with its slope over the fifteen
    ages before, as in Kannisto's law.
    """
    if not _YOUNGEST_END <= ages[-1] < last_age:
        raise refusal(
            f"to close a table, the last fitted age must be {_YOUNGEST_END} to {last_age - 1}",
            "Choose other --ages or --last-age, or leave it --open",
        )
    oldest = logit(np.minimum(rates[:, -_FITTED_AGES:], 0.99))
    slope = np.maximum(np.polyfit(ages[-_FITTED_AGES:], oldest.T, 1)[0], 0.0)
    older = expit(oldest[:, -1:] + np.outer(slope, np.arange(1, last_age - ages[-1])))
    return np.hstack([rates, older, np.ones((len(rates), 1))])

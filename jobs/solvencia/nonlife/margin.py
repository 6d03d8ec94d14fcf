"""The percentile margin, which the cost of capital was preferred to."""

from solvencia.stats.measures import Estimate, Summary

LEVEL = 0.75
_LEAST_DEVIATIONS = 0.5


def percentile_margin(discounted: Summary) -> Estimate:
    """The 75th percentile less the mean, and at least half a standard deviation (Alonso González
    and Albarrán Lozano, 2007). Its sampling error is that of the percentile or the deviation."""
    percentile, deviation = discounted.var[LEVEL], discounted.deviation
    return max(
        Estimate(percentile.value - discounted.mean.value, percentile.sampling_error),
        Estimate(_LEAST_DEVIATIONS * deviation.value, _LEAST_DEVIATIONS * deviation.sampling_error),
        key=lambda each: each.value,
    )

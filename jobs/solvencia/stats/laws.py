"""Fits laws to simulated amounts, and tests the fits.

The tables of Kolmogorov and of Anderson and Darling assume a law that was fixed beforehand, and
flatter a fitted one. Here a p-value comes from samples of the fitted law that are each fitted and
tested in the same way (Lilliefors, 1967).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from solvencia.arrays import Floats

TRIALS = 499
_NEAREST_TO_CERTAIN = 1e-15


@dataclass(frozen=True)
class Law:
    """`fit` gives the parameters, in the order of their names, that the other two take."""

    parameters: tuple[str, ...]
    positive: bool
    fit: Callable[[Floats], tuple[float, ...]]
    cdf: Callable[..., Floats]
    draw: Callable[..., Floats]


@dataclass(frozen=True)
class LawFit:
    """`ks_p_value_unfitted` is the table's, for comparison with work that used it."""

    law: str
    parameters: dict[str, float]
    ks: float
    ks_p_value: float
    ks_p_value_unfitted: float
    ad: float
    ad_p_value: float


def _fit_normal(sample: Floats) -> tuple[float, float]:
    return float(sample.mean()), float(sample.std(ddof=1))


def _fit_gamma(sample: Floats) -> tuple[float, float]:
    mean, deviation = _fit_normal(sample)
    return (mean / deviation) ** 2, deviation**2 / mean


def _fit_beta(sample: Floats) -> tuple[float, float, float, float]:
    """By moments, between ends that lie a tenth of the sample's range beyond it."""
    margin = 0.1 * float(np.ptp(sample))
    lower, upper = float(sample.min()) - margin, float(sample.max()) + margin
    mean, deviation = _fit_normal((sample - lower) / (upper - lower))
    size = mean * (1 - mean) / deviation**2 - 1
    return mean * size, (1 - mean) * size, lower, upper


LAWS = {
    "normal": Law(
        ("mean", "deviation"),
        positive=False,
        fit=_fit_normal,
        cdf=lambda x, mean, deviation: special.ndtr((x - mean) / deviation),
        draw=lambda random, size, mean, deviation: random.normal(mean, deviation, size),
    ),
    "lognormal": Law(
        ("mu", "sigma"),
        positive=True,
        fit=lambda sample: _fit_normal(np.log(sample)),
        cdf=lambda x, mu, sigma: special.ndtr((np.log(x) - mu) / sigma),
        draw=lambda random, size, mu, sigma: random.lognormal(mu, sigma, size),
    ),
    "gamma": Law(
        ("shape", "scale"),
        positive=True,
        fit=_fit_gamma,
        cdf=lambda x, shape, scale: special.gammainc(shape, x / scale),
        draw=lambda random, size, shape, scale: random.gamma(shape, scale, size),
    ),
    "beta": Law(
        ("alpha", "beta", "lower", "upper"),
        positive=False,
        fit=_fit_beta,
        cdf=lambda x, a, b, lower, upper: special.betainc(a, b, (x - lower) / (upper - lower)),
        draw=lambda random, size, a, b, lower, upper: (
            lower + (upper - lower) * random.beta(a, b, size)
        ),
    ),
}


def fit_laws(sample: Floats, key: int) -> list[LawFit]:
    """Every law that can hold the sample: none if it does not vary, two if it is not positive."""
    if not np.ptp(sample):
        return []
    names = [name for name, law in LAWS.items() if sample.min() > 0 or not law.positive]
    return [_fit_and_test(name, sample, key) for name in names]


def distances(law: Law, sample: Floats) -> tuple[float, float]:
    """The Kolmogorov-Smirnov and Anderson-Darling statistics of the law fitted to the sample."""
    size, ranks = len(sample), np.arange(1, len(sample) + 1)
    below = law.cdf(np.sort(sample), *law.fit(sample))
    ks = max((ranks / size - below).max(), (below - (ranks - 1) / size).max())
    below = np.clip(below, _NEAREST_TO_CERTAIN, 1 - _NEAREST_TO_CERTAIN)
    ad = -size - ((2 * ranks - 1) * (np.log(below) + np.log1p(-below[::-1]))).mean()
    return float(ks), float(ad)


def null_distances(
    law: Law, parameters: tuple[float, ...], size: int, key: int, trials: int = TRIALS
) -> Floats:
    """A row each of the two statistics, over samples that do follow the law."""
    random = np.random.default_rng(key)
    return np.array([distances(law, law.draw(random, size, *parameters)) for _ in range(trials)]).T


def p_value(statistic: float, null: Floats) -> float:
    """The sample counts as one of the trials, so that a p-value is never zero."""
    return (1 + int((null >= statistic).sum())) / (1 + len(null))


def unfitted_ks_p_value(statistic: float, size: int) -> float:
    from scipy.stats import kstwo  # slow to import

    return float(kstwo.sf(statistic, size))


def lognormal_quantiles(mean: float, deviation: float, levels: Floats) -> Floats:
    """Of the lognormal law with this positive mean and this standard deviation."""
    sigma = math.sqrt(math.log1p((deviation / mean) ** 2))
    quantiles: Floats = mean * np.exp(sigma * special.ndtri(levels) - sigma**2 / 2)
    return quantiles


def normal_quantiles(mean: float, deviation: float, levels: Floats) -> Floats:
    quantiles: Floats = mean + deviation * special.ndtri(levels)
    return quantiles


def _fit_and_test(name: str, sample: Floats, key: int) -> LawFit:
    law = LAWS[name]
    parameters = law.fit(sample)
    ks, ad = distances(law, sample)
    null_ks, null_ad = null_distances(law, parameters, len(sample), key)
    return LawFit(
        law=name,
        parameters=dict(zip(law.parameters, parameters, strict=True)),
        ks=ks,
        ks_p_value=p_value(ks, null_ks),
        ks_p_value_unfitted=unfitted_ks_p_value(ks, len(sample)),
        ad=ad,
        ad_p_value=p_value(ad, null_ad),
    )

"""Sets up each bootstrap. They differ in what is resampled, and in what is projected from it."""

from dataclasses import replace

import numpy as np

from solvencia.arrays import Booleans, Floats
from solvencia.errors import refusal
from solvencia.nonlife.bootstrap.recipe import LinkRatios, Noise, Projection, Refit
from solvencia.nonlife.bootstrap.replicates import Simulation
from solvencia.nonlife.chain_ladder import ChainLadder, chain_ladder
from solvencia.nonlife.development import Selection, significant
from solvencia.nonlife.flows import added
from solvencia.nonlife.gaps import fill_response
from solvencia.nonlife.inflation import Inflation
from solvencia.nonlife.poisson import PoissonFit, fit_poisson
from solvencia.nonlife.triangle import Triangle
from solvencia.notes import Note, listed, warning

ENGLAND_VERRALL = "england_verrall"
VARIANTS = (ENGLAND_VERRALL, "alonso", "lopez_amounts", "lopez_factors", "lopez_standardised")

# A resample in which a factor's denominator falls to this share of its fitted value is not used.
# Near zero, a few resamples would decide the mean, and it would follow the seed.
LEAST_DENOMINATOR = 0.2
# An origin is not scaled to a selected reserve that takes it past this multiple of the largest.
_MOST_SCALED = 3.0

_NARROW = {
    "alonso": "no process error, and no error in the latest amounts",
    "lopez_amounts": "no process error",
    "lopez_factors": "no parameter error",
    "lopez_standardised": "no process error",
}


def set_up(
    variant: str,
    result: ChainLadder,
    selected: Floats | None = None,
    *,
    from_observed: bool = True,
) -> Simulation:
    """A simulation around `selected` payments by origin and period, or else the chain ladder's.

    - `england_verrall` (2002, appendix 3): Pearson residuals x sqrt(N / (N - p)), not centred and
      with the corners' zeros; the pseudo diagonal is projected, with gamma process error.
    - `alonso` (Alonso González and Albarrán Lozano, 2007, chapter 7): unscaled residuals give
      factors for the observed diagonal.
    - `lopez_amounts`, `lopez_standardised` (López Flores, 2012, chapter 3): raw or column-scaled
      differences. With `from_observed`, as in the source, the reserve is the pseudo ultimate less
      the observed diagonal, and otherwise less the pseudo one.
    - `lopez_factors` (the same): each future cell draws a link ratio of its step.
    """
    central = result.payments if selected is None else added(selected, 0.0 * result.payments)
    projection, fixed, notes = _centred(result, central)
    step = result.triangle.step
    if variant in _NARROW:
        notes.append(warning(f"The {variant} bootstrap has {_NARROW[variant]}; ranges are narrow."))
    if variant == "lopez_factors":
        ratios = _link_ratios(result)
        return Simulation(variant, step, ratios, projection, central, fixed, tuple(notes))

    fit = fit_poisson(result.development)
    pool, deviation = _POOLS[variant](fit)
    refit = _refit(fit, projection)
    if variant == ENGLAND_VERRALL:
        projection = projection._replace(scale=fit.scale, year_periods=12 // step)
        if variance := fit.tail_variance:
            tail_growth = float(result.development.tail.prod()) - 1
            refit = refit._replace(tail_shape=tail_growth**2 / variance)
    elif variant == "alonso":
        projection = projection._replace(start_slope=np.zeros(len(central)))
    elif from_observed:
        projection = projection._replace(counts_noise=result.periods.max(axis=1) >= 0)
        notes.append(Note("Noise in past payments counts as reserve, and is paid first."))
    triangle = fit.development.triangle
    noise = Noise(pool, deviation, triangle.latest_column, fit.development.included, _fill(fit))
    notes += fit.notes
    return Simulation(variant, step, (noise, refit), projection, central, fixed, tuple(notes))


def alonso_inflated(
    triangle: Triangle, selection: Selection, inflation: Inflation
) -> tuple[ChainLadder, Floats]:
    """The chain ladder with inflation as Alonso and Albarrán have it, and each step's multiplier.

    Cumulative amounts are restated, and step j's factor is multiplied by future year j's rate.
    """
    if triangle.step != 12 or selection.factors:
        raise refusal(
            "Alonso and Albarrán's inflation is for yearly development with no typed factor",
            "Use the conventional method",
        )
    restated = replace(triangle, cumulative=triangle.cumulative * inflation.to_today(triangle))
    real = chain_ladder(restated, selection).factors
    index = inflation.index(len(real), 12)
    multipliers = index / np.concatenate([[1.0], index[:-1]])
    typed = dict(zip(triangle.ages.tolist(), (real * multipliers).tolist(), strict=False))
    doubt = warning(
        "This inflation restates cumulative amounts and inflates what is paid already. It "
        "reproduces the book, and is not for a provision."
    )
    return chain_ladder(restated.with_notes(doubt), replace(selection, factors=typed)), multipliers


def with_multiplied_factors(simulation: Simulation, multipliers: Floats) -> Simulation:
    """For selected factors that are a multiple of the averages: resampled ones are so too."""
    if isinstance(simulation.source, LinkRatios):
        raise refusal("this bootstrap refits no factor to inflate", "Use the conventional method")
    noise, refit = simulation.source
    return replace(simulation, source=(noise, refit._replace(slope=refit.slope * multipliers)))


def _centred(result: ChainLadder, central: Floats) -> tuple[Projection, Floats, list[Note]]:
    """Start each origin from the amount that the factors develop to its central reserve."""
    triangle = result.development.triangle
    own = triangle.latest * result.reserved
    per_latest, reserves = result.per_latest.sum(axis=1), central.sum(axis=1)
    differs = ~np.isclose(reserves, result.reserve_by_origin, rtol=1e-12, atol=0.0)
    wanted = np.divide(reserves, per_latest, out=np.full(len(own), -1.0), where=per_latest != 0)
    largest = max(np.abs(result.ultimate).max(), np.abs(reserves).max())
    scaled = differs & (wanted >= 0) & (wanted <= _MOST_SCALED * largest)
    start = np.where(scaled, wanted, own)
    multiple = np.divide(start, triangle.latest, out=np.ones(len(own)), where=triangle.latest > 0)
    multiple = np.where(scaled, multiple, result.reserved)
    projection = Projection(
        start=start,
        reserve=start * per_latest,
        # A part of an origin has that part of its noise. A multiple has a Poisson sum's.
        start_slope=np.minimum(multiple, np.sqrt(multiple)),
        counts_noise=np.zeros(len(own), dtype=np.bool_),
        first_step=triangle.latest_column,
        periods=result.periods,
        price_index=result.price_index,
        scale=0.0,
        year_periods=0,
    )
    fixed = added(central, -start[:, None] * result.per_latest) * differs[:, None]
    notes = [
        Note(f"The paid chain ladder's simulation is {how} the selected reserve of {names}.")
        for how, rows in (("scaled to", scaled), ("shifted to", differs & ~scaled))
        if (names := listed([triangle.labels[row] for row in np.flatnonzero(rows)]))
    ]
    return projection, fixed, notes


def _adjusted_residuals(fit: PoissonFit) -> tuple[Floats, Floats]:
    pool, deviation = _plain_residuals(fit)
    return pool * np.sqrt(len(pool) / fit.freedom / fit.development.triangle.smoothing), deviation


def _plain_residuals(fit: PoissonFit) -> tuple[Floats, Floats]:
    return fit.residuals, np.sqrt(np.abs(fit.fitted)) * fit.noisy


def _differences(fit: PoissonFit) -> tuple[Floats, Floats]:
    return -fit.departures[fit.used], 1.0 * (fit.noisy & (fit.fitted != 0))


def _standardised(fit: PoissonFit) -> tuple[Floats, Floats]:
    """A corner is alone in its row or column. It is fitted exactly, and stays as it is."""
    in_row, in_column = fit.used.sum(axis=1, keepdims=True), fit.used.sum(axis=0)
    scales = np.sqrt((fit.departures**2).sum(axis=0) / np.maximum(in_column - 1, 1))
    drawn: Booleans = fit.used & (in_row > 1) & (in_column > 1) & (scales > 0)
    deviation = drawn * scales
    return fit.departures[drawn] / deviation[drawn] if drawn.any() else np.zeros(1), deviation


_POOLS = {
    ENGLAND_VERRALL: _adjusted_residuals,
    "alonso": _plain_residuals,
    "lopez_amounts": _differences,
    "lopez_standardised": _standardised,
}


def _refit(fit: PoissonFit, projection: Projection) -> Refit:
    before = fit.fitted_before
    moving = (projection.start != 0) | (fit.fitted != 0).any(axis=1)
    needed = np.arange(len(before)) >= projection.first_step[moving].min(initial=len(before))
    return Refit(
        growth=fit.development.all_factors - 1,
        before=before,
        averaged=fit.factors - 1,
        # A step in which nothing grew has no noise of its own to refit.
        slope=1.0 * (fit.estimable & needed & (before > 0) & (fit.factors != 1)),
        least_before=LEAST_DENOMINATOR * before,
        tail_shape=0.0,
    )


def _fill(fit: PoissonFit) -> Floats:
    """To first order, from the Poisson model that estimated the missing increments."""
    triangle, included = fit.development.triangle, fit.development.included
    origins, columns = fit.fitted.shape
    if not triangle.estimated.any():
        return np.empty((0, origins + columns))
    response = fill_response(fit.fitted, fit.noisy)
    estimated = np.where(triangle.estimated, fit.fitted, 0.0)
    effects = []
    for of_margin in response.T:
        moved = estimated * np.add.outer(of_margin[:origins], of_margin[origins:])
        before = np.cumsum(moved, axis=1)[:, :-1].sum(axis=0, where=included)
        effects.append(np.concatenate([moved.sum(axis=1), before]))
    return np.ascontiguousarray(np.array(effects).T)


def _link_ratios(result: ChainLadder) -> LinkRatios:
    """A typed factor, a tail step and a step with no ratio each have the selected factor alone."""
    development = result.development
    if development.selection.average != "simple":
        raise refusal(
            "drawn link ratios centre on simple averages, and others are selected",
            "Select the average simple, or use another bootstrap",
        )
    amounts, ages = significant(development.triangle), development.triangle.ages
    growth = np.tile(development.all_factors[:, None] - 1, len(amounts))
    counts = np.ones(len(growth), dtype=np.int64)
    for step in range(len(development.factors)):
        rows = development.included[:, step] & (amounts[:, step] > 0)
        if rows.any() and ages[step] not in development.selection.factors:
            counts[step] = rows.sum()
            growth[step, : counts[step]] = amounts[rows, step + 1] / amounts[rows, step] - 1
    return LinkRatios(growth, counts)

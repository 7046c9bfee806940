"""Test a life or accelerated fit against its data."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import DISTRIBUTIONS, LifeDistribution, Standard
from pyrelstan.data.life import LifeData
from pyrelstan.results.checks import misfit
from pyrelstan.results.checks.residuals import NARROWEST, Residuals, Terms, refit

if TYPE_CHECKING:
    from pyrelstan.models.life_family.fit import LocationScaleFit

_RIVALS = ("weibull", "lognormal", "loglogistic", "normal")
_CLOSE_ENOUGH = 5.0  # in log-likelihood, to a curve that follows the data freely
_RELATION = (
    "Life at some stress levels lies off the fitted relation, as when the highest stress brings "
    "on another failure mechanism. Look at fit.plot_life_stress(), then try fit_alt with another "
    "stress term, or without the levels that are farthest from use."
)
_SCATTER = (
    "The scatter in life differs between stress levels, so no one acceleration factor holds. Look "
    "at fit.plot(), then try fit_life on each level apart, or fit_alt without the levels that are "
    "farthest from use."
)
MIXED = (
    "The failures look like those of two populations or failure modes. Fit each mode or batch "
    "apart, or use classical.kaplan_meier (turnbull, for intervals), which assumes no distribution."
)


def life_residuals(
    data: LifeData,
    standard: Standard,
    ends: FloatArray,
    x: FloatArray | None = None,
    *,
    exact_zeros: bool = False,
) -> Residuals:
    """`ends` holds the residuals at each row's `row_times`."""
    entry, lower, upper = ends
    # A time of 0 means "from the start", unless it is an exact value on plain time.
    from_start = (np.maximum(data.lower, data.entry) == 0) & ~(data.is_exact & exact_zeros)
    rows = Residuals(
        standard,
        np.where(data.entry > 0, entry, -np.inf),
        np.where(from_start, -np.inf, lower),
        np.where(data.is_right, np.inf, upper),
        data.count.astype(float),
        np.empty((len(data), 0)) if x is None else x,
    )
    return rows.take((data.count > 0) & ~(data.is_right & (rows.lower <= rows.entry))).merged()


def row_times(data: LifeData) -> FloatArray:
    """Each row's entry, lower end and upper end. A survivor's upper end is not used."""
    return np.stack([data.entry, np.maximum(data.lower, data.entry), data.last_seen])


def examine(fit: "LocationScaleFit") -> misfit.Examination:
    """`fit` holds one draw."""
    data, dist = fit.data.take(fit.data.count > 0), fit.dist
    (mu,), (sigma,) = fit._reference_life()
    coefficients, x, offset = fit._stress_effects(data)
    stretch, y = x @ coefficients[0] + offset, dist.to_scale(row_times(data))
    ends = ((y - stretch if dist.log_time else y * np.exp(-stretch)) - mu) / sigma
    residuals = life_residuals(data, dist.standard, ends, x, exact_zeros=not dist.log_time)

    def lever(z: FloatArray) -> FloatArray:
        """Stresses stretch time, which on log time is a shift."""
        return misfit.location(z) if dist.log_time else misfit.scale(z) + mu / sigma

    moves: list[Terms] = [lambda z: residuals.x * lever(z)]
    departures = misfit.bends(residuals, "distribution", lambda: _advice(fit, residuals, moves))
    if dist.fixed_sigma:
        advice = 'The failure rate changes with age. Try dist="weibull".'
        departures.append(misfit.Departure("distribution", misfit.scale, lambda: advice))
    departures += misfit.stress_departures(
        residuals, residuals.x, lever, relation=_RELATION, scatter=_SCATTER
    )
    return misfit.examine(residuals, departures, moves=moves, free_scale=not dist.fixed_sigma)


def _advice(fit: "LocationScaleFit", residuals: Residuals, moves: list[Terms]) -> str:
    """Name another distribution, if one follows the data about as well as a free curve does."""
    terms = [misfit.location, misfit.scale, *moves]
    plain = refit(residuals, terms)
    curves = misfit.bends(residuals, "distribution", str)
    free = max(refit(residuals, [curve.terms], plain).log_likelihood for curve in curves)
    rivals = {name: _as_under(DISTRIBUTIONS[name], fit, residuals) for name in _RIVALS}
    scores = {name: refit(rows, terms).log_likelihood for name, rows in rivals.items() if rows}
    best = max(scores, key=scores.__getitem__, default=fit.dist.name)
    if best != fit.dist.name and scores[best] > free - _CLOSE_ENOUGH:
        call = "fit_alt" if residuals.x.shape[1] else "fit_life"
        return (
            f'The failures curve away from the line in fit.plot(). Try {call} with dist="{best}", '
            "which follows them better."
        )
    return MIXED + " If some units fail at the very start, try fit_zi_weibull."


def _as_under(
    other: LifeDistribution, fit: "LocationScaleFit", residuals: Residuals
) -> Residuals | None:
    """The residuals on another distribution's scale; None where it gives the data no chance."""
    (mu,), (sigma,) = fit._reference_life()
    ends = residuals.ends
    finite = np.isfinite(ends)
    with np.errstate(all="ignore"):
        if other.log_time != fit.dist.log_time:
            ends = np.where(finite, other.to_scale(fit.dist.from_scale(mu + sigma * ends)), ends)
        # Start where no residual is so large that its likelihood underflows.
        entry, lower, upper = ends = (ends - ends[finite].max()) / np.ptp(ends[finite]) * 4
    if not np.isfinite(ends[finite]).all() or (upper - lower < NARROWEST).any():
        return None
    return replace(residuals, standard=other.standard, entry=entry, lower=lower, upper=upper)

"""Test a life or accelerated fit against its data."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import DISTRIBUTIONS, LifeDistribution, Standard
from pyrelstan.data.life import LifeData
from pyrelstan.laws.life import LifeLaw
from pyrelstan.laws.likelihood import row_times
from pyrelstan.laws.location_scale import LocationScale
from pyrelstan.results.checks import misfit
from pyrelstan.results.checks.residuals import NARROWEST, Residuals, Terms, refit
from pyrelstan.results.sample import Sample

if TYPE_CHECKING:
    from pyrelstan.models.lives.model import LivesModel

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
_OTHER_LAW = (
    "The failures leave the fitted curve in fit.plot(). Try another law, or fit_life, and rank the "
    "fits with decisions.compare."
)
_NUDGE = 1e-6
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


def examine(model: "LivesModel[Any]", best: Sample) -> misfit.Examination:
    """Of a location-scale law."""
    dist, residuals = model.dist, _residuals(model, best)
    law = cast(LocationScale, model.law(best.medians))

    def lever(z: FloatArray) -> FloatArray:
        """Stresses stretch time, which on log time is a shift."""
        return misfit.location(z) if dist.log_time else misfit.scale(z) + law.mu / law.sigma

    moves: list[Terms] = [lambda z: residuals.x * lever(z)]
    departures = misfit.bends(residuals, "distribution", lambda: _advice(law, residuals, moves))
    if dist.fixed_sigma:
        advice = 'The failure rate changes with age. Try dist="weibull".'
        departures.append(misfit.Departure("distribution", misfit.scale, lambda: advice))
    departures += misfit.stress_departures(
        residuals, residuals.x, lever, relation=_RELATION, scatter=_SCATTER
    )
    return misfit.examine(residuals, departures, moves=moves, free_scale=not dist.fixed_sigma)


def examine_any_law(model: "LivesModel[Any]", best: Sample) -> misfit.Examination:
    """How each parameter moves the residuals is found by nudging it."""
    residuals, law = _residuals(model, best), model.law(best)
    ends = residuals.ends[np.isfinite(residuals.ends)]
    if not ends.size:
        return misfit.Examination()
    # In the far tail, a fraction failed rounds to 1.
    grid = np.linspace(ends.min() - 0.1, min(ends.max() + 0.1, 3.4), 200)
    ages = law.quantile(np.exp(law.standard.log_cdf(grid))[None])

    def move_to(other: LifeLaw) -> Terms:
        with np.errstate(all="ignore"):
            change = np.nan_to_num(other.score(ages) - law.score(ages), posinf=0, neginf=0)[0]
        change = change / (np.abs(change).max() or 1)
        return lambda z: np.interp(z, grid, change)[:, None]

    lever = move_to(law.stretched(_NUDGE))
    moves: list[Terms] = [lambda z: residuals.x * lever(z)]
    for name in best:
        is_fixed = name in best.parameters and best.parameters[name].is_fixed
        if best[name].size == 1 and not is_fixed:
            moves.append(move_to(model.law({**best, name: best[name] * (1 - _NUDGE)})))
    departures = [
        misfit.Departure("distribution", misfit.scale, lambda: _OTHER_LAW),
        *misfit.bends(residuals, "distribution", lambda: _OTHER_LAW),
        *misfit.stress_departures(
            residuals, residuals.x, lever, relation=_RELATION, scatter=_SCATTER
        ),
    ]
    return misfit.examine(residuals, departures, moves=moves, free_scale=False)


def _residuals(model: "LivesModel[Any]", best: Sample) -> Residuals:
    units, law = model.units, model.law_of_rows(best, model.units)
    ends = np.vstack([law.score(t[None]) for t in row_times(units)])
    x, _ = model.design.matrix(model.levels)
    return life_residuals(units, law.standard, ends, x, exact_zeros=not law.starts_at_zero)


def _advice(law: LocationScale, residuals: Residuals, moves: list[Terms]) -> str:
    """Name another distribution, if one follows the data about as well as a free curve does."""
    terms = [misfit.location, misfit.scale, *moves]
    plain = refit(residuals, terms)
    curves = misfit.bends(residuals, "distribution", str)
    free = max(refit(residuals, [curve.terms], plain).log_likelihood for curve in curves)
    rivals = {name: _as_under(DISTRIBUTIONS[name], law, residuals) for name in _RIVALS}
    scores = {name: refit(rows, terms).log_likelihood for name, rows in rivals.items() if rows}
    best = max(scores, key=scores.__getitem__, default=law.dist.name)
    if best != law.dist.name and scores[best] > free - _CLOSE_ENOUGH:
        call = "fit_alt" if residuals.x.shape[1] else "fit_life"
        return (
            f'The failures curve away from the line in fit.plot(). Try {call} with dist="{best}", '
            "which follows them better."
        )
    return MIXED + " If some units fail at the very start, try fit_zi_weibull."


def _as_under(
    other: LifeDistribution, law: LocationScale, residuals: Residuals
) -> Residuals | None:
    """The residuals on another distribution's scale; None where it gives the data no chance."""
    ends = residuals.ends
    finite = np.isfinite(ends)
    with np.errstate(all="ignore"):
        if other.log_time != law.dist.log_time:
            ends = np.where(
                finite, other.to_scale(law.dist.from_scale(law.mu + law.sigma * ends)), ends
            )
        # Start where no residual is so large that its likelihood underflows.
        entry, lower, upper = ends = (ends - ends[finite].max()) / np.ptp(ends[finite]) * 4
    if not np.isfinite(ends[finite]).all() or (upper - lower < NARROWEST).any():
        return None
    return replace(residuals, standard=other.standard, entry=entry, lower=lower, upper=upper)

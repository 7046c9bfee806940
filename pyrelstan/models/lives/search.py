"""Set up the search for a life likelihood's maximum, or say why there is none."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import LifeDistribution
from pyrelstan.data.life import LifeData
from pyrelstan.design.design import Design
from pyrelstan.design.terms import Stress
from pyrelstan.errors import DataError
from pyrelstan.inference.compression import Near, compressions
from pyrelstan.inference.maximise import Search
from pyrelstan.inference.maximum import Maximum, highest
from pyrelstan.inference.newton import Function, climb
from pyrelstan.laws.likelihood import LifeLikelihood, Terms
from pyrelstan.laws.location_scale import LocationScale
from pyrelstan.models.lives.existence import (
    ageless_limit,
    no_answer,
    require_identified,
    why_unsettled,
)
from pyrelstan.results.sample import Values

_COMPRESS_ABOVE = 5000  # distinct terms
_TRUSTED = 6.0  # standard errors from the maximum, within which a compression is checked and used


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Parameters of order 1, in which the likelihood's ridges are nearly straight.

    They are the distance from `centre` to mu in sigmas, log(sigma / scale) unless sigma is fixed,
    and for each stress the change from `slopes`. All refer to the pivot, which is the failures'
    mean condition.
    """

    dist: LifeDistribution
    centre: float
    scale: float
    stresses: tuple[Stress, ...]
    slopes: FloatArray
    slope_units: FloatArray

    def at_pivot(self, point: FloatArray) -> tuple[float, float, FloatArray]:
        """(mu, sigma, stress coefficients)."""
        if self.dist.fixed_sigma:
            sigma, changes = self.dist.fixed_sigma, point[1:]
        else:
            sigma, changes = self.scale * np.exp(point[1]), point[2:]
        size = sigma if self.dist.log_time else 1.0
        return (
            self.centre + sigma * point[0],
            sigma,
            self.slopes + size * changes * self.slope_units,
        )

    def point(self, mu: float, sigma: float, slopes: FloatArray) -> FloatArray:
        """The inverse of `at_pivot`."""
        changes = (slopes - self.slopes) / self.slope_units / (sigma if self.dist.log_time else 1.0)
        spread = [] if self.dist.fixed_sigma else [np.log(sigma / self.scale)]
        return np.r_[(mu - self.centre) / sigma, spread, changes]


@dataclass(frozen=True, eq=False)
class _Objective:
    likelihood: LifeLikelihood
    coordinates: Coordinates

    def __call__(self, point: FloatArray) -> float:
        return self.likelihood(*self.coordinates.at_pivot(point))


@dataclass(frozen=True, eq=False)
class _AtReference:
    """A point as the model's own values. `x` and `offset` lead from the pivot to the reference."""

    coordinates: Coordinates
    x: FloatArray
    offset: FloatArray

    def __call__(self, point: FloatArray) -> Values:
        mu, sigma, slopes = self.coordinates.at_pivot(point)
        if not slopes.size:
            return {"_mu": mu, "sigma": sigma}
        law = LocationScale(self.coordinates.dist, mu, sigma).stretched(
            self.x @ slopes + self.offset
        )
        columns = (term.column for term in self.coordinates.stresses)
        return {"_mu": law.mu, "sigma": law.sigma, **dict(zip(columns, slopes, strict=True))}


@dataclass(frozen=True, eq=False)
class _NearAndFar:
    """A compressed likelihood near its maximum, and the full one beyond."""

    near: Maximum
    far: _Objective

    def __call__(self, point: FloatArray) -> float:
        return (self.near.function if self.is_near(point) else self.far)(point)

    def is_near(self, point: FloatArray) -> bool:
        offsets = np.linalg.solve(self.near.axes, point - self.near.point)
        return bool(offsets @ offsets <= _TRUSTED**2)

    def error(self) -> float:
        """The compression's greatest error, at the maximum and around the trusted region's rim."""
        size = len(self.near.point)
        corners = np.array(list(product((-1, 1), repeat=size))) / np.sqrt(size)
        rim = _TRUSTED * np.vstack([np.zeros(size), np.eye(size), -np.eye(size), corners[:16]])
        points = self.near.point + rim @ self.near.axes.T
        return float(np.max([abs(self.near.function(x) - self.far(x)) for x in points]))


def life_search(
    data: LifeData, dist: LifeDistribution, design: Design, levels: FloatArray
) -> Search:
    """Every row of `data` holds units, and `levels` holds its stresses."""
    fails, stresses = ~data.is_right, design.terms
    if not fails.any():
        raise no_answer("no unit failed", stresses)
    pivot = np.average(levels[fails], axis=0, weights=data.count[fails])
    x, offset = design.matrix(levels, pivot)
    spans = np.ptp(x, axis=0)
    require_identified(data, dist, stresses, x / spans, offset)

    likelihood = _smooth(LifeLikelihood.of(data, dist, x, offset if stresses else None))
    y = dist.to_scale(data.last_seen[(data.last_seen > 0) | (not dist.log_time)])
    centre = np.average(dist.to_scale(data.upper[fails]), weights=data.count[fails])
    scale = dist.fixed_sigma or float(np.ptp(y)) / 2 or (1.0 if dist.log_time else y[0])
    rough = Coordinates(dist, centre, scale, stresses, 0 * spans, 1 / spans)
    if stresses and not dist.log_time:
        rough = _start_from_log_time(data, rough, x, offset)
    concave = not len(likelihood.entry) and (dist.log_time or not stresses)
    objective: Function
    if found := _compressed(likelihood, rough, data, concave=concave):
        coordinates, objective, starts = found
    else:
        coordinates, start = _recentre(_Objective(likelihood, rough), data)
        objective = _Objective(likelihood, coordinates)
        starts = [start, *([] if concave else _other_starts(objective, rough))]
    values = _AtReference(coordinates, *design.matrix(design.reference, pivot))
    failure = str(no_answer(why_unsettled(data), stresses))
    limit = -np.inf if dist.fixed_sigma else ageless_limit(likelihood)
    return Search(objective, starts, values, not concave, failure, limit)


def _other_starts(objective: _Objective, rough: Coordinates) -> list[FloatArray]:
    """Where short climbs end that set out from small and large sigmas and from steep slopes."""
    steep = 2 * np.diag(rough.slope_units) * (rough.scale if rough.dist.log_time else 1.0)
    sigmas = [rough.scale] if rough.dist.fixed_sigma else rough.scale * np.exp([-3.5, -1.5, 1])
    ends = []
    for sigma, change in product(sigmas, [0, *steep, *-steep]):
        start = objective.coordinates.point(rough.centre, sigma, rough.slopes + change)
        ends.append(climb(objective, start, 0.1 * np.eye(start.size), tolerance=1e-6, steps=40))
    best = max(ends, key=lambda end: end.height)
    worth = [end for end in ends if end.converged or end is best]
    # Many end at one maximum, and so at one height.
    return list({round(end.height, 3): end.point for end in worth}.values())


def _smooth(likelihood: LifeLikelihood) -> LifeLikelihood:
    """Treat a hairline interval as its density times its width. As a difference of two
    probabilities it is mostly rounding error, which would swamp the derivatives."""
    exact, interval = likelihood.exact, likelihood.interval
    if not len(interval):
        return likelihood
    width = interval.y[:, 1] - interval.y[:, 0]
    hairline = (width > 0) & (width < 1e-5 * np.append(exact.y, interval.y[:, 0]).std())
    thin = interval.take(hairline)
    points = Terms(
        np.vstack([exact.y, thin.y.mean(axis=1, keepdims=True)]),
        np.append(exact.weight, thin.weight),
        np.vstack([exact.x, thin.x]),
    )
    constant = likelihood.constant + float(thin.weight @ np.log(width[hairline]))
    return replace(likelihood, exact=points, interval=interval.take(~hairline), constant=constant)


def _compressed(
    full: LifeLikelihood, rough: Coordinates, data: LifeData, *, concave: bool
) -> tuple[Coordinates, Function, list[FloatArray]] | None:
    """A likelihood from a few re-weighted rows, and its top, if that proves accurate."""
    near = rough.centre, rough.scale, rough.slopes

    def guess() -> Near:
        return near

    for short in compressions(full, guess, above=_COMPRESS_ABOVE):
        try:
            coordinates, start = _recentre(_Objective(short, rough), data)
            top = highest(_Objective(short, coordinates), start)
        except DataError:
            break  # only the full likelihood may say that there is no maximum
        both = _NearAndFar(top, _Objective(full, coordinates))
        if both.error() < 1e-5:
            others = [] if concave else _other_starts(_Objective(short, coordinates), rough)
            floor = top.log_likelihood - _TRUSTED**2 / 2
            if any(not both.is_near(point) and both.far(point) > floor for point in others):
                break  # only the full likelihood can judge between maxima
            return coordinates, both, [top.point]
        near = coordinates.at_pivot(top.point)
    return None


def _start_from_log_time(
    data: LifeData, rough: Coordinates, x: FloatArray, offset: FloatArray
) -> Coordinates:
    """On linear time the likelihood is not concave in the slopes; start from a log-time fit."""
    used = data.last_seen > 0
    data, x, offset = data.take(used), x[used], offset[used]
    twin = replace(rough.dist, log_time=True)
    log_times = np.log(data.last_seen)
    on_logs = replace(rough, dist=twin, centre=log_times.mean(), scale=np.ptp(log_times) or 1.0)
    slopes = _recentre(
        _Objective(_smooth(LifeLikelihood.of(data, twin, x, offset)), on_logs), data
    )[0].slopes
    times = data.last_seen * np.exp(-x @ slopes - offset)
    centre = np.median(times[~data.is_right]) if data.n_failures else times.max()
    return replace(rough, centre=centre, scale=np.ptp(times) / 2 or centre, slopes=slopes)


def _recentre(objective: _Objective, data: LifeData) -> tuple[Coordinates, FloatArray]:
    """Climb in 1/sigma, where the log-likelihood is concave, and move the coordinates there."""
    rough, likelihood = objective.coordinates, objective.likelihood
    start = np.zeros(len(rough.slopes) + (1 if rough.dist.fixed_sigma else 2))
    start[0] = np.log(data.n_units / data.n_failures) / 2
    if rough.dist.fixed_sigma:
        return rough, start

    def parameters(point: FloatArray) -> tuple[float, float, FloatArray]:
        sigma = rough.scale / point[1]
        size = sigma if rough.dist.log_time else 1.0
        slopes = rough.slopes + size * point[2:] * rough.slope_units
        return rough.centre + sigma * point[0], sigma, slopes

    if len(likelihood.entry):  # late entry spoils concavity, and its limits lie along log sigma
        top = climb(objective, start, 0.1 * np.eye(start.size), tolerance=1e-6, steps=200)
        mu, sigma, slopes = rough.at_pivot(top.point)
    else:
        start[1] = 1.0
        top = climb(
            lambda point: likelihood(*parameters(point)),
            start,
            0.1 * np.eye(start.size),
            tolerance=1e-12,
            steps=200,
        )
        if top.point[1] < 1e-5 * np.linalg.norm(top.axes[1]):
            raise no_answer(why_unsettled(data), rough.stresses)
        mu, sigma, slopes = parameters(top.point)
    centre = rough.centre
    if len(likelihood.exact):  # the failures, moved to the pivot, are where the data say most
        exact = likelihood.exact
        stretch = exact.x @ slopes
        y = exact.y[:, 0] - stretch if rough.dist.log_time else exact.y[:, 0] * np.exp(-stretch)
        centre = np.average(y, weights=exact.weight)
    start = np.r_[(mu - centre) / sigma, np.zeros(start.size - 1)]
    return replace(rough, centre=centre, scale=sigma, slopes=slopes), start

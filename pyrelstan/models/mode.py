"""The posterior's mode and curvature, from which a wrapper sets its sampling coordinates.

These only steer the sampler. A poor result costs time and shows in the diagnostics; it cannot
change the posterior.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import FloatArray
from pyrelstan.priors.parameters import Parameter

Function = Callable[[FloatArray], float]
_STEP = 0.02  # for finite differences, in sds of the current approximation


@dataclass(frozen=True)
class Mode:
    """A normal approximation on the parameters' working scales. A fixed one has variance 1."""

    point: FloatArray
    root: FloatArray  # lower triangular; the covariance is root @ root.T
    prior_precision: FloatArray  # each prior's own curvature at the mode

    @property
    def sd(self) -> FloatArray:
        return np.linalg.norm(self.root, axis=1)


def find_mode(
    log_likelihood: Function, parameters: Sequence[Parameter], start: ArrayLike, scale: ArrayLike
) -> Mode:
    """Climb the posterior from `start`, in first steps of about `scale`, all on working scales."""
    free = [k for k, parameter in enumerate(parameters) if not parameter.is_fixed]
    spreads = np.array([parameter.spread for parameter in parameters])
    scale = np.where(spreads > 0, np.minimum(scale, spreads), 1.0)
    point = np.array(list(map(_inside, parameters, np.asarray(start, dtype=float), scale)))

    def log_posterior(values: FloatArray) -> float:
        trial = point.copy()
        trial[free] = values
        log_prior = sum(_log_prior(parameters[k], trial[k]) for k in free)
        return log_prior + log_likelihood(trial) if math.isfinite(log_prior) else -math.inf

    root, prior_precision = np.eye(len(point)), np.zeros(len(point))
    if free:
        point[free], basis = _climb(log_posterior, point[free], np.diag(scale[free]))
        triangle = np.linalg.qr(basis.T)[1].T
        root[np.ix_(free, free)] = triangle * np.where(np.diag(triangle) < 0, -1, 1)
    for k in free:
        step = _STEP * root[k, k]
        below, at, above = (_log_prior(parameters[k], point[k] + d) for d in (-step, 0, step))
        prior_precision[k] = max((2 * at - below - above) / step**2, 0.0)
    return Mode(point, root, prior_precision)


def _inside(parameter: Parameter, value: float, scale: float) -> float:
    lo, hi = parameter.working_bounds
    margin = min(scale, (hi - lo) / 2)
    value = min(max(value, lo + margin), hi - margin)
    return value if math.isfinite(parameter.log_density(value)) else parameter.centre


def _log_prior(parameter: Parameter, value: float) -> float:
    """The log prior, with a barrier that keeps the mode off the ends of its support."""
    gaps = [abs(value - end) for end in parameter.working_bounds if math.isfinite(end)]
    if 0 in gaps:
        return -math.inf
    return parameter.log_density(value) - sum(math.log1p(parameter.spread / gap) for gap in gaps)


def _climb(f: Function, x: FloatArray, basis: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Newton's method, in a basis that is rescaled at each step to give unit curvature."""
    value = f(x)
    if not math.isfinite(value):
        return x, basis
    for _ in range(200):
        with np.errstate(all="ignore"):
            gradient, hessian = _derivatives(f, x, value, _STEP * basis)
        if not (np.isfinite(gradient).all() and np.isfinite(hessian).all()):
            basis = basis / 8
            continue
        curvature, axes = np.linalg.eigh(-hessian / _STEP**2)
        rescale = axes / np.sqrt(np.maximum(np.abs(curvature), 0.1))
        basis, slope = basis @ rescale, rescale.T @ gradient / _STEP
        settled = np.all((np.abs(curvature) > 0.3) & (np.abs(curvature) < 3))
        if settled and slope @ slope < 1e-3:
            break
        moved, better = _line_search(f, x, value, basis @ slope)
        if settled and better <= value:
            break
        x, value = moved, better
    return x, basis


def _derivatives(
    f: Function, x: FloatArray, value: float, steps: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The first and second differences along the columns of `steps`."""
    up = np.array([f(x + step) for step in steps.T])
    down = np.array([f(x - step) for step in steps.T])
    second = np.diag(up + down - 2 * value)
    for i, j in combinations(range(len(x)), 2):
        both = steps[:, i] + steps[:, j]
        along_both = f(x + both) + f(x - both) - 2 * value
        second[i, j] = second[j, i] = (along_both - second[i, i] - second[j, j]) / 2
    return (up - down) / 2, second


def _line_search(
    f: Function, x: FloatArray, value: float, step: FloatArray
) -> tuple[FloatArray, float]:
    for _ in range(40):
        best = f(x + step)
        if best > value:
            # On the steep side of an exponential, Newton's steps are far too short.
            while best - value > 1 and (further := f(x + 2 * step)) > best:
                step, best = 2 * step, further
            return x + step, best
        step = step / 3
    return x, value

"""The posterior's mode and curvature, from which a wrapper sets its sampling coordinates.

These only steer the sampler. A poor result costs time and shows in the diagnostics; it cannot
change the posterior.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import FloatArray
from pyrelstan.inference.newton import Function, climb
from pyrelstan.priors.parameters import Parameter

_STEP = 0.02  # for a prior's curvature, in posterior sds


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

    def log_posterior(steps: FloatArray) -> float:
        trial = point.copy()
        trial[free] += steps * scale[free]
        log_prior = sum(_log_prior(parameters[k], trial[k]) for k in free)
        return log_prior + log_likelihood(trial) if math.isfinite(log_prior) else -math.inf

    root, prior_precision = np.eye(len(point)), np.zeros(len(point))
    if free:
        top = climb(
            log_posterior, np.zeros(len(free)), np.eye(len(free)), tolerance=1e-3, steps=200
        )
        point[free] += top.point * scale[free]
        triangle = np.linalg.qr(top.axes.T * scale[free])[1].T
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

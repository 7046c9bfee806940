"""Default priors for life models. They depend on neither the time unit nor the quantile p."""

import numpy as np
from scipy import special

from pyrelstan.base.distributions import NORMAL, LifeDistribution
from pyrelstan.models.lives.evidence import Evidence
from pyrelstan.priors.base import Prior
from pyrelstan.priors.cautious import Cautious
from pyrelstan.priors.families import Lognormal, Normal
from pyrelstan.priors.parameters import Domain

TYPICAL_BETA = 1.5
_SD_LOG_SHAPE = 2.5
_REAL_SHAPES = (0.1, 50.0)
# With no failures, the risk may all lie at the start, or just past the oldest unit.
_UNSEEN_SHAPES = (0.03, 500.0)
# On Weibull paper, a lognormal's early tail is this many times as steep as 1 / sigma.
_NORMAL_TAIL = 2.5
_SD_LOG_STAND_IN = 8.0
_SD_LOG_ACCELERATION = 30.0  # across the tested range of a stress


def default_beta(evidence: Evidence) -> tuple[Domain, Prior]:
    return Domain.POSITIVE, _cut(Lognormal(TYPICAL_BETA, _SD_LOG_SHAPE), *_shape_limits(evidence))


def default_sigma(evidence: Evidence, dist: LifeDistribution) -> tuple[Domain, Prior]:
    """On log time, the same prior as `default_beta` for beta = 1 / sigma."""
    median, (lo, hi) = typical_sigma(evidence, dist), _shape_limits(evidence)
    # Measured values can scatter by a ten-thousandth of their size.
    wider = 2 if evidence.shape_identified and not dist.log_time else 1
    if not evidence.failures and dist.standard is NORMAL and dist.log_time:
        median *= _NORMAL_TAIL
    at_shape_1 = median * TYPICAL_BETA
    ends = at_shape_1 / hi, at_shape_1 / lo if lo else np.inf
    return Domain.POSITIVE, _cut(Lognormal(median, wider * _SD_LOG_SHAPE), *ends)


def default_t_p(evidence: Evidence, dist: LifeDistribution, p: float) -> tuple[Domain, Prior]:
    """The prior of `Exposure`."""
    sigma = typical_sigma(evidence, dist)
    centre = float(dist.from_scale(rough_y_p(evidence, dist, p, sigma)))
    if dist.log_time:
        return Domain.POSITIVE, Cautious(Lognormal(centre, _SD_LOG_STAND_IN))
    return Domain.REAL, Cautious(Normal(centre, sigma * np.exp(_SD_LOG_STAND_IN)))


def default_coefficient(own_range: float) -> tuple[Domain, Prior]:
    """`own_range` is the range of the part of the term that the other terms do not explain."""
    return Domain.REAL, Normal(0.0, _SD_LOG_ACCELERATION / own_range)


def typical_sigma(evidence: Evidence, dist: LifeDistribution) -> float:
    if dist.log_time:
        return dist.fixed_sigma or 1 / TYPICAL_BETA
    times, count = evidence.exposure
    return float(np.sqrt(np.average((times / times.max()) ** 2, weights=count)) * times.max() / 4)


def rough_y_p(evidence: Evidence, dist: LifeDistribution, p: float, sigma: float) -> float:
    """y(t_p) for an extreme-value life of that scale which expects the failures that were seen."""
    times, count = evidence.exposure
    # With no failure, three expected ones are the classical 95% bound.
    expected = evidence.failures or 3
    log_exposure = special.logsumexp(dist.to_scale(times) / sigma, b=count)
    return float(sigma * (log_exposure - np.log(expected) + np.log(-np.log1p(-p))))


def _shape_limits(evidence: Evidence) -> tuple[float, float]:
    """Where the data do not hold the shape in, it keeps to those that real products have."""
    if not evidence.failures:
        return _UNSEEN_SHAPES
    if not evidence.shape_identified:
        return _REAL_SHAPES  # tied failures would drag an uncut prior to any steepness
    data = evidence.data
    # Only failures that are dated, among units watched from new, rule out a shape near 0.
    dated = data.count[(data.entry == 0) & (data.lower > 0) & ~data.is_right].sum()
    return 0.0 if dated > 1 else _REAL_SHAPES[0], np.inf


def _cut(prior: Prior, lo: float, hi: float) -> Prior:
    return prior if (lo, hi) == (0, np.inf) else prior.truncated(lo or -np.inf, hi)

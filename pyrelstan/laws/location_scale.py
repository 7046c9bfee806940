"""Life laws that are a straight line on probability paper, and one that starts below 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import LOGISTIC, NORMAL, LifeDistribution, Standard, exp_or_inf
from pyrelstan.laws.life import LifeLaw


@dataclass(frozen=True, eq=False)
class LocationScale(LifeLaw):
    """Log life, or life, has location mu and scale sigma."""

    dist: LifeDistribution
    mu: Any
    sigma: Any

    @property
    def standard(self) -> Standard:
        return self.dist.standard

    @property
    def starts_at_zero(self) -> bool:
        return self.dist.log_time

    def score(self, t: FloatArray) -> FloatArray:
        return (self.dist.to_scale(t) - self.mu) / self.sigma

    def log_reliability(self, t: FloatArray) -> FloatArray:
        return self.dist.log_sf(t, self.mu, self.sigma)

    def hazard(self, t: FloatArray) -> FloatArray:
        return self.dist.hazard(t, self.mu, self.sigma)

    def log_hazard(self, t: FloatArray) -> FloatArray:
        return self.dist.log_hazard(t, self.mu, self.sigma)

    def quantile(self, p: FloatArray) -> FloatArray:
        return self.dist.quantile(p, self.mu, self.sigma)

    def mean(self) -> FloatArray:
        return self.dist.mean(self.mu, self.sigma)

    def stretched(self, log_factor: Any) -> "LocationScale":
        if self.dist.log_time:
            return LocationScale(self.dist, self.mu + log_factor, self.sigma)
        factor = exp_or_inf(log_factor)
        return LocationScale(self.dist, self.mu * factor, self.sigma * factor)


@dataclass(frozen=True, eq=False)
class ZeroInflated(LifeLaw):
    """A unit works at birth with chance exp(log_working), and then follows `law`."""

    log_working: FloatArray
    law: LifeLaw

    def log_reliability(self, t: FloatArray) -> FloatArray:
        return self.log_working + self.law.log_reliability(t)

    def hazard(self, t: FloatArray) -> FloatArray:
        return self.law.hazard(t)

    def log_hazard(self, t: FloatArray) -> FloatArray:
        return self.law.log_hazard(t)

    def quantile(self, p: FloatArray) -> FloatArray:
        return self.law.quantile(-np.expm1(np.minimum(np.log1p(-p) - self.log_working, 0)))

    def mean(self) -> FloatArray:
        return np.exp(self.log_working) * self.law.mean()


@dataclass(frozen=True, eq=False)
class LinkedLine(LifeLaw):
    """link(fraction failed) = intercept + slope * age. The slope may be negative."""

    link: Standard
    intercept: FloatArray
    slope: FloatArray

    @property
    def standard(self) -> Standard:
        return self.link

    def score(self, t: FloatArray) -> FloatArray:
        return self.intercept + self.slope * t

    def log_reliability(self, t: FloatArray) -> FloatArray:
        return self.link.log_sf(self.score(t))

    def hazard(self, t: FloatArray) -> FloatArray:
        return self.slope * np.exp(self.link.log_hazard(self.score(t)))

    def quantile(self, p: FloatArray) -> FloatArray:
        distance = self.link.quantile(p) - self.intercept
        return np.where(distance <= 0, 0, _time_to_cover(distance, self.slope))

    def recovery(self, p: float) -> FloatArray:
        """The age at which a falling fraction failed comes back down to p."""
        return _time_to_cover(self.intercept - self.link.quantile(p), -self.slope)

    def mean(self) -> FloatArray:
        start = self.intercept
        if self.link is LOGISTIC:
            return _time_to_cover(np.logaddexp(0, -start), self.slope)
        area = np.exp(NORMAL.log_pdf(start)) - start * np.exp(NORMAL.log_sf(start))
        return _time_to_cover(area, self.slope)


def _time_to_cover(distance: FloatArray, speed: FloatArray) -> FloatArray:
    """Infinite at a speed that is not positive."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(speed > 0, distance / speed, np.inf)

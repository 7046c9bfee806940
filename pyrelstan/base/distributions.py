"""The life distributions, each a standard distribution shifted by mu and scaled by sigma.

Everything is in log space, so that far tails keep their digits. stan/functions/life.stan holds
the same formulas.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pyrelstan.base.arguments import choice
from pyrelstan.base.arrays import FloatArray


def log1m_exp(x: ArrayLike) -> FloatArray:
    """log(1 - exp(x)) for x <= 0, accurate at both ends."""
    x = np.minimum(x, 0.0)
    with np.errstate(divide="ignore"):
        return np.where(x > -np.log(2), np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def exp_or_inf(x: ArrayLike) -> FloatArray:
    """exp(x), where an overflow to infinity is an answer and not a fault."""
    with np.errstate(over="ignore"):
        return np.exp(np.asarray(x, dtype=float))


class Standard(ABC):
    """A distribution with location 0 and scale 1."""

    stan_code: int
    mean: float

    @abstractmethod
    def log_pdf(self, z: FloatArray) -> FloatArray: ...

    @abstractmethod
    def log_pdf_slope(self, z: FloatArray) -> FloatArray:
        """The derivative of `log_pdf`."""

    @abstractmethod
    def log_sf(self, z: FloatArray) -> FloatArray: ...

    @abstractmethod
    def log_hazard(self, z: FloatArray) -> FloatArray: ...

    @abstractmethod
    def from_log_sf(self, log_sf: ArrayLike) -> FloatArray:
        """The z at which the log survival probability is `log_sf`."""

    @abstractmethod
    def log_mean_exp(self, sigma: FloatArray) -> FloatArray:
        """log E[exp(sigma Z)], which may be infinite."""

    def log_cdf(self, z: FloatArray) -> FloatArray:
        return self.log_sf(-z)

    def log_between(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """log P(lower < Z <= upper), for finite ends."""
        # By symmetry, mirror the interval into the upper tail, where log_sf has its digits.
        middle, half = np.abs(lower + upper) / 2, (upper - lower) / 2
        near = self.log_sf(middle - half)
        return near + log1m_exp(self.log_sf(middle + half) - near)

    def log_failed_next(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """log P(Z <= upper | Z > lower)."""
        return self.log_between(lower, upper) - self.log_sf(lower)

    def quantile(self, p: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore"):
            return self.from_log_sf(np.log1p(-np.asarray(p, dtype=float)))


class _SmallestExtremeValue(Standard):
    stan_code = 1
    mean = -np.euler_gamma

    def log_pdf(self, z: FloatArray) -> FloatArray:
        return z - exp_or_inf(z)

    def log_pdf_slope(self, z: FloatArray) -> FloatArray:
        return 1 - exp_or_inf(z)

    def log_sf(self, z: FloatArray) -> FloatArray:
        return -exp_or_inf(z)

    def log_hazard(self, z: FloatArray) -> FloatArray:
        return z

    def log_cdf(self, z: FloatArray) -> FloatArray:
        return np.where(z < -36, z, log1m_exp(-exp_or_inf(z)))

    def log_between(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        return self.log_sf(lower) + self.log_failed_next(lower, upper)

    def log_failed_next(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        return self.log_cdf(upper + log1m_exp(lower - upper))

    def from_log_sf(self, log_sf: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(-np.asarray(log_sf, dtype=float))

    def log_mean_exp(self, sigma: FloatArray) -> FloatArray:
        return special.gammaln(1 + sigma)


class _Normal(Standard):
    stan_code = 2
    mean = 0.0

    def log_pdf(self, z: FloatArray) -> FloatArray:
        return -0.5 * (z * z + np.log(2 * np.pi))

    def log_pdf_slope(self, z: FloatArray) -> FloatArray:
        return -z

    def log_sf(self, z: FloatArray) -> FloatArray:
        return special.log_ndtr(-z)

    def log_hazard(self, z: FloatArray) -> FloatArray:
        return self.log_pdf(z) - self.log_sf(z)

    def from_log_sf(self, log_sf: ArrayLike) -> FloatArray:
        return -special.ndtri_exp(log_sf)

    def log_mean_exp(self, sigma: FloatArray) -> FloatArray:
        return sigma**2 / 2


class _Logistic(Standard):
    stan_code = 3
    mean = 0.0

    def log_pdf(self, z: FloatArray) -> FloatArray:
        return special.log_expit(z) + special.log_expit(-z)

    def log_pdf_slope(self, z: FloatArray) -> FloatArray:
        return -np.tanh(z / 2)

    def log_sf(self, z: FloatArray) -> FloatArray:
        return special.log_expit(-z)

    def log_hazard(self, z: FloatArray) -> FloatArray:
        return special.log_expit(z)

    def from_log_sf(self, log_sf: ArrayLike) -> FloatArray:
        return log1m_exp(log_sf) - np.asarray(log_sf, dtype=float)

    def log_mean_exp(self, sigma: FloatArray) -> FloatArray:
        finite = sigma < 1
        return np.where(finite, -np.log(np.sinc(np.where(finite, sigma, 0.0))), np.inf)


SEV: Standard = _SmallestExtremeValue()
NORMAL: Standard = _Normal()
LOGISTIC: Standard = _Logistic()


@dataclass(frozen=True)
class LifeDistribution:
    """Life T such that (y(T) - mu) / sigma is `standard`, where y is log or the identity."""

    name: str
    title: str
    standard: Standard
    log_time: bool
    fixed_sigma: float | None = None

    def to_scale(self, t: ArrayLike) -> FloatArray:
        """y(t)."""
        t = np.asarray(t, dtype=float)
        with np.errstate(divide="ignore"):
            return np.log(t) if self.log_time else t

    def from_scale(self, y: ArrayLike) -> FloatArray:
        return exp_or_inf(y) if self.log_time else np.asarray(y, dtype=float)

    def log_sf(self, t: ArrayLike, mu: FloatArray, sigma: FloatArray) -> FloatArray:
        return self.standard.log_sf((self.to_scale(t) - mu) / sigma)

    def log_hazard(self, t: ArrayLike, mu: FloatArray, sigma: FloatArray) -> FloatArray:
        y, at_zero = self.to_scale(t), np.equal(t, 0)
        if self.log_time and at_zero.any():
            # The rate at 0 is a limit, which a very early log time reaches.
            is_finite = (sigma == 1) & (self.standard is not NORMAL)
            y = np.where(at_zero, np.where(is_finite, mu - 40, -1e12), y)
        return self.standard.log_hazard((y - mu) / sigma) - np.log(sigma) - self.log_time * y

    def hazard(self, t: ArrayLike, mu: FloatArray, sigma: FloatArray) -> FloatArray:
        return exp_or_inf(self.log_hazard(t, mu, sigma))

    def quantile(self, p: ArrayLike, mu: FloatArray, sigma: FloatArray) -> FloatArray:
        return self.from_scale(mu + sigma * self.standard.quantile(p))

    def scaled_mean(self, mu: FloatArray, sigma: FloatArray) -> FloatArray:
        """y(mean)."""
        if self.log_time:
            return mu + self.standard.log_mean_exp(np.asarray(sigma))
        return mu + sigma * self.standard.mean

    def mean(self, mu: FloatArray, sigma: FloatArray) -> FloatArray:
        return self.from_scale(self.scaled_mean(mu, sigma))


DISTRIBUTIONS = {
    dist.name: dist
    for dist in (
        LifeDistribution("weibull", "Weibull", SEV, log_time=True),
        LifeDistribution("lognormal", "Lognormal", NORMAL, log_time=True),
        LifeDistribution("loglogistic", "Log-logistic", LOGISTIC, log_time=True),
        LifeDistribution("exponential", "Exponential", SEV, log_time=True, fixed_sigma=1.0),
        LifeDistribution("normal", "Normal", NORMAL, log_time=False),
        LifeDistribution("sev", "Smallest extreme value", SEV, log_time=False),
    )
}


def life_distribution(name: str) -> LifeDistribution:
    """The distribution of that name, whatever its case, hyphens and spaces."""
    if isinstance(name, str):
        letters = "".join(filter(str.isalpha, name)).lower()
        letters = "sev" if letters == "smallestextremevalue" else letters
        name = letters if letters in DISTRIBUTIONS else name
    return DISTRIBUTIONS[choice(name, "dist", DISTRIBUTIONS)]

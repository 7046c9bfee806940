"""When a straight path first meets a threshold.

A unit starts `gap` short of the threshold and closes on it at `rate` per unit of transformed time
τ, so it has failed by τ if gap ≤ 0 or gap ≤ rate·τ. The gap, the rate or both are normal over
units. A path that moves away never fails, so the cdf may stop short of 1; a quantile beyond that
point is infinite. All fields broadcast against τ and p.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp, owens_t

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import NORMAL, Standard, exp_or_inf
from pyrelstan.data.scales import Scale
from pyrelstan.laws.life import LifeLaw

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


class Crossing(LifeLaw):
    """The law of the transformed time τ at which a unit fails."""

    rate: FloatArray

    @abstractmethod
    def log_pdf(self, tau: FloatArray) -> FloatArray: ...

    def log_reliability(self, t: FloatArray) -> FloatArray:
        return log_ndtr(-self.score(t))

    def log_cdf(self, tau: FloatArray) -> FloatArray:
        return log_ndtr(self.score(tau))

    @property
    def standard(self) -> Standard:
        return NORMAL

    def mean_time(self, scale: str, tau_zero: float) -> FloatArray:
        """The mean life, where τ + `tau_zero` is time on the named scale."""
        # Where rates are normal, some units never fail.
        return np.full(np.shape(self.rate), np.inf)


@dataclass(frozen=True)
class Clock:
    """τ is time on `scale`, less `tau_zero`. Paths that begin at an `origin` wait until then."""

    scale: Scale
    tau_zero: float
    origin: float | None = None

    def tau(self, t: ArrayLike) -> FloatArray:
        tau = self.scale.forward(t) - self.tau_zero
        return tau if self.origin is None else np.maximum(tau, 0.0)

    def ages(self, tau: FloatArray) -> FloatArray:
        return np.where((tau > 0) | (self.origin is None), self.scale.back(tau + self.tau_zero), 0)


@dataclass(frozen=True, eq=False)
class PathLife(LifeLaw):
    """Life in the data's own time."""

    crossing: Crossing
    clock: Clock

    @property
    def standard(self) -> Standard:
        return NORMAL

    def score(self, t: FloatArray) -> FloatArray:
        return self.crossing.score(self.clock.tau(t))

    def log_reliability(self, t: FloatArray) -> FloatArray:
        return self.crossing.log_reliability(self.clock.tau(t))

    def hazard(self, t: FloatArray) -> FloatArray:
        return exp_or_inf(self.log_hazard(t))

    def log_hazard(self, t: FloatArray) -> FloatArray:
        clock = self.clock
        density = np.where(t >= (clock.origin or 0), self.crossing.log_pdf(clock.tau(t)), -np.inf)
        with np.errstate(invalid="ignore"):
            rate = density + clock.scale.log_derivative(t) - self.log_reliability(t)
        return np.where(np.isneginf(density), -np.inf, rate)

    def quantile(self, p: FloatArray) -> FloatArray:
        return self.clock.ages(self.crossing.quantile(p))

    def mean(self) -> FloatArray:
        return self.crossing.mean_time(self.clock.scale.name, self.clock.tau_zero)


@dataclass(frozen=True, eq=False)
class RandomGap(Crossing):
    """Units differ in level and share one rate: the destructive model."""

    gap: FloatArray
    gap_sd: FloatArray
    rate: FloatArray
    earliest: float = 0.0  # τ at time 0, which is -inf on a log scale

    def score(self, tau: FloatArray) -> FloatArray:
        """The normal quantile of the fraction failed."""
        with np.errstate(invalid="ignore"):
            return (np.where(self.rate > 0, self.rate * tau, 0.0) - self.gap) / self.gap_sd

    def log_pdf(self, tau: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return _log_phi(self.score(tau)) + np.log(np.maximum(self.rate, 0) / self.gap_sd)

    def quantile(self, p: FloatArray) -> FloatArray:
        distance = self.gap + self.gap_sd * ndtri(p)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            tau = np.where(self.rate > 0, distance / self.rate, np.copysign(np.inf, distance))
        return np.maximum(tau, self.earliest)

    def mean_time(self, scale: str, tau_zero: float) -> FloatArray:
        u = self.gap / self.gap_sd
        below, density = ndtr(u), np.exp(_log_phi(u))
        with np.errstate(all="ignore"):
            width = self.gap_sd / self.rate
            means = {
                "linear": width * (u * below + density),
                "sqrt": width**2 * ((u**2 + 1) * below + u * density),
                "log": np.exp(tau_zero + width * u + width**2 / 2),
            }
        return np.where(self.rate > 0, means[scale], np.inf)


@dataclass(frozen=True, eq=False)
class RandomRate(Crossing):
    """Units share one gap, above 0, and differ in rate: repeated measures from a known start."""

    gap: FloatArray
    rate: FloatArray
    rate_sd: FloatArray

    def score(self, tau: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore"):
            return (self.rate - self.gap / tau) / self.rate_sd

    def log_pdf(self, tau: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore", invalid="ignore"):
            density = _log_phi(self.score(tau)) + np.log(self.gap / self.rate_sd) - 2 * np.log(tau)
        return np.where(tau > 0, density, -np.inf)

    def quantile(self, p: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return self.gap / np.maximum(self.rate - self.rate_sd * ndtri(p), 0.0)


@dataclass(frozen=True, eq=False)
class RandomGapAndRate(Crossing):
    """Gap and rate are correlated normals: repeated measures with a random start.

    A unit has survived to τ if it is short of the threshold both at 0 and at τ. That is a bivariate
    normal probability, which Owen's T gives (Owen 1956).
    """

    gap: FloatArray
    gap_sd: FloatArray
    rate: FloatArray
    rate_sd: FloatArray
    correlation: FloatArray

    def log_cdf(self, tau: FloatArray) -> FloatArray:
        first, last, owen = self._owen(tau)
        failed = (ndtr(-first) + ndtr(-last)) / 2 + owen
        # The answer lies between the larger of the two chances and their sum.
        larger = np.maximum(log_ndtr(-first), log_ndtr(-last))
        return np.clip(
            np.log(np.maximum(failed, 1e-300)), larger, np.minimum(larger + np.log(2), 0)
        )

    def score(self, tau: FloatArray) -> FloatArray:
        return NORMAL.from_log_sf(self.log_reliability(tau))

    def log_reliability(self, tau: FloatArray) -> FloatArray:
        failed = np.exp(self.log_cdf(tau))
        with np.errstate(divide="ignore"):
            result = np.log1p(-failed)
        far = failed > 1 - 1e-7  # where the subtraction has lost most of its digits
        if far.any():
            first, last, spread = self._margins(tau)
            r = (self.gap_sd - self.correlation * self.rate_sd * tau) / spread
            first, last, r = (np.broadcast_to(v, far.shape)[far] for v in (first, last, r))
            result[far] = _log_both_far(np.minimum(first, last), np.maximum(first, last), r)
        return result

    def log_pdf(self, tau: FloatArray) -> FloatArray:
        # Rice's formula: the density at the threshold, times the mean speed of those that arrive.
        _, last, spread = self._margins(tau)
        shared = self.rate_sd * (self.correlation * self.gap_sd - self.rate_sd * tau) / spread
        speed_sd = self.rate_sd * self.gap_sd * self._independent / spread
        z = (self.rate - shared * last) / speed_sd
        with np.errstate(divide="ignore"):
            arriving = np.log(np.maximum(z * ndtr(z) + np.exp(_log_phi(z)), 0))
        return _log_phi(last) + np.log(speed_sd / spread) + arriving

    def quantile(self, p: FloatArray) -> FloatArray:
        # Where no unit starts beyond the threshold, only the margin at τ counts: a quadratic.
        z, shared = ndtri(p), self.correlation * self.gap_sd * self.rate_sd
        a, b = self.rate**2 - (z * self.rate_sd) ** 2, self.rate * self.gap - z**2 * shared
        c = self.gap**2 - (z * self.gap_sd) ** 2
        with np.errstate(divide="ignore", invalid="ignore"):
            tau = c / np.maximum(b - np.sign(z) * np.sqrt(np.maximum(b**2 - a * c, 0)), 0.0)
        hard = log_ndtr(-self.gap / self.gap_sd) > np.log(p * (1 - p)) - 20
        hard = np.broadcast_to(hard, tau.shape)
        if hard.any():
            *fields, p = (np.broadcast_to(v, tau.shape)[hard] for v in (*vars(self).values(), p))
            tau[hard] = LifeLaw.quantile(RandomGapAndRate(*fields), p)
        return tau

    @property
    def typical_age(self) -> FloatArray:
        return (np.abs(self.gap) + self.gap_sd) / (np.abs(self.rate) + self.rate_sd)

    @property
    def horizon(self) -> FloatArray:
        return self.typical_age * np.exp(32.0)

    @property
    def _independent(self) -> FloatArray:
        return np.sqrt(np.maximum(1 - self.correlation**2, 1e-24))

    def _margins(self, tau: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The margin to the threshold in standard deviations, at 0 and at τ; and its sd at τ."""
        moved = self.rate_sd * tau
        spread = np.hypot(self.gap_sd - self.correlation * moved, self._independent * moved)
        first, last = self.gap / self.gap_sd, (self.gap - self.rate * tau) / spread
        return np.where(first == 0, 1e-150, first), np.where(last == 0, 1e-150, last), spread

    def _owen(self, tau: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        first, last, spread = self._margins(tau)
        speed = self.rate / self.rate_sd
        lean = speed - self.correlation * first
        bend = self.gap_sd * lean + self.rate_sd * tau * (first - self.correlation * speed)
        owen = owens_t(first, -lean / (first * self._independent))
        owen = owen + owens_t(last, bend / (spread * last * self._independent))
        return first, last, owen + 0.5 * ((first < 0) != (last < 0))


def _log_phi(z: FloatArray) -> FloatArray:
    with np.errstate(over="ignore"):
        return -0.5 * z**2 - _LOG_ROOT_TWO_PI


def _log_both_far(rare: FloatArray, other: FloatArray, r: FloatArray) -> FloatArray:
    """log P(X < rare, Y < other) for standard normals, by quadrature over X's far tail."""
    nodes, weights = np.polynomial.laguerre.laggauss(24)
    log_rare = log_ndtr(rare)
    x = ndtri_exp(log_rare - nodes[:, None])
    given = log_ndtr((other - r * x) / np.sqrt(np.maximum(1 - r**2, 1e-24)))
    return log_rare + logsumexp(given, b=weights[:, None], axis=0)

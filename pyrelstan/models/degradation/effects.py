"""A unit's straight path, integrated out or drawn: the algebra of the repeated-measures model.

stan/repeated_degradation.stan does the same sums. Arrays broadcast, so the units may run along
one axis and the posterior draws along another.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from pyrelstan.base.arrays import FloatArray, IntArray

_LOG_TWO_PI = np.log(2 * np.pi)
_LATTICE_POINTS = 61


class UnitSums(NamedTuple):
    """All that each unit's exact readings say: their least-squares line, and the scatter on it."""

    readings: FloatArray
    mean_tau: FloatArray
    mean_y: FloatArray
    spread: FloatArray  # the sum of squares of τ about its mean
    slope: FloatArray  # 0 where the spread is 0
    residual: FloatArray  # the sum of squares about the line

    @classmethod
    def of(cls, unit: IntArray, tau: FloatArray, y: FloatArray, units: int) -> Self:
        def total(values: FloatArray) -> FloatArray:
            return np.bincount(unit, values, minlength=units).astype(float)

        count = total(np.ones(len(unit)))
        # Measured from one of the unit's own times, replicates at one time have a spread of just 0.
        anchor = np.zeros(units)
        anchor[unit] = tau
        mean_tau = anchor + total(tau - anchor[unit]) / np.maximum(count, 1)
        mean_y = total(y) / np.maximum(count, 1)
        run, rise = tau - mean_tau[unit], y - mean_y[unit]
        spread = total(run**2)
        slope = total(run * rise) / np.where(spread > 0, spread, 1)
        return cls(count, mean_tau, mean_y, spread, slope, total((rise - slope[unit] * run) ** 2))

    def through(self, start: float) -> Self:
        """The sums for lines that must pass through `start` at τ = 0; `spread` is then Στ²."""
        rise = self.mean_y - start
        spread = self.spread + self.readings * self.mean_tau**2
        products = self.spread * self.slope + self.readings * self.mean_tau * rise
        slope = products / np.where(spread > 0, spread, 1)
        lost = self.spread * (self.slope - slope) ** 2
        lost += self.readings * (rise - slope * self.mean_tau) ** 2
        return self._replace(spread=spread, slope=slope, residual=self.residual + lost)

    def take(self, which: Any) -> Self:
        return type(self)(*(part[which] for part in self))


@dataclass(frozen=True)
class Line:
    """slope ~ N(slope, slope_var), and given it, start ~ N(base + lean × slope, start_var).

    In this form an update only multiplies variances, so precise readings lose no digits.
    """

    slope: Any
    slope_var: Any
    base: Any
    lean: Any = 0.0
    start_var: Any = 0.0

    def predict(self, a: Any, b: Any, sigma: Any) -> tuple[FloatArray, FloatArray]:
        """The mean and variance of a × start + b × slope + noise."""
        gain = a * self.lean + b
        variance = gain**2 * self.slope_var + a**2 * self.start_var + sigma**2
        return a * self.base + gain * self.slope, variance

    def observe(self, a: Any, b: Any, value: Any, sigma: Any) -> tuple[Self, FloatArray]:
        """The line given a × start + b × slope + noise = value, and that value's log density."""
        mean, variance = self.predict(a, b, sigma)
        gain, noise = a * self.lean + b, a**2 * self.start_var + sigma**2
        share = a * self.start_var / noise
        line = type(self)(
            self.slope + self.slope_var * gain * (value - mean) / variance,
            self.slope_var * noise / variance,
            self.base + share * (value - a * self.base),
            self.lean - share * gain,
            self.start_var * sigma**2 / noise,
        )
        return line, -0.5 * (_LOG_TWO_PI + np.log(variance) + (value - mean) ** 2 / variance)

    def given(self, sums: UnitSums, sigma: Any) -> tuple[Self, FloatArray]:
        """The line given a unit's exact readings, and their marginal log-likelihood.

        A rotation turns n readings into the mean, the slope, and n − 2 that are pure noise.
        """
        weight, lever = np.sqrt(sums.readings), np.sqrt(sums.spread)
        line, first = self.observe(0.0, lever, lever * sums.slope, sigma)
        line, second = line.observe(weight, weight * sums.mean_tau, weight * sums.mean_y, sigma)
        noise = (sums.readings - 2) * (_LOG_TWO_PI + 2 * np.log(sigma)) + sums.residual / sigma**2
        return line, first + second - noise / 2

    def draw(self, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """One (start, slope) for each element."""
        z = rng.standard_normal((2, *np.shape(self.slope)))
        slope = self.slope + np.sqrt(self.slope_var) * z[0]
        return self.base + self.lean * slope + np.sqrt(self.start_var) * z[1], slope

    def log_chance_beyond(
        self, tau: FloatArray, limit: FloatArray, side: IntArray, sigma: FloatArray
    ) -> FloatArray:
        """The log probability that one unit's readings all lie beyond their limits.

        Fields are columns of draws. Each reading in turn is drawn beyond its limit and observed
        (the Geweke-Hajivassiliou-Keane simulator), on a fixed Latin hypercube.
        """
        rng, line, total = np.random.default_rng(0), self, np.zeros(_LATTICE_POINTS)
        mean, variance = self.predict(1.0, tau, sigma)
        # The least likely reading goes first, which leaves the others little to vary by.
        for j in np.argsort(np.mean(side * (mean - limit) / np.sqrt(variance), axis=0)):
            mean, variance = line.predict(1.0, tau[j], sigma)
            log_chance = log_ndtr(side[j] * (mean - limit[j]) / np.sqrt(variance))
            uniform = (rng.permutation(_LATTICE_POINTS) + 0.5) / _LATTICE_POINTS
            reading = mean - side[j] * np.sqrt(variance) * ndtri_exp(log_chance + np.log(uniform))
            line, total = line.observe(1.0, tau[j], reading, sigma)[0], total + log_chance
        return logsumexp(total, axis=-1) - np.log(_LATTICE_POINTS)

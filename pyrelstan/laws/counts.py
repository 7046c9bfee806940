"""A count law: the failures that a repaired system is expected to have by each age."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import exp_or_inf
from pyrelstan.laws.life import LifeLaw
from pyrelstan.laws.power_law import PowerLaw


class CountLaw(ABC):
    """A Poisson process at each draw. Shapes are as for a `LifeLaw`."""

    @abstractmethod
    def log_expected(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """The log of the failures expected in (lower, upper], where upper is above 0."""

    @abstractmethod
    def log_intensity(self, t: FloatArray) -> FloatArray:
        """The log of the failure intensity, where t is above 0."""

    def log_total(self, t: FloatArray) -> FloatArray:
        """The log of the failures expected from 0 to t."""
        logs = self.log_expected(np.zeros_like(t), np.where(t > 0, t, 1))
        return np.where(t > 0, logs, -np.inf)


@dataclass(frozen=True, eq=False)
class PowerLawProcess(CountLaw):
    shape: PowerLaw
    log_theta: FloatArray
    slopes: FloatArray  # of shape (draws, 1, slopes)

    def log_expected(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        return self.log_theta + self.shape.log_share(self.slopes, lower, upper)

    def log_intensity(self, t: FloatArray) -> FloatArray:
        return self.log_theta + self.shape.log_rate(self.slopes, t)


@dataclass(frozen=True, eq=False)
class FirstFailure(LifeLaw):
    """The life of a new system up to its first failure."""

    counts: CountLaw

    def log_reliability(self, t: FloatArray) -> FloatArray:
        return -exp_or_inf(self.counts.log_total(t))


@dataclass(frozen=True, eq=False)
class ConstantRate(LifeLaw):
    """The time to the next failure, at a failure intensity that no longer changes."""

    rate: FloatArray

    def log_reliability(self, t: FloatArray) -> FloatArray:
        return -self.rate * t

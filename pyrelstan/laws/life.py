"""A life law: a unit's chance of surviving to each age, and all that follows from it."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import SEV, Standard, exp_or_inf

_FARTHEST = 690.0  # in log age, near the limit of a float
_TOLERANCE = 1e-10
_NODES = 400


class LifeLaw(ABC):
    """The distribution of life at each posterior draw.

    A subclass holds its parameters as columns, of shape (draws, 1), and gives `log_reliability`.
    Ages and fractions come as (1, k) or (draws, k), so plain NumPy arithmetic gives (draws, k).
    The hazard, quantiles and mean follow numerically; override one where it has a closed form.
    """

    @abstractmethod
    def log_reliability(self, t: FloatArray) -> FloatArray:
        """The log of the chance of surviving to age t."""

    def hazard(self, t: FloatArray) -> FloatArray:
        """The failure rate among the survivors at age t."""

        def between(early: FloatArray, late: FloatArray) -> FloatArray:
            return (self.log_reliability(early) - self.log_reliability(late)) / (late - early)

        with np.errstate(all="ignore"):
            rate = between(t * (1 - 1e-5), t * (1 + 1e-5))
            if np.any(t == 0):  # a limit, which is 0 or infinite unless the rate levels off
                near, nearer = (between(0 * t, 0 * t + e * self.typical_age) for e in (1e-6, 1e-8))
                trend = np.log(nearer / near)
                limit = np.select([trend > 1e-3, trend < -1e-3], [np.inf, 0.0], nearer)
                rate = np.where(t == 0, limit, rate)
        return np.where(np.isnan(rate), np.inf, rate)  # where nothing survives

    def log_hazard(self, t: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(self.hazard(t))

    def quantile(self, p: FloatArray) -> FloatArray:
        """The age by which a fraction p has failed: 0 if it has at birth, infinite for never."""
        with np.errstate(all="ignore"):
            return _Search(self, p).ages()

    def mean(self) -> FloatArray:
        """The mean life, of shape (draws, 1); infinite where the tail is too long for one."""
        with np.errstate(all="ignore"):
            working = np.exp(self.log_reliability(np.zeros((1, 1))))
            low, middle, high = np.log(self.quantile(1 - working * [0.9, 0.5, 0.1])).T[..., None]
            # The trapezium rule, on nodes that crowd at the median and thin out by a sinh.
            width = np.clip(np.nan_to_num((high - low) / 4, nan=1), 1e-9, 10)
            first, last = -np.arcsinh(40 / width), np.arcsinh((_FARTHEST - middle) / width)
            step = np.nan_to_num((last - first) / _NODES)
            total = tail = np.zeros_like(step)
            for node in range(_NODES + 1):
                x = first + node * step
                log_age = np.nan_to_num(middle + width * np.sinh(x), posinf=_FARTHEST)
                lasting = self.log_reliability(np.exp(log_age))
                area = np.nan_to_num(np.exp(lasting + log_age) * np.cosh(x))
                # A formula may round a far tail to 0, so the last of it that shows is kept.
                total, tail = (
                    total + area,
                    np.where((lasting < -25) & (lasting > -np.inf), area, tail),
                )
            endless = np.isposinf(middle) | (np.maximum(area, tail) > 1e-5 * total)
        return np.where(endless, np.inf, total * width * step)

    @property
    def standard(self) -> Standard:
        """The distribution of a unit's `score` at failure."""
        return SEV

    def score(self, t: FloatArray) -> FloatArray:
        """Age on a scale that spans the real line, as probability paper has it."""
        return self.standard.from_log_sf(self.log_reliability(t))

    def stretched(self, log_factor: Any) -> "LifeLaw":
        """The law of a unit that lives exp(log_factor) times as long, as under less stress."""
        return Stretched(self, exp_or_inf(log_factor))

    @property
    def starts_at_zero(self) -> bool:
        """Whether what has failed by age 0 was dead at birth, and is not a tail below 0."""
        return True

    @property
    def typical_age(self) -> Any:
        """Where the search for a quantile starts."""
        return 1.0

    @property
    def horizon(self) -> Any:
        """The greatest age that the law answers for. A later failure counts as never."""
        return math.inf


@dataclass(frozen=True, eq=False)
class Stretched(LifeLaw):
    """A law on a slower or faster clock."""

    law: LifeLaw
    factor: FloatArray

    def log_reliability(self, t: FloatArray) -> FloatArray:
        return self.law.log_reliability(t / self.factor)

    def hazard(self, t: FloatArray) -> FloatArray:
        return self.law.hazard(t / self.factor) / self.factor

    def quantile(self, p: FloatArray) -> FloatArray:
        return self.law.quantile(p) * self.factor

    def mean(self) -> FloatArray:
        return self.law.mean() * self.factor

    @property
    def horizon(self) -> Any:
        return self.law.horizon * np.min(self.factor)


class _Search:
    """Brackets each quantile in log age, and closes in by regula falsi on log(-log R)."""

    def __init__(self, law: LifeLaw, p: FloatArray) -> None:
        self.law, self.target = law, np.log(-np.log1p(-p))
        self.at_birth = self._excess(np.full(np.shape(p), -np.inf)) >= 0
        shape = self.at_birth.shape
        self.low, self.high = np.full(shape, -np.inf), np.full(shape, np.inf)
        self.at_low, self.at_high = np.zeros(shape), np.zeros(shape)

    def ages(self) -> FloatArray:
        self._widen()
        is_open = np.isfinite(self.high - self.low) & ~self.at_birth
        point, was_above = np.where(is_open, self.low, -np.inf), np.zeros_like(is_open)
        for attempt in range(200):
            if not is_open.any():
                break
            share = self.at_low / (self.at_low - self.at_high)
            # Halving now and then copes with a jump, and with a curve that is flat on one side.
            halve = ~np.isfinite(self.at_low + self.at_high) | (attempt % 4 == 3)
            share = np.where(halve, 0.5, share)
            point = np.where(is_open, self.low + share * (self.high - self.low), point)
            excess = self._try(point)
            # The Illinois rule: an end that stays put twice counts for half.
            above = excess >= 0
            self.at_low[above & was_above] /= 2
            self.at_high[~above & ~was_above & (attempt > 0)] /= 2
            was_above = above
            is_open &= ~(np.abs(excess) < _TOLERANCE) & (self.high - self.low > _TOLERANCE)
        ages = np.where(np.isinf(self.high), np.inf, np.exp(point))
        return np.where(self.at_birth, 0.0, ages)

    def _widen(self) -> None:
        last = np.minimum(np.log(self.law.horizon), _FARTHEST)
        point = np.broadcast_to(np.minimum(np.log(self.law.typical_age), last), self.low.shape)
        for step in 1.5 ** np.arange(18):
            self._try(point)
            way = np.isinf(self.high) * (point < last) * 1.0 - np.isinf(self.low) * ~self.at_birth
            if not way.any():
                break
            point = np.clip(point + way * step, -_FARTHEST, last)

    def _excess(self, log_age: FloatArray) -> FloatArray:
        return np.log(np.abs(self.law.log_reliability(np.exp(log_age)))) - self.target

    def _try(self, point: FloatArray) -> FloatArray:
        excess = self._excess(point)
        # A formula can overflow to NaN at a vast age, by which everything has failed.
        above = ~(excess < 0)
        self.low, self.at_low = np.where(above, (self.low, self.at_low), (point, excess))
        self.high, self.at_high = np.where(above, (point, excess), (self.high, self.at_high))
        return excess

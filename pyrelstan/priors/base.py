"""What every prior can do, and the truncation of one."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.errors import DataError


@dataclass(frozen=True, repr=False)
class Prior(ABC):
    """A density on the parameter that it is given for.

    One that `from_fit` made keeps the `cautions` of the answer that it came from, and in `meaning`
    what that answer was of.
    """

    cautions: tuple[str, ...] = field(default=(), kw_only=True, compare=False)
    meaning: dict[str, Any] | None = field(default=None, kw_only=True, compare=False)

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and highest values that the prior allows."""
        return -math.inf, math.inf

    @abstractmethod
    def _log_pdf(self, x: Any) -> Any:
        """The log density inside the support."""

    @abstractmethod
    def _cdf(self, x: FloatArray) -> FloatArray:
        """The distribution function inside the support."""

    @abstractmethod
    def _quantile(self, q: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _stan_terms(self) -> tuple[float, ...]:
        """The family's code in stan/functions/priors.stan, then up to three of its numbers."""

    def log_pdf(self, x: ArrayLike) -> Any:
        """The log density at x."""
        x = np.asarray(x, dtype=float)
        lowest, highest = self.support
        with np.errstate(all="ignore"):
            value = np.where((x >= lowest) & (x <= highest), self._log_pdf(x), -np.inf)
        return _plain(np.where(np.isnan(value) & ~np.isnan(x), -np.inf, value))

    def cdf(self, x: ArrayLike) -> Any:
        """The chance of x or less."""
        with np.errstate(divide="ignore"):
            return _plain(self._cdf(np.clip(np.asarray(x, dtype=float), *self.support)))

    def quantile(self, q: ArrayLike) -> Any:
        """The value with a chance q below it."""
        return _plain(self._quantile(arguments.probabilities(q, "q")))

    def interval(self, level: float = 0.99) -> tuple[float, float]:
        """The central range that holds `level` of the prior."""
        tail = (1 - arguments.probability(level, "level")) / 2
        return self.quantile(tail), self.quantile(1 - tail)

    def sample(self, size: int, *, seed: int | np.random.Generator | None = None) -> FloatArray:
        """Independent draws."""
        uniforms = np.random.default_rng(seed).random(arguments.whole(size, "size", least=1))
        return self._quantile(np.maximum(uniforms, 2.0**-54))

    def truncated(self, lo: float = -math.inf, hi: float = math.inf) -> "Prior":
        """This prior, with no chance outside lo to hi."""
        return Truncated(self, lo, hi, cautions=self.cautions, meaning=self.meaning)

    def __repr__(self) -> str:
        own = (f.name for f in fields(self) if f.compare)
        terms = ", ".join(f"{name}={getattr(self, name):.6g}" for name in own)
        return f"{type(self).__name__}({terms})"


@dataclass(frozen=True, repr=False)
class Truncated(Prior):
    """`prior`, kept between lo and hi."""

    prior: Prior
    lo: float
    hi: float

    def __post_init__(self) -> None:
        for name in ("lo", "hi"):
            object.__setattr__(self, name, float(arguments.numbers(getattr(self, name), name)))
        lowest, highest = self.support
        # Further out in a tail, the differences of the cdf that follow would lose their digits.
        if not lowest < highest or self._mass < 1e-9:
            raise DataError(f"{self.prior!r} has no mass between {self.lo:g} and {self.hi:g}.")

    @property
    def support(self) -> tuple[float, float]:
        lowest, highest = self.prior.support
        return max(lowest, self.lo), min(highest, self.hi)

    @cached_property
    def _below(self) -> float:
        return self.prior.cdf(self.lo)

    @cached_property
    def _mass(self) -> float:
        return self.prior.cdf(self.hi) - self._below

    def _log_pdf(self, x: Any) -> Any:
        return self.prior._log_pdf(x) - math.log(self._mass)

    def _cdf(self, x: FloatArray) -> FloatArray:
        return (self.prior.cdf(x) - self._below) / self._mass

    def _quantile(self, q: FloatArray) -> FloatArray:
        return np.clip(self.prior._quantile(self._below + q * self._mass), *self.support)

    def _stan_terms(self) -> tuple[float, ...]:
        return self.prior._stan_terms()

    def __repr__(self) -> str:
        ends = {"lo": self.lo, "hi": self.hi}
        terms = ", ".join(f"{name}={end:.6g}" for name, end in ends.items() if math.isfinite(end))
        return f"{self.prior!r}.truncated({terms})"


def _plain(value: Any) -> Any:
    return float(value) if np.ndim(value) == 0 else value

"""The shock chain in NumPy: its prior, and the hazard that a set of shocks adds up to.

A shock r is kept as its size e = -log r, which is exactly 0 where there is no shock. The last
axis of a `sizes` array runs over steps, from the birth shock at step 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, betaln, log_expit

from pyrelstan.base.arrays import AnyArray, FloatArray


@dataclass(frozen=True)
class ShockSize:
    """The distribution of e = -log r for r ~ Beta(a, b)."""

    a: float
    b: float

    def log_density(self, size: FloatArray) -> FloatArray:
        return (self.b - 1) * np.log(-np.expm1(-size)) - self.a * size - betaln(self.a, self.b)

    def quantile(self, q: FloatArray) -> FloatArray:
        lost = np.clip(betaincinv(self.b, self.a, q), np.finfo(float).tiny, 1 - 1e-16)
        return -np.log1p(-lost)

    def sample(self, rng: np.random.Generator, count: int) -> FloatArray:
        # A ratio of gammas keeps the digits of a tiny shock, which -log(beta) would round away.
        tiny = np.finfo(float).tiny
        kept, lost = rng.standard_gamma(self.a, count), rng.standard_gamma(self.b, count)
        return np.maximum(np.log1p(lost / np.maximum(kept, 1e-290)), tiny)


@dataclass(frozen=True)
class ShockChain:
    """RADAR's prior, on steps of `years_per_step`."""

    cd_mean: FloatArray
    cd_root: FloatArray  # the covariance of (c, d) is cd_root @ cd_root.T
    p0: float
    birth: ShockSize
    later: ShockSize
    years_per_step: float

    def log_calm(self, c: AnyArray, d: AnyArray, step: AnyArray | int) -> FloatArray:
        """The log chance that a step after birth brings no shock."""
        return self.years_per_step * log_expit(c + d * step * self.years_per_step)

    def levers(self, last_step: int) -> FloatArray:
        """The matrix that turns sizes into -log reliability at each step: ``sizes @ levers``."""
        steps = np.arange(last_step + 1)
        levers = self.years_per_step * np.maximum(steps - steps[:, None] + 1, 0.0)
        levers[0] = 1
        return levers

    def sample_birth(self, rng: np.random.Generator, count: int) -> FloatArray:
        return np.where(rng.random(count) < self.p0, 0.0, self.birth.sample(rng, count))

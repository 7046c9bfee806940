"""The zero-inflated likelihood in NumPy, and its terms as stan/zi_weibull.stan takes them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.special import log_expit

from pyrelstan.base.arrays import BoolArray, FloatArray
from pyrelstan.base.distributions import LifeDistribution, log1m_exp
from pyrelstan.data.life import LifeData
from pyrelstan.laws.likelihood import LifeLikelihood, Terms


@dataclass(frozen=True)
class ZeroInflatedLikelihood:
    dead_at_birth: float
    born_working: float
    found_failed: Terms  # at birth or after it; nobody knows
    lives: LifeLikelihood  # of the other units, given that they worked at birth

    @classmethod
    def of(cls, data: LifeData, dist: LifeDistribution) -> Self:
        dead, _, working = birth_states(data)
        lives = LifeLikelihood.of(revived(data), dist)
        return cls(
            float(data.count[dead].sum()),
            float(data.count[working].sum()),
            lives.left,
            replace(lives, left=lives.left.take(np.arange(0))),
        )

    def without_rows(self) -> Self:
        return type(self)(0.0, 0.0, self.lives.left, self.lives.without_rows())

    def __call__(self, point: FloatArray) -> float:
        """At [log shape, log scale, logit pi0]; minus infinity where it overflows."""
        log_shape, mu, log_odds = point
        with np.errstate(all="ignore"):
            sigma, log_pi0 = np.exp(-log_shape), log_expit(log_odds)
            lasting = self.lives.dist.standard.log_sf((self.found_failed.y[:, 0] - mu) / sigma)
            total = self.found_failed.weight @ log1m_exp(log_pi0 + lasting) + self.lives(mu, sigma)
            total += self.born_working * log_pi0 + self.dead_at_birth * log_expit(-log_odds)
        return float(total) if np.isfinite(total) else -np.inf

    def stan_data(self) -> dict[str, Any]:
        counts = {"dead_at_birth": self.dead_at_birth, "born_working": self.born_working}
        return replace(self.lives, left=self.found_failed).stan_data() | counts


def birth_states(data: LifeData) -> tuple[BoolArray, BoolArray, BoolArray]:
    """The rows that were dead at birth, may have been, and were not. A late entrant is in none."""
    dead, from_birth = data.upper == 0, data.entry == 0
    return dead, data.is_left & from_birth, from_birth & ~dead & ~data.is_left


def revived(data: LifeData) -> LifeData:
    """A failure at time 0 becomes a survivor to time 0, which says nothing of ageing."""
    return replace(data, upper=np.where(data.upper == 0, np.inf, data.upper))

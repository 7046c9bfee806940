"""The coordinates in which a life model is sampled, for stan/coordinates/life.stan."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import LifeDistribution
from pyrelstan.inference.mode import Mode, find_mode
from pyrelstan.laws.likelihood import LifeLikelihood
from pyrelstan.models.lives.defaults import rough_y_p, typical_sigma
from pyrelstan.models.lives.evidence import Evidence
from pyrelstan.models.lives.exposure import Exposure
from pyrelstan.priors.families import Flat
from pyrelstan.priors.parameters import Domain, Parameter


@dataclass(frozen=True)
class Coordinates:
    """A point is [shape, stress coefficients..., t_p], each on its working scale."""

    parameters: list[Parameter]
    dist: LifeDistribution
    p: float

    @cached_property
    def _z_p(self) -> float:
        return float(self.dist.standard.quantile(self.p))

    @property
    def sign(self) -> int:
        """log sigma over the shape's working value."""
        return -1 if self.parameters[0].name == "beta" else 1

    def unpack(self, point: FloatArray) -> tuple[float, float, FloatArray]:
        """(mu, sigma, coefficients)."""
        sigma = np.exp(min(max(self.sign * point[0], -700), 700))
        return point[-1] - sigma * self._z_p, sigma, point[1:-1]

    def start(self, evidence: Evidence) -> FloatArray:
        """A point where the likelihood is finite: no stress effect, and a generous sigma."""
        shape, *coefficients, _ = self.parameters
        sigma = typical_sigma(evidence, self.dist)
        if not self.dist.log_time:
            sigma = max(sigma, evidence.data.lower.max() / 10)
        working = np.clip(self.sign * np.log(sigma), *shape.working_bounds)
        working = shape.centre if shape.spread < 0.5 else working
        y_p = rough_y_p(evidence, self.dist, self.p, np.exp(self.sign * working))
        return np.array([working, *np.zeros(len(coefficients)), y_p])

    def mode(self, likelihood: LifeLikelihood, start: FloatArray) -> Mode:
        scale = [*_first_steps(likelihood), self.unpack(start)[1]]
        return find_mode(lambda at: likelihood(*self.unpack(at)), self.parameters, start, scale)

    def tuning(self, likelihood: LifeLikelihood, mode: Mode) -> FloatArray:
        sd = np.diag(mode.root)
        guides = np.column_stack([mode.point, sd, np.clip(1 - mode.prior_precision * sd**2, 0, 1)])
        # Row k of `slides` regresses parameter k on those before it.
        slides = np.eye(len(sd)) - sd[:, None] * np.tril(np.linalg.inv(mode.root))
        reach = np.zeros(len(sd))
        if wall := self._wall_guide(likelihood, mode):
            guides[-1], slides[-1, :-1] = wall
            reach[-1] = self.parameters[-1].spread / 2
        guides[0, 0] *= self.sign
        return np.column_stack([guides, self.sign * slides[:, 0], reach, slides[:, 1:-1]])

    def _wall_guide(
        self, likelihood: LifeLikelihood, mode: Mode
    ) -> tuple[list[float], list[float]] | None:
        """t_p's guide and slides, if there are no failures and its prior spreads over the wall."""
        t_p, sigma = self.parameters[-1], self.unpack(mode.point)[1]
        failures = len(likelihood.exact) + len(likelihood.left) + len(likelihood.interval)
        if failures or not likelihood.size or t_p.spread < sigma / 2:
            return None

        def wall(others: FloatArray, expected_failures: float = 1.0) -> float:
            low, high = mode.point[-1] + 20 * t_p.spread * np.array([-1, 1])
            for _ in range(40):
                middle = (low + high) / 2
                too_short = likelihood(*self.unpack(np.append(others, middle))) < -expected_failures
                low, high = (middle, high) if too_short else (low, middle)
            return low

        others = mode.point[:-1]
        centre = wall(others)
        sd = wall(others, np.exp(-1)) - centre
        below = t_p.effective.cdf(t_p.domain.from_working(centre + np.array([0, 3 * sd])))
        if not (sd > 0 and below[0] < 1 and below[1] > 1e-3):
            return None
        steps = np.diag(0.1 * mode.sd[:-1])
        # At a large sigma the wall is wider than the prior, which then takes over.
        share = 1 / (1 + (sd / t_p.spread) ** 2)
        slides = [share * (wall(others + h) - wall(others - h)) / (2 * h.sum()) for h in steps]
        return [centre, sd * np.sqrt(share), share], slides


@dataclass(frozen=True)
class CautiousCoordinates(Coordinates):
    """Under the default prior, the last coordinate is z_e of stan/functions/cautious.stan."""

    exposure: Exposure

    def unpack(self, point: FloatArray) -> tuple[float, float, FloatArray]:
        _, sigma, coefficients = super().unpack(point)
        with np.errstate(all="ignore"):
            age = float(self.exposure.effective_age(sigma, coefficients))
            return age - sigma * point[-1], sigma, coefficients

    def start(self, evidence: Evidence) -> FloatArray:
        return np.append(super().start(evidence)[:-1], self.exposure.typical_z)

    def mode(self, likelihood: LifeLikelihood, start: FloatArray) -> Mode:
        def log_density(point: FloatArray) -> float:
            mu, sigma, coefficients = self.unpack(point)
            value = likelihood(mu, sigma, coefficients)
            return value + self.exposure.log_density(point[-1], sigma) if value > -np.inf else value

        z_e = Parameter("z_e", Domain.REAL, Flat())
        scale = [*_first_steps(likelihood), 0.5]
        return find_mode(log_density, [*self.parameters[:-1], z_e], start, scale)

    def _wall_guide(self, likelihood: LifeLikelihood, mode: Mode) -> None:
        """The added failure holds z_e from the side on which the data do not."""


@dataclass(frozen=True)
class FractionCoordinates(Coordinates):
    """A point is [log beta, log odds of the fraction that fails by `test_time`]."""

    test_time: float

    def unpack(self, point: FloatArray) -> tuple[float, float, FloatArray]:
        sigma = np.exp(np.clip(-point[0], -700, 700))
        return float(location_of_odds(point[1], sigma, self.test_time)), sigma, point[:0]

    def start(self, evidence: Evidence) -> FloatArray:
        """The prior's shape, and the p that then expects the failures that were seen."""
        log_beta = self.parameters[0].centre
        log_eta = rough_y_p(evidence, self.dist, 1 - 1 / math.e, math.exp(-log_beta))
        log_hazard = math.exp(log_beta) * (math.log(self.test_time) - log_eta)
        return np.array([log_beta, np.log(np.expm1(np.exp(np.clip(log_hazard, -300, 3))))])

    def _wall_guide(self, likelihood: LifeLikelihood, mode: Mode) -> None:
        """The log odds have no wall."""


def location_of_odds(logit_p: Any, sigma: Any, test_time: float) -> FloatArray:
    """A Weibull's mu, from the cumulative hazard -log(1 - p) at the end of the test."""
    with np.errstate(divide="ignore"):
        return math.log(test_time) - sigma * np.log(np.logaddexp(0, logit_p))


def _first_steps(likelihood: LifeLikelihood) -> list[float]:
    """For the shape and the stress coefficients."""
    x = np.vstack([terms.x for terms in likelihood.terms.values()])
    ranges = np.ptp(x, axis=0) if len(x) else np.ones(x.shape[1])
    return [0.5, *(0.5 / np.where(ranges > 0, ranges, 1.0))]

"""The coordinates in which a life model is sampled, for stan/functions/guide.stan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import LifeDistribution
from pyrelstan.likelihood import LifeLikelihood
from pyrelstan.models.life_family.defaults import rough_y_p, typical_sigma
from pyrelstan.models.life_family.evidence import Evidence
from pyrelstan.models.life_family.exposure import NO_EXPOSURE, Exposure
from pyrelstan.models.life_family.fit import LocationScaleFit
from pyrelstan.models.mode import Mode, find_mode
from pyrelstan.priors.families import Fixed, Flat
from pyrelstan.priors.parameters import Domain, Parameter


@dataclass(frozen=True)
class Coordinates:
    """A point is [shape, stress coefficients..., t_p], each on its working scale."""

    parameters: list[Parameter]
    dist: LifeDistribution
    p: float
    z_p: float

    @staticmethod
    def of(
        parameters: Mapping[str, Parameter],
        dist: LifeDistribution,
        p: float,
        exposure: Exposure | None,
    ) -> "Coordinates":
        others = dict(parameters)
        t_p = others.pop("t_p")
        shape = others.pop("beta", None) or others.pop("sigma", None)
        shape = shape or Parameter("sigma", Domain.POSITIVE, Fixed(dist.fixed_sigma or 1))
        fields = [shape, *others.values(), t_p], dist, p, float(dist.standard.quantile(p))
        return CautiousCoordinates(*fields, exposure) if exposure else Coordinates(*fields)

    @property
    def sign(self) -> int:
        """log sigma over the shape's working value."""
        return -1 if self.parameters[0].name == "beta" else 1

    def unpack(self, point: FloatArray) -> tuple[float, float, FloatArray]:
        """(mu, sigma, coefficients)."""
        sigma = np.exp(min(max(self.sign * point[0], -700), 700))
        return point[-1] - sigma * self.z_p, sigma, point[1:-1]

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

    def points(self, fit: LocationScaleFit) -> FloatArray:
        """A fit's draws as points."""
        return np.column_stack([p.domain.to_working(fit._flat(p.name)) for p in self.parameters])

    def stan_data(self, likelihood: LifeLikelihood, mode: Mode) -> dict[str, Any]:
        """The priors and the guides."""
        sd = np.diag(mode.root)
        share = np.clip(1 - mode.prior_precision * sd**2, 0, 1)
        guides = np.column_stack([mode.point, sd, share])
        # Row k of `slides` regresses parameter k on those before it.
        slides = np.eye(len(sd)) - sd[:, None] * np.tril(np.linalg.inv(mode.root))
        if wall := self._wall_guide(likelihood, mode):
            guides[-1], slides[-1, :-1] = wall
        shape, *coefficients, t_p = self.parameters
        return {
            "p": self.p,
            "log_time": int(self.dist.log_time),
            f"{shape.name}_prior": shape.stan_vector(),
            "t_p_prior": t_p.stan_vector(),
            "sigma_mode": self.unpack(mode.point)[1],
            "log_sigma_sd": sd[0],
            "t_p_guide": guides[-1],
            "t_p_slide": self.sign * slides[-1, 0],
            "t_p_reach": t_p.spread / 2 if wall else 0.0,
            "K": len(coefficients),
            "b_prior": np.array([coefficient.stan_vector() for coefficient in coefficients]),
            "b_guide": guides[1:-1],
            "b_slide": self.sign * slides[1:-1, 0],
            "b_slide_by_b": slides[1:-1, 1:-1],
            "t_p_slide_by_b": slides[-1, 1:-1],
            **NO_EXPOSURE,
            "typical_x": np.empty((0, len(coefficients))),
        }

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

    def points(self, fit: LocationScaleFit) -> FloatArray:
        others = [p.domain.to_working(fit._flat(p.name)) for p in self.parameters[:-1]]
        points, (mu, sigma) = np.column_stack(others), fit._reference_life()
        z_e = (self.exposure.effective_age(sigma, points[:, 1:]) - mu) / sigma
        return np.column_stack([points, z_e])

    def stan_data(self, likelihood: LifeLikelihood, mode: Mode) -> dict[str, Any]:
        own = {"t_p_prior": self.exposure.stan_vector(), **self.exposure.stan_data()}
        return super().stan_data(likelihood, mode) | own

    def _wall_guide(self, likelihood: LifeLikelihood, mode: Mode) -> None:
        """The added failure holds z_e from the side on which the data do not."""


def _first_steps(likelihood: LifeLikelihood) -> list[float]:
    """For the shape and the stress coefficients."""
    x = np.vstack([terms.x for terms in likelihood.terms.values()])
    ranges = np.ptp(x, axis=0) if len(x) else np.ones(x.shape[1])
    return [0.5, *(0.5 / np.where(ranges > 0, ranges, 1.0))]

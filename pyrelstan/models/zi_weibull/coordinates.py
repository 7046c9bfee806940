"""Sampling coordinates for stan/coordinates/pass_fail.stan. They change only the speed."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import NORMAL
from pyrelstan.data.life import LifeData
from pyrelstan.inference.mode import Mode, find_mode
from pyrelstan.inference.model import tuning_matrix
from pyrelstan.models.lives.exposure import Exposure
from pyrelstan.models.zi_weibull.likelihood import ZeroInflatedLikelihood
from pyrelstan.priors.families import Flat
from pyrelstan.priors.parameters import Domain, Parameter

_NO_WALL = 1e9
_CLEAR_WEAR = 12  # failures put down to wear, and the log-likelihood that it gains


def coordinates(
    likelihood: ZeroInflatedLikelihood,
    parameters: Mapping[str, Parameter],
    lives: LifeData,
    prior_only: bool,
) -> dict[str, Any]:
    standard = likelihood.lives.dist.standard
    y, log_share = _typical_ages(lives)
    # No cause can explain many more failures than were seen.
    most_failed = (lives.n_failures + 1) / (lives.n_units + 2)
    wall_z = float(standard.quantile(most_failed))
    mode = _best_mode(likelihood, parameters, y.max(), wall_z, most_failed)
    log_shape, log_scale, logit_pi0 = mode.point
    shape, scale = math.exp(log_shape), parameters["scale"]
    z_at_mode = special.logsumexp(shape * (y - log_scale) + log_share)
    width = (0.2 if standard is NORMAL else 0.3) / math.sqrt(1 + lives.n_failures / 4)
    width = _NO_WALL if prior_only else width
    worn_out = lives.n_failures - lives.n_units * special.expit(-logit_pi0)
    without_wear = likelihood(
        np.array([log_shape, y.max() + 30 / shape, -special.logit(most_failed)])
    )
    if worn_out >= _CLEAR_WEAR and likelihood(mode.point) - without_wear >= _CLEAR_WEAR:
        # The data hold the scale from both sides, along a ridge that is straight in 1 / shape.
        slide = -mode.root[1, 0] / mode.root[0, 0] * shape
        centre, sd, wear_width = log_scale, mode.root[1, 1], _NO_WALL
    else:
        # If birth defects explain the failures, the scale roams over its prior. So its coordinate
        # is as wide as the prior, and the wall narrows it where wear explains them.
        slide, sd, wear_width = 0.0, max(mode.root[1, 1], min(scale.spread, 1.0)), width
        centre = np.clip(scale.centre, log_scale, log_scale + 2 * sd)
    tuning = tuning_matrix(
        [log_shape, mode.sd[0]],
        [centre, sd, slide, max(min(wall_z, 0.0), z_at_mode), wear_width],
        [logit_pi0, mode.sd[2], 0, min(-special.logit(most_failed), logit_pi0), width],
    )
    ages = {"N_typical": len(y), "typical_y": y, "typical_share": np.exp(log_share)}
    return {"tuning": tuning, **ages}


def cautious_coordinates(
    likelihood: ZeroInflatedLikelihood,
    parameters: Mapping[str, Parameter],
    lives: LifeData,
    exposure: Exposure,
) -> dict[str, Any]:
    """Under the default prior on the scale, whose coordinate is then z_e."""

    def log_density(point: FloatArray) -> float:
        log_shape, z_e, logit_pi0 = point
        with np.errstate(all="ignore"):
            sigma = np.exp(-log_shape)
            mu = exposure.effective_age(sigma, np.empty(0)) - sigma * z_e
            value = likelihood(np.array([log_shape, mu, logit_pi0]))
            return value + exposure.log_density(z_e, sigma) if value > -np.inf else value

    ordered = [parameters["shape"], Parameter("z_e", Domain.REAL, Flat()), parameters["pi0"]]
    at_birth = -special.logit((lives.n_failures + 1) / (lives.n_units + 2))
    start = [ordered[0].centre, exposure.typical_z - 0.3, at_birth + 1]
    mode = find_mode(log_density, ordered, start, [0.5, 0.5, 1.0])
    log_shape, z_e, logit_pi0 = mode.point
    # With few failures, their count holds z_e however far the shape may range.
    follows = lives.n_failures > lives.n_units / 20 and mode.sd[0] < 0.7
    slide = follows * mode.root[1, 0] / mode.root[0, 0]
    tuning = tuning_matrix(
        [log_shape, mode.sd[0]],
        [z_e, mode.root[1, 1] if follows else mode.sd[1], slide],
        [logit_pi0, mode.sd[2], 0, logit_pi0, 1.0],
    )
    return {"tuning": tuning, "scale_prior": exposure.stan_vector(), **exposure.stan_data()}


def _typical_ages(lives: LifeData) -> tuple[FloatArray, FloatArray]:
    """Up to a dozen log ages, closest together among the oldest, and the log of their shares."""
    aged = (lives.count > 0) & (lives.last_seen > 0)
    if not aged.any():
        return np.zeros(1), np.full(1, -50.0)
    y, count = np.log(lives.last_seen[aged]), lives.count[aged]
    band = np.minimum(np.ceil(6 * np.sqrt(y.max() - y)), 11).astype(int)
    units, total = np.bincount(band, count), np.bincount(band, count * y)
    return total[units > 0] / units[units > 0], np.log(units[units > 0] / lives.n_units)


def _best_mode(
    likelihood: ZeroInflatedLikelihood,
    parameters: Mapping[str, Parameter],
    last_y: float,
    wall_z: float,
    most_failed: float,
) -> Mode:
    """Failures may be put down to birth or to wear, so climb from each and keep the weightier."""
    ordered = [parameters[name] for name in ("shape", "scale", "pi0")]
    log_shape, at_birth = ordered[0].centre, -special.logit(most_failed)
    sigma = math.exp(-log_shape)
    starts = [
        [log_shape, last_y - wall_z * sigma, at_birth + 3],
        [log_shape, max(ordered[1].centre, last_y - (wall_z - 3) * sigma), at_birth],
    ]

    def log_mass(mode: Mode) -> float:
        pairs = zip(ordered, mode.point, strict=True)
        log_prior = sum(p.log_density(value) for p, value in pairs if not p.is_fixed)
        return likelihood(mode.point) + log_prior + np.log(np.diag(mode.root)).sum()

    modes = (find_mode(likelihood, ordered, start, [0.5, sigma, 1.0]) for start in starts)
    return max(modes, key=log_mass)

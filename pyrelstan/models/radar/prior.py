"""RADAR's prior as the user states it, with the defaults of Vander Wiel et al. (2011)."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pyrelstan.base import arguments
from pyrelstan.errors import DataError
from pyrelstan.models.radar.chain import ShockChain, ShockSize
from pyrelstan.priors.base import Prior
from pyrelstan.priors.families import Beta, Fixed, Normal
from pyrelstan.priors.parameters import Domain, Parameter, resolve_priors

# Equation (10) of Abes et al. (2017) gives variances of 0.078 and 0.000066, and covariance -0.0022.
CORRELATION = -0.0022 / math.sqrt(0.078 * 0.000066)
P0 = 0.5
DEFAULTS: dict[str, tuple[Domain, Prior]] = {
    "c": (Domain.REAL, Normal(5.7, math.sqrt(0.078))),
    "d": (Domain.REAL, Normal(-0.076, math.sqrt(0.000066))),
    "birth_shock": (Domain.UNIT, Beta(99, 1)),
    "shock": (Domain.UNIT, Beta(99, 1)),
}


def radar_parameters(priors: Mapping[str, Prior] | None) -> dict[str, Parameter]:
    for name in ("p0", "correlation"):
        if isinstance(priors, Mapping) and name in priors:
            raise DataError(f"{name} is a number with a keyword of its own: {name}=...")
    parameters = resolve_priors(priors, DEFAULTS)
    for name, parameter in parameters.items():
        families = (Normal, Fixed) if parameter.domain is Domain.REAL else (Beta,)
        if not isinstance(parameter.prior, families):
            allowed = " or ".join(family.__name__ for family in families)
            raise DataError(f"RADAR's prior for {name!r} is {allowed}, not {parameter.prior!r}.")
    return parameters


def shock_chain(parameters: Mapping[str, Parameter], settings: Mapping[str, Any]) -> ShockChain:
    """The prior in numbers. `settings` holds p0, correlation, step and year."""
    p0, correlation = (arguments.number(settings[name], name) for name in ("p0", "correlation"))
    if not 0 <= p0 <= 1:
        raise DataError(f"p0, the chance of no birth shock, must be from 0 to 1, not {p0:g}.")
    if not -1 <= correlation <= 1:
        raise DataError(f"correlation must be from -1 to 1, not {correlation:g}.")
    priors: dict[str, Any] = {name: parameter.prior for name, parameter in parameters.items()}
    (c, c_sd), (d, d_sd) = (
        (prior.value, 0.0) if isinstance(prior, Fixed) else (prior.mean, prior.sd)
        for prior in (priors["c"], priors["d"])
    )
    return ShockChain(
        cd_mean=np.array([c, d], dtype=float),
        cd_root=np.array([[c_sd, 0], [d_sd * correlation, d_sd * math.sqrt(1 - correlation**2)]]),
        p0=p0,
        birth=ShockSize(priors["birth_shock"].a, priors["birth_shock"].b),
        later=ShockSize(priors["shock"].a, priors["shock"].b),
        years_per_step=settings["step"] / settings["year"],
    )

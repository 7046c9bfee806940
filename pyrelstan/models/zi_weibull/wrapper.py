"""Fit stan/zi_weibull.stan."""

from collections.abc import Mapping

import numpy as np

from pyrelstan.base.distributions import LifeDistribution, life_distribution
from pyrelstan.data.life import LifeData
from pyrelstan.data.passfail import PassFailData
from pyrelstan.errors import DataError
from pyrelstan.models.ageing import as_lives, default_draws, no_failure_note
from pyrelstan.models.life_family.defaults import default_beta
from pyrelstan.models.life_family.evidence import Evidence
from pyrelstan.models.life_family.exposure import Exposure
from pyrelstan.models.run import (
    CHAINS,
    Draws,
    announce,
    check_options,
    location_if_lost,
    require_data,
    sample_model,
)
from pyrelstan.models.zi_weibull.coordinates import cautious_coordinates, coordinates
from pyrelstan.models.zi_weibull.fit import ZeroInflatedFit
from pyrelstan.models.zi_weibull.likelihood import ZeroInflatedLikelihood, revived
from pyrelstan.priors.base import Prior
from pyrelstan.priors.cautious import Cautious
from pyrelstan.priors.families import Beta, Lognormal
from pyrelstan.priors.parameters import Domain, Parameter, resolve_priors

_DISTRIBUTIONS = ("weibull", "lognormal", "loglogistic")
_UNDATED_SHAPE, _UNDATED_SHAPE_ENDS = (3.0, 1.5), (0.3, 50.0)
_WORKING_NAMES = {"pi0": "logit_pi0", "shape": "log_shape", "scale": "log_scale"}


def fit_zi_weibull(
    data: PassFailData | LifeData,
    *,
    dist: str = "weibull",
    priors: Mapping[str, Prior] | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int | None = None,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> ZeroInflatedFit:
    """Fit R(t) = pi0 * exp(-(t / scale) ** shape), as in Abes et al. (2017).

    Args:
        data: Pass/fail tests, or lives with any censoring and late entry. A failure at time 0 is
            a birth defect, and a unit found failed may have been one.
        dist: `"weibull"`, `"lognormal"` or `"loglogistic"`. In each, log life has location
            log(scale) and spread 1 / shape.
        priors: Priors for `"pi0"`, `"shape"` and `"scale"`. The defaults let the data speak.
            `priors.abes` gives the paper's, and `match_priors` makes others.
        draws: Draws kept from each chain. By default many when failures are few, so that a bound
            far ahead barely moves from seed to seed.

    `seed`, `engine`, `chains`, `prior_only`, `progress` and `check` are as for `fit_weibull`.
    """
    require_data(data, PassFailData, LifeData)
    family = zero_inflated_distribution(dist)
    if draws is None:
        draws = default_draws(data.n_failures, prior_only, when_scarce=10_000)
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    lives = as_lives(data)
    ageing = revived(lives)
    parameters = resolve_priors(priors, _defaults(ageing), prior_only=prior_only)
    _refuse_improper(parameters, lives)
    likelihood = ZeroInflatedLikelihood.of(lives, family)
    if prior_only:
        likelihood = likelihood.without_rows()
    if parameters["scale"].is_cautious:
        steering = cautious_coordinates(likelihood, parameters, lives, Exposure.of(ageing, family))
    else:
        steering = coordinates(likelihood, parameters, lives, prior_only)

    def name_draws(stan: Draws) -> Draws:
        named = {name: p.values(stan[_WORKING_NAMES[name]]) for name, p in parameters.items()}
        return named | location_if_lost(named["scale"], stan["log_scale"])

    fit = sample_model(
        ZeroInflatedFit,
        likelihood.stan_data()
        | {f"{name}_prior": parameter.stan_vector() for name, parameter in parameters.items()}
        | steering,
        name_draws,
        data=data,
        settings={"dist": family.name},
        parameters=parameters,
        options=options,
        adapt_delta=0.92,
    )
    notes = no_failure_note(data.n_failures, prior_only)
    if isinstance(data, LifeData) and len(likelihood.found_failed):
        notes.append(
            "A unit found failed may have been dead from birth. If it is known to have worked "
            "then, enter an interval that starts just above 0."
        )
    return announce(fit, notes=notes)


def _defaults(ageing: LifeData) -> dict[str, tuple[Domain, Prior]]:
    """Those of `fit_weibull` for the wear, and a uniform chance of a birth defect."""
    evidence = Evidence.of(ageing)
    _, shape = default_beta(evidence)
    if evidence.located < 2:
        # Without dated failures, a shape near 0 would only mimic the birth defects.
        shape = Lognormal(*_UNDATED_SHAPE).truncated(*_UNDATED_SHAPE_ENDS)
    return {
        "pi0": (Domain.UNIT, Beta(1, 1)),
        "shape": (Domain.POSITIVE, shape),
        "scale": (Domain.POSITIVE, Cautious(Lognormal(float(ageing.last_seen.max()) or 1.0, 8))),
    }


def zero_inflated_distribution(name: str) -> LifeDistribution:
    try:
        if (dist := life_distribution(name)).name in _DISTRIBUTIONS:
            return dist
    except DataError:
        pass
    raise DataError(f"dist must be one of {', '.join(map(repr, _DISTRIBUTIONS))}, not {name!r}.")


def _refuse_improper(parameters: Mapping[str, Parameter], lives: LifeData) -> None:
    """Birth defects can explain any unit found failed, so only dated failures bound the wear."""
    dated = (lives.count > 0) & ~lives.is_right & (lives.lower > 0)
    varied = len(np.unique(lives.lower[dated])) >= 3
    for name, least in (("shape", 3), ("scale", 10)):
        if parameters[name].is_flat and not (varied and lives.count[dated].sum() >= least):
            raise DataError(
                f"The Flat() prior for {name!r} leaves the posterior improper, short of {least} "
                "failures that are known to have come after birth, at 3 or more times. Give it a "
                "proper prior, such as a wide LogUniform(lo, hi)."
            )

"""Accelerated life tests: the wrapper of stan/alt.stan."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pyrelstan.base.arguments import probability
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import life_distribution
from pyrelstan.data.life import LifeData
from pyrelstan.errors import DataError
from pyrelstan.likelihood import LifeLikelihood
from pyrelstan.models.life import name_life_draws
from pyrelstan.models.life_family.accelerated_fit import AltFit
from pyrelstan.models.life_family.defaults import default_coefficient, default_sigma, default_t_p
from pyrelstan.models.life_family.evidence import Evidence
from pyrelstan.models.life_family.sampling import sample_life
from pyrelstan.models.run import CHAINS, DRAWS, Draws, check_options, require_data
from pyrelstan.priors.base import Prior
from pyrelstan.priors.parameters import Parameter, resolve_priors
from pyrelstan.stresses import (
    Stress,
    central_condition,
    check_levels,
    check_stresses,
    condition,
    design,
    own_ranges,
    spread_rank,
    stress_values,
)

# A prior is vague if its sd spans a factor of exp(10) in life across the tested range.
_VAGUE = 10.0
_LIFE = {"t_p", "sigma"}


def fit_alt(
    data: LifeData,
    *,
    stresses: Stress | Sequence[Stress],
    dist: str = "lognormal",
    p: float = 0.10,
    reference: Mapping[str, float] | None = None,
    priors: Mapping[str, Prior] | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> AltFit:
    """Fit an accelerated life test (Li & Meeker 2014, section 6.1).

    Args:
        data: Lives, with a column for each stress.
        stresses: Terms such as `Arrhenius("temp_c")` and `Power("volts")`, whose effects multiply.
        dist: A distribution of `fit_life`.
        p: The fraction failed at `t_p`.
        reference: The condition at which `t_p` holds, such as `{"temp_c": 40}`. By default it is
            the median condition of the failures.
        priors: Priors for `"t_p"`, `"sigma"` and each stress's coefficient, named by its column.
            An Arrhenius coefficient is an activation energy in eV.

    The other arguments are those of `fit_weibull`.
    """
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    require_data(data, LifeData)
    family, p = life_distribution(dist), probability(p, "p")
    terms = check_stresses(stresses, reserved=("t_p", "mu", "sigma", "beta", "eta"))
    if not terms:
        raise DataError("stresses is empty: name a stress term, or use fit_life.")
    units = data.take(data.count > 0)
    tested = stress_values(terms, units.extra, units.rows)
    check_levels(terms, tested)
    failures = np.where(units.is_right, 0, units.count)
    centre = central_condition(tested, failures if failures.any() else units.count)
    if reference is not None:
        origin = condition(terms, reference, name="reference", tested=tested)
    elif isinstance(priors, Mapping) and "t_p" in priors:
        raise DataError("A prior for 't_p' needs the condition at which it holds: pass reference=.")
    else:
        origin = centre
    # On plain time the stresses scale sigma too, so the defaults hold only near the failures.
    restated = not family.log_time and not (isinstance(priors, Mapping) and _LIFE & set(priors))
    x, offset = design(terms, tested, centre if restated else origin)

    evidence = Evidence.of(units, x)
    ranges = zip(terms, own_ranges(x), strict=True)
    effects = {term.column: default_coefficient(size) for term, size in ranges}
    defaults = {"t_p": default_t_p(evidence, family, p), **effects}
    if not family.fixed_sigma:
        defaults["sigma"] = default_sigma(evidence, family)
    parameters, notes = resolve_priors(priors, defaults, prior_only=options.prior_only), []
    if not options.prior_only:
        notes = _require_identified([parameters[name] for name in effects], x, x[failures > 0])

    def name_draws(stan: Draws, parameters: Mapping[str, Parameter]) -> Draws:
        named = {name: parameters[name].values(stan["b"][..., k]) for k, name in enumerate(effects)}
        return name_life_draws(stan, parameters, dist=family, p=p) | named

    def at_reference(fit: AltFit) -> AltFit:
        if not restated or (centre == origin).all():
            return fit
        moved, shift = design(terms, origin, centre)
        factor = np.exp(fit._coefficients @ moved + shift).reshape(fit.chains, -1)
        lives = {name: fit.posterior[name] * factor for name in (*_LIFE, "mu")}
        return replace(fit, posterior=fit.posterior | lives)

    where = {term.column: float(value) for term, value in zip(terms, origin, strict=True)}
    return sample_life(
        AltFit,
        LifeLikelihood.of(units, family, x, offset),
        evidence,
        name_draws,
        data=data,
        parameters=parameters,
        settings={"stresses": terms, "dist": family.name, "p": p, "reference": where},
        options=options,
        design=(x, offset),
        restate=at_reference,
        notes=notes,
    )


def _require_identified(
    coefficients: Sequence[Parameter], x: FloatArray, x_failed: FloatArray
) -> list[str]:
    """Refuse a coefficient that neither the failures nor its prior pin down; note the others."""
    vague = [k for k, b in enumerate(coefficients) if b.spread * np.ptp(x[:, k]) > _VAGUE]
    for position, k in enumerate(vague):
        if spread_rank(x_failed[:, vague[: position + 1]]) <= position:
            name = coefficients[k].name
            if not len(x_failed):
                cause = "There are no failures"
            elif np.ptp(x_failed[:, k]) == 0:
                cause = f"All the failures are at one level of the stress {name!r}"
            else:
                cause = f"Among the failures, {name!r} changes only together with another stress"
            raise DataError(
                f"{cause}, so the data cannot give the coefficient of {name!r}. It needs failures "
                f"at another level, or an informative prior, as in priors={{{name!r}: "
                "Normal.between(lo, hi)}."
            )
    rank = spread_rank(x_failed)
    return [
        f"The failures do not span the levels of {b.name!r}, so its coefficient rests on its prior."
        for k, b in enumerate(coefficients)
        if not b.is_fixed and spread_rank(np.delete(x_failed, k, axis=1)) == rank
    ]

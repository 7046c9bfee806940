"""Repeated measures of degradation: a mixed-effects model with a straight path per unit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import stdtr

from pyrelstan import stresses as terms
from pyrelstan.data.degradation import DegradationData
from pyrelstan.errors import DataError
from pyrelstan.models.degradation.fit import shared_settings
from pyrelstan.models.degradation.repeated import RepeatedTest
from pyrelstan.models.degradation.repeated_fit import RepeatedDegradationFit
from pyrelstan.models.degradation.repeated_stan import RoughLines, stan_data
from pyrelstan.models.degradation.scales import (
    Threshold,
    direction_of,
    longest_by_condition,
    refuse_wrong_side,
)
from pyrelstan.models.run import CHAINS, DRAWS, Draws, announce, check_options, sample_model
from pyrelstan.priors import Fixed, Normal, Prior, StudentT, Uniform
from pyrelstan.priors.parameters import Domain, Parameter, resolve_priors
from pyrelstan.stresses import Stress

_SDS = ("sigma_a", "sigma_b", "sigma_e")
_MOST_CENSORED_FOR_DENSE_METRIC = 8


def fit_repeated_degradation(
    data: DegradationData,
    *,
    stresses: Stress | Sequence[Stress] = (),
    response_scale: str = "linear",
    time_scale: str = "linear",
    start: float | str | None = None,
    origin: float | None = None,
    renormalise: bool | None = None,
    threshold: float | str | None = None,
    reference: Mapping[str, float] | None = None,
    priors: Mapping[str, Prior] | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> RepeatedDegradationFit:
    """Fit repeated readings of several units, and infer the life distribution from them.

    Each unit's response, on `response_scale`, is a line in time, on `time_scale`; each scale is
    "linear", "sqrt" or "log". Slopes are normal over units, and `stresses` such as
    `Arrhenius("temp_c")` add to their mean. A unit has failed once its true path has reached
    `threshold`: a number, or a share of its starting value such as "70%".

    `start` is the value at which every path begins, or "random" for a start of each unit's own,
    correlated with its slope. Left out, it is the first reading if all units share it exactly, and
    otherwise "random". `origin` is the time at which the paths begin, by default 0; earlier
    readings are left out. `renormalise` scales each path to `start` at the origin, and is the
    default when a start is given and early readings are left out.

    Priors are named `mu_b` (the mean slope at `reference`, by default the units' mean condition),
    `sigma_b`, `sigma_e` (measurement error), and each stress by its column; a random start adds
    `mu_a`, `sigma_a` and `rho`. A stress coefficient is the change in slope per unit of the term's
    regressor, such as 11605 / kelvin: it is not an activation energy.
    """
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    test = RepeatedTest.of(
        data,
        stresses=stresses,
        response_scale=response_scale,
        time_scale=time_scale,
        start=start,
        origin=origin,
        renormalise=renormalise,
        reference=reference,
    )
    test.check()
    columns = [term.column for term in test.stresses]
    settings = shared_settings(test, threshold) | {
        "start": "random" if test.start is None else test.start,
        "origin": test.origin,
        "renormalise": test.renormalised,
    }
    parameters = _parameters(test, priors, options.prior_only)
    rough = RoughLines.of(test)
    if threshold is not None:
        _check_threshold(test, rough, Threshold.parse(threshold, test.response_scale), prior_only)

    def name_draws(raw: Draws) -> Draws:
        drawn = raw | {column: raw["coefficient"][..., k] for k, column in enumerate(columns)}
        named = {name: np.clip(drawn[name], *p.support) for name, p in parameters.items()}
        return named | {f"_{name}": raw[name] for name in raw if name.startswith("censored_")}

    inputs = stan_data(test, parameters, rough, use_data=not options.prior_only)
    # An sd that may be near 0, or rests on few units, has a skewed log, which needs short steps.
    loosest = max(inputs[f"{name}_guide"][1] for name in parameters if name in _SDS)
    fit = sample_model(
        RepeatedDegradationFit,
        inputs,
        name_draws,
        data=data,
        settings=settings,
        parameters=parameters,
        options=options,
        target_splits=not inputs["C"],
        adapt_delta=0.97 if loosest > 0.35 else 0.92 if inputs["C"] else 0.8,
        dense_metric=inputs["C"] <= _MOST_CENSORED_FOR_DENSE_METRIC,
    )
    cautions = [*test.cautions(), *fit._threshold_cautions()]
    return announce(fit, notes=test.notes(), cautions=cautions)


def _parameters(
    test: RepeatedTest, priors: Mapping[str, Prior] | None, prior_only: bool
) -> dict[str, Parameter]:
    known = [] if test.start is None else [test.response_scale.forward(test.start)]
    reach = float(np.ptp(np.append(test.y, known)))
    # Hot ovens run for less time, and slopes may be as steep as the briefest shows.
    later = test.tau > 0
    steep = reach / float(longest_by_condition(test.row_levels[later], test.tau[later]).min())
    x, _ = terms.design(test.stresses, test.levels, test.reference)
    span = terms.own_ranges(x)
    # The further the reference is from the test, the wider the mean slope there may range.
    widening = 1 + float(np.sum(np.abs(x.mean(axis=0)) / span))
    defaults: dict[str, tuple[Domain, Prior]] = {
        "mu_b": (Domain.REAL, Normal(0, 10 * steep * widening))
    }
    for term, width in zip(test.stresses, span, strict=True):
        defaults[term.column] = (Domain.REAL, Normal(0, 10 * steep / width))
    defaults["sigma_b"] = (Domain.POSITIVE, StudentT(3, 0, steep).truncated(lo=0))
    defaults["sigma_e"] = (Domain.POSITIVE, StudentT(3, 0, reach).truncated(lo=0))
    if test.start is None:
        defaults["mu_a"] = (Domain.REAL, Normal(float(test.y.mean()), 10 * reach))
        defaults["sigma_a"] = (Domain.POSITIVE, StudentT(3, 0, reach).truncated(lo=0))
        defaults["rho"] = (Domain.REAL, Uniform(-1, 1))
    parameters = resolve_priors(priors, defaults, prior_only=prior_only)
    if "rho" in parameters:
        parameters["rho"] = _correlation(parameters["rho"])

    units = len(np.unique(test.unit[test.tau > 0]))
    means = {"sigma_b": ["mu_b", *(term.column for term in test.stresses)], "sigma_a": ["mu_a"]}
    for name in means.keys() & parameters.keys():
        needed = 2 + sum(parameters[mean].is_flat for mean in means[name])
        if parameters[name].is_flat and units < needed:
            raise DataError(
                f"With these Flat() priors the posterior is improper for fewer than {needed} "
                f"units, and the data have {units}. Give {name} a proper prior."
            )
    return parameters


def _correlation(rho: Parameter) -> Parameter:
    """The parameter with its prior kept between -1 and 1."""
    if isinstance(rho.prior, Fixed):
        if abs(rho.prior.value) >= 1:
            raise DataError(f"rho must lie strictly between -1 and 1, not {rho.prior!r}.")
        return rho
    if rho.support[0] >= -1 and rho.support[1] <= 1:
        return rho
    return replace(rho, prior=Uniform(-1, 1) if rho.is_flat else rho.prior.truncated(-1, 1))


def _check_threshold(
    test: RepeatedTest, rough: RoughLines, threshold: Threshold, prior_only: bool
) -> None:
    """Refuse, before sampling, a threshold that the units' own lines show on the wrong side."""
    direction = direction_of(threshold, float(threshold.distance(rough.start)))
    if not prior_only:
        score = direction * rough.mean_slope * np.sqrt(rough.units / rough.slope_variance)
        start = float(test.response_scale.back(rough.start))
        refuse_wrong_side(threshold, start, stdtr(rough.df, score))

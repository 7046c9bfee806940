"""Accelerated destructive degradation: one reading per specimen."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from pyrelstan import stresses as terms
from pyrelstan.base.arrays import FloatArray
from pyrelstan.data.degradation import DegradationData
from pyrelstan.errors import DataError
from pyrelstan.models.degradation.addt_fit import AddtFit
from pyrelstan.models.degradation.destructive import DestructiveTest, RoughFit
from pyrelstan.models.degradation.fit import shared_settings
from pyrelstan.models.degradation.guides import pull, sd_guide
from pyrelstan.models.degradation.scales import Threshold, longest_by_condition, refuse_wrong_side
from pyrelstan.models.run import CHAINS, DRAWS, Draws, announce, check_options, sample_model
from pyrelstan.priors import Normal, Prior, StudentT
from pyrelstan.priors.parameters import Domain, Parameter, resolve_priors
from pyrelstan.stresses import Stress


def fit_addt(
    data: DegradationData,
    *,
    stresses: Stress | Sequence[Stress] = (),
    response_scale: str = "log",
    time_scale: str = "sqrt",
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
) -> AddtFit:
    """Fit a destructive degradation test, and infer the life distribution from it.

    The response, on `response_scale`, is normal about a line in time, on `time_scale`; each scale
    is "linear", "sqrt" or "log". `stresses`, such as `Arrhenius("temp_c")`, multiply the line's
    slope, and unaged specimens need no value for them. A specimen has failed once its response
    has reached `threshold`: a number, or a share of the starting value such as "50%".

    Priors are named `gamma0` (the mean transformed response at the test's mean time), `gamma1`
    (the slope), `sigma`, and each stress by its column. `gamma0` and `gamma1` are those at
    `reference`, by default the mean condition of the aged specimens. `fit["beta0"]` is the mean
    transformed response at time 0.
    """
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    test = DestructiveTest.of(
        data,
        stresses=stresses,
        response_scale=response_scale,
        time_scale=time_scale,
        reference=reference,
    )
    test.check()
    columns = [term.column for term in test.stresses]
    settings = shared_settings(test, threshold)
    parameters = _parameters(test, priors, options.prior_only)
    level, slope, *_ = parameters
    rough = _rough_fit(test, [parameters[column] for column in columns])
    if threshold is not None:
        _check_threshold(test, rough, Threshold.parse(threshold, test.response_scale), prior_only)

    def name_draws(raw: Draws) -> Draws:
        named = {level: raw["gamma0"], slope: raw["gamma1"]}
        named |= {column: raw["coefficient"][..., k] for k, column in enumerate(columns)}
        named["sigma"] = parameters["sigma"].values(raw["log_sigma"])
        centred = {**named, "gamma0": raw["centre_level"], "gamma1": raw["centre_slope"]}
        stated = test.at_reference(centred)
        start = {} if test.logarithmic else {"beta0": test.centred().start(centred)}
        return {"gamma0": stated["gamma0"], "gamma1": stated["gamma1"], **named, **start}

    fit = sample_model(
        AddtFit,
        _stan_data(test, parameters, rough, use_data=not options.prior_only),
        name_draws,
        data=data,
        settings=settings,
        parameters=parameters,
        options=options,
    )
    cautions = [*test.cautions(), *_unsettled(fit, columns), *fit._threshold_cautions()]
    return announce(fit, cautions=cautions)


def _unsettled(fit: AddtFit, columns: Sequence[str]) -> list[str]:
    """A caution for each default prior that the data narrowed less than fivefold.

    The ratio of rates across the test is then unsure by a factor of e, at one sd.
    """
    return [
        f"The data show too little degradation at the milder levels of {column!r} to give its "
        "coefficient, so answers at other levels rest on the default prior. Give one of your own."
        for column in columns
        if not fit.prior_only
        and fit.parameters[column].is_default
        and fit[column].sd > fit.parameters[column].spread / 5
    ]


def _parameters(
    test: DestructiveTest, priors: Mapping[str, Prior] | None, prior_only: bool
) -> dict[str, Parameter]:
    """The level, the slope, the coefficients and sigma, in that order."""

    def placed(name: str) -> str:
        # A vague prior on the slope at a far reference would lean on the coefficients. So the
        # defaults stay at the centre, and `reference=` alone changes no answer.
        moved = not np.allclose(test.reference, test.centre, rtol=1e-12, atol=0)
        given = isinstance(priors, Mapping) and name in priors
        return f"{name}_centre" if moved and not given else name

    # Hot ovens run for less time, and the centre's slope may be as steep as the briefest shows.
    longest = longest_by_condition(test.aged_levels, test.tau[test.data.time > 0])
    haste = 1.0 if test.logarithmic else float(longest.max() / longest.min())
    clocks = float(np.ptp(longest)) if test.logarithmic else np.log(haste)
    reach = float(np.ptp(test.y))
    defaults: dict[str, tuple[Domain, Prior]] = {
        placed("gamma0"): (Domain.REAL, Normal(float(test.y.mean()), 10 * reach * haste)),
        placed("gamma1"): (Domain.REAL, Normal(0, 10 * reach * haste / float(np.ptp(test.tau)))),
    }
    x, _ = terms.design(test.stresses, test.aged_levels, test.centre)
    for term, span in zip(test.stresses, terms.own_ranges(x), strict=True):
        defaults[term.column] = (Domain.REAL, Normal(0, (5 + clocks) / span))
    defaults["sigma"] = (Domain.POSITIVE, StudentT(3, 0, reach).truncated(lo=0))
    parameters = resolve_priors(priors, defaults, prior_only=prior_only)
    flat = sum(parameter.is_flat for parameter in parameters.values())
    if parameters["sigma"].is_flat and (exact := int((test.data.side == 0).sum())) <= flat:
        raise DataError(
            f"With {flat} Flat() priors, {exact} uncensored readings leave the posterior improper. "
            "Give sigma a proper prior."
        )
    return parameters


def _rough_fit(test: DestructiveTest, coefficients: Sequence[Parameter]) -> RoughFit:
    x, _ = terms.design(test.stresses, test.levels, test.centre)
    span = np.ptp(x, axis=0)
    spread = np.clip([parameter.spread for parameter in coefficients], 1e-9 / span, 10 / span)
    # A prior as vague as the clip says nothing, wherever its middle is.
    centre = np.where(spread < 10 / span, [parameter.centre for parameter in coefficients], 0.0)
    return test.rough_fit(centre, spread)


def _check_threshold(
    test: DestructiveTest, rough: RoughFit, threshold: Threshold, prior_only: bool
) -> None:
    """Refuse, before sampling, a threshold that least squares shows to be on the wrong side."""
    named = test.named(rough.level, rough.slope, rough.coefficients, rough.sigma)
    centred = test.centred()
    distance = centred.distance(named, threshold).item()
    spread = centred.exposure(named, test.tau, test.levels).std() * np.sqrt(len(test.y))
    if not prior_only and abs(distance) > rough.sigma:
        # Halved, since the error of least squares' own sigma is left out.
        toward = ndtr(np.sign(distance) * rough.slope * spread / rough.sigma / 2)
        start = test.response_scale.back(centred.start(named)).item()
        refuse_wrong_side(threshold, start, toward)


def _stan_data(
    test: DestructiveTest, parameters: Mapping[str, Parameter], rough: RoughFit, *, use_data: bool
) -> dict[str, Any]:
    level, slope, *coefficients, sigma = parameters.values()
    cells, cell = np.unique(np.column_stack([test.tau, test.levels]), axis=0, return_inverse=True)
    cell, exact = cell.ravel(), test.data.side == 0

    def total(values: FloatArray) -> FloatArray:
        return np.bincount(cell, values).astype(float)

    count, rough_count = total(exact * 1.0), total(np.ones(len(cell)))
    y_mean = total(exact * test.y) / np.maximum(count, 1)
    x, shift = terms.design(test.stresses, cells[:, 1:], test.centre)
    stated = [test.centre if "centre" in p.name else test.reference for p in (level, slope)]
    x_stated, shift_stated = terms.design(test.stresses, np.array(stated), test.centre)
    guides = np.column_stack([rough.coefficients, rough.coefficient_errors])
    if not use_data:
        guides = np.array([[p.centre, p.spread or 1.0] for p in coefficients])
    return {
        "K": len(coefficients),
        "N_cells": len(cells),
        "x": x,
        "tau": cells[:, 0],
        "shift": shift,
        "mean_tau": test.mean_tau,
        "log_time": test.logarithmic,
        "count": count,
        "y_mean": y_mean,
        "within": np.sum((test.y - y_mean[cell])[exact] ** 2),
        "N_censored": np.sum(~exact),
        "censored_cell": cell[~exact] + 1,
        "limit": test.y[~exact],
        "side": test.data.side[~exact],
        "restated": bool(x_stated.any()),
        "x_stated": x_stated,
        "shift_stated": shift_stated,
        "use_data": use_data,
        "gamma0_prior": level.stan_vector(),
        "gamma1_prior": slope.stan_vector(),
        "sigma_prior": sigma.stan_vector(),
        "coefficient_prior": [parameter.stan_vector() for parameter in coefficients],
        "gamma0_pull": pull(level),
        "gamma1_pull": pull(slope),
        "sigma_guide": sd_guide(sigma, exact.sum() - 2, rough.sigma**2, use_data=use_data),
        "coefficient_guide": guides,
        "rough_count": rough_count,
        "rough_mean": total(rough.filled) / rough_count,
    }

"""The Weibull by the fraction that fails a test: the wrapper of stan/scarce_weibull.stan."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyrelstan.base.arguments import positive
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import DISTRIBUTIONS, exp_or_inf, log1m_exp
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.data.life import LifeData
from pyrelstan.errors import DataError
from pyrelstan.likelihood import LifeLikelihood
from pyrelstan.models.life_family.cautions import extrapolation_cautions
from pyrelstan.models.life_family.coordinates import CautiousCoordinates, Coordinates
from pyrelstan.models.life_family.defaults import default_beta, rough_y_p
from pyrelstan.models.life_family.evidence import Evidence
from pyrelstan.models.life_family.exposure import NO_EXPOSURE, Exposure
from pyrelstan.models.life_family.fit import LocationScaleFit
from pyrelstan.models.life_family.sampling import sample_compressed
from pyrelstan.models.mode import Mode
from pyrelstan.models.run import (
    CHAINS,
    DRAWS,
    Draws,
    announce,
    check_options,
    require_data,
    sample_model,
)
from pyrelstan.priors.base import Prior
from pyrelstan.priors.cautious import Cautious
from pyrelstan.priors.families import Beta
from pyrelstan.priors.parameters import Domain, Parameter, resolve_priors
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.lifetime import Condition
from pyrelstan.stresses import condition

_WEIBULL = DISTRIBUTIONS["weibull"]


class ScarceWeibullFit(LocationScaleFit):
    """A Weibull fit: the fraction `p` that fails the test, the shape `beta`, and `eta`."""

    model = "scarce_weibull"
    _conflict_advice = (
        "Check that the prior for p describes this test, and that test_time is in the data's unit."
    )

    @property
    def title(self) -> str:
        return f"Weibull life from scarce data (p is the fraction failed by {self._test_time()})"

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        condition((), at)  # refuses any stress
        p = self["p"]
        lower, upper = map(percent, p.interval(level))
        return (
            f"The fraction failed by {self._test_time()} is {percent(p.median)} "
            f"({percent(level)} interval {lower} to {upper})."
        )

    def _main_answer(self, at: Condition = None) -> Estimate:
        failed = self.cdf(self.settings["test_time"])
        return replace(failed, draws=self._flat("p"))

    def _test_time(self) -> str:
        return with_unit(show(self.settings["test_time"]), self.time_unit)

    def _reference_life(self) -> tuple[FloatArray, FloatArray]:
        sigma = 1 / self._flat("beta")
        if "_mu" in self.posterior:
            return self._flat("_mu"), sigma
        # A saved fit may hold the log odds of p instead.
        return _location(self._flat("_logit_p"), sigma, self.settings["test_time"]), sigma

    def _monitored(self) -> dict[str, FloatArray]:
        # eta overflows where a small shape meets a small p; the two that it comes from suffice.
        watched = {name: v for name, v in super()._monitored().items() if name in self.parameters}
        if "p" in watched and "_mu" in self.posterior and np.isin(watched["p"], (0, 1)).any():
            # Far from the data p rounds to 0 or 1, and its draws would seem to be stuck.
            del watched["p"]
            watched["eta"] = self.posterior["_mu"]
        return watched


def fit_scarce_weibull(
    data: LifeData,
    *,
    test_time: float,
    priors: Mapping[str, Prior] | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> ScarceWeibullFit:
    """Fit a Weibull to a test with few failures, or none (Zhang, Pan & Goh 2020).

    `priors` names `"p"`, the fraction that fails by `test_time`, and the shape `"beta"`; see
    `priors.fraction_from_mechanisms` and `priors.shape_from_mechanisms`. The defaults are
    those of `fit_weibull`. Enter a failure whose time is unknown as left-censored at the
    end of the test. The other arguments are those of `fit_weibull`.
    """
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    require_data(data, LifeData)
    test_time = positive(test_time, "test_time")
    likelihood, evidence = LifeLikelihood.of(data, _WEIBULL), Evidence.of(data)
    defaults = {
        "p": (Domain.UNIT, Cautious(Beta(1, 1))),
        "beta": default_beta(evidence),
    }
    parameters = resolve_priors(priors, defaults, prior_only=prior_only)
    p, beta = parameters["p"], parameters["beta"]
    if prior_only:
        likelihood = likelihood.without_rows()
    elif beta.is_flat and not evidence.shape_identified:
        raise DataError(
            "The Flat() prior for 'beta' leaves the posterior improper: the data have too few "
            "distinct failure times to bound it. Give 'beta' a range, such as Uniform(0.1, 4)."
        )
    exposure = Exposure.of(data, _WEIBULL) if p.is_cautious else None
    # No quantile is a parameter here; the median serves to find a starting point.
    shared = [beta, p], _WEIBULL, 0.5, float(_WEIBULL.standard.quantile(0.5))
    coordinates = (
        CautiousCoordinates(*shared, exposure) if exposure else _Coordinates(*shared, test_time)
    )

    def name_draws(stan: Draws) -> Draws:
        shape, mu = beta.values(stan["log_beta"]), stan["mu"]
        failed = np.clip(-np.expm1(_WEIBULL.log_sf(test_time, mu, 1 / shape)), *p.support)
        return {"p": failed, "beta": shape, "eta": exp_or_inf(mu), "_mu": mu}

    def sample(used: LifeLikelihood, mode: Mode) -> ScarceWeibullFit:
        if used(*coordinates.unpack(mode.point)) < -1e15:
            raise DataError(
                "The priors give these data no chance at all. Check that test_time "
                f"({test_time:g}) is in the data's unit."
            )
        return sample_model(
            ScarceWeibullFit,
            used.stan_data() | _stan_data(beta, p, test_time, exposure, mode),
            name_draws,
            data=data,
            settings={"test_time": test_time},
            parameters=parameters,
            options=options,
            adapt_delta=0.95 if exposure else 0.9,
        )

    fit = sample_compressed(likelihood, coordinates, coordinates.start(evidence), sample)
    if prior_only:
        return announce(fit)
    notes, cautions = evidence.remarks(parameters)
    return announce(fit, notes=notes, cautions=[*cautions, *extrapolation_cautions(fit)])


def _stan_data(
    beta: Parameter, p: Parameter, test_time: float, exposure: Exposure | None, mode: Mode
) -> dict[str, Any]:
    return {
        "test_time": test_time,
        "p_prior": (exposure or p).stan_vector(),
        "beta_prior": beta.stan_vector(),
        **(exposure.stan_data() if exposure else NO_EXPOSURE),
        "beta_mode": np.exp(mode.point[0]),
        "log_beta_sd": mode.root[0, 0],
        "p_mode": mode.point[1],
        "p_sd": mode.root[1, 1],
        "p_slide": mode.root[1, 0] / mode.root[0, 0],
    }


@dataclass(frozen=True)
class _Coordinates(Coordinates):
    """A point is [log beta, logit p]; no fixed quantile plays a part."""

    test_time: float

    def unpack(self, point: FloatArray) -> tuple[float, float, FloatArray]:
        sigma = np.exp(np.clip(-point[0], -700, 700))
        return float(_location(point[1], sigma, self.test_time)), sigma, point[:0]

    def start(self, evidence: Evidence) -> FloatArray:
        """The prior's shape, and the p that then expects the failures that were seen."""
        log_beta = self.parameters[0].centre
        log_eta = rough_y_p(evidence, _WEIBULL, 1 - 1 / math.e, math.exp(-log_beta))
        log_hazard = math.exp(log_beta) * (math.log(self.test_time) - log_eta)
        return np.array([log_beta, np.log(np.expm1(np.exp(np.clip(log_hazard, -300, 3))))])

    def points(self, fit: LocationScaleFit) -> FloatArray:
        log_survival = _WEIBULL.log_sf(self.test_time, *fit._reference_life())
        return np.column_stack([np.log(fit._flat("beta")), log1m_exp(log_survival) - log_survival])


def _location(logit_p: Any, sigma: Any, test_time: float) -> FloatArray:
    """mu, from the cumulative hazard -log(1 - p) at the end of the test."""
    with np.errstate(divide="ignore"):
        return math.log(test_time) - sigma * np.log(np.logaddexp(0, logit_p))

"""Logistic and probit regression of failure on age."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import LOGISTIC, NORMAL, LifeDistribution, Standard
from pyrelstan.base.formatting import percent
from pyrelstan.data.passfail import PassFailData
from pyrelstan.errors import DataError
from pyrelstan.models.ageing import (
    AgeingFit,
    as_lives,
    default_draws,
    no_failure_note,
    refuse_condition,
)
from pyrelstan.models.life_family.exposure import NO_EXPOSURE, Exposure
from pyrelstan.models.mode import find_mode
from pyrelstan.models.run import CHAINS, announce, check_options, require_data, sample_model
from pyrelstan.priors.base import Prior
from pyrelstan.priors.cautious import Cautious
from pyrelstan.priors.families import Flat, Lognormal, Normal
from pyrelstan.priors.parameters import Domain, Parameter, resolve_priors
from pyrelstan.results.lifetime import Condition

LINKS = {"logit": LOGISTIC, "probit": NORMAL}
# The default slope raises the line by this much across the tested ages, to within a factor of 50.
_TYPICAL_RISE = {"logit": 2.0, "probit": 1.0}
_SD_LOG_SLOPE = 2.0


class LogisticFit(AgeingFit):
    """The result of `fit_logistic`."""

    model = "logistic"
    _rivals = "fit_zi_weibull or fit_radar"

    @property
    def title(self) -> str:
        return f"{'Probit' if self._link is NORMAL else 'Logistic'} regression on age"

    @property
    def _link(self) -> Standard:
        return LINKS[self.settings["link"]]

    def _line(self, at: Condition) -> tuple[FloatArray, FloatArray]:
        refuse_condition(at)
        return self._flat("beta0")[:, None], self._flat("beta1")[:, None]

    def _log_reliability(self, t: FloatArray, at: Condition) -> FloatArray:
        beta0, beta1 = self._line(at)
        return self._link.log_sf(beta0 + beta1 * t)

    def _hazard(self, t: FloatArray, at: Condition) -> FloatArray:
        beta0, beta1 = self._line(at)
        return beta1 * np.exp(self._link.log_hazard(beta0 + beta1 * t))

    def _life_quantile(self, p: FloatArray, at: Condition) -> FloatArray:
        beta0, beta1 = self._line(at)
        return np.where(
            beta0 >= self._link.quantile(p), 0, _ratio(self._link.quantile(p) - beta0, beta1)
        )

    def _mean_life(self, at: Condition) -> FloatArray:
        beta0, beta1 = self._line(at)
        if self._link is LOGISTIC:
            area = np.logaddexp(0, -beta0)
        else:
            area = np.exp(NORMAL.log_pdf(beta0)) - beta0 * special.ndtr(-beta0)
        return _ratio(area, beta1)[:, 0]

    def _standard_values(self, ages: FloatArray) -> tuple[Standard, FloatArray]:
        return self._link, self._flat("beta0")[0] + self._flat("beta1")[0] * ages

    def _meaning(self, name: str) -> dict[str, Any]:
        unit = {"time_unit": self.time_unit} if name == "beta1" else {}
        return {"link": self.settings["link"], **unit}

    def _ages_below(self, requirement: float) -> tuple[FloatArray, FloatArray]:
        starts, _ = super()._ages_below(requirement)
        beta0, beta1 = self._line(None)
        # With a negative slope, a draw that starts too low recovers.
        recovery = _ratio(beta0 - self._link.quantile(1 - requirement), -beta1)[:, 0]
        return starts, np.where(starts == 0, recovery, np.inf)


def fit_logistic(
    data: PassFailData,
    *,
    link: str = "logit",
    priors: Mapping[str, Prior] | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int | None = None,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> LogisticFit:
    """Fit link(chance of failure) = beta0 + beta1 * age, as in Abes et al. (2017).

    Args:
        data: Tests and failures by age.
        link: `"logit"` or `"probit"`.
        priors: Priors for `"beta0"` and `"beta1"`. The defaults let the data speak, and let
            reliability only fall. `priors.abes` gives the paper's, and `match_priors` makes others.
        draws: Draws kept from each chain. By default many when failures are few, so that a bound
            far ahead barely moves from seed to seed.

    `seed`, `engine`, `chains`, `prior_only`, `progress` and `check` are as for `fit_weibull`.
    """
    require_data(data, PassFailData)
    link = arguments.choice(link, "link", LINKS)
    if draws is None:
        draws = default_draws(data.n_failures, prior_only, when_scarce=20_000)
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    ages, tested, failed = data.by_age()
    span = float(np.ptp(ages) or ages[-1] or 1)
    slope = Lognormal(_TYPICAL_RISE[link] / span, _SD_LOG_SLOPE)
    defaults = {"beta0": (Domain.REAL, Cautious(Normal(0, 10))), "beta1": (Domain.REAL, slope)}
    parameters = resolve_priors(priors, defaults, prior_only=prior_only)
    if not parameters["beta1"].is_fixed and parameters["beta1"].support[0] >= 0:
        defaults["beta1"] = (Domain.POSITIVE, slope)
        parameters = resolve_priors(priors, defaults, prior_only=prior_only)

    exposure = _exposure(data, LINKS[link], span) if parameters["beta0"].is_cautious else None
    passed, failed = (counts * (not prior_only) for counts in (tested - failed, failed))
    _refuse_improper(parameters, ages[passed > 0], ages[failed > 0])
    fit = sample_model(
        LogisticFit,
        _stan_data(LINKS[link], parameters, ages, passed, failed, exposure),
        lambda stan: {name: np.clip(stan[name], *p.support) for name, p in parameters.items()},
        data=data,
        settings={"link": link},
        parameters=parameters,
        options=options,
        adapt_delta=0.9,
    )
    notes = []
    if rising := fit["beta1"].prob_below(0):
        notes.append(f"In {percent(rising)} of the draws beta1 < 0, so reliability rises with age.")
    notes += no_failure_note(data.n_failures, prior_only)
    return announce(fit, notes=notes)


def _exposure(data: PassFailData, link: Standard, span: float) -> Exposure:
    """The model is a life distribution on plain time, in which age 0 is like any other."""
    lives = as_lives(replace(data, age=data.age + span))
    dist = LifeDistribution("link", "link", link, log_time=False)
    later = Exposure.of(lives, dist)
    return replace(later, y=later.y - span)


def _stan_data(
    link: Standard,
    parameters: Mapping[str, Parameter],
    ages: FloatArray,
    passed: FloatArray,
    failed: FloatArray,
    exposure: Exposure | None,
) -> dict[str, Any]:
    beta0, beta1 = parameters["beta0"], parameters["beta1"]
    on_log_scale = beta1.domain is Domain.POSITIVE

    def log_likelihood(point: FloatArray) -> float:
        """With the default prior on beta0, whose coordinate is then z_e."""
        with np.errstate(all="ignore"):
            slope, total = beta1.domain.from_working(point[0]), 0.0
            line = point[1] + slope * ages
            if exposure:
                line -= exposure.effective_z(slope * exposure.y)
                total = exposure.log_kernel(point[1])
            total += float(passed @ link.log_sf(line) + failed @ link.log_cdf(line))
        return float(total) if np.isfinite(total) else -np.inf

    tested, gentle = passed + failed, 1 / (ages[-1] or 1)
    wall = float(link.quantile((failed.sum() + 1) / (tested.sum() + 2)))
    start = [np.log(gentle) if on_log_scale else 0.0, wall]
    level = replace(beta0, prior=Flat()) if exposure else beta0
    mode = find_mode(log_likelihood, [beta1, level], start, [1.0 if on_log_scale else gentle, 1.0])
    slope = beta1.domain.from_working(mode.point[0])
    pivot = -mode.root[1, 0] / mode.root[0, 0] / (slope if on_log_scale else 1)
    if exposure and failed.sum() < tested.sum() / 20:
        pivot = 0.0  # the count of failures holds z_e, however far the slope may range
    # The age that matters most is the mean one of the failures that the mode expects.
    expected = special.softmax(np.log(tested + 1e-9) + link.log_cdf(mode.point[1] + slope * ages))
    wall_age = float(expected @ ages)
    # A little beyond where the passes start to tell, or beyond the mode if that is further.
    wall = max(wall, mode.point[1] + slope * wall_age)
    return {
        "family": link.stan_code,
        "N_passed": np.count_nonzero(passed),
        "age_passed": ages[passed > 0],
        "passed": passed[passed > 0],
        "N_failed": np.count_nonzero(failed),
        "age_failed": ages[failed > 0],
        "failed": failed[failed > 0],
        "beta0_prior": (exposure or beta0).stan_vector(),
        "beta1_prior": beta1.stan_vector(),
        **(exposure.stan_data() if exposure else NO_EXPOSURE),
        "on_log_scale": int(on_log_scale),
        "beta1_centre": mode.point[0],
        "beta1_scale": mode.root[0, 0],
        "beta0_centre": mode.point[1] + pivot * slope,
        "beta0_scale": mode.root[1, 1],
        "pivot": pivot,
        "wall": wall,
        "wall_age": wall_age,
        "wall_width": (0.7 if link is LOGISTIC else 0.3) if passed.any() else 1e9,
    }


def _refuse_improper(
    parameters: Mapping[str, Parameter], passes: FloatArray, failures: FloatArray
) -> None:
    """A Flat() prior needs the data to bound its parameter. The arrays hold sorted ages."""
    flat = [name for name, parameter in parameters.items() if parameter.is_flat]
    if not flat:
        return
    bounded = len(passes) > 0 and len(failures) > 0
    if bounded and "beta1" in flat:
        bounded = passes[-1] > 0 and failures[-1] > 0
    if bounded and "beta1" in flat and (len(flat) == 2 or parameters["beta0"].is_cautious):
        bounded = passes[-1] > failures[0] and failures[-1] > passes[0]
    if not bounded:
        raise DataError(
            f"The Flat() prior for {' and '.join(flat)} leaves the posterior improper: the data "
            "need passes and failures that overlap in age. Give a proper prior, such as a Normal."
        )


def _ratio(distance: FloatArray, speed: FloatArray) -> FloatArray:
    """The time to cover a distance; infinite at a speed that is not positive."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(speed > 0, distance / speed, np.inf)

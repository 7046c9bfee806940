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
from pyrelstan.inference.mode import find_mode
from pyrelstan.inference.model import (
    Defaults,
    Parameters,
    Priors,
    Program,
    Remarks,
    tuning_matrix,
)
from pyrelstan.inference.options import CHAINS, Options, check_options
from pyrelstan.inference.sample import sample
from pyrelstan.laws.life import LifeLaw
from pyrelstan.laws.location_scale import LinkedLine
from pyrelstan.models.lives.exposure import NO_EXPOSURE, Exposure
from pyrelstan.models.pass_fail.fit import AgeingFit
from pyrelstan.models.pass_fail.model import EXAMPLE_FILE, AgeingModel, as_lives
from pyrelstan.models.registry import register
from pyrelstan.priors.base import Prior
from pyrelstan.priors.cautious import Cautious
from pyrelstan.priors.families import Flat, Lognormal, Normal
from pyrelstan.priors.parameters import Domain, Parameter
from pyrelstan.results.sample import Sample, Values

LINKS = {"logit": LOGISTIC, "probit": NORMAL}
# The default slope raises the line by this much across the tested ages, to within a factor of 50.
_TYPICAL_RISE = {"logit": 2.0, "probit": 1.0}
_SD_LOG_SLOPE = 2.0


class LogisticFit(AgeingFit):
    """The result of `fit_logistic`."""


@register
class Logistic(AgeingModel[LogisticFit]):
    name = "logistic"
    summary = "pass/fail tests, by logistic regression on age"
    example = (EXAMPLE_FILE, "--reliability 25")
    fit_class = LogisticFit
    rivals = "fit_zi_weibull or fit_radar"
    scarce_draws = 20_000

    def __init__(self, data: PassFailData, *, link: str) -> None:
        super().__init__(data)
        self.settings = {"link": arguments.choice(link, "link", LINKS)}
        self.link = LINKS[self.settings["link"]]

    @property
    def title(self) -> str:
        return f"{'Probit' if self.link is NORMAL else 'Logistic'} regression on age"

    def defaults(self, given: Mapping[str, Prior]) -> Defaults:
        slope = Lognormal(_TYPICAL_RISE[self.settings["link"]] / self._span, _SD_LOG_SLOPE)
        stated = Parameter("beta1", Domain.REAL, given.get("beta1", slope))
        rises = not stated.is_fixed and stated.support[0] >= 0
        return {
            "beta0": (Domain.REAL, Cautious(Normal(0, 10))),
            "beta1": (Domain.POSITIVE if rises else Domain.REAL, slope),
        }

    def parameters(self, priors: Priors, prior_only: bool) -> dict[str, Parameter]:
        parameters, (ages, tested, failed) = super().parameters(priors, prior_only), self.tests
        _refuse_improper(parameters, ages[tested > failed], ages[failed > 0])
        return parameters

    def program(self, parameters: Parameters, options: Options) -> Program:
        ages, tested, failed = self.tests
        passed, failed = (counts * (not options.prior_only) for counts in (tested - failed, failed))
        exposure = self._exposure() if parameters["beta0"].is_cautious else None
        data = {
            "family": self.link.stan_code,
            "N_passed": np.count_nonzero(passed),
            "age_passed": ages[passed > 0],
            "passed": passed[passed > 0],
            "N_failed": np.count_nonzero(failed),
            "age_failed": ages[failed > 0],
            "failed": failed[failed > 0],
            "beta0_prior": (exposure or parameters["beta0"]).stan_vector(),
            **(exposure.stan_data() if exposure else NO_EXPOSURE),
            "tuning": _tuning(self.link, parameters, ages, passed, failed, exposure),
        }
        return Program(data, {"adapt_delta": 0.9})

    def remarks(self, fit: LogisticFit) -> Remarks:
        rising = float(np.mean(fit.posterior["beta1"] < 0))
        note = f"In {percent(rising)} of the draws beta1 < 0, so reliability rises with age."
        return Remarks([*[note] * bool(rising), *super().remarks(fit).notes])

    def law(self, values: Values) -> LinkedLine:
        return LinkedLine(self.link, values["beta0"], values["beta1"])

    def meaning(self, name: str) -> dict[str, Any]:
        return self.settings | ({"time_unit": self.data.time_unit} if name == "beta1" else {})

    def scores(self, law: LifeLaw, ages: FloatArray) -> tuple[Standard, FloatArray]:
        return self.link, law.score(ages[None])[0]

    def ages_below(self, sample: Sample, requirement: float) -> tuple[FloatArray, FloatArray]:
        starts, _ = super().ages_below(sample, requirement)
        # With a negative slope, a draw that starts too low recovers.
        recovery = self.law(sample).recovery(1 - requirement)[:, 0]
        return starts, np.where(starts == 0, recovery, np.inf)

    @property
    def _span(self) -> float:
        return float(np.ptp(self.ages_seen) or self.oldest or 1)

    def _exposure(self) -> Exposure:
        """The model is a life distribution on plain time, in which age 0 is like any other."""
        lives = as_lives(replace(self.data, age=self.data.age + self._span))
        later = Exposure.of(lives, LifeDistribution("link", "link", self.link, log_time=False))
        return replace(later, y=later.y - self._span)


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
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    return sample(Logistic(data, link=link), priors, options)


def _tuning(
    link: Standard,
    parameters: Mapping[str, Parameter],
    ages: FloatArray,
    passed: FloatArray,
    failed: FloatArray,
    exposure: Exposure | None,
) -> FloatArray:
    """See stan/coordinates/pass_fail.stan."""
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
    if exposure and failed.any() and not passed.any():
        pivot = float(ages[0] - exposure.y.max())  # only the youngest units hold the line up
    # The age that matters most is the mean one of the failures that the mode expects.
    expected = special.softmax(np.log(tested + 1e-9) + link.log_cdf(mode.point[1] + slope * ages))
    wall_age = float(expected @ ages)
    # A little beyond where the passes start to tell, or beyond the mode if that is further.
    wall = max(wall, mode.point[1] + slope * wall_age)
    return tuning_matrix(
        [mode.point[0], mode.root[0, 0]],
        [mode.point[1] + pivot * slope, mode.root[1, 1], pivot],
        [wall, (0.7 if link is LOGISTIC else 0.3) if passed.any() else 1e9, wall_age],
    )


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

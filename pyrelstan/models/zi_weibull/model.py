"""The zero-inflated life distribution: the wrapper of stan/zi_weibull.stan."""

from collections.abc import Callable, Mapping
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np

from pyrelstan.base.arrays import AnyArray, FloatArray
from pyrelstan.base.distributions import LifeDistribution, life_distribution
from pyrelstan.base.formatting import percent
from pyrelstan.data.life import LifeData
from pyrelstan.data.passfail import PassFailData
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError
from pyrelstan.inference.model import (
    Defaults,
    Draws,
    Parameters,
    Priors,
    Program,
    Remarks,
    location_if_lost,
)
from pyrelstan.inference.options import CHAINS, Options, check_options
from pyrelstan.inference.sample import sample
from pyrelstan.laws.likelihood import row_times
from pyrelstan.laws.location_scale import LocationScale, ZeroInflated
from pyrelstan.models.lives import simulation
from pyrelstan.models.lives.defaults import default_beta
from pyrelstan.models.lives.evidence import Evidence
from pyrelstan.models.lives.exposure import Exposure
from pyrelstan.models.lives.misfit import MIXED, life_residuals
from pyrelstan.models.pass_fail.fit import AgeingFit
from pyrelstan.models.pass_fail.model import EXAMPLE_FILE, AgeingModel, as_lives
from pyrelstan.models.registry import register
from pyrelstan.models.zi_weibull.coordinates import cautious_coordinates, coordinates
from pyrelstan.models.zi_weibull.likelihood import ZeroInflatedLikelihood, birth_states, revived
from pyrelstan.priors.base import Prior
from pyrelstan.priors.cautious import Cautious
from pyrelstan.priors.families import Beta, Lognormal
from pyrelstan.priors.parameters import Domain, Parameter
from pyrelstan.results.checks import misfit
from pyrelstan.results.pointwise import PointwiseLikelihood, PredictiveCheck
from pyrelstan.results.sample import Sample, Values

_DISTRIBUTIONS = ("weibull", "lognormal", "loglogistic")
_UNDATED_SHAPE, _UNDATED_SHAPE_ENDS = (3.0, 1.5), (0.3, 50.0)


class ZeroInflatedFit(AgeingFit):
    """The result of `fit_zi_weibull`."""

    definition: "ZeroInflatedLife"

    @property
    def dist(self) -> LifeDistribution:
        return self.definition.dist

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        defects = percent(self.cdf(0).median, 2 if self["pi0"].median > 0.9 else 3)
        answer = super().headline(at=at, level=level)
        return f"{answer} Median fraction dead at birth: {defects}."


@register
class ZeroInflatedLife(AgeingModel[ZeroInflatedFit]):
    name = "zi_weibull"
    summary = "pass/fail tests or lives, where some units are defective from the start"
    example = (EXAMPLE_FILE, "--reliability 25")
    takes = (PassFailData, LifeData)
    fit_class = ZeroInflatedFit
    rivals = "fit_zi_weibull with another dist=, or fit_logistic"
    scarce_draws = 10_000

    def __init__(self, data: PassFailData | LifeData, *, dist: str) -> None:
        super().__init__(data)
        self.dist, self.has_lives = zero_inflated_distribution(dist), isinstance(data, LifeData)
        self.settings = {"dist": self.dist.name}

    @property
    def title(self) -> str:
        name = self.dist.title
        return f"Zero-inflated {name if name == 'Weibull' else name.lower()}"

    @cached_property
    def lives(self) -> LifeData:
        return as_lives(self.data)

    @property
    def ages_seen(self) -> FloatArray:
        return self.lives.last_seen[self.lives.count > 0]

    def defaults(self, given: Mapping[str, Prior]) -> Defaults:
        """Those of `fit_weibull` for the wear, and a uniform chance of a birth defect."""
        evidence = Evidence.of(revived(self.lives))
        _, shape = default_beta(evidence)
        if evidence.located < 2:
            # Without dated failures, a shape near 0 would only mimic the birth defects.
            shape = Lognormal(*_UNDATED_SHAPE).truncated(*_UNDATED_SHAPE_ENDS)
        scale = Lognormal(float(self.lives.last_seen.max()) or 1.0, 8)
        return {
            "pi0": (Domain.UNIT, Beta(1, 1)),
            "shape": (Domain.POSITIVE, shape),
            "scale": (Domain.POSITIVE, Cautious(scale)),
        }

    def parameters(self, priors: Priors, prior_only: bool) -> dict[str, Parameter]:
        parameters = super().parameters(priors, prior_only)
        _refuse_improper(parameters, self.lives)
        return parameters

    def program(self, parameters: Parameters, options: Options) -> Program:
        lives, likelihood = self.lives, ZeroInflatedLikelihood.of(self.lives, self.dist)
        if options.prior_only:
            likelihood = likelihood.without_rows()
        if parameters["scale"].is_cautious:
            exposure = Exposure.of(revived(lives), self.dist)
            steering = cautious_coordinates(likelihood, parameters, lives, exposure)
        else:
            steering = coordinates(likelihood, parameters, lives, options.prior_only)
        return Program(likelihood.stan_data() | steering, {"adapt_delta": 0.92})

    def posterior(self, stan: Draws, parameters: Parameters, options: Options) -> Draws:
        kept = super().posterior(stan, parameters, options)
        return kept | location_if_lost(kept["scale"], stan["log_scale"])

    def remarks(self, fit: ZeroInflatedFit) -> Remarks:
        unknown = self.has_lives and self.data.count[birth_states(self.data)[1]].any()
        note = (
            "A unit found failed may have been dead from birth. If it is known to have worked "
            "then, enter an interval that starts just above 0."
        )
        return Remarks(
            [*super().remarks(fit).notes, *[note] * bool(unknown and not fit.prior_only)]
        )

    def law(self, values: Values) -> ZeroInflated:
        return ZeroInflated(np.log(values["pi0"]), self._wear(values))

    @property
    def synonyms(self) -> Mapping[str, Callable[[Values], FloatArray]]:
        names: dict[str, Callable[[Values], FloatArray]] = {
            "mu": lambda values: self._wear(values).mu,
            "sigma": lambda values: self._wear(values).sigma,
        }
        if self.dist.name == "weibull":
            names |= {"beta": itemgetter("shape"), "eta": itemgetter("scale")}
        return names

    def unit(self, name: str) -> str | None:
        return self.data.time_unit if name in ("scale", "eta") else None

    def meaning(self, name: str) -> dict[str, Any]:
        if name in ("beta", "sigma"):
            return {"dist": self.dist.name, "name": name}
        return {"kind": "reliability"} if name == "pi0" else super().meaning(name)

    def with_tests(self, age: float, tested: int, failed: int, *, alone: bool) -> Any:
        if alone or not self.has_lives:
            return super().with_tests(age, tested, failed, alone=alone)
        return LifeData.from_intervals(
            np.append(self.data.lower, [age, 0]),
            np.append(self.data.upper, [np.inf, age]),
            count=np.append(self.data.count, [tested - failed, failed]),
            entry=np.append(self.data.entry, [0, 0]),
            time_unit=self.data.time_unit,
        )

    def examine(self, best: Sample) -> misfit.Examination:
        if not self.has_lives:
            return super().examine(best)
        residuals = life_residuals(self.data, *self.scores(self.law(best), row_times(self.data)))
        complaint = f"Try fit_zi_weibull with another dist=. {MIXED}"
        return misfit.examine(residuals, misfit.bends(residuals, "distribution", lambda: complaint))

    def pointwise(self, sample: Sample) -> PointwiseLikelihood:
        if not self.has_lives:
            return super().pointwise(sample)
        return PointwiseLikelihood.of_lives(self.data, lambda rows: self.law(sample))

    def observed(self) -> dict[str, AnyArray]:
        return simulation.observed(self.data) if self.has_lives else super().observed()

    def simulate(self, sample: Sample, rng: np.random.Generator) -> dict[str, AnyArray]:
        if not self.has_lives:
            return super().simulate(sample, rng)
        return simulation.simulate(self.data, lambda rows: self.law(sample), sample.size, rng)

    def predictive(self, sample: Sample, rng: np.random.Generator) -> list[PredictiveCheck]:
        """For lives: failures by a few ages, among the units whose state then the data settle.

        The ages stop short of the first suspension, or the units left would be those that failed.
        """
        if not self.has_lives:
            return super().predictive(sample, rng)
        data, checks = self.data, []
        _, unknown, _ = birth_states(data)
        from_birth = (data.entry == 0) & (data.count > 0)
        first_suspension = data.lower[from_birth & data.is_right].min(initial=self.oldest)
        ages = np.unique([0, first_suspension / 2, first_suspension])
        for age, chance in zip(ages, self.failing(sample, ages).T, strict=True):
            unsettled = (unknown | (data.is_interval & (data.lower < age))) & (data.upper > age)
            if from_birth.any() and not (unsettled & from_birth).any():
                failed = data.count[from_birth & (data.upper <= age)].sum()
                replicated = rng.binomial(data.count[from_birth].sum(), chance).astype(float)
                checks.append(PredictiveCheck(f"failures by {age:g}", failed, replicated))
        return checks

    def _wear(self, values: Values) -> LocationScale:
        mu = values["_mu"] if "_mu" in values else np.log(values["scale"])
        return LocationScale(self.dist, mu, 1 / values["shape"])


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
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    return sample(ZeroInflatedLife(data, dist=dist), priors, options)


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

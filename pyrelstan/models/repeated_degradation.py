"""Repeated measures of degradation: a mixed-effects model with a straight path per unit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import stdtr

from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.data.degradation import DegradationData
from pyrelstan.design.spread import own_ranges
from pyrelstan.design.terms import Stress
from pyrelstan.errors import DataError, warn
from pyrelstan.inference.model import (
    Defaults,
    Draws,
    Parameters,
    Priors,
    Program,
    Remarks,
)
from pyrelstan.inference.options import CHAINS, DRAWS, Options, check_options
from pyrelstan.inference.sample import sample
from pyrelstan.laws.crossing import Crossing, PathLife, RandomGapAndRate, RandomRate
from pyrelstan.models.degradation import lines
from pyrelstan.models.degradation.guides import longest_by_condition
from pyrelstan.models.degradation.misfit import examine_repeated
from pyrelstan.models.degradation.model import DegradationModel
from pyrelstan.models.degradation.repeated import RepeatedTest
from pyrelstan.models.degradation.repeated_fit import RepeatedDegradationFit
from pyrelstan.models.degradation.repeated_stan import RoughLines, stan_data
from pyrelstan.models.degradation.threshold import Level, direction_of, refuse_wrong_side
from pyrelstan.models.registry import register
from pyrelstan.priors import Fixed, Normal, StudentT, Uniform
from pyrelstan.priors.base import Prior
from pyrelstan.priors.parameters import Domain, Parameter
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.checks.review import Review
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.pointwise import PointwiseLikelihood
from pyrelstan.results.sample import Sample, Values

_MOST_CENSORED_FOR_DENSE_METRIC = 8


@register
class RepeatedDegradation(DegradationModel[RepeatedDegradationFit]):
    name = "repeated_degradation"
    summary = "degradation, with repeated readings of each unit"
    example = (
        "simulated_led.csv --time hours --response output --unit led",
        "--stress 'Arrhenius(junction_c)' --stress 'Power(current_ma)' --time-scale sqrt",
        "--start 1 --origin 138 --threshold 0.6 --cdf 5000 --at junction_c=80 current_ma=30",
    )
    fit_class = RepeatedDegradationFit
    slope_name = "mu_b"
    test: RepeatedTest

    def __init__(self, data: DegradationData, *, threshold: Level, **settings: Any) -> None:
        super().__init__(data)
        self.set_test(test := RepeatedTest.of(data, **settings), threshold)
        start = "random" if test.start is None else test.start
        self.settings |= {"start": start, "origin": test.origin, "renormalise": test.renormalised}

    def defaults(self, given: Mapping[str, Prior]) -> Defaults:
        test = self.test
        known = [] if test.start is None else [test.response_scale.forward(test.start)]
        reach = float(np.ptp(np.append(test.y, known)))
        # Hot ovens run for less time, and slopes may be as steep as the briefest shows.
        later = test.tau > 0
        steep = reach / float(longest_by_condition(test.row_levels[later], test.tau[later]).min())
        x, _ = self.design.matrix(test.levels)
        span = own_ranges(x)
        # The further the reference is from the test, the wider the mean slope there may range.
        widening = 1 + float(np.sum(np.abs(x.mean(axis=0)) / span))
        defaults: Defaults = {"mu_b": (Domain.REAL, Normal(0, 10 * steep * widening))}
        for column, width in zip(self.design.columns, span, strict=True):
            defaults[column] = (Domain.REAL, Normal(0, 10 * steep / width))
        defaults["sigma_b"] = (Domain.POSITIVE, StudentT(3, 0, steep).truncated(lo=0))
        defaults["sigma_e"] = (Domain.POSITIVE, StudentT(3, 0, reach).truncated(lo=0))
        if test.start is None:
            defaults["mu_a"] = (Domain.REAL, Normal(float(test.y.mean()), 10 * reach))
            defaults["sigma_a"] = (Domain.POSITIVE, StudentT(3, 0, reach).truncated(lo=0))
            defaults["rho"] = (Domain.REAL, Uniform(-1, 1))
        return defaults

    def parameters(self, priors: Priors, prior_only: bool) -> dict[str, Parameter]:
        parameters = super().parameters(priors, prior_only)
        if "rho" in parameters:
            parameters["rho"] = _correlation(parameters["rho"])
        units = len(np.unique(self.test.unit[self.test.tau > 0]))
        means = {"sigma_b": ["mu_b", *self.design.columns], "sigma_a": ["mu_a"]}
        for name in means.keys() & parameters.keys():
            needed = 2 + sum(parameters[mean].is_flat for mean in means[name])
            if parameters[name].is_flat and units < needed:
                raise DataError(
                    f"With these Flat() priors the posterior is improper for fewer than {needed} "
                    f"units, and the data have {units}. Give {name} a proper prior."
                )
        return parameters

    def program(self, parameters: Parameters, options: Options) -> Program:
        rough, use_data = RoughLines.of(self.test), not options.prior_only
        if self.settings["threshold"] is not None:
            self._check_threshold(rough, use_data)
        data = stan_data(self.test, parameters, rough, use_data=use_data)
        censored = data["N_units_censored"] * use_data
        # An sd that may be near 0, or rests on few units, has a skewed log: it needs short steps.
        loosest = data["tuning"][: 2 + ("sigma_a" in parameters), 1].max()
        sampler = {
            "adapt_delta": 0.97 if loosest > 0.35 else 0.92 if censored else 0.8,
            "dense_metric": censored <= _MOST_CENSORED_FOR_DENSE_METRIC,
        }
        return Program(data, sampler, gives_likelihood=not censored)

    def posterior(self, stan: Draws, parameters: Parameters, options: Options) -> Draws:
        own = {f"_{name}": stan[name] for name in ("censored_a", "censored_b") if name in stan}
        return super().posterior(stan, parameters, options) | own

    def monitored(self, posterior: Draws) -> Draws:
        # A known start differs from draw to draw only by rounding.
        idle = None if self.test.start is None else "_censored_a"
        return {name: draws for name, draws in posterior.items() if name != idle}

    def remarks(self, fit: RepeatedDegradationFit) -> Remarks:
        cautions = [*self.test.cautions(), *self.threshold_cautions(fit.sample)]
        return Remarks(self.test.notes(), cautions)

    def start(self, values: Values) -> FloatArray:
        known = self.test.start
        return values["mu_a"] if known is None else self.test.response_scale.forward([[known]])

    def mean_path(self, values: Values, tau: FloatArray, levels: FloatArray) -> FloatArray:
        return self.start(values) + self.test.population(values, levels).slope * tau

    def crossing(self, values: Values, levels: FloatArray, direction: int) -> Crossing:
        gap = direction * self.threshold.distance(self.start(values))
        rate = direction * self.test.population(values, levels).slope
        # A percentage is of each unit's own start, which on a log scale then drops out.
        weight = self.threshold.share - 1
        if self.test.start is not None or weight == 0:
            return RandomRate(gap, rate, values["sigma_b"])
        gap_sd, correlation = abs(weight) * values["sigma_a"], np.sign(weight) * values["rho"]
        return RandomGapAndRate(gap, gap_sd, rate, values["sigma_b"], correlation)

    def law_at(self, values: Values, levels: FloatArray) -> PathLife:
        direction = self.direction(values)
        life = self.life(values, levels, direction)
        usual = self.life(values, self.test.centre, direction)
        turned = np.median(life.crossing.rate) <= 0 < np.median(usual.crossing.rate)
        if turned and not (isinstance(values, Sample) and values.prior_only):
            warn(
                f"At {self.design.describe(levels)} the mean path moves away from the threshold, "
                "so most units never fail. The slope is linear in each stress, and may have been "
                "extrapolated through zero: do not take this for a long life."
            )
        return life

    def unit_life(self, sample: Sample, position: int) -> FloatArray:
        """Draws of the age at which one unit's own path reaches the threshold."""
        start, slope = lines.of_unit(self.test, sample, position)
        direction = self.direction(sample)
        gap, rate = direction * self.threshold.distance(start), direction * slope
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.test.clock.ages(np.where(gap > 0, gap / np.where(rate > 0, rate, 0.0), 0.0))

    def forecast(
        self, fit: RepeatedDegradationFit, horizons: FloatArray, **request: Any
    ) -> Estimate | None:
        """Each unit's own path says far more of its future than its age does."""
        if request["fleet"] is not None:
            return None
        if request["at"] is not None or request["warranty"] is not None:
            raise DataError(
                "The measured units stay at their own stresses, with no warranty. For others, pass "
                "fleet= with at= or warranty=."
            )
        counts: Any = 0
        already = 0.0
        for position, age in enumerate(self.test.last_seen):
            left = self.unit_life(fit.sample, position) - age
            counts = counts + (np.less_equal.outer(left, horizons).T & (left > 0)).T
            already += np.mean(left <= 0)
        note = (
            f"Among the {len(self.test.units):,} measured units, each from its last reading; about "
            f"{already:.0f} had crossed the threshold by then, and are not counted."
        )
        late = self.beyond(fit.sample, self.oldest + horizons, np.empty(0))
        return Estimate(counts, note=note, cautions=(*Review(fit).cautions(), *late))

    def fitted(self, sample: Sample) -> tuple[FloatArray, float]:
        return self._about(*lines.of_all(self.test, sample.medians, None), sample.medians)

    def drawn(self, sample: Sample, rng: np.random.Generator) -> Iterator[tuple[Any, float]]:
        for values in sample.each():
            yield self._about(*lines.of_all(self.test, values, rng, new=sample.prior_only), values)

    def examine(self, best: Sample) -> Examination:
        rng = np.random.default_rng([best.seed, len(self.test.units)])
        ((mean, sigma),) = self.drawn(best, rng)
        readings = mean + sigma * self.completed(mean, sigma, rng)
        return examine_repeated(self.test, best.medians, readings)

    def pointwise(self, sample: Sample) -> PointwiseLikelihood:
        test = self.test
        measured = np.unique(test.unit)
        jacobian = np.bincount(test.unit, test.response_scale.log_jacobian(test.data))

        def evaluate(which: IntArray) -> FloatArray:
            return np.column_stack(
                [test.log_likelihood(sample, k) + jacobian[k] for k in measured[which]]
            )

        return PointwiseLikelihood(np.ones(len(measured), dtype=np.int64), evaluate, "unit")

    def _about(self, start: FloatArray, slope: FloatArray, values: Values) -> tuple[Any, float]:
        return start[self.test.unit] + slope[self.test.unit] * self.test.tau, values["sigma_e"]

    def _check_threshold(self, rough: RoughLines, use_data: bool) -> None:
        """Refuse, before sampling, a threshold that the units' own lines show on the wrong side."""
        threshold = self.threshold
        direction = direction_of(threshold, float(threshold.distance(rough.start)))
        if use_data:
            score = direction * rough.mean_slope * np.sqrt(rough.units / rough.slope_variance)
            start = float(self.test.response_scale.back(rough.start))
            refuse_wrong_side(threshold, start, stdtr(rough.df, score))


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
    model = RepeatedDegradation(
        data,
        stresses=stresses,
        response_scale=response_scale,
        time_scale=time_scale,
        start=start,
        origin=origin,
        renormalise=renormalise,
        threshold=threshold,
        reference=reference,
    )
    return sample(model, priors, options)


def _correlation(rho: Parameter) -> Parameter:
    """The parameter with its prior kept between -1 and 1."""
    if isinstance(rho.prior, Fixed):
        if abs(rho.prior.value) >= 1:
            raise DataError(f"rho must lie strictly between -1 and 1, not {rho.prior!r}.")
        return rho
    if rho.support[0] >= -1 and rho.support[1] <= 1:
        return rho
    return replace(rho, prior=Uniform(-1, 1) if rho.is_flat else rho.prior.truncated(-1, 1))

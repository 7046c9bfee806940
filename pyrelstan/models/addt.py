"""Accelerated destructive degradation: one reading per specimen."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.data.degradation import DegradationData
from pyrelstan.design.spread import own_ranges
from pyrelstan.design.terms import Stress
from pyrelstan.errors import DataError
from pyrelstan.inference.maximise import Search
from pyrelstan.inference.model import (
    Defaults,
    Parameters,
    Priors,
    Program,
    Remarks,
)
from pyrelstan.inference.options import CHAINS, DRAWS, Options, check_options
from pyrelstan.inference.sample import sample
from pyrelstan.laws.crossing import RandomGap
from pyrelstan.models.degradation import optima
from pyrelstan.models.degradation.addt_fit import AddtFit
from pyrelstan.models.degradation.destructive import DestructiveTest
from pyrelstan.models.degradation.destructive_stan import rough_fit, stan_data
from pyrelstan.models.degradation.guides import longest_by_condition
from pyrelstan.models.degradation.misfit import examine_destructive
from pyrelstan.models.degradation.model import DegradationModel
from pyrelstan.models.degradation.threshold import Level, direction_of, refuse_wrong_side
from pyrelstan.models.registry import register
from pyrelstan.priors import Normal, StudentT
from pyrelstan.priors.base import Prior
from pyrelstan.priors.parameters import Domain, Parameter
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.pointwise import PointwiseLikelihood
from pyrelstan.results.sample import Sample, Values


@register
class Addt(DegradationModel[AddtFit]):
    name = "addt"
    summary = "destructive degradation, with one reading of each specimen"
    example = (
        "simulated_bonds.csv --time weeks --response newtons",
        "--stress 'Arrhenius(temp_c)' --threshold 50% --life-quantile 0.01 --at temp_c=25",
    )
    fit_class = AddtFit
    slope_name = "gamma1"
    test: DestructiveTest

    def __init__(self, data: DegradationData, *, threshold: Level, **settings: Any) -> None:
        super().__init__(data)
        self.set_test(DestructiveTest.of(data, **settings), threshold)

    def centred(self) -> Self:
        """The same model, with its parameters stated at the test's centre."""
        other = copy.copy(self)
        other.set_test(self.test.centred(), self.settings["threshold"])
        return other

    def defaults(self, given: Mapping[str, Prior]) -> Defaults:
        """The level, the slope, the coefficients and sigma, in that order."""
        test = self.test

        def placed(name: str) -> str:
            # A vague prior on the slope at a far reference would lean on the coefficients. So the
            # defaults stay at the centre, and `reference=` alone changes no answer.
            moved = not np.allclose(self.design.reference, test.centre, rtol=1e-12, atol=0)
            return f"{name}_centre" if moved and name not in given else name

        # Hot ovens run for less time, and the centre's slope may be as steep as the briefest shows.
        longest = longest_by_condition(test.aged_levels, test.tau[test.data.time > 0])
        haste = 1.0 if test.logarithmic else float(longest.max() / longest.min())
        clocks = float(np.ptp(longest)) if test.logarithmic else np.log(haste)
        reach = float(np.ptp(test.y))
        defaults: Defaults = {
            placed("gamma0"): (Domain.REAL, Normal(float(test.y.mean()), 10 * reach * haste)),
            placed("gamma1"): (
                Domain.REAL,
                Normal(0, 10 * reach * haste / float(np.ptp(test.tau))),
            ),
        }
        x, _ = self.design.matrix(test.aged_levels, test.centre)
        for column, span in zip(self.design.columns, own_ranges(x), strict=True):
            defaults[column] = (Domain.REAL, Normal(0, (5 + clocks) / span))
        return defaults | {"sigma": (Domain.POSITIVE, StudentT(3, 0, reach).truncated(lo=0))}

    def parameters(self, priors: Priors, prior_only: bool) -> dict[str, Parameter]:
        parameters = super().parameters(priors, prior_only)
        flat = sum(parameter.is_flat for parameter in parameters.values())
        if parameters["sigma"].is_flat and (exact := int((self.test.data.side == 0).sum())) <= flat:
            raise DataError(
                f"With {flat} Flat() priors, {exact} uncensored readings leave the posterior "
                "improper. Give sigma a proper prior."
            )
        return parameters

    def program(self, parameters: Parameters, options: Options) -> Program:
        rough = rough_fit(self.test, [parameters[column] for column in self.design.columns])
        if self.settings["threshold"] is not None:
            self._check_threshold(rough, options.prior_only)
        return Program(stan_data(self.test, parameters, rough, use_data=not options.prior_only))

    def names(self, parameters: Parameters) -> Sequence[str]:
        start = () if self.test.logarithmic else ("beta0",)
        return list(dict.fromkeys(["gamma0", "gamma1", *parameters, *start]))

    def remarks(self, fit: AddtFit) -> Remarks:
        # Narrowed less than fivefold, a default leaves the ratio of rates unsure by a factor of e.
        unsettled = [
            f"The data show too little degradation at the milder levels of {p.name!r} to give its "
            "coefficient, so answers at other levels rest on the default prior. Give one of your "
            "own."
            for p in map(fit.parameters.__getitem__, self.design.columns)
            if not fit.prior_only and p.is_default and fit.posterior[p.name].std() > p.spread / 5
        ]
        return Remarks(
            [], [*self.test.cautions(), *unsettled, *self.threshold_cautions(fit.sample)]
        )

    def search(self) -> Search:
        return optima.search(self.test)

    def start(self, values: Values) -> FloatArray:
        return self.test.start(values)

    def direction(self, values: Values) -> int:
        if isinstance(values, Sample):
            values = values.medians  # on a log time scale, a start costs a pass over the readings
        return direction_of(self.threshold, self.test.distance(values, self.threshold).item())

    def mean_path(self, values: Values, tau: FloatArray, levels: FloatArray) -> FloatArray:
        return self.test.mean(values, tau + self.test.clock.tau_zero, levels)

    def crossing(self, values: Values, levels: FloatArray, direction: int) -> RandomGap:
        return self.test.crossing(values, levels, self.threshold, direction)

    def fitted(self, sample: Sample) -> tuple[FloatArray, float]:
        return self._about(sample.medians)

    def drawn(self, sample: Sample, rng: np.random.Generator) -> Iterator[tuple[Any, float]]:
        return map(self._about, sample.each())

    def examine(self, best: Sample) -> Examination:
        return examine_destructive(self.test, best.medians)

    def pointwise(self, sample: Sample) -> PointwiseLikelihood:
        test = self.test

        def evaluate(which: IntArray) -> FloatArray:
            rows = {name: getattr(test, name)[which] for name in ("y", "tau", "levels")}
            part = replace(test, data=test.data.take(which), **rows)
            return part.log_likelihood(sample) + test.response_scale.log_jacobian(part.data)

        return PointwiseLikelihood(np.ones(len(test.y), dtype=np.int64), evaluate, "specimen")

    def _about(self, values: Values) -> tuple[FloatArray, float]:
        return self.test.mean(values, self.test.tau, self.test.levels), values["sigma"]

    def _check_threshold(self, rough: optima.RoughFit, prior_only: bool) -> None:
        """Refuse, before sampling, a threshold that least squares shows to be on the wrong side."""
        test = self.test.centred()
        named = test.named(rough.level, rough.slope, rough.coefficients, rough.sigma)
        distance = test.distance(named, self.threshold).item()
        spread = test.exposure(named, test.tau, test.levels).std() * np.sqrt(len(test.y))
        if not prior_only and abs(distance) > rough.sigma:
            # Halved, since the error of least squares' own sigma is left out.
            toward = ndtr(np.sign(distance) * rough.slope * spread / rough.sigma / 2)
            start = test.response_scale.back(test.start(named)).item()
            refuse_wrong_side(self.threshold, start, toward)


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
    model = Addt(
        data,
        stresses=stresses,
        response_scale=response_scale,
        time_scale=time_scale,
        threshold=threshold,
        reference=reference,
    )
    return sample(model, priors, options)

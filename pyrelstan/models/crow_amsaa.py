"""Reliability growth by the Crow-AMSAA model: the wrapper of stan/crow_amsaa.stan."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pyrelstan.base.arrays import AnyArray, FloatArray, IntArray
from pyrelstan.base.distributions import exp_or_inf
from pyrelstan.data import growth_record as records
from pyrelstan.data.growth import GrowthData
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError
from pyrelstan.inference.model import (
    Defaults,
    Draws,
    Model,
    Parameters,
    Priors,
    Program,
    Remarks,
)
from pyrelstan.inference.options import CHAINS, DRAWS, Options, check_options
from pyrelstan.inference.sample import sample
from pyrelstan.laws.counts import ConstantRate, FirstFailure, PowerLawProcess
from pyrelstan.laws.life import LifeLaw
from pyrelstan.laws.power_law import GrowthLikelihood, count_log_likelihood, trial_period
from pyrelstan.laws.systems import Constant
from pyrelstan.models.growth import misfit
from pyrelstan.models.growth.evidence import slope_cautions, unbounded_slopes
from pyrelstan.models.growth.fit import GrowthFit
from pyrelstan.models.growth.inputs import stan_data
from pyrelstan.models.growth.predictive import in_stretches, predictive_checks, simulated
from pyrelstan.models.registry import register
from pyrelstan.priors.base import Prior
from pyrelstan.priors.cautious import Cautious
from pyrelstan.priors.families import Gamma, Lognormal
from pyrelstan.priors.parameters import Domain, Parameter
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.checks.verdicts import NO_FAILURES, Verdict, few_failures
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.pointwise import PointwiseLikelihood, PredictiveCheck
from pyrelstan.results.sample import Sample, Values

_TYPICAL_FAILURES = 10  # for prior_only=True
_SLOPE = Lognormal(1, 1.5)
# The failure that ends a test says nothing of the slope, yet its likelihood favours steep ones.
_SLOPE_IF_FAILURE_TERMINATED = Lognormal(1 / 3, 1.5)


@register
class CrowAmsaa(Model[GrowthFit]):
    name = "crow_amsaa"
    summary = "reliability growth, or a fleet of repairable systems"
    example = (
        "growth.csv --time hours --status status",
        "--mtbf --goal 10 --prob-growing --forecast-failures 200",
    )
    takes = (GrowthData,)
    fit_class = GrowthFit

    def __init__(
        self,
        data: GrowthData,
        *,
        change_at: float | None,
        operation: str | None,
        likelihood: str | None,
    ) -> None:
        super().__init__(records.with_operation(data, operation))
        self.record, self.ages = records.record_of(self.data), self.data.form != "trials"
        change_at = records.checked_change(self.record, change_at)
        likelihood = records.resolve_likelihood(self.data, likelihood, "binomial")
        self.binomial = likelihood == "binomial"
        self.likelihood = GrowthLikelihood(self.record, change_at, binomial=self.binomial)
        self.shape = self.likelihood.law
        self.settings = {"change_at": change_at, "operation": operation, "likelihood": likelihood}

    @property
    def title(self) -> str:
        change_at = self.shape.change_at
        title = "Crow-AMSAA" + ("" if self.ages else f" ({self.settings['likelihood']})")
        return title + ("" if change_at is None else f", with a change of slope at {change_at:g}")

    @property
    def oldest(self) -> float:
        return self.shape.end

    def defaults(self, given: Mapping[str, Prior]) -> Defaults:
        """Even odds on growth, and one failure more than was seen, as in the classical bound."""
        data, median = self.data, float(_TYPICAL_FAILURES)
        if data.operation == "fleet":
            median /= data.total_time / data.ends.max()
        elif data.form == "trials":
            median = min(median, data.total_time / 2)
        defaults: dict[str, Prior] = {
            "beta": _SLOPE_IF_FAILURE_TERMINATED if self.record.failure_terminated else _SLOPE
        }
        if self.shape.change_at is not None:
            # Flat near 0, which adds a failure after the change too: the MTBF rests on those alone.
            defaults = {"beta": Gamma(1, 0.2), "beta_before": _SLOPE}
        defaults["expected_failures"] = Cautious(Lognormal(median, 2))
        return {name: (Domain.POSITIVE, prior) for name, prior in defaults.items()}

    def parameters(self, priors: Priors, prior_only: bool) -> dict[str, Parameter]:
        parameters = super().parameters(priors, prior_only)
        *slopes, theta = parameters.values()
        _require_proper(self.likelihood, slopes, theta)
        return parameters

    def program(self, parameters: Parameters, options: Options) -> Program:
        *slopes, theta = parameters.values()
        data = stan_data(self.likelihood, slopes, theta, prior_only=options.prior_only)
        # Where most of the first or last trials fail, the cap on the chance of failure is a wall.
        failing = self.record.counts / self.likelihood.trials
        is_capped = self.binomial and failing[[0, -1]].max() > 0.5
        return Program(data, {"adapt_delta": 0.95} if is_capped else {})

    def names(self, parameters: Parameters) -> Sequence[str]:
        before = ("beta_before", "lambda_before") if "beta_before" in parameters else ()
        # θ itself can round to 0 under a vague prior.
        return ("beta", "expected_failures", "lambda", *before, "growth_rate", "_log_theta")

    def monitored(self, posterior: Draws) -> Draws:
        """λ is left out: it depends on the time unit, and the verdict on a fit must not."""
        return {name: draws for name, draws in posterior.items() if "lambda" not in name}

    def remarks(self, fit: GrowthFit) -> Remarks:
        *slopes, _ = fit.parameters.values()
        return Remarks(cautions=() if fit.prior_only else slope_cautions(self.likelihood, slopes))

    def counts(self, values: Values) -> PowerLawProcess:
        slopes = np.stack([values[n] for n in ("beta", "beta_before") if n in values], axis=-1)
        return PowerLawProcess(self.shape, values["_log_theta"], slopes)

    def law(self, values: Values) -> LifeLaw:
        """A new system of a fleet, up to its first failure; or else the design as it is today."""
        counts, now = self.counts(values), np.full((1, 1), self.shape.end)
        if self.data.operation == "fleet":
            return FirstFailure(counts)
        log_rate = counts.log_intensity(now)
        if self.binomial:
            _, lower, upper = trial_period([self.shape.end], self.data.times)
            log_rate = counts.log_expected(lower, upper) - np.log(upper - lower)
        if self.ages:
            return ConstantRate(exp_or_inf(log_rate))
        return Constant(1 - np.exp(np.minimum(log_rate, 0)))

    def survival(self, fit: GrowthFit, age: float, at: Condition) -> Estimate | None:
        return fit.expected_failures(age) if self.data.operation == "fleet" else None

    def forecast(self, fit: GrowthFit, horizons: FloatArray, **request: Any) -> Estimate:
        if any(request[name] is not None for name in ("fleet", "at", "warranty")):
            raise DataError(
                "A growth fit forecasts the next phase of its own systems, so it takes no fleet=, "
                "at= or warranty=."
            )
        return fit.forecast_failures(horizons, seed=request["seed"])

    def silence(self, parameters: Parameters) -> Verdict | None:
        record, change_at = self.record, self.shape.change_at
        *slopes, theta = parameters.values()
        if sentences := slope_cautions(self.likelihood, slopes):
            few = "The data say little of the slope, so this answer rests on the default prior."
            return Verdict(False, " ".join(sentences), few if record.n else NO_FAILURES)
        if not theta.is_cautious:
            return None
        since = record.n - (0 if change_at is None else record.until(change_at).n)
        return few_failures(since if slopes[0].is_default else record.n)

    def examine(self, best: Sample) -> Examination:
        counts = self.counts(best.medians)
        draw = float(counts.log_theta), counts.slopes
        return misfit.examine(self.data, self.record, self.shape, *draw)

    def pointwise(self, sample: Sample) -> PointwiseLikelihood:
        record, counts = self.record, self.counts(sample)
        if record.times is not None:
            record = record.cut_at(record.times)  # so that failures come only at a period's end

        def evaluate(which: IntArray) -> FloatArray:
            lower, upper, seen = record.lower[which], record.upper[which], record.counts[which]
            log_means = counts.log_expected(lower, upper)
            if record.times is not None:
                exposure = record.systems[which] * np.exp(log_means)
                return seen * counts.log_intensity(upper) - exposure
            return count_log_likelihood(log_means, seen, upper - lower if self.binomial else None)

        unit = "interval" if record.times is None else "spell between failures"
        return PointwiseLikelihood(np.ones(len(record.counts), dtype=np.int64), evaluate, unit)

    def observed(self) -> dict[str, AnyArray]:
        return {"failures": in_stretches(self.record).counts}

    def simulate(self, sample: Sample, rng: np.random.Generator) -> dict[str, AnyArray]:
        record, counts = in_stretches(self.record), self.counts(sample)
        return {"failures": simulated(counts, record, self.binomial, rng)[1]}

    def predictive(self, sample: Sample, rng: np.random.Generator) -> list[PredictiveCheck]:
        return predictive_checks(self.data, self.counts(sample), binomial=self.binomial, rng=rng)


def fit_crow_amsaa(
    data: GrowthData,
    *,
    change_at: float | None = None,
    operation: str | None = None,
    likelihood: str | None = None,
    priors: Mapping[str, Prior] | None = None,
    seed: int | None = None,
    engine: str = "auto",
    draws: int = DRAWS,
    chains: int = CHAINS,
    prior_only: bool = False,
    progress: bool | None = None,
    check: bool = True,
) -> GrowthFit:
    """Fit the Crow-AMSAA model, in which λt^β failures are expected by time t.

    `priors` may name "beta" (under 1 means growth) and "expected_failures", which is λT^β: the
    failures expected in the whole test, gaps included. For a fleet it is those of one system by
    the greatest age in the data. Neither depends on the time unit.

    `change_at` is the time of a change of slope, in total test time for concurrent systems. Then
    "beta" and "lambda" hold after it, and "beta_before" and "lambda_before" up to it.

    `operation` is "concurrent" or "fleet", for several systems (see `GrowthData.from_systems`).
    `likelihood` is for one-shot trials: "binomial" (the default) or the "poisson" approximation.
    """
    options = check_options(seed, engine, draws, chains, prior_only, progress, check)
    model = CrowAmsaa(data, change_at=change_at, operation=operation, likelihood=likelihood)
    return sample(model, priors, options)


def _require_proper(model: GrowthLikelihood, slopes: list[Parameter], theta: Parameter) -> None:
    record = model.record
    unbounded = unbounded_slopes(model, slopes)
    if record.lower[0] > 0 or record.upper[-1] < record.end:
        unbounded.append(theta)
    for parameter in unbounded:
        if parameter.is_flat:
            raise DataError(
                f"These data put no upper limit on {parameter.name!r}, so its Flat() prior may "
                "leave the posterior improper. Give it a proper prior, or leave the default."
            )
    if model.binomial and theta.support[0] >= record.end:
        raise DataError(
            f"The prior {theta.prior!r} for 'expected_failures' needs as many failures as there "
            f"are trials ({record.end:g}), or more."
        )

"""The Crow-AMSAA model by maximum likelihood, with the bounds of MIL-HDBK-189."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.formatting import percent
from pyrelstan.classical.growth.crossing import crossing
from pyrelstan.classical.growth.solution import Answer, Solution, fractions_of_life
from pyrelstan.data import growth_record as records
from pyrelstan.data.growth import GrowthData
from pyrelstan.errors import DataError, warn
from pyrelstan.laws.power_law import checked_period, trial_period
from pyrelstan.models.growth.plotting import GrowthPlotting
from pyrelstan.results.classical_estimate import Bound, ClassicalEstimate
from pyrelstan.results.summary import Summary

_USE_BAYES = "The Bayesian fit, pyrelstan.fit_crow_amsaa, can use these data."


def fit_crow_amsaa(
    data: GrowthData,
    *,
    change_at: float | None = None,
    operation: str | None = None,
    likelihood: str | None = None,
) -> "ClassicalGrowthFit":
    """Fit the Crow-AMSAA model, in which λt^β failures are expected by time t.

    `change_at` is the time of a change of slope, in total test time for concurrent systems.
    `operation` is "concurrent" or "fleet", for several systems (see `GrowthData.from_systems`).
    `likelihood` is "binomial" or "poisson", for one-shot trials. The default follows ReliaWiki:
    binomial, unless single trials are mixed with groups.
    """
    data = records.with_operation(data, operation)
    record = records.record_of(data)
    sizes = record.upper - record.lower
    mixed = np.any(sizes == 1) and np.any(sizes > 1)
    likelihood = records.resolve_likelihood(data, likelihood, "poisson" if mixed else "binomial")
    change_at = records.checked_change(record, change_at)
    return ClassicalGrowthFit(data, record, change_at, likelihood)


class ClassicalGrowthFit(GrowthPlotting):
    """A Crow-AMSAA fit by maximum likelihood.

    `fit["beta"]`, `"lambda"`, `"growth_rate"` (1 − β), `"expected_failures"` and each question give
    a `ClassicalEstimate`, whose bounds take `method="crow"` or `"fisher"`. After a change of slope
    these are the values in force now; `"beta_before"` and `"lambda_before"` are the earlier ones.

    For failure times β also has `method="exact"`, the χ² pivot, which is its default. Its "crow"
    bounds are ReliaWiki's, which lie too high and cover less often than they claim; the "crow"
    bounds on λ take β as known. Use those two only to match another program's output.

    A time `t` is total test time (age, for a fleet) and defaults to now, the end of the test.
    """

    def __init__(
        self,
        data: GrowthData,
        record: records.Record,
        change_at: float | None,
        likelihood: str,
    ) -> None:
        self.data = data
        self.settings: dict[str, Any] = {
            "change_at": change_at,
            "operation": data.operation,
            "likelihood": likelihood,
        }
        binomial = likelihood == "binomial"
        self._before = None
        _require_enough(record, "")
        if change_at is not None:
            earlier = record.until(change_at)
            _require_enough(earlier, " before the change")
            if record.n - earlier.n < 2:
                raise DataError(f"There are fewer than 2 failures after the change. {_USE_BAYES}")
            self._before = Solution(earlier, None, binomial=binomial)
        self._now = Solution(record, change_at, binomial=binomial)
        self._law = self._now.law
        self._fractions = None if self._before else fractions_of_life(record, data)
        self.log_likelihood = self._now.log_likelihood
        self.notes = (*self._now.cautions, *(self._before.cautions if self._before else ()))
        if self._now.on_edge or (self._before and self._before.on_edge):
            self.notes += (
                "The estimate makes some trials certain to fail, which is the edge of the model, "
                "so its confidence bounds are only rough. Prefer the Bayesian fit.",
            )
        for note in self.notes:
            warn(note)

    @property
    def names(self) -> tuple[str, ...]:
        """What `fit[...]` takes."""
        earlier = ("beta_before", "lambda_before") if self._before else ()
        return ("beta", "lambda", "growth_rate", "expected_failures", *earlier)

    def __getitem__(self, name: str) -> ClassicalEstimate:
        name = arguments.choice(name, "The name", self.names)
        if name == "growth_rate":
            return self["beta"].transformed(lambda beta: 1 - beta, name=name, decreasing=True)
        if name == "expected_failures":
            return self.expected_failures()
        solution, fractions = self._now, self._fractions
        if self._before and name.endswith("_before"):
            solution, fractions = self._before, fractions_of_life(self._before.record)
        if name.startswith("lambda"):
            return _estimate(solution.scale(), name, np.exp)
        return ClassicalEstimate(solution.slopes[0], solution.slope_bounds(fractions), name=name)

    @property
    def unbiased_beta(self) -> float:
        """β times (n − 1)/n for a time-terminated test, or (n − 2)/n if a failure ended it."""
        if self._fractions is None:
            raise DataError(
                "An unbiased β is known only for failure times that were recorded from time 0, "
                "with no gap and no change of slope."
            )
        if len(self._fractions) < 2:
            raise DataError("An unbiased β needs 2 failures besides any that ended the test.")
        return float((len(self._fractions) - 1) / -np.log(self._fractions).sum())

    def mtbf(self, t: ArrayLike | None = None) -> ClassicalEstimate:
        """The instantaneous MTBF: what the design would keep if development stopped at t."""
        return self.intensity(t).transformed(np.reciprocal, name="MTBF", decreasing=True)

    def intensity(self, t: ArrayLike | None = None) -> ClassicalEstimate:
        """The instantaneous failure intensity, λβt^(β−1)."""
        t = self._law.times(t)
        return _estimate(self._ask(lambda part: part.intensity(t), t), "intensity", np.exp, t)

    def cumulative_mtbf(self, t: ArrayLike | None = None) -> ClassicalEstimate:
        """t over the failures expected by t."""
        rate = self.cumulative_intensity(t)
        return rate.transformed(np.reciprocal, name="cumulative MTBF", decreasing=True)

    def cumulative_intensity(self, t: ArrayLike | None = None) -> ClassicalEstimate:
        """The failures expected by t, over t."""
        t = self._law.times(t)
        count = self.expected_failures(t)
        return count.transformed(lambda failures: failures / t, name="cumulative intensity")

    def expected_failures(self, t: ArrayLike | None = None) -> ClassicalEstimate:
        """λt^β, the mean number of failures from 0 to t. The bounds are on that mean."""
        t = self._law.times(t, allow_zero=True)
        positive = np.where(t > 0, t, self._law.end)
        answer = self._ask(lambda part: part.mean_count(positive), t)
        return _estimate(answer, "expected_failures", lambda log: np.exp(log) * (t > 0), t)

    @arguments.goal_or_target
    def time_to_mtbf(
        self, target: float, *, additional: bool = False, cumulative: bool = False
    ) -> ClassicalEstimate:
        """The total test time at which the MTBF reaches `target`; infinite if it never does.

        `additional=True` counts from now instead, and `cumulative=True` is for the cumulative
        MTBF. The bounds are where the bounds on the MTBF reach the target, so the upper one is
        infinite unless the data show growth at that confidence.
        """
        target = arguments.positive(target, "target")
        now, earliest = self._law.end, self._law.change_at or 0.0

        def reach(pick: Callable[[Answer], FloatArray]) -> float:
            def log_mtbf(t: FloatArray) -> FloatArray:
                if cumulative:
                    return np.log(t) - pick(self._now.mean_count(t))
                return -pick(self._now.intensity(t))

            time = crossing(log_mtbf, target, now, earliest)
            return max(time - now, 0.0) if additional else time

        def bound(method: str) -> Bound:  # a high failure rate makes for a long wait
            return lambda q: reach(lambda answer: answer.log_bounds[method](q))

        value = reach(lambda answer: answer.log_value)
        if np.isinf(value):
            warn(
                f"With β = {self._now.slopes[0]:.4g} the MTBF is not growing towards {target:g}, "
                "so the time to reach it is infinite."
            )
        methods = {method: bound(method) for method in self.mtbf().methods}
        return ClassicalEstimate(value, methods, name=f"time to an MTBF of {target:g}")

    def reliability(self, trial: ArrayLike | None = None) -> ClassicalEstimate:
        """The chance that a one-shot trial succeeds; by default the last one.

        In a binomial fit it is that of the trial's configuration, so `fit.reliability(data.times)`
        lists them all. In a Poisson fit it is 1 minus the instantaneous intensity.
        """
        records.require_trials(self.data)
        trial, lower, upper = trial_period(trial, self.data.times)
        if self.settings["likelihood"] == "binomial":
            answer = self._ask(lambda part: part.mean_intensity(lower, upper), upper)
        else:
            answer = self._ask(lambda part: part.intensity(trial), trial)
        return _reliability(answer, "reliability", trial)

    def average_reliability(self, start: float, end: float) -> ClassicalEstimate:
        """The mean reliability of the one-shot trials after `start`, up to and including `end`."""
        records.require_trials(self.data)
        lower, upper = checked_period(start, end)
        answer = self._ask(lambda part: part.mean_intensity(lower, upper), upper)
        return _reliability(answer, "average reliability", None)

    def summary(self, level: float = 0.95, *, method: str | None = None) -> pd.DataFrame:
        """The parameters and today's MTBF or reliability, with two-sided bounds."""
        rows = [self[name] for name in self.names]
        rows += [self.reliability()] if self.data.form == "trials" else []
        rows += [] if self.data.form == "trials" else [self.mtbf(), self.cumulative_mtbf()]
        frames = (
            row.to_frame(level, method=method).assign(method=method or row.methods[0])
            for row in rows
        )
        summary = Summary(pd.concat(frames))
        notes = [f"Data: {self.data.describe()}.", f"Bounds are {percent(level)}, two-sided."]
        if str(method).strip().lower() == "crow":
            weak = "λ and β" if self._now.is_exact else "λ"
            notes.append(f"Crow's bounds on {weak} cover less often than that.")
        summary.attrs["notes"] = [*notes, *self.data.notes, *self.notes]
        return summary

    def _ask(self, question: Callable[[Solution], Answer], t: FloatArray) -> Answer:
        """Each time is answered by the fit of its own side of the change."""
        now = question(self._now)
        if self._before is None:
            return now
        before, early = question(self._before), t <= self.settings["change_at"]

        def joined(method: str) -> Callable[[float], FloatArray]:
            first, second = before.log_bounds[method], now.log_bounds[method]
            return lambda q: np.where(early, first(q), second(q))

        log_value = np.where(early, before.log_value, now.log_value)
        return Answer(log_value, {method: joined(method) for method in now.log_bounds})

    def __repr__(self) -> str:
        title = "Crow-AMSAA by maximum likelihood"
        if self.data.form == "trials":
            title += f" ({self.settings['likelihood']})"
        if self._before:
            title += f", with a change of slope at {self.settings['change_at']:g}"
        return f"{title}\n{self.summary()!r}"


def _require_enough(record: records.Record, where: str) -> None:
    if record.n == 0:
        raise DataError(
            f"There are no failures{where}, so the likelihood has no maximum. {_USE_BAYES}"
        )
    if record.n == 1:
        raise DataError(
            f"There is only one failure{where}, which cannot fix both β and λ: maximum likelihood "
            f"needs 2 or more. {_USE_BAYES}"
        )
    if record.times is None and len(record.counts) < 2:
        raise DataError(f"One interval{where} says nothing about the slope β. {_USE_BAYES}")


def _estimate(
    answer: Answer,
    name: str,
    from_log: Callable[[FloatArray], ArrayLike],
    t: FloatArray | None = None,
    index_name: str = "t",
) -> ClassicalEstimate:
    logs = ClassicalEstimate(answer.log_value, answer.log_bounds, index=t, index_name=index_name)
    return logs.transformed(from_log, name=name)


def _reliability(answer: Answer, name: str, trial: FloatArray | None) -> ClassicalEstimate:
    # An intensity can pass 1 at the first trials, in a bound, or far ahead; a chance cannot.
    chance = _estimate(answer, name, lambda log: np.exp(np.minimum(log, 0)), trial, "trial")
    return chance.transformed(lambda failing: 1 - failing, decreasing=True)

"""What a Bayesian Crow-AMSAA fit answers."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arguments import goal_or_target
from pyrelstan.base.arrays import AnyArray, FloatArray, typical
from pyrelstan.base.formatting import percent, show
from pyrelstan.data.growth_record import require_trials
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError
from pyrelstan.laws.power_law import PowerLaw, checked_period, trial_period
from pyrelstan.models.growth.plotting import GrowthPlotting
from pyrelstan.results.checks.reach import late_caution
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit

if TYPE_CHECKING:
    from pyrelstan.models.crow_amsaa import CrowAmsaa

_MOST_FAILURES = 1e15  # a larger mean would overflow a Poisson draw's integers
_SYSTEMS_AT_ONCE = 200


class GrowthFit(GrowthPlotting, Fit):
    """A Bayesian Crow-AMSAA fit.

    A time `t` is total test time (age, for a fleet) and defaults to now: the end of the test, or
    the age of the oldest system. Answers beyond now assume that the trend goes on.
    """

    definition: "CrowAmsaa"

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        self.definition.design.levels(at)  # refuses any stress
        if self.data.form == "trials":
            now = f"Reliability at the last trial is {self.reliability().describe(level)}."
        elif self.data.operation == "fleet":
            now = f"A system's MTBF at age {show(self._law.end)} is {self.mtbf().describe(level)}."
        else:
            now = f"The MTBF now is {self.mtbf().describe(level)}."
        if self.parameters["beta"].is_fixed:
            return now
        chance = self.prob_growing()
        words = "over 99.9%" if chance > 0.999 else percent(chance)
        words = "under 0.1%" if chance < 0.001 else words
        return f"{now} The chance that reliability is growing is {words}."

    def prob_growing(self) -> float:
        """The chance that reliability is growing, that is, that β is under 1."""
        return self["beta"].prob_below(1)

    def prob_meets(self, mtbf: float, t: ArrayLike | None = None) -> float | FloatArray:
        """The chance that the instantaneous MTBF, now or at t, is `mtbf` or more."""
        return 1 - self.mtbf(t).prob_below(arguments.positive(mtbf, "mtbf"))

    def mtbf(self, t: ArrayLike | None = None) -> Estimate:
        """The instantaneous MTBF: what the design would keep if development stopped at t."""
        t = self._law.times(t)
        return self._from_log(-self._log_intensity(t), "MTBF", t, self.time_unit)

    def intensity(self, t: ArrayLike | None = None) -> Estimate:
        """The instantaneous failure intensity, λβt^(β−1)."""
        t = self._law.times(t)
        return self._from_log(self._log_intensity(t), "intensity", t, kind="hazard")

    def cumulative_mtbf(self, t: ArrayLike | None = None) -> Estimate:
        """t over the failures expected by t."""
        t = self._law.times(t)
        log_mtbf = np.log(t) - self._log_mean(np.zeros_like(t), t)
        return self._from_log(log_mtbf, "cumulative MTBF", t, self.time_unit)

    def cumulative_intensity(self, t: ArrayLike | None = None) -> Estimate:
        """The failures expected by t, over t."""
        t = self._law.times(t)
        log_rate = self._log_mean(np.zeros_like(t), t) - np.log(t)
        return self._from_log(log_rate, "cumulative intensity", t, kind="hazard")

    def expected_failures(self, t: ArrayLike | None = None) -> Estimate:
        """λt^β, the mean number of failures from 0 to t. For a count, see `forecast_failures`."""
        t = self._law.times(t, allow_zero=True)
        log_mean = _over(self.definition.counts(self.sample).log_total, t)
        return self._from_log(log_mean, "expected failures", t)

    @goal_or_target
    def time_to_mtbf(
        self, target: float, *, additional: bool = False, cumulative: bool = False
    ) -> Estimate:
        """The total test time at which the MTBF reaches `target`.

        It is infinite in the draws with no growth, and the estimate's `note` says how many those
        are. A draw that meets the target already gives a time no later than now. `additional=True`
        counts from now instead, and `cumulative=True` is for the cumulative MTBF.
        """
        target = arguments.positive(target, "target")
        now, growth = self._law.end, self.sample.flat("growth_rate")
        log_mtbf = (
            np.log(now) - self.sample.flat("_log_theta") - np.log1p(-growth) * (not cumulative)
        )
        shortfall = np.log(target) - log_mtbf
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            crossing = np.maximum(now * np.exp(shortfall / growth), self._law.change_at or 0)
        time = np.where(growth > 0, crossing, np.where(shortfall > 0, np.inf, now))
        never, note = np.isinf(time).mean(), None
        if never:
            note = (
                f"In {percent(never)} of the draws the MTBF is not growing and never reaches "
                f"{target:g}: the time there is infinite."
            )
        return self._from_draws(
            np.maximum(time - now, 0) if additional else time,
            name=f"{'further' if additional else 'total'} time to an MTBF of {target:g}",
            unit=self.time_unit,
            note=note,
            beyond=self._beyond(typical(time)),
        )

    def forecast_failures(
        self, horizon: ArrayLike, *, frozen: bool = False, seed: int | None = None
    ) -> Estimate:
        """The number of failures in the next `horizon` of test time or trials, as a count.

        It allows both for what is unknown about the parameters and for chance. For a fleet it is
        the total when every system runs `horizon` more. `frozen=True` holds the failure rate at
        today's value, as when no more fixes go in. By default the fit's own seed is used.
        """
        horizon = arguments.times(horizon, "horizon")
        one_shot = self.data.form == "trials"
        if one_shot and np.any(horizon % 1 != 0):
            raise DataError("For one-shot data, horizon is a whole number of trials.")
        rng = np.random.default_rng(
            [self.seed if seed is None else arguments.whole(seed, "seed"), 1]
        )
        steps, position = np.unique(horizon, return_inverse=True)
        # Stretch by stretch, so that no draw's count falls as the horizon grows.
        stretches = []
        for start, stop in zip(np.append(0, steps), steps, strict=False):
            mean = np.minimum(self._mean_ahead(start, stop, frozen), _MOST_FAILURES)
            if one_shot:
                chance = np.minimum(mean / max(stop - start, 1), 1)
                stretches.append(rng.binomial(int(stop - start), chance))
            else:
                stretches.append(rng.poisson(mean))
        counts = np.cumsum(stretches, axis=0).T[:, position.reshape(horizon.shape)]
        ahead = self._law.end + horizon * (not frozen)
        forecast = self._estimate(counts, "failures to come", horizon, "horizon", times=ahead)
        if capped := np.mean(np.sum(stretches, axis=0) > 0.999 * _MOST_FAILURES):
            note = (
                f"In {percent(capped)} of the draws the count is cut off near {_MOST_FAILURES:g}: "
                "the true one is larger."
            )
            return replace(forecast, note=note)
        return forecast

    def reliability(self, trial: ArrayLike | None = None) -> Estimate:
        """The chance that a one-shot trial succeeds; by default the last one.

        In a binomial fit it is that of the trial's configuration, so `fit.reliability(data.times)`
        lists them all. In a Poisson fit it is 1 minus the instantaneous intensity.
        """
        require_trials(self.data)
        trial, lower, upper = trial_period(trial, self.data.times)
        if self.definition.binomial:
            log_chance = self._log_mean(lower, upper) - np.log(upper - lower)
        else:
            log_chance = self._log_intensity(trial)
        return self._estimate(
            _success(log_chance), "reliability", trial, "trial", kind="reliability"
        )

    def average_reliability(self, start: float, end: float) -> Estimate:
        """The mean reliability of the one-shot trials after `start`, up to and including `end`."""
        require_trials(self.data)
        lower, upper = checked_period(start, end)
        log_chance = self._log_mean(lower, upper) - np.log(upper - lower)
        return self._estimate(
            _success(log_chance), "average reliability", upper, kind="reliability"
        )

    @property
    def _law(self) -> PowerLaw:
        return self.definition.shape

    def _log_mean(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """The log of one system's expected failures in (lower, upper], for each draw."""
        return _over(self.definition.counts(self.sample).log_expected, lower, upper)

    def _log_intensity(self, t: FloatArray) -> FloatArray:
        return _over(self.definition.counts(self.sample).log_intensity, t)

    def _mean_ahead(self, start: float, stop: float, frozen: bool) -> FloatArray:
        """The failures expected from `start` to `stop` after now, over all systems."""
        if frozen and self.data.form == "trials":
            return (stop - start) * (1 - self.reliability().draws)
        fleet = self.data.operation == "fleet"
        ages, systems = np.unique(
            self.data.last_ends if fleet else self._law.end, return_counts=True
        )
        mean = np.zeros(self.chains * self.draws)
        for first in range(0, len(ages) if stop > start else 0, _SYSTEMS_AT_ONCE):
            some = slice(first, first + _SYSTEMS_AT_ONCE)
            if frozen:
                log_means = self._log_intensity(ages[some]) + np.log(stop - start)
            else:
                log_means = self._log_mean(ages[some] + start, ages[some] + stop)
            with np.errstate(over="ignore"):
                mean += np.exp(log_means) @ systems[some]
        return mean

    def _from_log(
        self, logs: FloatArray, name: str, t: FloatArray, unit: str | None = None, **labels: Any
    ) -> Estimate:
        with np.errstate(over="ignore"):
            return self._estimate(np.exp(logs), name, t, unit=unit, **labels)

    def _estimate(
        self,
        draws: AnyArray,
        name: str,
        index: FloatArray,
        index_name: str = "t",
        *,
        times: FloatArray | None = None,
        **labels: Any,
    ) -> Estimate:
        """`times` are those that the answer is about, if they are not its `index`."""
        return self._from_draws(
            draws,
            name=name,
            index=index if index.ndim else None,
            index_name=index_name,
            beyond=self._beyond(index if times is None else times),
            **labels,
        )

    def _beyond(self, times: ArrayLike) -> list[str]:
        return late_caution(times, self._law.end, self.time_unit)

    def _main_answer(self, at: Condition = None) -> Estimate:
        return self.reliability() if self.data.form == "trials" else self.mtbf()


def _over(function: Callable[..., FloatArray], *times: FloatArray) -> FloatArray:
    """A law's answer, with the draws first and then the shape that the times have."""
    return function(*(np.reshape(t, (1, -1)) for t in times)).reshape(-1, *np.shape(times[0]))


def _success(log_chance: FloatArray) -> FloatArray:
    # An intensity can pass 1 at the first trials, or far ahead; a chance of failure cannot.
    return 1 - np.exp(np.minimum(log_chance, 0))

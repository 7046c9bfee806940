"""What the fits of both degradation models answer."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from pyrelstan import stresses as terms
from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import FloatArray
from pyrelstan.errors import warn
from pyrelstan.models.degradation.crossing import Crossing
from pyrelstan.models.degradation.scales import Level, Threshold, judge_threshold, threshold_setting
from pyrelstan.results.checks import reach
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import PredictiveCheck
from pyrelstan.results.lifetime import Condition, LifetimeFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def shared_settings(test: Any, threshold: Level) -> dict[str, Any]:
    """The keyword arguments that both models take, resolved."""
    columns = (term.column for term in test.stresses)
    return {
        "stresses": test.stresses,
        "response_scale": test.response_scale.name,
        "time_scale": test.time_scale.name,
        "threshold": threshold_setting(threshold, test.response_scale),
        "reference": dict(zip(columns, map(float, test.reference), strict=True)) or None,
    }


class DegradationFit(LifetimeFit):
    """A degradation model. A unit has failed once its path has reached the threshold.

    Every question about life takes `threshold=`, which replaces the fit's own with no refit.
    """

    def with_threshold(self, threshold: Level) -> Self:
        """This fit with another failure level: a number, or a share of the start such as "50%"."""
        if threshold is None:
            return self
        setting = threshold_setting(threshold, self._test.response_scale)
        other = self._amended(settings={**self.settings, "threshold": setting})
        vars(other)["_test"] = self._test  # fills the cached property
        cautions, stale = other._threshold_cautions(), self._threshold_cautions()
        for caution in cautions:
            warn(caution)
        vars(other)["notes"] = (*cautions, *(note for note in self.notes if note not in stale))
        return other

    def reliability(
        self, t: ArrayLike, *, at: Condition = None, threshold: Level = None
    ) -> Estimate:
        """The fraction of units that have not reached the threshold by age t."""
        return LifetimeFit.reliability(self.with_threshold(threshold), t, at=at)

    def cdf(self, t: ArrayLike, *, at: Condition = None, threshold: Level = None) -> Estimate:
        """The fraction of units that reach the threshold by age t."""
        return LifetimeFit.cdf(self.with_threshold(threshold), t, at=at)

    def hazard(self, t: ArrayLike, *, at: Condition = None, threshold: Level = None) -> Estimate:
        """The failure rate, per unit of time, among the survivors at age t."""
        return LifetimeFit.hazard(self.with_threshold(threshold), t, at=at)

    def conditional_reliability(
        self, t: ArrayLike, age: float, *, at: Condition = None, threshold: Level = None
    ) -> Estimate:
        """The chance that a unit which has survived to `age` survives a further time t."""
        fit = self.with_threshold(threshold)
        return LifetimeFit.conditional_reliability(fit, t, age=age, at=at)

    def life_quantile(
        self, p: ArrayLike, *, at: Condition = None, threshold: Level = None
    ) -> Estimate:
        """The age by which a fraction p has failed.

        It is infinite where fewer ever reach the threshold, and 0 where more start beyond it.
        """
        return LifetimeFit.life_quantile(self.with_threshold(threshold), p, at=at)

    def mean_life(self, *, at: Condition = None, threshold: Level = None) -> Estimate:
        """The mean time to failure; infinite if any share of units, however small, never fails."""
        means = LifetimeFit.mean_life(self.with_threshold(threshold), at=at)
        note = "Infinite where some units never reach the threshold; ask for life_quantile(0.5)."
        return replace(means, note=note) if means.note else means

    def path(self, t: ArrayLike, *, at: Condition = None) -> Estimate:
        """The median response at age t, in the data's own unit."""
        t = arguments.times(t, "t")
        return self._response(self._mean_path(self._tau(t.reshape(1, -1)), self._levels(at)), t, at)

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        levels = self._test.reference if at is None else self._levels(at)
        where = terms.describe_condition(self._test.stresses, levels)
        where = f" at {where}" if where else ""
        if self.settings["threshold"] is None:
            rise = np.diff(self._mean_path(np.array([[0.0, 1.0]]), levels))[:, 0]
            slope = replace(self[self._slope_name], draws=rise).describe(level)
            return f"The mean slope{where} is {slope}. For lives, give a threshold."
        lives = self._lives(self._crossing(levels).quantile(np.array([[0.10]])))
        life = self._from_draws(lives[:, 0], unit=self.time_unit)
        return f"B10 life{where}, with failure at {self._threshold.text}: {life.describe(level)}."

    def plot(
        self,
        *,
        level: float = 0.95,
        at: Condition = None,
        transformed: bool = False,
        until: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """The readings, the fitted median path at each tested condition, and the threshold.

        `transformed=True` spaces the axes so that paths are straight. `at=` adds the path at
        another condition, and `until=` extends the paths to that age.
        """

        def band(t: FloatArray, at: Condition) -> tuple[Any, ...]:
            path = self.path(t, at=at)
            return (path.median, *path.interval(level))

        start, threshold = float(np.median(self._start())), self.settings["threshold"]
        return upward.degradation_plots.plot_paths(
            self._test, band, threshold, start, at=at, transformed=transformed, until=until, ax=ax
        )

    def plot_residuals(self, *, against: str = "time", ax: "Axes | None" = None) -> "Axes":
        """Residuals in standard deviations, against "time", "fitted" or "normal" quantiles."""
        return upward.degradation_plots.plot_residuals(self, against=against, ax=ax)

    def plot_life(
        self,
        t: ArrayLike | None = None,
        *,
        at: Condition = None,
        threshold: Level = None,
        level: float = 0.95,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """The induced life distribution at each tested condition, on lognormal probability paper.

        `at=` adds another condition, with its band. The range of `t` is that of the time axis.
        """
        return upward.degradation_plots.plot_life(
            self.with_threshold(threshold), t, at=at, level=level, ax=ax
        )

    _slope_name = ""

    @cached_property
    @abstractmethod
    def _test(self) -> Any:
        """The data as the model saw them."""

    @property
    @abstractmethod
    def _tau_zero(self) -> float:
        """The transformed time from which `_crossing` counts."""

    @abstractmethod
    def _tau(self, t: FloatArray) -> FloatArray:
        """Transformed time, as `_crossing` and `_mean_path` count it."""

    @abstractmethod
    def _mean_path(self, tau: FloatArray, levels: FloatArray) -> FloatArray:
        """The mean transformed response, of shape (draws, k)."""

    @abstractmethod
    def _crossing(self, levels: FloatArray) -> Crossing:
        """When units fail; its fields are columns of draws."""

    @abstractmethod
    def _start(self) -> FloatArray:
        """Draws of the mean transformed response at the start."""

    @abstractmethod
    def _fitted(self) -> tuple[FloatArray, float]:
        """A point estimate of each reading's mean, and of the sd about it."""

    @abstractmethod
    def _drawn(self, draws: ArrayLike, rng: np.random.Generator) -> Iterator[tuple[Any, float]]:
        """Each reading's mean, and the sd about it, at each of the chosen draws."""

    @property
    def _columns(self) -> dict[str, FloatArray]:
        """Each parameter's draws as a column."""
        return {name: self._flat(name)[:, None] for name in self.names}

    @property
    def _medians(self) -> dict[str, float]:
        return {name: float(np.median(self.posterior[name])) for name in self.names}

    @property
    def _threshold(self) -> Threshold:
        return Threshold.parse(self.settings["threshold"], self._test.response_scale)

    def _main_answer(self, at: Condition = None) -> Estimate:
        if self.settings["threshold"] is None:
            return self[self._slope_name]
        return self.life_quantile(0.10, at=self.settings["reference"] if at is None else at)

    @cached_property
    def _span(self) -> FloatArray:
        """The least and the greatest mean response that the readings reach."""
        fitted, _ = self._fitted()
        return np.array([fitted.min(), fitted.max()])

    def _beyond(self, ages: ArrayLike, at: Condition) -> list[str]:
        test = self._test
        oldest, cautions = float(test.data.time.max()), []
        if test.stresses and at is not None:
            levels = terms.condition(test.stresses, at)
            cautions = reach.stress_cautions(test.stresses, levels, test.levels)
            # The age at which the path at this stress has gone as far as any in the data.
            path = self._mean_path(np.array([[0.0, 1.0]]), levels)
            start, slope = reach.typical(path[:, 0]), reach.typical(path[:, 1] - path[:, 0])
            with np.errstate(all="ignore"):
                oldest = float(self._lives((self._span - start) / slope).max())
        at_stress = bool(test.stresses) and at is not None
        return cautions + reach.late_caution(ages, oldest, self.time_unit, at_stress=at_stress)

    def _meaning(self, name: str) -> dict[str, Any]:
        settings = self.settings
        meaning = {"response_scale": settings["response_scale"]}
        if name in (self._slope_name, "sigma_b"):
            meaning |= {"time_unit": self.time_unit, "time_scale": settings["time_scale"]}
        return meaning | ({"reference": settings["reference"]} if name == self._slope_name else {})

    def _completed(self, mean: FloatArray, sigma: float, rng: np.random.Generator) -> FloatArray:
        """The readings in sds from their means. A censored one is drawn from beyond its limit."""
        z, side = (self._test.y - mean) / sigma, self._test.data.side
        beyond = side[side != 0]
        log_chance = log_ndtr(-beyond * z[side != 0]) - rng.exponential(size=len(beyond))
        z[side != 0] = -beyond * ndtri_exp(log_chance)
        return z

    def _levels(self, at: Condition) -> FloatArray:
        return terms.condition(self._test.stresses, at, tested=self._test.levels)

    def _crossing_at(self, at: Condition) -> Crossing:
        return self._crossing(self._levels(at))

    def _threshold_cautions(self) -> list[str]:
        if self.settings["threshold"] is None:
            return []
        crossing = self._crossing(self._test.centre)
        if self.prior_only:
            return []
        start = float(self._test.response_scale.back(np.median(self._start())))
        failed = np.median(np.exp(crossing.log_cdf(self._tau(np.zeros((1, 1))))))
        return judge_threshold(self._threshold, start, float(np.mean(crossing.rate > 0)), failed)

    def _log_reliability(self, t: FloatArray, at: Condition) -> FloatArray:
        return self._crossing_at(at).log_sf(self._tau(t))

    def _hazard(self, t: FloatArray, at: Condition) -> FloatArray:
        crossing, tau = self._crossing_at(at), self._tau(t)
        density = np.where(t >= self.settings.get("origin", 0), crossing.log_pdf(tau), -np.inf)
        with np.errstate(invalid="ignore", over="ignore"):
            log_hazard = density + self._test.time_scale.log_derivative(t) - crossing.log_sf(tau)
            return np.where(np.isneginf(density), 0.0, np.exp(log_hazard))

    def _life_quantile(self, p: FloatArray, at: Condition) -> FloatArray:
        return self._lives(self._crossing_at(at).quantile(p))

    def _lives(self, tau: FloatArray) -> FloatArray:
        return self._test.time_scale.back(tau + self._tau_zero)

    def _response(self, transformed: FloatArray, t: FloatArray, at: Condition = None) -> Estimate:
        values = self._test.response_scale.back(transformed)
        return self._by_age(values, t, self.data.response_name, at=at)

    def _predictive(self, rng: np.random.Generator) -> list[PredictiveCheck]:
        test, side, total = self._test, self._test.data.side, self.chains * self.draws
        count = min(total, 1000, max(200, 10**7 // len(side)))
        powers = np.linalg.qr(np.vander(test.tau / np.abs(test.tau).max(), 3, increasing=True))[0]
        spread = np.linalg.norm(test.tau - test.tau.mean())
        checks = {
            "largest residual, in sds": lambda z: np.abs(z).max(),
            "skewness of the residuals": lambda z: np.mean(z**3),
            "growth of the scatter with time": lambda z: (
                z**2 @ (test.tau - test.tau.mean()) / spread
            ),
        }
        if len(np.unique(test.tau)) > 2:
            checks["misfit: curvature in time"] = lambda z: abs(z @ powers[:, -1])
        values = []
        for mean, sigma in self._drawn(np.linspace(0, total - 1, count).astype(int), rng):
            z = self._completed(mean, sigma, rng)
            replica = rng.standard_normal(len(z))
            values.append([(statistic(z), statistic(replica)) for statistic in checks.values()])
        pairs = np.transpose(values, (1, 2, 0))
        return [PredictiveCheck(name, *pair) for name, pair in zip(checks, pairs, strict=True)]

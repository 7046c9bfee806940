"""The fit of a repeated-measures degradation test."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.base.formatting import percent
from pyrelstan.errors import DataError, collected_warnings, warn
from pyrelstan.models.degradation.crossing import Crossing, RandomGapAndRate, RandomRate
from pyrelstan.models.degradation.fit import DegradationFit
from pyrelstan.models.degradation.misfit import examine_repeated
from pyrelstan.models.degradation.repeated import RepeatedTest
from pyrelstan.models.degradation.scales import Level, direction_of
from pyrelstan.results.checks import reach
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.checks.review import RESTS_ON_PRIOR
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import PointwiseLikelihood
from pyrelstan.results.lifetime import Condition
from pyrelstan.stresses import describe_condition

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class RepeatedDegradationFit(DegradationFit):
    """What `fit_repeated_degradation` returns."""

    model = "repeated_degradation"
    _slope_name = "mu_b"

    @property
    def title(self) -> str:
        test = self._test
        return (
            f"Repeated-measures degradation: {test.response_scale.name} response, "
            f"{test.time_scale.name} time"
        )

    def path(self, t: ArrayLike, *, at: Condition = None, unit: object = None) -> Estimate:
        """The median response at age t; or, with `unit=`, that unit's own true path."""
        t = arguments.times(t, "t")
        if (t < (origin := self._test.origin)).any():
            raise DataError(f"The paths start at {origin:g}, so t cannot be {t.min():g}.")
        if unit is None:
            return super().path(t, at=at)
        if at is not None:
            raise DataError("A unit's path is at its own stresses: give unit= or at=, not both.")
        start, slope = self._unit_line(self._test.position(unit))
        line = start[:, None] + slope[:, None] * self._tau(t.reshape(1, -1))
        return _of_one_unit(self._response(line, t))

    def remaining_life(self, unit: object, *, threshold: Level = None) -> Estimate:
        """The time from a unit's last reading until its true path reaches the threshold.

        The unit stays at its own stresses. The answer is 0 where the path has already crossed, and
        infinite where it never will.
        """
        return self.with_threshold(threshold)._remaining(self._test.position(unit))

    def unit_summary(self, level: float = 0.95, *, threshold: Level = None) -> pd.DataFrame:
        """A row per unit: its age, its remaining life with an interval, and P(it has failed)."""
        fit, rows = self.with_threshold(threshold), []
        for position, age in enumerate(self._test.last_seen):
            left = fit._remaining(position)
            rows.append((age, left.median, *left.interval(level), 1 - left.prob_above(0)))
        columns = ["age", "remaining_life", "lower", "upper", "prob_failed"]
        return pd.DataFrame(rows, columns=columns, index=pd.Index(self._test.units, name="unit"))

    def plot_units(
        self,
        units: Any = None,
        *,
        level: float = 0.95,
        transformed: bool = False,
        until: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Units' readings and own paths, extended to the threshold or to the age `until`.

        `units` is one unit or a list; by default all. Up to eight are named and given a band.
        """
        return upward.degradation_plots.plot_units(
            self, units, level=level, transformed=transformed, until=until, ax=ax
        )

    @cached_property
    def _test(self) -> RepeatedTest:
        settings = {name: value for name, value in self.settings.items() if name != "threshold"}
        with collected_warnings():  # they were given when the model was fitted
            return RepeatedTest.of(self.data, **settings)

    @property
    def _tau_zero(self) -> float:
        return float(self._test.time_scale.forward(self._test.origin))

    def _tau(self, t: FloatArray) -> FloatArray:
        return np.maximum(self._test.time_scale.forward(t) - self._tau_zero, 0.0)

    def _lives(self, tau: FloatArray) -> FloatArray:
        return np.where(tau > 0, super()._lives(tau), 0.0)

    def _mean_path(self, tau: FloatArray, levels: FloatArray) -> FloatArray:
        return self._start() + self._test.population(self._columns, levels).slope * tau

    def _start(self) -> FloatArray:
        if self._test.start is None:
            return self._columns["mu_a"]
        return self._test.response_scale.forward([[self._test.start]])

    @cached_property
    def _direction(self) -> int:
        threshold = self._threshold
        return direction_of(threshold, float(threshold.distance(np.median(self._start()))))

    def _crossing(self, levels: FloatArray) -> Crossing:
        columns, threshold = self._columns, self._threshold
        gap = self._direction * threshold.distance(self._start())
        rate = self._direction * self._test.population(columns, levels).slope
        # A percentage is of each unit's own start, which on a log scale then drops out.
        weight = threshold.share - 1
        if self._test.start is not None or weight == 0:
            return RandomRate(gap, rate, columns["sigma_b"])
        gap_sd, correlation = abs(weight) * columns["sigma_a"], np.sign(weight) * columns["rho"]
        return RandomGapAndRate(gap, gap_sd, rate, columns["sigma_b"], correlation)

    def _crossing_at(self, at: Condition) -> Crossing:
        levels = self._levels(at)
        crossing = self._crossing(levels)
        turned = np.median(crossing.rate) <= 0 < np.median(self._crossing(self._test.centre).rate)
        if turned and not self.prior_only:
            warn(
                f"At {describe_condition(self._test.stresses, levels)} the mean path moves away "
                "from the threshold, so most units never fail. The slope is linear in each stress, "
                "and may have been extrapolated through zero: do not take this for a long life."
            )
        return crossing

    def _mean_life(self, at: Condition) -> FloatArray:
        # Normal slopes leave every draw some units that never fail.
        return np.full(len(self._crossing_at(at).rate), np.inf)

    def _unit_line(self, position: int) -> tuple[FloatArray, FloatArray]:
        """Draws of one unit's start and slope, the same at every call."""
        test = self._test
        if position in test.censored_units and not self.prior_only:
            column = np.searchsorted(test.censored_units, position)
            return self._flat("_censored_a")[:, column], self._flat("_censored_b")[:, column]
        draws = {name: self._flat(name) for name in self.names}
        line = test.population(draws, test.levels[position])
        if not self.prior_only:
            line, _ = line.given(test.sums.take(position), draws["sigma_e"])
        return line.draw(np.random.default_rng([self.seed, position]))

    def _remaining(self, position: int) -> Estimate:
        start, slope = self._unit_line(position)
        gap, rate = self._direction * self._threshold.distance(start), self._direction * slope
        with np.errstate(divide="ignore", invalid="ignore"):
            life = self._lives(np.where(gap > 0, gap / np.where(rate > 0, rate, 0.0), 0.0))
        note = None
        if (never := float(np.isinf(life).mean())) > 0:
            note = f"Infinite in {percent(never)} of the draws, where the path moves away."
        left = self._from_draws(
            np.maximum(life - self._test.last_seen[position], 0.0),
            name=f"remaining life of unit {self._test.units[position]}",
            beyond=reach.late_caution(
                reach.typical(life), self._test.last_seen[position], self.time_unit
            ),
            unit=self.time_unit,
            note=note,
        )
        return _of_one_unit(left)

    def _lines(
        self, values: Mapping[str, float], censored: Any, rng: np.random.Generator | None
    ) -> tuple[FloatArray, FloatArray]:
        """Every unit's start and slope given one set of parameters: drawn, or else their means."""
        test = self._test
        line, _ = test.population(values, test.levels).given(test.sums, values["sigma_e"])
        start, slope = line.draw(rng) if rng else (line.base + line.lean * line.slope, line.slope)
        if "_censored_a" in self.posterior:
            start[test.censored_units] = censored(self._flat("_censored_a"))
            slope[test.censored_units] = censored(self._flat("_censored_b"))
        return start, slope

    def _mean_lines(self) -> tuple[FloatArray, FloatArray]:
        return self._lines(self._medians, lambda draws: draws.mean(axis=0), None)

    def _examine(self) -> Examination:
        rng = np.random.default_rng([self.seed, len(self._test.units)])
        ((mean, sigma),) = self._drawn([0], rng)
        readings = mean + sigma * self._completed(mean, sigma, rng)
        return examine_repeated(self._test, self._medians, readings)

    def _fitted(self) -> tuple[FloatArray, float]:
        test, (start, slope) = self._test, self._mean_lines()
        return start[test.unit] + slope[test.unit] * test.tau, self._medians["sigma_e"]

    def _drawn(self, draws: ArrayLike, rng: np.random.Generator) -> Iterator[tuple[Any, float]]:
        test, columns = self._test, self._columns
        for draw in np.asarray(draws):
            values = {name: column[draw, 0] for name, column in columns.items()}
            start, slope = self._lines(values, lambda kept, draw=draw: kept[draw], rng)
            yield start[test.unit] + slope[test.unit] * test.tau, values["sigma_e"]

    def _log_likelihood(self) -> PointwiseLikelihood:
        test, columns = self._test, self._columns
        measured = np.unique(test.unit)
        jacobian = np.bincount(test.unit, test.response_scale.log_jacobian(test.data))

        def evaluate(which: IntArray) -> FloatArray:
            terms = [
                test.log_likelihood(columns, unit) + jacobian[unit] for unit in measured[which]
            ]
            return np.column_stack(terms)

        return PointwiseLikelihood(np.ones(len(measured), dtype=np.int64), evaluate, "unit")


def _of_one_unit(answer: Estimate) -> Estimate:
    """A unit's own line is drawn after the fit, and its scatter would be taken for the prior's."""
    return replace(answer, cautions=tuple(c for c in answer.cautions if c != RESTS_ON_PRIOR))

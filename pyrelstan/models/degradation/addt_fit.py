"""The fit of a destructive degradation test."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.errors import collected_warnings, warn
from pyrelstan.models.degradation.crossing import RandomGap
from pyrelstan.models.degradation.destructive import DestructiveTest, temperature
from pyrelstan.models.degradation.fit import DegradationFit
from pyrelstan.models.degradation.misfit import examine_destructive
from pyrelstan.models.degradation.scales import Level, direction_of
from pyrelstan.results.checks import reach
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import PointwiseLikelihood
from pyrelstan.results.lifetime import Condition


class AddtFit(DegradationFit):
    """What `fit_addt` returns."""

    model = "addt"
    _slope_name = "gamma1"

    @property
    def title(self) -> str:
        return self._test.title

    def thermal_index(
        self, time: float, *, p: float = 0.5, at: Condition = None, threshold: Level = None
    ) -> Estimate:
        """The temperature at which the p quantile of life equals `time`.

        `time` is in the data's unit (100,000 hours is the usual target), and the answer is in the
        unit of the Arrhenius term. `at=` sets any other stresses. A draw in which no temperature
        is cool enough counts as absolute zero, and one in which none is too hot as infinite.
        """
        time, p = arguments.positive(time, "time"), arguments.probability(p, "p")
        term, levels = self._test.thermal_term(at)
        crossing = self.with_threshold(threshold)._crossing(levels)
        x = self._test.thermal_regressor(crossing, self._columns[term.column], term, time, p)[:, 0]
        note = None
        if (hopeless := float(np.isposinf(x).mean())) > 0:
            note = (
                f"In {percent(hopeless)} of the draws no cooling gives this life: too many units "
                "start beyond the threshold, or heat does not speed degradation. Those draws "
                "count as absolute zero."
            )
            if hopeless >= 0.025:
                warn(note)
        target = with_unit(show(time), self.time_unit)
        index, tested = temperature(term, x), self._test.levels[:, self._test.stresses.index(term)]
        usual = np.clip(reach.typical(index), term.invert(1e3), term.invert(1.0))
        return self._from_draws(
            index,
            beyond=reach.stress_cautions([term], np.array([usual]), tested[:, None]),
            name=f"thermal index for a B{100 * p:g} life of {target}",
            unit=term.describe(0).split()[-1],
            note=note,
        )

    @cached_property
    def _test(self) -> DestructiveTest:
        settings = {name: value for name, value in self.settings.items() if name != "threshold"}
        with collected_warnings():  # they were given when the model was fitted
            return DestructiveTest.of(self.data, **settings)

    @property
    def _tau_zero(self) -> float:
        return self._test.tau_zero

    def _tau(self, t: FloatArray) -> FloatArray:
        return self._test.time_scale.forward(t) - self._tau_zero

    def _mean_path(self, tau: FloatArray, levels: FloatArray) -> FloatArray:
        return self._test.mean(self._columns, tau + self._tau_zero, levels)

    def _start(self) -> FloatArray:
        return self._test.start(self._columns)

    def _crossing(self, levels: FloatArray) -> RandomGap:
        test, threshold = self._test, self._threshold
        direction = direction_of(threshold, test.distance(self._medians, threshold).item())
        return test.crossing(self._columns, levels, threshold, direction)

    def _mean_life(self, at: Condition) -> FloatArray:
        crossing = self._crossing(self._levels(at))
        return crossing.mean_time(self._test.time_scale.name, self._tau_zero)[:, 0]

    def _examine(self) -> Examination:
        return examine_destructive(self._test, self._medians)

    def _fitted(self) -> tuple[FloatArray, float]:
        test, medians = self._test, self._medians
        return test.mean(medians, test.tau, test.levels), medians["sigma"]

    def _drawn(self, draws: ArrayLike, rng: np.random.Generator) -> Iterator[tuple[Any, float]]:
        test, columns = self._test, self._columns
        for draw in np.asarray(draws):
            values = {name: column[draw, 0] for name, column in columns.items()}
            yield test.mean(values, test.tau, test.levels), values["sigma"]

    def _log_likelihood(self) -> PointwiseLikelihood:
        test = self._test

        def evaluate(which: IntArray) -> FloatArray:
            rows = {name: getattr(test, name)[which] for name in ("y", "tau", "levels")}
            part = replace(test, data=test.data.take(which), **rows)
            return part.log_likelihood(self._columns) + test.response_scale.log_jacobian(part.data)

        return PointwiseLikelihood(np.ones(len(test.y), dtype=np.int64), evaluate, "specimen")

"""The fit of a repeated-measures degradation test."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import typical
from pyrelstan.base.formatting import percent
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError
from pyrelstan.models.degradation import lines
from pyrelstan.models.degradation.fit import DegradationFit
from pyrelstan.models.degradation.threshold import Level
from pyrelstan.results.checks.reach import late_caution
from pyrelstan.results.checks.review import RESTS_ON_PRIOR
from pyrelstan.results.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyrelstan.models.repeated_degradation import RepeatedDegradation


class RepeatedDegradationFit(DegradationFit):
    """What `fit_repeated_degradation` returns."""

    definition: "RepeatedDegradation"

    def path(self, t: ArrayLike, *, at: Condition = None, unit: object = None) -> Estimate:
        """The median response at age t; or, with `unit=`, that unit's own true path."""
        t = arguments.times(t, "t")
        if (t < (origin := self.definition.test.origin)).any():
            raise DataError(f"The paths start at {origin:g}, so t cannot be {t.min():g}.")
        if unit is None:
            return super().path(t, at=at)
        if at is not None:
            raise DataError("A unit's path is at its own stresses: give unit= or at=, not both.")
        start, slope = lines.of_unit(
            self.definition.test, self.sample, self.definition.test.position(unit)
        )
        line = start[:, None] + slope[:, None] * self.definition.test.clock.tau(t.reshape(1, -1))
        return _of_one_unit(self._response(line, t))

    def remaining_life(self, unit: object, *, threshold: Level = None) -> Estimate:
        """The time from a unit's last reading until its true path reaches the threshold.

        The unit stays at its own stresses. The answer is 0 where the path has already crossed, and
        infinite where it never will.
        """
        return self.with_threshold(threshold)._remaining(self.definition.test.position(unit))

    def unit_summary(self, level: float = 0.95, *, threshold: Level = None) -> pd.DataFrame:
        """A row per unit: its age, its remaining life with an interval, and P(it has failed)."""
        fit, rows = self.with_threshold(threshold), []
        for position, age in enumerate(self.definition.test.last_seen):
            left = fit._remaining(position)
            rows.append((age, left.median, *left.interval(level), 1 - left.prob_above(0)))
        columns = ["age", "remaining_life", "lower", "upper", "prob_failed"]
        return pd.DataFrame(
            rows, columns=columns, index=pd.Index(self.definition.test.units, name="unit")
        )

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

    def _remaining(self, position: int) -> Estimate:
        test, life = self.definition.test, self.definition.unit_life(self.sample, position)
        note = None
        if (never := float(np.isinf(life).mean())) > 0:
            note = f"Infinite in {percent(never)} of the draws, where the path moves away."
        left = self._from_draws(
            np.maximum(life - test.last_seen[position], 0.0),
            name=f"remaining life of unit {test.units[position]}",
            beyond=late_caution(typical(life), test.last_seen[position], self.time_unit),
            unit=self.time_unit,
            note=note,
        )
        return _of_one_unit(left)


def _of_one_unit(answer: Estimate) -> Estimate:
    """A unit's own line is drawn after the fit, and its scatter would be taken for the prior's."""
    return replace(answer, cautions=tuple(c for c in answer.cautions if c != RESTS_ON_PRIOR))

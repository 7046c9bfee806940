"""What the fits of both degradation models answer."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import FloatArray
from pyrelstan.design.design import Condition
from pyrelstan.errors import warn
from pyrelstan.models.degradation.questions import ThresholdQuestions
from pyrelstan.models.degradation.threshold import Level
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import amended
from pyrelstan.results.lifetime import LifetimeFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pyrelstan.models.degradation.model import DegradationModel


class DegradationFit(ThresholdQuestions[Estimate], LifetimeFit):
    """A degradation model. A unit has failed once its path has reached the threshold.

    Every question about life takes `threshold=`, which replaces the fit's own with no refit.
    """

    definition: "DegradationModel[Any]"

    def with_threshold(self, threshold: Level) -> Self:
        """This fit with another failure level: a number, or a share of the start such as "50%"."""
        if threshold is None:
            return self
        model = self.definition.with_threshold(threshold)
        cautions, stale = (m.threshold_cautions(self.sample) for m in (model, self.definition))
        for caution in cautions:
            warn(caution)
        return amended(self, model, notes=(*cautions, *(n for n in self.notes if n not in stale)))

    def mean_life(self, *, at: Condition = None, threshold: Level = None) -> Estimate:
        """The mean time to failure; infinite if any share of units, however small, never fails."""
        means = super().mean_life(at=at, threshold=threshold)
        note = "Infinite where some units never reach the threshold; ask for life_quantile(0.5)."
        return replace(means, note=note) if means.note else means

    def path(self, t: ArrayLike, *, at: Condition = None) -> Estimate:
        """The median response at age t, in the data's own unit."""
        model, t = self.definition, arguments.times(t, "t")
        tau = model.test.clock.tau(t.reshape(1, -1))
        return self._response(model.mean_path(self.sample, tau, model.design.levels(at)), t, at)

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        model, design = self.definition, self.definition.design
        levels = design.reference if at is None else design.levels(at)
        where = f" at {design.describe(levels)}" if design.terms else ""
        if self.settings["threshold"] is None:
            rise = np.diff(model.mean_path(self.sample, np.array([[0.0, 1.0]]), levels))[:, 0]
            slope = replace(self[model.slope_name], draws=rise).describe(level)
            return f"The mean slope{where} is {slope}. For lives, give a threshold."
        lives = model.life(self.sample, levels).quantile(np.array([[0.10]]))
        life = self._from_draws(lives[:, 0], unit=self.time_unit)
        return f"B10 life{where}, with failure at {model.threshold.text}: {life.describe(level)}."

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

        model, threshold = self.definition, self.settings["threshold"]
        start = float(np.median(model.start(self.sample)))
        return upward.degradation_plots.plot_paths(
            model.test, band, threshold, start, at=at, transformed=transformed, until=until, ax=ax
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

    def _main_answer(self, at: Condition = None) -> Estimate:
        if self.settings["threshold"] is None:
            return self[self.definition.slope_name]
        return self.life_quantile(0.10, at=self.settings["reference"] if at is None else at)

    def _response(self, transformed: FloatArray, t: FloatArray, at: Condition = None) -> Estimate:
        values = self.definition.test.response_scale.back(transformed)
        return self._by_age(values, t, self.data.response_name, at=at)

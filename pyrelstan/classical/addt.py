"""Maximum likelihood for a destructive degradation test."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import NORMAL, Standard
from pyrelstan.classical.lifetime import ClassicalLifetime
from pyrelstan.classical.optimum import Maximised
from pyrelstan.data.degradation import DegradationData
from pyrelstan.design.design import Condition
from pyrelstan.design.terms import Stress
from pyrelstan.errors import DataError, warn
from pyrelstan.inference.maximise import maximise
from pyrelstan.models.addt import Addt
from pyrelstan.models.degradation.destructive import DestructiveTest, temperature
from pyrelstan.models.degradation.questions import ThresholdQuestions
from pyrelstan.models.degradation.threshold import Level
from pyrelstan.results.classical_estimate import ClassicalEstimate
from pyrelstan.results.sample import Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClassicalAddtFit(ThresholdQuestions[ClassicalEstimate], Maximised, ClassicalLifetime):
    """A maximum-likelihood fit. Every answer is a `ClassicalEstimate`, whose `.interval(level)`
    is a likelihood-ratio interval; `method="wald"` gives the normal approximation.

    Questions take `at={"temp_c": 25}`, and `threshold=` in place of the fit's own.
    """

    definition: Addt  # stated at the test's centre, as the optimum is
    data: DegradationData
    test: DestructiveTest

    @property
    def threshold(self) -> Level:
        return self.definition.settings["threshold"]

    @property
    def log_likelihood(self) -> float:
        """At the maximum, with densities in the response's own unit, so that scales compare."""
        jacobian = self.test.response_scale.log_jacobian(self.test.data)
        return self.maximum.log_likelihood + float(jacobian.sum())

    @property
    def names(self) -> tuple[str, ...]:
        """The names that `fit[...]` takes."""
        start = () if self.test.logarithmic else ("beta0",)
        return ("gamma0", "gamma1", *self.test.design.columns, "sigma", *start)

    def __getitem__(self, name: str) -> ClassicalEstimate:
        estimate = self.optimum.estimate
        if name not in self.names:
            raise self._unknown(name)
        if name == "sigma":
            return estimate(lambda values: np.log(values[name]), back=np.exp, name=name)
        if name == "beta0":
            return estimate(self.definition.start, name=name)
        return estimate(lambda values: self.test.at_reference(values)[name], name=name)

    def with_threshold(self, threshold: Level) -> Self:
        """This fit with another failure level: a number, or a share of the start such as "50%"."""
        if threshold is None:
            return self
        model, best = self.definition.with_threshold(threshold), self.optimum.best
        life = model.life(best, self.test.centre)
        error = self.maximum.standard_error(lambda point: self.optimum.values(point)["gamma1"])
        for caution in model.judged(best, life, ndtr(life.crossing.rate / error).item()):
            warn(caution)
        return replace(self, definition=model)

    def path(self, t: ArrayLike, *, at: Condition = None) -> ClassicalEstimate:
        """The median response at age `t`, in the data's own unit."""
        model, levels = self.definition, self.test.design.levels(at)
        return self.optimum.estimate(
            lambda values, t: model.mean_path(values, model.test.clock.tau(t), levels),
            back=self.test.response_scale.back,
            name=self.data.response_name,
            index=arguments.times(t, "t"),
            index_name="t",
        )

    def thermal_index(
        self, time: float, *, p: float = 0.5, at: Condition = None, threshold: Level = None
    ) -> ClassicalEstimate:
        """The temperature at which the `p` quantile of life equals `time`, in the data's unit."""
        time, p = arguments.positive(time, "time"), arguments.probability(p, "p")
        model = self.with_threshold(threshold).definition
        (term, levels), direction = model.test.thermal_term(at), model.direction(self.optimum.best)

        def regressor(values: Values) -> FloatArray:
            crossing = model.crossing(values, levels, direction)
            return model.test.thermal_regressor(crossing, values[term.column], term, time, p)

        if np.isposinf(regressor(self.optimum.best)):
            raise DataError(
                "No cooling gives this life: too many units start beyond the threshold, or heat "
                "does not speed degradation."
            )
        return self.optimum.estimate(
            regressor, back=lambda x: temperature(term, x), decreasing=True, name="thermal index"
        )

    def plot(
        self,
        *,
        level: float = 0.95,
        at: Condition = None,
        transformed: bool = False,
        until: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """The readings, the fitted paths with Wald bands, and the threshold."""

        def band(t: FloatArray, at: Condition) -> tuple[Any, ...]:
            path = self.path(t, at=at)
            return (path.value, *path.interval(level, method="wald"))

        start = self.definition.start(self.optimum.best).item()
        return upward.degradation_plots.plot_paths(
            self.test,
            band,
            self.threshold,
            start,
            at=at,
            transformed=transformed,
            until=until,
            ax=ax,
        )

    def __repr__(self) -> str:
        where = self.test.design.describe(self.test.design.reference)
        title = (
            f"{self.test.title}, by maximum likelihood (log-likelihood {self.log_likelihood:.3f}); "
            f"95% likelihood-ratio intervals{f'; gamma0 and gamma1 are at {where}' * bool(where)}"
        )
        table = self.summary().to_string(float_format="{:.5g}".format)
        return "\n".join([title, self.data.describe(), table, *self._cautions()])

    def _cautions(self) -> list[str]:
        return [*self.test.cautions(), *self.optimum.cautions(self.test.design.columns)]

    @property
    def _standard(self) -> Standard:
        return NORMAL

    def _estimate(
        self, quantity: Callable[..., Any], at: Condition, **how: Any
    ) -> ClassicalEstimate:
        model, levels = self.definition, self.test.design.levels(at)
        direction = model.direction(self.optimum.best)
        return self.optimum.estimate(
            lambda values, *index: quantity(model.life(values, levels, direction), *index), **how
        )

    def _quantile_scale(
        self, p: FloatArray, at: Condition
    ) -> tuple[Callable[..., Any], Callable[[FloatArray], ArrayLike]]:
        test, model, values = self.test, self.definition, self.optimum.best
        best = model.crossing(values, test.design.levels(at, quiet=True), model.direction(values))
        # arcsinh is a log, which suits Wald intervals, but passes through a life of 0. It is given
        # a wide straight part only where a quantile is near that.
        near_zero = best.gap + best.gap_sd * ndtri(p.min()) < best.gap_sd
        small = (best.gap_sd / np.abs(best.rate) * np.where(near_zero, 1, 1e-4)).item()

        def working(law: Any, p: float) -> FloatArray:
            c = law.crossing
            tau = (c.gap + c.gap_sd * ndtri(p)) / np.maximum(c.rate, 0.0)
            return tau if test.logarithmic else np.arcsinh(tau / small)

        def life(value: FloatArray) -> FloatArray:
            return test.clock.ages(value if test.logarithmic else small * np.sinh(value.clip(0)))

        return working, life


def fit_addt(
    data: DegradationData,
    *,
    stresses: Stress | Sequence[Stress] = (),
    response_scale: str = "log",
    time_scale: str = "sqrt",
    threshold: float | str | None = None,
    reference: Mapping[str, float] | None = None,
) -> ClassicalAddtFit:
    """Fit a destructive degradation test by maximum likelihood, censored readings included.

    The model, arguments and parameter names are those of `pyrelstan.fit_addt`. Data whose
    likelihood has no finite maximum, such as degradation at one temperature only, raise a
    `DataError`.
    """
    model = Addt(
        data,
        stresses=stresses,
        response_scale=response_scale,
        time_scale=time_scale,
        threshold=threshold,
        reference=reference,
    )
    centred = model.centred()
    fit = ClassicalAddtFit(
        data=data, test=model.test, definition=centred, optimum=maximise(centred)
    )
    fit = fit.with_threshold(threshold)  # judges it
    for caution in fit._cautions():
        warn(caution)
    return fit

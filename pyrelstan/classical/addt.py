"""Maximum likelihood for a destructive degradation test."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from pyrelstan import stresses as terms
from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import FloatArray
from pyrelstan.classical.estimate import ClassicalEstimate
from pyrelstan.classical.lifetime import At
from pyrelstan.classical.maximum import Maximum, maximise
from pyrelstan.data.degradation import DegradationData
from pyrelstan.errors import DataError, warn
from pyrelstan.models.degradation.crossing import RandomGap
from pyrelstan.models.degradation.destructive import DestructiveTest, RoughFit, temperature
from pyrelstan.models.degradation.scales import (
    Level,
    Threshold,
    direction_of,
    judge_threshold,
    threshold_setting,
)
from pyrelstan.stresses import Stress

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClassicalAddtFit:
    """A maximum-likelihood fit. Every answer is a `ClassicalEstimate`, whose `.interval(level)`
    is a likelihood-ratio interval; `method="wald"` gives the normal approximation.

    Questions take `at={"temp_c": 25}`, and `threshold=` in place of the fit's own.
    """

    data: DegradationData
    test: DestructiveTest
    threshold: Level
    maximum: Maximum

    @property
    def log_likelihood(self) -> float:
        """At the maximum, with densities in the response's own unit, so that scales compare."""
        jacobian = self.test.response_scale.log_jacobian(self.test.data)
        return self.maximum.log_likelihood + float(jacobian.sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion: among fits to the same data, lower is better."""
        return 2 * len(self.maximum.point) - 2 * self.log_likelihood

    @property
    def names(self) -> tuple[str, ...]:
        """The names that `fit[...]` takes."""
        columns = (term.column for term in self.test.stresses)
        return (
            "gamma0",
            "gamma1",
            *columns,
            "sigma",
            *(() if self.test.logarithmic else ("beta0",)),
        )

    def __getitem__(self, name: str) -> ClassicalEstimate:
        if name not in self.names:
            known = ", ".join(map(repr, self.names))
            raise DataError(f"This fit has no parameter {name!r}; it has {known}.")
        if name == "sigma":
            return self._estimate(lambda values: np.log(values[name]), back=np.exp, name=name)
        if name == "beta0":
            return self._estimate(self._centred.start, name=name)
        return self._estimate(lambda values: self.test.at_reference(values)[name], name=name)

    def summary(self, level: float = 0.95, *, method: str | None = None) -> pd.DataFrame:
        """Each parameter's estimate, with its two-sided interval."""
        return pd.concat([self[name].to_frame(level, method=method) for name in self.names])

    def path(self, t: ArrayLike, *, at: At = None) -> ClassicalEstimate:
        """The median response at age `t`, in the data's own unit."""
        test, levels = self._centred, self._levels(at)
        return self._estimate(
            lambda values, t: test.mean(values, test.time_scale.forward(t), levels),
            back=test.response_scale.back,
            name=self.data.response_name,
            index=arguments.times(t, "t"),
            index_name="t",
        )

    def cdf(self, t: ArrayLike, *, at: At = None, threshold: Level = None) -> ClassicalEstimate:
        """The fraction that reaches the threshold by `t`."""
        score = self._by_age(RandomGap.score, t, at, threshold)
        return score.transformed(ndtr, name="cdf")

    def reliability(
        self, t: ArrayLike, *, at: At = None, threshold: Level = None
    ) -> ClassicalEstimate:
        """The fraction that has not reached the threshold by `t`."""
        score = self._by_age(RandomGap.score, t, at, threshold)
        return score.transformed(lambda z: ndtr(-z), name="reliability", decreasing=True)

    def hazard(self, t: ArrayLike, *, at: At = None, threshold: Level = None) -> ClassicalEstimate:
        """The failure rate, at age `t`, of the units that have survived to it."""
        stretch = self.test.time_scale.log_derivative(arguments.times(t, "t"))
        in_tau = self._by_age(lambda c, tau: c.log_pdf(tau) - c.log_sf(tau), t, at, threshold)
        return in_tau.transformed(
            lambda rate: np.exp(rate + np.where(np.isneginf(rate), 0.0, stretch)), name="hazard"
        )

    def conditional_reliability(
        self, t: ArrayLike, age: float, *, at: At = None, threshold: Level = None
    ) -> ClassicalEstimate:
        """The chance that a unit still working at `age` lasts a further `t`."""
        age = float(arguments.times(arguments.number(age, "age"), "age"))
        crossing = self._crossing(self._levels(at), threshold)

        def log_hazard_met(values: Mapping[str, Any], t: float) -> FloatArray:
            start, end = crossing(values).log_sf(self._tau(np.array([age, age + t])))
            return np.log(start - end)

        return self._estimate(
            log_hazard_met,
            back=lambda value: np.exp(-np.exp(value)),
            decreasing=True,
            name="conditional reliability",
            index=arguments.times(t, "t"),
            index_name="t",
        )

    def life_quantile(
        self, p: ArrayLike, *, at: At = None, threshold: Level = None
    ) -> ClassicalEstimate:
        """The age by which a fraction `p` has failed; 0 where more start beyond the threshold."""
        p, test = arguments.probabilities(p, "p"), self.test
        crossing = self._crossing(self._levels(at), threshold)
        best = crossing(self._values)
        # arcsinh is a log, which suits Wald intervals, but passes through a life of 0. It is given
        # a wide straight part only where a quantile is near that.
        near_zero = best.gap + best.gap_sd * ndtri(p.min()) < best.gap_sd
        small = (best.gap_sd / np.abs(best.rate) * np.where(near_zero, 1, 1e-4)).item()

        def working(values: Mapping[str, Any], p: float) -> FloatArray:
            c = crossing(values)
            tau = (c.gap + c.gap_sd * ndtri(p)) / np.maximum(c.rate, 0.0)
            return tau if test.logarithmic else np.arcsinh(tau / small)

        def life(value: FloatArray) -> FloatArray:
            tau = value if test.logarithmic else small * np.sinh(np.maximum(value, 0))
            return test.time_scale.back(tau + test.tau_zero)

        name = "life quantile" if p.ndim else f"B{100 * p:g} life"
        return self._estimate(working, back=life, name=name, index=p, index_name="p")

    def mean_life(self, *, at: At = None, threshold: Level = None) -> ClassicalEstimate:
        """The mean time to failure."""
        test, crossing = self.test, self._crossing(self._levels(at), threshold)
        return self._estimate(
            lambda values: np.log(crossing(values).mean_time(test.time_scale.name, test.tau_zero)),
            back=np.exp,
            name="mean life",
        )

    def thermal_index(
        self, time: float, *, p: float = 0.5, at: At = None, threshold: Level = None
    ) -> ClassicalEstimate:
        """The temperature at which the `p` quantile of life equals `time`, in the data's unit."""
        time, p = arguments.positive(time, "time"), arguments.probability(p, "p")
        term, levels = self._centred.thermal_term(at)
        crossing = self._crossing(levels, threshold)

        def regressor(values: Mapping[str, Any]) -> FloatArray:
            return self._centred.thermal_regressor(
                crossing(values), values[term.column], term, time, p
            )

        if np.isposinf(regressor(self._values)):
            raise DataError(
                "No cooling gives this life: too many units start beyond the threshold, or heat "
                "does not speed degradation."
            )
        return self._estimate(
            regressor, back=lambda x: temperature(term, x), decreasing=True, name="thermal index"
        )

    def plot(
        self,
        *,
        level: float = 0.95,
        at: At = None,
        transformed: bool = False,
        until: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """The readings, the fitted paths with Wald bands, and the threshold."""

        def band(t: FloatArray, at: At) -> tuple[Any, ...]:
            path = self.path(t, at=at)
            return (path.value, *path.interval(level, method="wald"))

        start = self._centred.start(self._values).item()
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
        where = terms.describe_condition(self.test.stresses, self.test.reference)
        title = (
            f"{self.test.title}, by maximum likelihood (log-likelihood {self.log_likelihood:.3f}); "
            f"95% likelihood-ratio intervals{f'; gamma0 and gamma1 are at {where}' * bool(where)}"
        )
        table = self.summary().to_string(float_format="{:.5g}".format)
        return "\n".join([title, self.data.describe(), table, *self._cautions()])

    def _cautions(self) -> list[str]:
        def where(point: FloatArray) -> str:
            values = self._name(point)
            return ", ".join(f"{s.column} = {values[s.column]:.4g}" for s in self.test.stresses)

        return [*self.test.cautions(), *self.maximum.cautions(where)]

    @cached_property
    def _centred(self) -> DestructiveTest:
        return self.test.centred()

    @cached_property
    def _name(self) -> Callable[[FloatArray], dict[str, Any]]:
        return _Coordinates(self._centred).values

    @property
    def _values(self) -> dict[str, Any]:
        return self._name(self.maximum.point)

    def _estimate(self, quantity: Callable[..., Any], **how: Any) -> ClassicalEstimate:
        return self.maximum.estimate(
            lambda point, *index: np.asarray(quantity(self._name(point), *index)).item(), **how
        )

    def _levels(self, at: At) -> FloatArray:
        return terms.condition(self.test.stresses, at, tested=self.test.levels)

    def _tau(self, t: ArrayLike) -> FloatArray:
        return self.test.time_scale.forward(t) - self.test.tau_zero

    def _by_age(
        self, quantity: Callable[..., Any], t: ArrayLike, at: At, threshold: Level
    ) -> ClassicalEstimate:
        crossing = self._crossing(self._levels(at), threshold)
        return self._estimate(
            lambda values, t: quantity(crossing(values), self._tau(t)),
            index=arguments.times(t, "t"),
            index_name="t",
        )

    def _crossing(self, levels: FloatArray, threshold: Level) -> Callable[..., RandomGap]:
        test = self._centred
        level = Threshold.parse(
            self.threshold if threshold is None else threshold, test.response_scale
        )
        direction = direction_of(level, test.distance(self._values, level).item())
        if threshold is not None:
            best = test.crossing(self._values, test.centre, level, direction)
            error = self.maximum.standard_error(lambda point: self._name(point)["gamma1"])
            start = test.response_scale.back(test.start(self._values)).item()
            failed = np.exp(best.log_cdf(self._tau(0.0))).item()
            for caution in judge_threshold(level, start, ndtr(best.rate / error).item(), failed):
                warn(caution)
        return lambda values: test.crossing(values, levels, level, direction)


class _Coordinates:
    """Parameters of order 1, whatever the units of time, response and stress.

    The line is stated by its mean and its rise over the exposures that the coefficients give, so
    the likelihood's ridges run straight however far the coefficients go.
    """

    def __init__(self, test: DestructiveTest) -> None:
        self.test = test
        self.level, self.unit = float(test.y.mean()), float(test.y.std())
        self.x, self.offset = terms.design(test.stresses, test.levels, test.centre)
        self.span = np.ptp(self.x, axis=0)

    def values(self, point: FloatArray) -> dict[str, Any]:
        coefficients = point[3:] / self.span
        mean, spread = self._exposures(coefficients)
        slope = self.unit * point[1] / spread
        level = self.level + self.unit * point[0] - slope * mean
        return self.test.named(level, slope, coefficients, self.unit * np.exp(point[2]))

    def starts(self) -> list[FloatArray]:
        """A point near each maximum."""
        return [self._point(fit) for fit in self.test.rough_fits(0 * self.span, 100 / self.span)]

    def _point(self, fit: RoughFit) -> FloatArray:
        mean, spread = self._exposures(fit.coefficients)
        line = np.array([fit.level + fit.slope * mean - self.level, fit.slope * spread]) / self.unit
        return np.array([*line, np.log(fit.sigma / self.unit), *fit.coefficients * self.span])

    def _exposures(self, coefficients: FloatArray) -> tuple[float, float]:
        """Their mean and standard deviation."""
        tau, slowing = self.test.tau, self.x @ coefficients + self.offset
        aged = tau - slowing if self.test.logarithmic else tau * np.exp(-slowing)
        mean = aged.sum() / len(aged)
        return mean - self.test.mean_tau, np.sqrt((aged - mean) @ (aged - mean) / len(aged))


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
    test = DestructiveTest.of(
        data,
        stresses=stresses,
        response_scale=response_scale,
        time_scale=time_scale,
        reference=reference,
    )
    test.check()
    threshold = threshold_setting(threshold, test.response_scale)
    centred = test.centred()
    coordinates = _Coordinates(centred)
    maximum = maximise(
        lambda point: centred.log_likelihood(coordinates.values(point)).sum(),
        *coordinates.starts(),
        winding=bool(test.stresses),
    )
    fit = ClassicalAddtFit(data=data, test=test, threshold=threshold, maximum=maximum)
    if threshold is not None:
        fit._crossing(test.centre, threshold)  # judges the threshold
    for caution in fit._cautions():
        warn(caution)
    return fit

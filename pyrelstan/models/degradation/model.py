"""What both degradation models share: straight paths, and a threshold that gives lives."""

import copy
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp

from pyrelstan.base.arrays import AnyArray, FloatArray, typical
from pyrelstan.data.degradation import DegradationData
from pyrelstan.inference.model import Model
from pyrelstan.laws.crossing import Crossing, PathLife
from pyrelstan.models.degradation.threshold import (
    Level,
    Threshold,
    direction_of,
    judge_threshold,
    threshold_setting,
)
from pyrelstan.results.checks.reach import late_caution
from pyrelstan.results.fit import FitType
from pyrelstan.results.pointwise import PredictiveCheck
from pyrelstan.results.sample import Sample, Values


class DegradationModel(Model[FitType]):
    """Responses and times are on their transformed scales, with time as `test.clock` counts it."""

    takes = (DegradationData,)
    slope_name: ClassVar[str]
    test: Any  # the readings that count as measurements

    def set_test(self, test: Any, threshold: Level) -> None:
        self.test, self.design = test, test.design
        self.set_aside = len(self.data) - len(test.y)
        self.settings = {
            "stresses": test.stresses,
            "response_scale": test.response_scale.name,
            "time_scale": test.time_scale.name,
            "threshold": threshold_setting(threshold, test.response_scale),
            "reference": self.design.condition(self.design.reference) or None,
        }

    def with_threshold(self, threshold: Level) -> Self:
        other = copy.copy(self)
        setting = threshold_setting(threshold, self.test.response_scale)
        other.settings = self.settings | {"threshold": setting}
        return other

    @abstractmethod
    def start(self, values: Values) -> FloatArray:
        """The mean response at the start."""

    @abstractmethod
    def mean_path(self, values: Values, tau: FloatArray, levels: FloatArray) -> FloatArray: ...

    @abstractmethod
    def crossing(self, values: Values, levels: FloatArray, direction: int) -> Crossing: ...

    @abstractmethod
    def fitted(self, sample: Sample) -> tuple[FloatArray, float]:
        """A point estimate of each reading's mean, and of the sd about it."""

    @abstractmethod
    def drawn(self, sample: Sample, rng: np.random.Generator) -> Iterator[tuple[Any, float]]:
        """Each reading's mean, and the sd about it, at each draw."""

    @property
    def title(self) -> str:
        return self.test.title

    @property
    def threshold(self) -> Threshold:
        return Threshold.parse(self.settings["threshold"], self.test.response_scale)

    @property
    def oldest(self) -> float:
        return float(self.test.data.time.max())

    def check(self) -> None:
        self.test.check()

    def direction(self, values: Values) -> int:
        """+1 if failure lies above the start, and -1 if below."""
        threshold = self.threshold
        return direction_of(threshold, float(threshold.distance(np.median(self.start(values)))))

    def life(self, values: Values, levels: FloatArray, direction: int | None = None) -> PathLife:
        crossing = self.crossing(values, levels, direction or self.direction(values))
        return PathLife(crossing, self.test.clock)

    def law(self, values: Values) -> PathLife:
        return self.life(values, self.design.reference)

    def law_at(self, values: Values, levels: FloatArray) -> PathLife:
        return self.life(values, levels)

    def threshold_cautions(self, sample: Sample) -> list[str]:
        if self.settings["threshold"] is None:
            return []
        life = self.life(sample, self.test.centre)
        toward = float(np.mean(life.crossing.rate > 0))
        return [] if sample.prior_only else self.judged(sample, life, toward)

    def judged(self, values: Values, life: PathLife, toward: float) -> list[str]:
        """`toward` is the chance that the mean path heads for the threshold."""
        start = float(self.test.response_scale.back(np.median(self.start(values))))
        failed = np.median(np.exp(life.crossing.log_cdf(life.clock.tau(np.zeros((1, 1))))))
        return judge_threshold(self.threshold, start, toward, failed)

    def meaning(self, name: str) -> dict[str, Any]:
        settings = self.settings
        meaning = {"response_scale": settings["response_scale"]}
        if name in (self.slope_name, "sigma_b"):
            meaning |= {"time_unit": self.data.time_unit, "time_scale": settings["time_scale"]}
        return meaning | ({"reference": settings["reference"]} if name == self.slope_name else {})

    def beyond(self, sample: Sample, ages: ArrayLike, levels: FloatArray) -> list[str]:
        if not levels.size:
            return super().beyond(sample, ages, levels)
        # The age at which the path at this stress has gone as far as any in the data.
        some = sample.thinned(400)
        fitted, path = self.fitted(some)[0], self.mean_path(some, np.array([[0.0, 1.0]]), levels)
        start, slope = typical(path[:, 0]), typical(path[:, 1] - path[:, 0])
        with np.errstate(all="ignore"):
            equal = self.test.clock.ages((np.array([fitted.min(), fitted.max()]) - start) / slope)
        late = late_caution(ages, float(equal.max()), self.data.time_unit, at_stress=True)
        return [*self.design.beyond(levels), *late]

    def completed(self, mean: FloatArray, sigma: float, rng: np.random.Generator) -> FloatArray:
        """The readings in sds from their means. A censored one is drawn from beyond its limit."""
        z, side = (self.test.y - mean) / sigma, self.test.data.side
        beyond = side[side != 0]
        log_chance = log_ndtr(-beyond * z[side != 0]) - rng.exponential(size=len(beyond))
        z[side != 0] = -beyond * ndtri_exp(log_chance)
        return z

    def observed(self) -> dict[str, AnyArray]:
        return {"response": self.test.data.response}

    def simulate(self, sample: Sample, rng: np.random.Generator) -> dict[str, AnyArray]:
        test = self.test
        y = np.array([rng.normal(mean, sigma) for mean, sigma in self.drawn(sample, rng)])
        # A reading that was cut off at a limit would be again.
        y = np.where(test.data.side * (y - test.y) > 0, test.y, y)
        return {"response": test.response_scale.back(y)}

    def predictive(self, sample: Sample, rng: np.random.Generator) -> list[PredictiveCheck]:
        test = self.test
        count = min(1000, max(200, 10**7 // len(test.y)))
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
        for mean, sigma in self.drawn(sample.thinned(count), rng):
            z = self.completed(mean, sigma, rng)
            replica = rng.standard_normal(len(z))
            values.append([(statistic(z), statistic(replica)) for statistic in checks.values()])
        pairs = np.transpose(values, (1, 2, 0))
        return [PredictiveCheck(name, *pair) for name, pair in zip(checks, pairs, strict=True)]

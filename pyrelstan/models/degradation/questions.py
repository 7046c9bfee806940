"""The questions about life that take `threshold=`, for Bayesian and classical fits alike."""

from abc import abstractmethod
from typing import Any, Generic, Self, TypeVar

from numpy.typing import ArrayLike

from pyrelstan.design.design import Condition
from pyrelstan.models.degradation.threshold import Level

Answer = TypeVar("Answer")


class ThresholdQuestions(Generic[Answer]):
    """It goes before a class that answers the same questions at the fit's own threshold."""

    @abstractmethod
    def with_threshold(self, threshold: Level) -> Self: ...

    def reliability(self, t: ArrayLike, *, at: Condition = None, threshold: Level = None) -> Answer:
        """The fraction of units that have not reached the threshold by age t."""
        return self._at(threshold).reliability(t, at=at)

    def cdf(self, t: ArrayLike, *, at: Condition = None, threshold: Level = None) -> Answer:
        """The fraction of units that reach the threshold by age t."""
        return self._at(threshold).cdf(t, at=at)

    def hazard(self, t: ArrayLike, *, at: Condition = None, threshold: Level = None) -> Answer:
        """The failure rate, per unit of time, among the survivors at age t."""
        return self._at(threshold).hazard(t, at=at)

    def conditional_reliability(
        self, t: ArrayLike, age: float, *, at: Condition = None, threshold: Level = None
    ) -> Answer:
        """The chance that a unit which has survived to `age` survives a further time t."""
        return self._at(threshold).conditional_reliability(t, age=age, at=at)

    def life_quantile(
        self, p: ArrayLike, *, at: Condition = None, threshold: Level = None
    ) -> Answer:
        """The age by which a fraction p has failed.

        It is infinite where fewer ever reach the threshold, and 0 where more start beyond it.
        """
        return self._at(threshold).life_quantile(p, at=at)

    def mean_life(self, *, at: Condition = None, threshold: Level = None) -> Answer:
        """The mean time to failure."""
        return self._at(threshold).mean_life(at=at)

    def _at(self, threshold: Level) -> Any:
        return super(ThresholdQuestions, self.with_threshold(threshold))

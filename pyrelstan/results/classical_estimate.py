"""A point estimate with confidence bounds."""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.errors import DataError

# Given q, the bound that lies above the true value with confidence q: 0.025 is a lower bound.
Bound = Callable[[float], ArrayLike]


class ClassicalEstimate:
    """A point estimate with confidence bounds: one number, or a curve of them.

    `methods` names the ways of making bounds, and the first is the default. For a
    maximum-likelihood fit they are "likelihood" (likelihood ratio) and "wald". A bound that the
    data do not give is the end of the quantity's range, such as 0 or infinity.
    """

    def __init__(
        self,
        value: ArrayLike,
        methods: Mapping[str, Bound],
        *,
        name: str = "estimate",
        index: ArrayLike | None = None,
        index_name: str | None = None,
    ) -> None:
        self.name = name
        self.index = None if index is None or np.ndim(index) == 0 else np.asarray(index)
        self.index_name = index_name
        self._value = np.asarray(value, dtype=float)
        self._methods = dict(methods)
        self._bounds: dict[tuple[str, float], FloatArray] = {}

    @property
    def value(self) -> Any:
        """The point estimate: a float, or an array for a curve."""
        return _plain(self._value)

    @property
    def methods(self) -> tuple[str, ...]:
        """The names that `method=` takes; the first is the default."""
        return tuple(self._methods)

    def interval(self, level: float = 0.95, *, method: str | None = None) -> tuple[Any, Any]:
        """The two-sided confidence interval, as (lower, upper)."""
        tail = (1 - arguments.level(level)) / 2
        return self._bound(tail, method), self._bound(1 - tail, method)

    def lower_bound(self, level: float = 0.95, *, method: str | None = None) -> Any:
        """The one-sided bound that the true value exceeds with this confidence."""
        return self._bound(1 - arguments.level(level), method)

    def upper_bound(self, level: float = 0.95, *, method: str | None = None) -> Any:
        """The one-sided bound that the true value is under with this confidence."""
        return self._bound(arguments.level(level), method)

    def to_frame(self, level: float = 0.95, *, method: str | None = None) -> pd.DataFrame:
        """The value and its two-sided interval, with a row for each point of a curve."""
        columns = {"value": np.atleast_1d(self._value)}
        if self._methods or method is not None:
            lower, upper = self.interval(level, method=method)
            columns |= {"lower": np.atleast_1d(lower), "upper": np.atleast_1d(upper)}
        if self._value.ndim == 0:
            return pd.DataFrame(columns, index=[self.name])
        index = None if self.index is None else pd.Index(self.index, name=self.index_name)
        return pd.DataFrame(columns, index=index)

    def transformed(
        self,
        function: Callable[[FloatArray], ArrayLike],
        *,
        name: str | None = None,
        decreasing: bool = False,
    ) -> Self:
        """The estimate of a monotone function of this quantity, whose bounds carry over."""

        def apply(values: ArrayLike) -> ArrayLike:
            with np.errstate(divide="ignore", over="ignore"):
                return function(np.asarray(values, dtype=float))

        def carry(method: str) -> Bound:
            return lambda q: apply(self._bound(1 - q if decreasing else q, method))

        return type(self)(
            apply(self._value),
            {method: carry(method) for method in self._methods},
            name=name or self.name,
            index=self.index,
            index_name=self.index_name,
        )

    def _bound(self, q: float, method: str | None) -> Any:
        if not self._methods:
            raise DataError(f"{self.name} is a point estimate with no confidence bounds.")
        chosen = arguments.choice(
            self.methods[0] if method is None else method, "method", self.methods
        )
        if (chosen, q) not in self._bounds:
            bound = np.asarray(self._methods[chosen](q), dtype=float)
            self._bounds[chosen, q] = bound.reshape(self._value.shape)
        return _plain(self._bounds[chosen, q])

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        if self._value.ndim:
            if self._value.size > 12:  # bounds are worked out on demand, and cost time
                return f"{self.name}: a curve of {self._value.size} points; see .to_frame()"
            return f"{self.name}\n{self.to_frame()}"
        if not self._methods:
            return f"{self.name}: {self.value:.5g}"
        lower, upper = self.interval()
        return (
            f"{self.name}: {self.value:.5g} "
            f"(95% {self.methods[0]} interval {lower:.5g} to {upper:.5g})"
        )


def _plain(values: FloatArray) -> Any:
    return float(values) if values.ndim == 0 else values.copy()

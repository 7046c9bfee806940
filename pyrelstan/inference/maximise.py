"""The maximum-likelihood driver."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.errors import DataError
from pyrelstan.inference.maximum import NO_MAXIMUM, Maximum, highest
from pyrelstan.inference.newton import Function
from pyrelstan.results.classical_estimate import ClassicalEstimate
from pyrelstan.results.sample import Values


@dataclass(frozen=True)
class Search:
    """A log-likelihood in coordinates of order 1, and where to climb it from."""

    log_likelihood: Function
    starts: Sequence[FloatArray]
    values: Callable[[FloatArray], Values]  # a point, as the model's law takes it
    winding: bool = False  # see Maximum
    failure: str = NO_MAXIMUM
    limit: float = -math.inf  # a height that is approached without end, which a maximum must pass


class Searchable(Protocol):
    """A model that has a maximum-likelihood twin."""

    def check(self) -> None: ...

    def search(self) -> Search: ...


@dataclass(frozen=True, eq=False)
class Optimum:
    maximum: Maximum
    values: Callable[[FloatArray], Values]

    @property
    def best(self) -> Values:
        return self.values(self.maximum.point)

    def estimate(self, quantity: Callable[..., Any], **how: Any) -> ClassicalEstimate:
        """Estimate `quantity(values[, index value])`; `how` is as in `Maximum.estimate`."""
        return self.maximum.estimate(
            lambda point, *index: np.asarray(quantity(self.values(point), *index)).item(), **how
        )

    def cautions(self, names: Sequence[str]) -> list[str]:
        """Of a rival maximum that is nearly as high, described by these parameters."""

        def where(point: FloatArray) -> str:
            values = self.values(point)
            return ", ".join(f"{name} = {values[name]:.4g}" for name in names)

        return self.maximum.cautions(where)


def maximise(model: Searchable) -> Optimum:
    """The highest maximum of a model's likelihood, or a DataError that says why there is none."""
    model.check()
    search = model.search()
    top = highest(
        search.log_likelihood, *search.starts, failure=search.failure, winding=search.winding
    )
    if search.limit > top.log_likelihood - 1e-6:
        raise DataError(search.failure)
    return Optimum(top, search.values)

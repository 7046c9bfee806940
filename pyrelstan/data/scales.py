"""The scales on which a degradation path may be straight."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.data.degradation import DegradationData
from pyrelstan.errors import DataError

SCALES = ("linear", "sqrt", "log")


@dataclass(frozen=True)
class Scale:
    """A rising transformation of the response or of time."""

    name: str

    @classmethod
    def named(cls, name: object, argument: str) -> Self:
        return cls(arguments.choice(name, argument, SCALES))

    def forward(self, values: ArrayLike) -> FloatArray:
        array = np.asarray(values, dtype=float)
        with np.errstate(divide="ignore"):
            if self.name == "linear":
                return array
            return np.log(array) if self.name == "log" else np.sqrt(array)

    def back(self, values: ArrayLike) -> FloatArray:
        """The inverse; a square root that has run below zero stays at zero."""
        array = np.asarray(values, dtype=float)
        with np.errstate(over="ignore"):
            if self.name == "linear":
                return array
            return np.exp(array) if self.name == "log" else np.maximum(array, 0) ** 2

    def log_derivative(self, values: ArrayLike) -> FloatArray:
        array = np.asarray(values, dtype=float)
        with np.errstate(divide="ignore"):
            if self.name == "linear":
                return np.zeros_like(array)
            return -np.log(array) if self.name == "log" else -0.5 * np.log(4 * array)

    def log_jacobian(self, data: DegradationData) -> FloatArray:
        """What turns each reading's transformed log density into one in the data's own unit."""
        return np.where(data.side == 0, self.log_derivative(data.response), 0.0)

    def value(self, value: object, name: str) -> float:
        """One argument, checked and transformed."""
        checked = arguments.number(value, name)
        if (self.name == "log" and checked <= 0) or (self.name == "sqrt" and checked < 0):
            raise DataError(f"{name} is {checked:g}, which has no place on a {self.name} scale.")
        return float(self.forward(checked))

    def responses(self, data: DegradationData) -> FloatArray:
        """The readings, checked and transformed."""
        if self.name == "log":
            problem = "is not positive, so it has no log; use response_scale='linear' or 'sqrt'"
            data.refuse_readings(data.response <= 0, problem)
        if self.name == "sqrt":
            problem = "is negative, so it has no square root; use response_scale='linear'"
            data.refuse_readings(data.response < 0, problem)
        return self.forward(data.response)

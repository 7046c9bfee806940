"""What every fit by `maximise` has."""

from dataclasses import dataclass
from typing import Any

from pyrelstan.inference.maximise import Optimum
from pyrelstan.inference.maximum import Maximum
from pyrelstan.inference.model import Model


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Maximised:
    definition: Model[Any]
    optimum: Optimum

    @property
    def maximum(self) -> Maximum:
        return self.optimum.maximum

    @property
    def log_likelihood(self) -> float:
        """At the maximum, with densities in the data's own unit."""
        return self.maximum.log_likelihood

    @property
    def aic(self) -> float:
        """Akaike's criterion: among fits to the same data, lower is better."""
        return 2 * len(self.maximum.point) - 2 * self.log_likelihood

"""Maximum likelihood for a life distribution."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import life_distribution
from pyrelstan.classical.estimate import ClassicalEstimate
from pyrelstan.classical.inputs import require_life_data
from pyrelstan.classical.life_maximum import Coordinates, maximise_life
from pyrelstan.classical.lifetime import At, ClassicalLifetime
from pyrelstan.classical.maximum import Maximum
from pyrelstan.data.life import LifeData
from pyrelstan.stresses import condition, design

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClassicalLifeFit(ClassicalLifetime):
    """A maximum-likelihood fit. Every answer is a `ClassicalEstimate`, whose `.interval(level)`
    is a likelihood-ratio interval; `method="wald"` gives the normal approximation."""

    coordinates: Coordinates
    maximum: Maximum

    @property
    def log_likelihood(self) -> float:
        """At the maximum, with densities per unit of the data's time."""
        return self.maximum.log_likelihood

    @property
    def aic(self) -> float:
        """Akaike's criterion: among fits to the same data, lower is better."""
        return 2 * len(self.maximum.point) - 2 * self.log_likelihood

    @property
    def notes(self) -> tuple[str, ...]:
        def where(point: FloatArray) -> str:
            _, sigma, slopes = self.coordinates.at_pivot(point)
            names = ["sigma", *(term.column for term in self.coordinates.stresses)]
            return ", ".join(f"{n} = {v:.4g}" for n, v in zip(names, [sigma, *slopes], strict=True))

        return (*super().notes, *self.maximum.cautions(where))

    def plot(
        self,
        *,
        level: float = 0.95,
        method: str | None = None,
        ax: "Axes | None" = None,
        goal: tuple[float, float] | None = None,
        until: float | None = None,
        label: str | None = None,
    ) -> "Axes":
        """The data on probability paper, with the fitted line and a pointwise confidence band.

        `goal=(8000, 0.10)` marks a requirement of at most 10% failed by 8,000. `until` is the
        last time shown. Give each fit a `label` to draw several on one `ax`.
        """
        return upward.probability_plots.plot_life(
            self, level=level, method=method, ax=ax, goal=goal, until=until, label=label
        )

    def _condition(self, at: At) -> FloatArray:
        return condition((), at)

    def _estimate(self, quantity: Callable[..., Any], at: At, **how: Any) -> ClassicalEstimate:
        coordinates = self.coordinates
        x, offset = design(coordinates.stresses, self._condition(at), coordinates.pivot)
        return self.maximum.estimate(
            lambda point, *index: quantity(*coordinates.at(point, x, offset), *index), **how
        )

    def _title(self) -> str:
        return (
            f"{self.dist.title} by maximum likelihood (log-likelihood {self.log_likelihood:.3f}); "
            f"t_p is the B{100 * self.p:g} life; 95% likelihood-ratio intervals"
        )


def fit_life(data: LifeData, *, dist: str = "weibull", p: float = 0.10) -> ClassicalLifeFit:
    """Fit a life distribution by maximum likelihood, with any censoring and late entry.

    `dist` is "weibull", "lognormal", "loglogistic", "exponential", "normal" or "sev".
    `fit["t_p"]` is the age by which a fraction `p` fails; there are also `"mu"` and `"sigma"`,
    and for a Weibull `"beta"` and `"eta"`. Data whose likelihood has no finite maximum raise a
    `DataError` that says why.
    """
    data, family = require_life_data(data), life_distribution(dist)
    p = arguments.probability(p, "p")
    coordinates, maximum = maximise_life(data, family, (), np.empty((len(data), 0)))
    return ClassicalLifeFit(data=data, dist=family, p=p, coordinates=coordinates, maximum=maximum)

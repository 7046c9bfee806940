"""Maximum likelihood for an accelerated life test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import life_distribution
from pyrelstan.classical.estimate import ClassicalEstimate
from pyrelstan.classical.inputs import require_life_data
from pyrelstan.classical.life import ClassicalLifeFit
from pyrelstan.classical.life_maximum import maximise_life
from pyrelstan.classical.lifetime import At
from pyrelstan.data.life import LifeData
from pyrelstan.errors import DataError
from pyrelstan.likelihood import standardised_residuals
from pyrelstan.stresses import (
    Stress,
    central_condition,
    check_levels,
    check_stresses,
    condition,
    describe_condition,
    design,
    stress_values,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClassicalAltFit(ClassicalLifeFit):
    """A maximum-likelihood fit of an accelerated test. Questions take `at={"temp_c": 10}`;
    `t_p`, `mu` and `eta` are those at `reference`."""

    stresses: tuple[Stress, ...]
    reference: dict[str, float]
    tested: FloatArray  # each row's stresses

    @property
    def names(self) -> tuple[str, ...]:
        return (*super().names, *(term.column for term in self.stresses))

    def __getitem__(self, name: str) -> ClassicalEstimate:
        for k, term in enumerate(self.stresses):
            if term.column == name:
                return self._log_stretch(np.eye(len(self.stresses))[k], 0.0, name)
        return super().__getitem__(name)

    def acceleration_factor(self, at: At = None, *, use: At = None) -> ClassicalEstimate:
        """How many times as long life is at `use` (by default the reference) as at `at`."""
        base = self._condition(self.reference if use is None else use, "use")
        x, offset = design(self.stresses, base, self._condition(at))
        return self._log_stretch(x, float(offset), "acceleration factor").transformed(np.exp)

    def residuals(self) -> pd.DataFrame:
        """Each row's standardised residual, censored as the row is.

        Under the model, `lower` and `upper` bracket draws from the standard distribution.
        """
        used = self.data.count > 0
        mu, sigma, slopes = self.coordinates.at_pivot(self.maximum.point)
        x, offset = design(self.stresses, self.tested[used], self.coordinates.pivot)
        stretch = x @ slopes + offset
        return standardised_residuals(self.data.take(used), self.dist, mu, sigma, stretch)

    def plot(  # type: ignore[override]  # one line per condition, so no single label
        self,
        *,
        level: float = 0.95,
        method: str | None = None,
        ax: "Axes | None" = None,
        at: At = None,
        goal: tuple[float, float] | None = None,
        until: float | None = None,
    ) -> "Axes":
        """The data and the fit at each tested condition, with a band at `at` or the reference."""
        return upward.alt_plots.plot_conditions(
            self, at=at, level=level, method=method, goal=goal, until=until, ax=ax
        )

    def plot_life_stress(
        self,
        stress: str | None = None,
        *,
        at: At = None,
        p: Sequence[float] = (0.1, 0.5, 0.9),
        level: float = 0.95,
        method: str | None = None,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Life quantiles against one stress, by default the first, with a band on the first `p`."""
        return upward.alt_plots.plot_life_stress(
            self, stress, at=at, p=p, level=level, method=method, ax=ax
        )

    def plot_residuals(self, *, ax: "Axes | None" = None) -> "Axes":
        """The residuals on probability paper; under the model they follow the line."""
        return upward.alt_plots.plot_residuals(self.residuals(), self.dist, ax=ax)

    @property
    def _reference(self) -> At:
        return self.reference

    def _log_stretch(self, x: FloatArray, offset: float, name: str) -> ClassicalEstimate:
        at_pivot = self.coordinates.at_pivot
        return self.maximum.estimate(lambda point: at_pivot(point)[2] @ x + offset, name=name)

    def _condition(self, at: At, name: str = "at") -> FloatArray:
        # The reference was checked, and warned of, when the model was fitted.
        tested = None if at is self.reference else self.tested
        return condition(self.stresses, at, name=name, tested=tested)

    def _title(self) -> str:
        where = describe_condition(self.stresses, self._condition(self.reference))
        terms = ", ".join(f"{s.column} ({s.coefficient_meaning})" for s in self.stresses)
        return f"{super()._title()}\nLife at {where}; stresses: {terms}"


def fit_alt(
    data: LifeData,
    *,
    stresses: Stress | Sequence[Stress],
    dist: str = "lognormal",
    p: float = 0.10,
    reference: Mapping[str, float] | None = None,
) -> ClassicalAltFit:
    """Fit an accelerated life test by maximum likelihood.

    `stresses` are terms such as `Arrhenius("temp_c")`, and `fit["temp_c"]` is that term's
    coefficient. `fit["t_p"]` is the `p` quantile of life at `reference`, which is by default
    the median condition of the failures; the choice changes no other answer. Data whose likelihood
    has no finite maximum, such as failures at the highest stress only, raise a `DataError`.
    """
    data, family = require_life_data(data), life_distribution(dist)
    p = arguments.probability(p, "p")
    terms = check_stresses(stresses, reserved=("t_p", "mu", "sigma", "beta", "eta"))
    if not terms:
        raise DataError("stresses is empty: name a stress term, or use classical.fit_life.")
    tested = stress_values(terms, data.extra, data.rows, needed=data.count > 0)
    check_levels(terms, tested)
    chosen = None
    if reference is not None:
        chosen = condition(terms, reference, name="reference", tested=tested)
    coordinates, maximum = maximise_life(data, family, terms, tested)
    failures = np.where(data.is_right, 0.0, data.count)
    values = central_condition(tested, failures) if chosen is None else chosen
    return ClassicalAltFit(
        data=data,
        dist=family,
        p=p,
        coordinates=coordinates,
        maximum=maximum,
        stresses=terms,
        reference={term.column: float(v) for term, v in zip(terms, values, strict=True)},
        tested=tested,
    )

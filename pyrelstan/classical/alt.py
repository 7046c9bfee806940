"""Maximum likelihood for an accelerated life test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pyrelstan.base import upward
from pyrelstan.base.arguments import goal_or_target
from pyrelstan.base.arrays import FloatArray
from pyrelstan.classical.inputs import require_life_data
from pyrelstan.classical.life import ClassicalLifeFit
from pyrelstan.data.life import LifeData
from pyrelstan.design.design import Condition
from pyrelstan.design.terms import Stress
from pyrelstan.inference.maximise import maximise
from pyrelstan.laws.likelihood import standardised_residuals
from pyrelstan.models.alt import Alt
from pyrelstan.results.classical_estimate import ClassicalEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClassicalAltFit(ClassicalLifeFit):
    """A maximum-likelihood fit of an accelerated test. Questions take `at={"temp_c": 10}`;
    `t_p`, `mu` and `eta` are those at `reference`."""

    definition: Alt
    stresses: tuple[Stress, ...]
    reference: dict[str, float]
    tested: FloatArray  # each row's stresses

    @property
    def names(self) -> tuple[str, ...]:
        return (*super().names, *self.definition.design.columns)

    def __getitem__(self, name: str) -> ClassicalEstimate:
        if name in self.definition.design.columns:
            return self.optimum.estimate(lambda values: values[name], name=name)
        return super().__getitem__(name)

    def acceleration_factor(
        self, at: Condition = None, *, use: Condition = None
    ) -> ClassicalEstimate:
        """How many times as long life is at `use` (by default the reference) as at `at`."""
        design = self.definition.design
        mild = design.levels(self.reference if use is None else use, name="use")
        x, offset = design.matrix(mild, design.levels(at))
        return self.optimum.estimate(
            lambda values: design.effect(values, x, offset), back=np.exp, name="acceleration factor"
        )

    def residuals(self) -> pd.DataFrame:
        """Each row's standardised residual, censored as the row is.

        Under the model, `lower` and `upper` bracket draws from the standard distribution.
        """
        model = self.definition
        return standardised_residuals(model.law_at(self.optimum.best, model.levels), model.units)

    @goal_or_target
    def plot(  # type: ignore[override]  # one line per condition, so no single label
        self,
        *,
        level: float = 0.95,
        method: str | None = None,
        ax: "Axes | None" = None,
        at: Condition = None,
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
        at: Condition = None,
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
    def _reference(self) -> Condition:
        return self.reference

    def _title(self) -> str:
        where = self.definition.design.describe(self.definition.design.reference)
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
    model = Alt(require_life_data(data), stresses=stresses, dist=dist, p=p, reference=reference)
    return ClassicalAltFit(
        data=data,
        dist=model.dist,
        p=model.p,
        definition=model,
        optimum=maximise(model),
        stresses=model.design.terms,
        reference=model.settings["reference"],
        tested=model.design.tested,
    )

"""The answers of an accelerated life test."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from pyrelstan.base import upward
from pyrelstan.base.arguments import goal_or_target
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import exp_or_inf
from pyrelstan.design.design import Condition
from pyrelstan.design.terms import Stress
from pyrelstan.laws.likelihood import standardised_residuals
from pyrelstan.models.lives.fit import LifeFit
from pyrelstan.results.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AltFit(LifeFit):
    """An accelerated life test. Questions take the condition, as in `at={"temp_c": 10}`.

    `t_p`, `mu` and `eta` are those at `reference`; each coefficient is named by its column.
    """

    @property
    def stresses(self) -> tuple[Stress, ...]:
        return self.definition.design.terms

    @property
    def reference(self) -> dict[str, float]:
        return self.settings["reference"]

    @property
    def tested(self) -> FloatArray:
        """Each row's stresses; NaN in a row with no units."""
        return self.definition.design.tested

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        design, at = self.definition.design, self.reference if at is None else at
        stated = self._stated(self._main_answer(at), level)
        where = design.describe(design.levels(at, quiet=True))
        return f"At {where} the B{100 * self.definition.p:g} life is {stated}."

    def acceleration_factor(self, at: Condition = None, *, use: Condition = None) -> Estimate:
        """How many times as long life is at `use` (by default the reference) as at `at`."""
        design, use = self.definition.design, self.reference if use is None else use
        mild, harsh = design.levels(use, name="use"), design.levels(at)
        factor = exp_or_inf(design.effect(self.sample, *design.matrix(mild, harsh)))[:, 0]
        name = f"acceleration factor of {design.describe(harsh)} over {design.describe(mild)}"
        beyond = [*design.beyond(harsh), *design.beyond(mild)]
        return self._from_draws(factor, name=name, beyond=beyond)

    def residuals(self) -> pd.DataFrame:
        """Each row's standardised residual at the posterior medians, censored as the row is.

        Under the model, `lower` and `upper` bracket draws from the standard distribution.
        """
        model = self.definition
        law = model.law_of_rows(self.sample.medians, model.units)
        return standardised_residuals(law, model.units)

    @goal_or_target
    def plot(  # type: ignore[override]  # one line per condition, so no single label
        self,
        *,
        level: float = 0.95,
        ax: "Axes | None" = None,
        at: Condition = None,
        goal: tuple[float, float] | None = None,
        until: float | None = None,
    ) -> "Axes":
        """The data and the fit at each tested condition, on probability paper.

        The band is at `at`, by default the reference. `goal` and `until` are as for a life fit.
        """
        return upward.alt_plots.plot_conditions(
            self, at=at, level=level, goal=goal, until=until, ax=ax
        )

    def plot_life_stress(
        self,
        stress: str | None = None,
        *,
        at: Condition = None,
        p: Sequence[float] = (0.1, 0.5, 0.9),
        level: float = 0.95,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Life quantiles against one stress, by default the first, with a band on the first `p`.

        The axis reaches `at`, by default the reference, where any other stresses are held.
        """
        return upward.alt_plots.plot_life_stress(self, stress, at=at, p=p, level=level, ax=ax)

    def plot_residuals(self, *, ax: "Axes | None" = None) -> "Axes":
        """The residuals on probability paper; under the model they follow the line."""
        return upward.alt_plots.plot_residuals(self.residuals(), self.dist, ax=ax)

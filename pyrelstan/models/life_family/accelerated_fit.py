"""The answers of an accelerated life test."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import upward
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import exp_or_inf
from pyrelstan.data.life import LifeData
from pyrelstan.likelihood import standardised_residuals
from pyrelstan.models.life_family.fit import LocationScaleFit
from pyrelstan.results.checks import reach
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.lifetime import Condition
from pyrelstan.stresses import (
    Arrhenius,
    Stress,
    condition,
    describe_condition,
    design,
    stress_values,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AltFit(LocationScaleFit):
    """An accelerated life test. Questions take the condition, as in `at={"temp_c": 10}`.

    `t_p`, `mu` and `eta` are those at `reference`; each coefficient is named by its column.
    """

    model = "alt"

    @property
    def stresses(self) -> tuple[Stress, ...]:
        return tuple(self.settings["stresses"])

    @property
    def reference(self) -> dict[str, float]:
        return self.settings["reference"]

    @cached_property
    def tested(self) -> FloatArray:
        """Each row's stresses; NaN in a row with no units."""
        data = self.data
        return stress_values(self.stresses, data.extra, data.rows, needed=data.count > 0)

    @property
    def title(self) -> str:
        terms = ", ".join(f"{type(term).__name__} in {term.column}" for term in self.stresses)
        where = f"p = {self.settings['p']:g} and {self._describe(self.reference)}"
        return f"{self.dist.title} accelerated life test: {terms} (t_p at {where})"

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        at = self.reference if at is None else at
        life = self.life_quantile(self.settings["p"], at=at)
        name = f"B{100 * self.settings['p']:g} life"
        return f"At {self._describe(at)} the {name} is {self._stated(life, level)}."

    def acceleration_factor(self, at: Condition = None, *, use: Condition = None) -> Estimate:
        """How many times as long life is at `use` (by default the reference) as at `at`."""
        use = self.reference if use is None else use
        factor = exp_or_inf(self._log_stretch(use, "use") - self._log_stretch(at))
        name = f"acceleration factor of {self._describe(at)} over {self._describe(use)}"
        beyond = [*self._beyond(0, at), *self._beyond(0, use)]
        return self._from_draws(factor, name=name, beyond=beyond)

    def residuals(self) -> pd.DataFrame:
        """Each row's standardised residual at the posterior medians, censored as the row is.

        Under the model, `lower` and `upper` bracket draws from the standard distribution.
        """
        units = self.data.take(self.data.count > 0)
        mu, sigma = map(np.median, self._reference_life())
        coefficients, x, offset = self._stress_effects(units)
        stretch = x @ np.median(coefficients, axis=0) + offset
        return standardised_residuals(units, self.dist, mu, sigma, stretch)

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

    @property
    def _origin(self) -> FloatArray:
        return condition(self.stresses, self.reference)

    @property
    def _coefficients(self) -> FloatArray:
        return np.column_stack([self._flat(term.column) for term in self.stresses])

    def _describe(self, at: Condition) -> str:
        return describe_condition(self.stresses, condition(self.stresses, at))

    def _log_stretch(self, at: Condition, name: str = "at") -> FloatArray:
        """Draws of log life at a condition, less log life at the reference."""
        # The reference was checked, and warned of, when the model was fitted.
        tested = None if at is self.reference else self.tested
        values = condition(self.stresses, at, name=name, tested=tested)
        x, offset = design(self.stresses, values, self._origin)
        return self._coefficients @ x + offset

    def _beyond(self, ages: ArrayLike, at: Condition) -> list[str]:
        values = condition(self.stresses, at)
        x, offset = design(self.stresses, values, self._origin)
        oldest = self._oldest * exp_or_inf(reach.typical(self._coefficients) @ x + offset)
        return [
            *reach.stress_cautions(self.stresses, values, self.tested),
            *reach.late_caution(ages, float(oldest), self.time_unit, at_stress=True),
        ]

    def _life_at(self, at: Condition) -> tuple[FloatArray, FloatArray]:
        stretch = self._log_stretch(at)
        mu, sigma = self._reference_life()
        if self.dist.log_time:
            return (mu + stretch)[:, None], sigma[:, None]
        return (mu * np.exp(stretch))[:, None], (sigma * np.exp(stretch))[:, None]

    def _stress_effects(self, rows: LifeData) -> tuple[FloatArray, FloatArray, FloatArray]:
        values = stress_values(self.stresses, rows.extra, rows.rows)
        return self._coefficients, *design(self.stresses, values, self._origin)

    def _unit(self, name: str) -> str | None:
        thermal = [term.column for term in self.stresses if isinstance(term, Arrhenius)]
        return "eV" if name in thermal else super()._unit(name)

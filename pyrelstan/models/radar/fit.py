"""A fitted RADAR model."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.formatting import percent
from pyrelstan.design.design import Condition
from pyrelstan.models.pass_fail.fit import AgeingFit
from pyrelstan.results.diagnostics import Diagnostics

if TYPE_CHECKING:
    from pyrelstan.models.radar.model import Radar


class RadarFit(AgeingFit):
    """The result of `fit_radar`."""

    definition: "Radar"

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        chance = percent(self.onset_probability(self.definition.oldest))
        answer = super().headline(at=at, level=level)
        return f"{answer} Chance that decline began by the last test: {chance}."

    def onset_probability(self, age: ArrayLike) -> Any:
        """The chance that a shock after birth has come by `age`: a number, or an array for one.

        Between two steps the chance is interpolated.
        """
        ages = arguments.times(age, "age")
        chances = self.definition.law(self.sample).onset_probability(ages.ravel())
        return chances if ages.ndim else float(chances[0])

    @cached_property
    def diagnostics(self) -> Diagnostics:
        found = super().diagnostics
        unsettled = ("the timing of the shocks",) * bool(self.posterior["_drifting"].any())
        return replace(found, stuck=found.stuck + unsettled)

"""What every model of life data shares, whatever its law."""

from collections.abc import Collection
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import AnyArray, FloatArray, distinct_rows, typical
from pyrelstan.base.distributions import DISTRIBUTIONS, exp_or_inf
from pyrelstan.data.life import LifeData
from pyrelstan.design.design import Condition, Design, Stresses
from pyrelstan.design.spread import own_ranges
from pyrelstan.inference.model import Defaults, Model
from pyrelstan.models.lives import simulation
from pyrelstan.models.lives.defaults import default_coefficient
from pyrelstan.models.lives.evidence import Evidence
from pyrelstan.models.lives.predictive import predictive_checks
from pyrelstan.results.checks import reach
from pyrelstan.results.fit import FitType
from pyrelstan.results.pointwise import PointwiseLikelihood, PredictiveCheck
from pyrelstan.results.sample import Sample


class LivesModel(Model[FitType]):
    """Stresses, if there are any, stretch or shrink time."""

    takes = (LifeData,)
    scales_time = True

    data: LifeData
    dist = DISTRIBUTIONS["weibull"]  # of the probability paper, if not of the model too
    p = 0.10  # of the quantile in the headline

    def set_stresses(
        self, stresses: Stresses, reference: Condition, reserved: Collection[str] = ()
    ) -> dict[str, Any]:
        """Give the model its design, and return the two settings as it took them."""
        data, design = self.data, Design.of(stresses, reserved=reserved)
        tested = design.read(data, needed=data.count > 0)
        failures = np.where(data.is_right, 0, data.count)
        self.centre = design.median(tested, failures if failures.any() else data.count)
        self.design = design = design.on(tested, reference, self.centre)
        return {"stresses": design.terms, "reference": design.condition(design.reference)}

    @cached_property
    def units(self) -> LifeData:
        """The rows that hold any."""
        return self.data if self.data.count.all() else self.data.take(self.data.count > 0)

    @cached_property
    def levels(self) -> FloatArray:
        """The stresses of each of those rows."""
        if not self.design.terms:
            return np.empty((len(self.units), 0))
        return self.design.tested[self.data.count > 0]

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence.of(self.units, self.design.matrix(self.levels)[0])

    def check(self) -> None:
        self.design.check(self.levels)

    def coefficient_defaults(self) -> Defaults:
        ranges = own_ranges(self.design.matrix(self.levels)[0]) if self.design.terms else ()
        return dict(zip(self.design.columns, map(default_coefficient, ranges), strict=True))

    def unit(self, name: str) -> str | None:
        return self.design.coefficient_unit(name)

    def pointwise(self, sample: Sample) -> PointwiseLikelihood:
        return PointwiseLikelihood.of_lives(self.units, lambda rows: self.law_of_rows(sample, rows))

    def observed(self) -> dict[str, AnyArray]:
        return simulation.observed(self.units)

    def simulate(self, sample: Sample, rng: np.random.Generator) -> dict[str, AnyArray]:
        return simulation.simulate(self.units, partial(self.law_of_rows, sample), sample.size, rng)

    def predictive(self, sample: Sample, rng: np.random.Generator) -> list[PredictiveCheck]:
        return predictive_checks(self, sample, rng)

    @cached_property
    def oldest(self) -> float:
        return float(self._oldest_by_level[0].max())

    def beyond(self, sample: Sample, ages: ArrayLike, levels: FloatArray) -> list[str]:
        if not levels.size:
            return super().beyond(sample, ages, levels)
        design, (oldest, tested) = self.design, self._oldest_by_level
        usual = {column: typical(sample.flat(column)) for column in design.columns}
        equal = np.max(oldest * exp_or_inf(-design.effect(usual, *design.matrix(tested, levels))))
        late = reach.late_caution(ages, float(equal), self.data.time_unit, at_stress=True)
        return [*design.beyond(levels), *late]

    def rare(self, failed: FloatArray) -> list[str]:
        return reach.rare_caution(typical(failed), self.data.n_units)

    @cached_property
    def _oldest_by_level(self) -> tuple[FloatArray, FloatArray]:
        units, (first, level) = self.units, distinct_rows(self.levels)
        oldest = np.zeros(len(first))
        # An interval's upper end may be a stand-in for "ever".
        np.maximum.at(oldest, level, np.where(units.lower > 0, units.lower, units.last_seen))
        return oldest, self.levels[first]

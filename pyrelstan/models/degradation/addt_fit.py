"""The fit of a destructive degradation test."""

from typing import TYPE_CHECKING

import numpy as np

from pyrelstan.base import arguments
from pyrelstan.base.arrays import typical
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.design.design import Condition
from pyrelstan.errors import warn
from pyrelstan.models.degradation.destructive import temperature
from pyrelstan.models.degradation.fit import DegradationFit
from pyrelstan.models.degradation.threshold import Level
from pyrelstan.results.estimate import Estimate

if TYPE_CHECKING:
    from pyrelstan.models.addt import Addt


class AddtFit(DegradationFit):
    """What `fit_addt` returns."""

    definition: "Addt"

    def thermal_index(
        self, time: float, *, p: float = 0.5, at: Condition = None, threshold: Level = None
    ) -> Estimate:
        """The temperature at which the p quantile of life equals `time`.

        `time` is in the data's unit (100,000 hours is the usual target), and the answer is in the
        unit of the Arrhenius term. `at=` sets any other stresses. A draw in which no temperature
        is cool enough counts as absolute zero, and one in which none is too hot as infinite.
        """
        time, p = arguments.positive(time, "time"), arguments.probability(p, "p")
        model, sample = self.with_threshold(threshold).definition, self.sample
        term, levels = model.test.thermal_term(at)
        crossing = model.crossing(sample, levels, model.direction(sample))
        x = model.test.thermal_regressor(crossing, sample[term.column], term, time, p)[:, 0]
        note = None
        if (hopeless := float(np.isposinf(x).mean())) > 0:
            note = (
                f"In {percent(hopeless)} of the draws no cooling gives this life: too many units "
                "start beyond the threshold, or heat does not speed degradation. Those draws "
                "count as absolute zero."
            )
            if hopeless >= 0.025:
                warn(note)
        target = with_unit(show(time), self.time_unit)
        index, heat = temperature(term, x), model.design.only([model.design.terms.index(term)])
        usual = np.clip(typical(index), term.invert(1e3), term.invert(1.0))
        return self._from_draws(
            index,
            beyond=heat.beyond(np.array([usual])),
            name=f"thermal index for a B{100 * p:g} life of {target}",
            unit=term.describe(0).split()[-1],
            note=note,
        )

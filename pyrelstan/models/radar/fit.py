"""A fitted RADAR model."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.formatting import percent
from pyrelstan.models.ageing import AgeingFit, refuse_condition
from pyrelstan.models.radar.grid import counts_by_step, in_steps
from pyrelstan.models.radar.paths import Paths
from pyrelstan.models.radar.prior import shock_chain
from pyrelstan.priors.parameters import Parameter
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.diagnostics import Diagnostics
from pyrelstan.results.lifetime import Condition

_PRIOR_CURVES = 10_000


class RadarFit(AgeingFit):
    """The result of `fit_radar`."""

    model = "radar"
    _rivals = "fit_zi_weibull or fit_logistic"
    _conflict_advice = (
        "RADAR's prior describes stored devices that last for decades, with ages in years. Check "
        "year=, give priors that suit this product, or try fit_zi_weibull or fit_logistic."
    )

    @property
    def title(self) -> str:
        return "RADAR: decline from a random onset"

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        chance = percent(self.onset_probability(self._last_age))
        answer = super().headline(at=at, level=level)
        return f"{answer} Chance that decline began by the last test: {chance}."

    def onset_probability(self, age: ArrayLike) -> Any:
        """The chance that a shock after birth has come by `age`: a number, or an array for one.

        Between two steps the chance is interpolated.
        """
        ages = arguments.times(age, "age")
        chances = self._paths.onset_probability(self._in_steps(ages))
        return chances if ages.ndim else float(chances[0])

    @cached_property
    def diagnostics(self) -> Diagnostics:
        found = Diagnostics.of(
            self._monitored(), self.sample_stats["diverging"], retried=self.retried
        )
        unsettled = ("the timing of the shocks",) * bool(self.posterior["_drifting"].any())
        return replace(found, stuck=found.stuck + unsettled)

    @property
    def _paths(self) -> Paths:
        chain = shock_chain(self.parameters, self.settings)
        return Paths(chain, self._flat("c"), self._flat("d"), self._flat("_sizes"), self.seed)

    @property
    def _next_test_age(self) -> float:
        step = self.settings["step"]
        return self._last_age + step * max(1, round(self.settings["year"] / step))

    def _opinions(self) -> list[Parameter]:
        """RADAR's default prior is its model, and as firm as any that a user might state."""
        return list(self.parameters.values())

    def _examine(self) -> Examination:
        """An early onset has no parameter to show it, so the failures are set against the prior."""
        ages, tested, failed = self._tests()
        paths = Paths.from_prior(self._paths.chain, _PRIOR_CURVES)
        chance = np.clip(
            -np.expm1(-paths.hazard(self._in_steps(ages))) @ tested / tested.sum(), 0, 1
        )
        n, k = int(tested.sum()), int(failed.sum())
        tails = special.bdtr(k, n, chance).mean(), special.bdtrc(k - 1, n, chance).mean()
        return replace(super()._examine(), prior_p_value=2 * float(min(tails)))

    def _meaning(self, name: str) -> dict[str, Any]:
        return {"kind": "reliability"} if name in ("pi0", "pi_last") else {}

    def _in_steps(self, ages: FloatArray) -> FloatArray:
        return in_steps(ages.ravel(), self.settings["step"])

    def _log_reliability(self, t: FloatArray, at: Condition) -> FloatArray:
        refuse_condition(at)
        return -self._paths.hazard(self._in_steps(t))

    def _hazard(self, t: FloatArray, at: Condition) -> FloatArray:
        refuse_condition(at)
        return self._paths.rate(self._in_steps(t)) / self.settings["step"]

    def _life_quantile(self, p: FloatArray, at: Condition) -> FloatArray:
        refuse_condition(at)
        return self._paths.time_to_reach(-np.log1p(-p[0])) * self.settings["step"]

    def _mean_life(self, at: Condition) -> FloatArray:
        refuse_condition(at)
        return self._paths.mean_life() * self.settings["step"]

    def _tests(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        step = self.settings["step"]
        tested, failed = counts_by_step(self.data, step, self.settings["rounding"])
        used = np.flatnonzero(tested)
        return used * step, tested[used], failed[used]

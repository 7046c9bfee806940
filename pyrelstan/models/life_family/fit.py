"""The answers of a fit whose life is a location-scale distribution."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base import upward
from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.base.distributions import LifeDistribution, exp_or_inf, life_distribution
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.data.life import LifeData
from pyrelstan.likelihood import row_log_likelihood
from pyrelstan.models.life_family import misfit
from pyrelstan.models.life_family.evidence import Evidence
from pyrelstan.results.checks import reach
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.checks.verdicts import Verdict
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import PointwiseLikelihood, PredictiveCheck
from pyrelstan.results.lifetime import Condition, LifetimeFit
from pyrelstan.stresses import condition

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class LocationScaleFit(LifetimeFit):
    """A fit in which log life, or life, has location mu and scale sigma."""

    data: LifeData
    _conflict_advice = (
        "Check that the priors are in the data's units, and that the one for t_p is for the "
        "quantile given by p."
    )

    @property
    def dist(self) -> LifeDistribution:
        return life_distribution(self.settings.get("dist", "weibull"))

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        life = self.life_quantile(self.settings.get("p", 0.10), at=at)
        return f"The {life.name} is {self._stated(life, level)}."

    def plot(
        self,
        *,
        level: float = 0.95,
        ax: "Axes | None" = None,
        goal: tuple[float, float] | None = None,
        until: float | None = None,
        label: str | None = None,
    ) -> "Axes":
        """The data on probability paper, with the posterior median and a pointwise band.

        `goal=(8000, 0.10)` marks a requirement of at most 10% failed by 8,000. `until` is the
        last time shown. Give each fit a `label` to draw several on one `ax`.
        """
        return upward.probability_plots.plot_life(
            self, level=level, ax=ax, goal=goal, until=until, label=label
        )

    def _stated(self, life: Estimate, level: float) -> str:
        """A life, for a headline. With no failures, only its lower bound means much."""
        if self.data.n_failures or self.prior_only:
            return life.describe(level)
        bound = with_unit(show(life.lower_bound(level)), life.unit)
        return f"above {bound} ({percent(level)} lower bound, from no failures and the prior)"

    def _reference_life(self) -> tuple[FloatArray, FloatArray]:
        """Draws of mu and sigma; for a model with stresses, at its reference condition."""
        sigma = self._flat("sigma") if "sigma" in self.posterior else 1 / self._flat("beta")
        if "_mu" in self.posterior:
            return self._flat("_mu"), sigma
        z_p = self.dist.standard.quantile(self.settings["p"])
        return self.dist.to_scale(self._flat("t_p")) - sigma * z_p, sigma

    def _life_at(self, at: Condition) -> tuple[FloatArray, FloatArray]:
        """mu and sigma at a condition, each of shape (draws, 1)."""
        condition((), at)
        mu, sigma = self._reference_life()
        return mu[:, None], sigma[:, None]

    def _stress_effects(self, rows: LifeData) -> tuple[FloatArray, FloatArray, FloatArray]:
        """(coefficients, x, offset): log life is stretched by coefficients @ x.T + offset."""
        total = self.chains * self.draws
        return np.empty((total, 0)), np.empty((len(rows), 0)), np.zeros(len(rows))

    def _main_answer(self, at: Condition = None) -> Estimate:
        at = self.settings.get("reference") if at is None else at
        return self.life_quantile(self.settings["p"], at=at)

    def _examine(self) -> Examination:
        return misfit.examine(self)

    def _silence(self) -> Verdict | None:
        # Many different failure times leave no doubt, and spare a large fleet the work.
        dated = np.flatnonzero(self.data.is_exact & (self.data.count > 0))
        if len(np.unique(self.data.lower[dated[:1000]])) > 100:
            return None
        rows = self.data.take(self.data.count > 0)
        return Evidence.of(rows, self._stress_effects(rows)[1]).silence(self.parameters)

    @cached_property
    def _oldest(self) -> float:
        """The greatest age in the data; with stresses, as an age at the reference."""
        rows = self.data.take(self.data.count > 0)
        coefficients, x, offset = self._stress_effects(rows)
        # An interval's upper end may be a stand-in for "ever".
        ages = np.where(rows.lower > 0, rows.lower, rows.last_seen)
        return float(np.max(ages * exp_or_inf(-(x @ reach.typical(coefficients) + offset))))

    def _beyond(self, ages: ArrayLike, at: Condition) -> list[str]:
        return reach.late_caution(ages, self._oldest, self.time_unit)

    def _rare(self, failed: FloatArray) -> list[str]:
        return reach.rare_caution(reach.typical(failed), self.data.n_units)

    def _meaning(self, name: str) -> dict[str, Any]:
        meaning, known = super()._meaning(name), self.settings
        if name == "t_p":
            meaning |= {"kind": "life", "p": known["p"]}
        if name == "p":
            meaning |= {"kind": "fraction failed", "time_unit": self.time_unit}
            meaning["test_time"] = known["test_time"]
        if name in ("beta", "sigma"):
            meaning |= {"dist": self.dist.name, "name": name}
        if "reference" in known and (name == "t_p" or (name == "sigma" and not self.dist.log_time)):
            meaning["reference"] = known["reference"]
        return meaning

    def _unit(self, name: str) -> str | None:
        times = {"t_p", "eta"} | (set() if self.dist.log_time else {"mu", "sigma"})
        return self.time_unit if name in times else None

    def _log_reliability(self, t: FloatArray, at: Condition) -> FloatArray:
        return self.dist.log_sf(t, *self._life_at(at))

    def _hazard(self, t: FloatArray, at: Condition) -> FloatArray:
        return self.dist.hazard(t, *self._life_at(at))

    def _life_quantile(self, p: FloatArray, at: Condition) -> FloatArray:
        return self.dist.quantile(p, *self._life_at(at))

    def _mean_life(self, at: Condition) -> FloatArray:
        return self.dist.mean(*self._life_at(at))[:, 0]

    def _log_likelihood(self) -> PointwiseLikelihood:
        data = self.data.take(self.data.count > 0)
        mu, sigma = self._reference_life()

        def evaluate(which: IntArray) -> FloatArray:
            rows = data.take(which)
            return row_log_likelihood(rows, self.dist, mu, sigma, *self._stress_effects(rows))

        return PointwiseLikelihood(data.count, evaluate)

    def _predictive(self, rng: np.random.Generator) -> list[PredictiveCheck]:
        from pyrelstan.models.life_family.predictive import predictive_checks

        return predictive_checks(self, rng)

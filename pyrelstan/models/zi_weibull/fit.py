"""A fitted zero-inflated life distribution."""

from typing import Any

import numpy as np

from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.base.distributions import LifeDistribution, life_distribution
from pyrelstan.base.formatting import percent
from pyrelstan.data.life import LifeData
from pyrelstan.models.ageing import AgeingFit, as_lives, refuse_condition
from pyrelstan.models.life_family.misfit import MIXED, life_residuals, row_times
from pyrelstan.models.zi_weibull.likelihood import birth_states, zero_inflated_rows
from pyrelstan.results.checks import misfit
from pyrelstan.results.fit import PointwiseLikelihood, PredictiveCheck
from pyrelstan.results.lifetime import Condition


class ZeroInflatedFit(AgeingFit):
    """The result of `fit_zi_weibull`."""

    model = "zi_weibull"
    _rivals = "fit_zi_weibull with another dist=, or fit_logistic"

    @property
    def dist(self) -> LifeDistribution:
        return life_distribution(self.settings["dist"])

    @property
    def title(self) -> str:
        name = self.dist.title
        return f"Zero-inflated {name if name == 'Weibull' else name.lower()}"

    def headline(self, *, at: Condition = None, level: float = 0.95) -> str:
        defects = percent(self.cdf(0).median, 2 if self["pi0"].median > 0.9 else 3)
        answer = super().headline(at=at, level=level)
        return f"{answer} Median fraction dead at birth: {defects}."

    def _unit(self, name: str) -> str | None:
        return self.time_unit if name == "scale" else None

    def _life(self, at: Condition = None) -> tuple[FloatArray, FloatArray, FloatArray]:
        """log pi0, mu and sigma, each of shape (draws, 1)."""
        refuse_condition(at)
        pi0, shape, scale = (self._flat(name)[:, None] for name in ("pi0", "shape", "scale"))
        mu = self._flat("_mu")[:, None] if "_mu" in self.posterior else np.log(scale)
        return np.log(pi0), mu, 1 / shape

    def _log_reliability(self, t: FloatArray, at: Condition) -> FloatArray:
        log_pi0, mu, sigma = self._life(at)
        return log_pi0 + self.dist.log_sf(t, mu, sigma)

    def _hazard(self, t: FloatArray, at: Condition) -> FloatArray:
        return self.dist.hazard(t, *self._life(at)[1:])

    def _life_quantile(self, p: FloatArray, at: Condition) -> FloatArray:
        log_pi0, mu, sigma = self._life(at)
        z = self.dist.standard.from_log_sf(np.minimum(np.log1p(-p) - log_pi0, 0))
        return self.dist.from_scale(mu + sigma * z)

    def _mean_life(self, at: Condition) -> FloatArray:
        log_pi0, mu, sigma = self._life(at)
        return (np.exp(log_pi0) * self.dist.mean(mu, sigma))[:, 0]

    @property
    def _ages(self) -> FloatArray:
        lives = as_lives(self.data)
        return lives.last_seen[lives.count > 0]

    def _with_tests(self, age: float, tested: int, failed: int) -> Any:
        if self.prior_only or not isinstance(self.data, LifeData):
            return super()._with_tests(age, tested, failed)
        return LifeData.from_intervals(
            np.append(self.data.lower, [age, 0]),
            np.append(self.data.upper, [np.inf, age]),
            count=np.append(self.data.count, [tested - failed, failed]),
            entry=np.append(self.data.entry, [0, 0]),
            time_unit=self.time_unit,
        )

    def _meaning(self, name: str) -> dict[str, Any]:
        return {"kind": "reliability"} if name == "pi0" else super()._meaning(name)

    def _examine(self) -> misfit.Examination:
        if not isinstance(self.data, LifeData):
            return super()._examine()
        residuals = life_residuals(self.data, *self._standard_values(row_times(self.data)))
        complaint = f"Try fit_zi_weibull with another dist=. {MIXED}"
        departures = misfit.bends(residuals, "distribution", lambda: complaint)
        return misfit.examine(residuals, departures)

    def _log_likelihood(self) -> PointwiseLikelihood:
        if not isinstance(self.data, LifeData):
            return super()._log_likelihood()
        data, life = self.data.take(self.data.count > 0), [part[:, 0] for part in self._life()]

        def evaluate(which: IntArray) -> FloatArray:
            return zero_inflated_rows(data.take(which), self.dist, *life)

        return PointwiseLikelihood(data.count, evaluate)

    def _predictive(self, rng: np.random.Generator) -> list[PredictiveCheck]:
        if not isinstance(self.data, LifeData):
            return super()._predictive(rng)
        return _life_checks(self, self.data, rng)


def _life_checks(
    fit: ZeroInflatedFit, data: LifeData, rng: np.random.Generator
) -> list[PredictiveCheck]:
    """Failures by a few ages, among the units whose state at that age the data settle.

    The ages stop short of the first suspension, or the units left would be those that failed.
    """
    _, unknown, _ = birth_states(data)
    from_birth = (data.entry == 0) & (data.count > 0)
    first_suspension = data.lower[from_birth & data.is_right].min(initial=fit._last_age)
    checks = []
    for age in np.unique([0, first_suspension / 2, first_suspension]):
        unsettled = (unknown & (data.upper > age)) | (
            data.is_interval & (data.lower < age) & (data.upper > age)
        )
        if from_birth.any() and not (unsettled & from_birth).any():
            failed = data.count[from_birth & (data.upper <= age)].sum()
            replicated = rng.binomial(data.count[from_birth].sum(), fit.cdf(age).draws)
            checks.append(PredictiveCheck(f"failures by {age:g}", failed, replicated.astype(float)))
    return checks

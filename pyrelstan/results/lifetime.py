"""The questions that every model of a unit's life answers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray, typical
from pyrelstan.base.formatting import percent, show, with_unit
from pyrelstan.design.design import Condition
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit


class LifetimeFit(Fit):
    """A fit that gives a unit's chance of surviving to each age.

    Each question returns an Estimate: a scalar for a number, a curve for an array. Models with
    stresses need the condition, as in `at={"temp_c": 10}`.
    """

    def reliability(self, t: ArrayLike, *, at: Condition = None) -> Estimate:
        """The fraction of units that survive to age t."""
        t = arguments.times(t, "t")
        surviving = np.exp(self.law(at).log_reliability(_row(t)))
        rare = self.definition.rare(1 - surviving)
        return self._by_age(surviving, t, "reliability", at=at, kind="reliability", beyond=rare)

    def cdf(self, t: ArrayLike, *, at: Condition = None) -> Estimate:
        """The fraction of units that fail by age t."""
        t = arguments.times(t, "t")
        failed = 0.0 - np.expm1(self.law(at).log_reliability(_row(t)))
        return self._by_age(
            failed,
            t,
            "fraction failed",
            at=at,
            kind="fraction failed",
            beyond=self.definition.rare(failed),
        )

    def hazard(self, t: ArrayLike, *, at: Condition = None) -> Estimate:
        """The failure rate, per unit of time, among the survivors at age t."""
        t = arguments.times(t, "t")
        return self._by_age(self.law(at).hazard(_row(t)), t, "hazard", at=at, kind="hazard")

    def conditional_reliability(
        self, t: ArrayLike, age: float, *, at: Condition = None
    ) -> Estimate:
        """The chance that a unit which has survived to `age` survives a further time t."""
        t, start = arguments.times(t, "t"), arguments.times(arguments.number(age, "age"), "age")
        law = self.law(at)
        so_far = law.log_reliability(_row(start))
        with np.errstate(invalid="ignore"):
            further = law.log_reliability(_row(start + t)) - so_far
        # Where a draw gives no chance of reaching `age`, it gives none of going on.
        chance = np.where(np.isneginf(so_far), _row(t) == 0, np.exp(np.minimum(further, 0)))
        name = f"reliability from age {show(float(start))}"
        return self._by_age(chance, t, name, "for a further", at, kind="reliability", since=start)

    def life_quantile(self, p: ArrayLike, *, at: Condition = None) -> Estimate:
        """The age by which a fraction p has failed: p=0.10 gives the B10 life."""
        p = arguments.probabilities(p, "p")
        lives = self.law(at).quantile(_row(p))
        name = "life quantile" if p.ndim else f"B{100 * p:g} life"
        note = None
        if (never := np.isposinf(lives).mean(axis=0).max()) > 0:
            share = percent(float(p.max()))
            note = f"Infinite in {percent(never)} of the draws, where under {share} ever fail."
        meaning = {"time_unit": self.time_unit} | ({"reference": dict(at)} if at else {})
        return self._estimate(
            lives,
            p,
            name + _where(at),
            "p",
            unit=self.time_unit,
            note=note,
            kind="life",
            meaning=meaning | ({} if p.ndim else {"p": float(p)}),
            beyond=[*self._beyond(typical(lives), at), *self.definition.rare(_row(p))],
        )

    def mean_life(self, *, at: Condition = None) -> Estimate:
        """The mean time to failure."""
        means = self.law(at).mean()[:, 0]
        note = None
        if (endless := np.isposinf(means).mean()) > 0:
            note = f"Infinite in {percent(endless)} of the draws, where the tail is too long."
        name = f"mean life{_where(at)}"
        beyond = self._beyond(typical(means), at)
        return self._from_draws(
            means, name=name, unit=self.time_unit, note=note, kind="mean life", beyond=beyond
        )

    def _beyond(self, ages: ArrayLike, at: Condition) -> list[str]:
        """Cautions, if these ages or this condition lie far outside the data."""
        levels = self.definition.design.levels(at, quiet=True) if at else np.empty(0)
        return self.definition.beyond(self.sample, ages, levels)

    def _by_age(
        self,
        values: FloatArray,
        t: FloatArray,
        name: str,
        preposition: str = "at",
        at: Condition = None,
        *,
        kind: str = "other",
        since: FloatArray | float = 0.0,
        beyond: Sequence[str] = (),
    ) -> Estimate:
        if t.ndim == 0:
            name = f"{name} {preposition} {with_unit(show(float(t)), self.time_unit)}"
        beyond = [*self._beyond(t + since, at), *beyond]
        meaning = {} if t.ndim else {"test_time": float(t), "time_unit": self.time_unit}
        labels = {"kind": kind, "beyond": beyond, "meaning": meaning}
        return self._estimate(values, t, name + _where(at), self.time_unit or "time", **labels)

    def _estimate(
        self, values: FloatArray, points: FloatArray, name: str, index_name: str, **labels: Any
    ) -> Estimate:
        """A scalar or a curve, as `points` is; `values` has shape (draws, points)."""
        return self._from_draws(
            values if points.ndim else values[:, 0],
            name=name,
            index=points if points.ndim else None,
            index_name=index_name,
            **labels,
        )


def _where(at: Condition) -> str:
    """The condition, for an estimate's name."""
    return f" ({', '.join(f'{name} = {value:g}' for name, value in at.items())})" if at else ""


def _row(values: FloatArray) -> FloatArray:
    return np.reshape(values, (1, -1))

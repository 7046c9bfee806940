"""The questions that a classical fit of a life distribution answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import LOGISTIC, LifeDistribution, Standard, log1m_exp
from pyrelstan.data.life import LifeData
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError, warn
from pyrelstan.laws.life import LifeLaw
from pyrelstan.models.lives.cautions import negative_life_caution
from pyrelstan.results.classical_estimate import ClassicalEstimate


class ClassicalLifetime(ABC):
    """Each question is a function of the fit's law, on a scale that spans the real line."""

    @abstractmethod
    def _estimate(
        self, quantity: Callable[..., Any], at: Condition, **how: Any
    ) -> ClassicalEstimate:
        """Estimate `quantity(law[, index value])`; `how` is as in `Maximum.estimate`."""

    @abstractmethod
    def _quantile_scale(
        self, p: FloatArray, at: Condition
    ) -> tuple[Callable[..., Any], Callable[[FloatArray], ArrayLike]]:
        """A quantile as `quantity(law, p)`, and the function that turns it into a life."""

    @property
    @abstractmethod
    def _standard(self) -> Standard: ...

    @property
    @abstractmethod
    def names(self) -> tuple[str, ...]:
        """The names that `fit[...]` takes."""

    @abstractmethod
    def __getitem__(self, name: str) -> ClassicalEstimate: ...

    def reliability(self, t: ArrayLike, *, at: Condition = None) -> ClassicalEstimate:
        """The fraction surviving beyond `t`."""
        log_sf, z = self._standard.log_sf, self._by_age(lambda law, t: law.score(t), t, at)
        return z.transformed(lambda z: np.exp(log_sf(z)), name="reliability", decreasing=True)

    def cdf(self, t: ArrayLike, *, at: Condition = None) -> ClassicalEstimate:
        """The fraction failed by `t`."""
        log_cdf, z = self._standard.log_cdf, self._by_age(lambda law, t: law.score(t), t, at)
        return z.transformed(lambda z: np.exp(log_cdf(z)), name="cdf")

    def conditional_reliability(
        self, t: ArrayLike, age: float, *, at: Condition = None
    ) -> ClassicalEstimate:
        """The chance that a unit still working at `age` lasts a further `t`."""
        standard, age = self._standard, float(arguments.times(arguments.number(age, "age"), "age"))

        def log_hazard_met(law: LifeLaw, t: float) -> Any:
            if t == 0:
                return -np.inf
            start, end = law.score(np.array([age, age + t]))
            # Where failure is too rare for a float to hold, the hazard met is the rise in cdf.
            if (failed := standard.log_cdf(end)) < -40:
                return failed + log1m_exp(standard.log_cdf(start) - failed)
            return np.log(standard.log_sf(start) - standard.log_sf(end))

        return self._by_age(log_hazard_met, t, at).transformed(
            lambda value: np.exp(-np.exp(value)), name="conditional reliability", decreasing=True
        )

    def hazard(self, t: ArrayLike, *, at: Condition = None) -> ClassicalEstimate:
        """The failure rate, at age `t`, of the units that have survived to it."""
        log_rate = self._by_age(lambda law, t: law.log_hazard(t), t, at)
        return log_rate.transformed(np.exp, name="hazard")

    def life_quantile(self, p: ArrayLike, *, at: Condition = None) -> ClassicalEstimate:
        """The age by which a fraction `p` has failed: 0.10 gives the B10 life."""
        p = arguments.probabilities(p, "p")
        quantity, back = self._quantile_scale(p, at)
        name = "life quantile" if p.ndim else f"B{100 * p:g} life"
        return self._estimate(quantity, at, back=back, name=name, index=p, index_name="p")

    def mean_life(self, *, at: Condition = None) -> ClassicalEstimate:
        """The mean time to failure."""
        return self._estimate(lambda law: np.log(law.mean()), at, back=np.exp, name="mean life")

    def summary(self, level: float = 0.95, *, method: str | None = None) -> pd.DataFrame:
        """Each parameter's estimate, with its two-sided interval where the fit gives one."""
        return pd.concat([self[name].to_frame(level, method=method) for name in self.names])

    def _by_age(
        self, quantity: Callable[..., Any], t: ArrayLike, at: Condition
    ) -> ClassicalEstimate:
        return self._estimate(quantity, at, index=arguments.times(t, "t"), index_name="t")

    def _unknown(self, name: str) -> DataError:
        known = ", ".join(map(repr, self.names))
        return DataError(f"This fit has no parameter {name!r}; it has {known}.")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClassicalDistribution(ClassicalLifetime):
    """A fitted location-scale distribution."""

    data: LifeData
    dist: LifeDistribution
    p: float

    def __post_init__(self) -> None:
        for note in self.notes:
            warn(note)

    @abstractmethod
    def _title(self) -> str: ...

    @property
    def _reference(self) -> Condition:
        return None

    @property
    def _standard(self) -> Standard:
        return self.dist.standard

    @property
    def notes(self) -> tuple[str, ...]:
        """Caveats on how the answers may be used."""
        negative = 0.0 if self.dist.log_time else self.cdf(0, at=self._reference).value
        return tuple(negative_life_caution(self.dist, float(negative)))

    @property
    def names(self) -> tuple[str, ...]:
        """The names that `fit[...]` takes."""
        own = {"weibull": ("beta", "eta"), "exponential": ("eta",)}.get(self.dist.name, ())
        return ("t_p", *own, "mu", *(() if self.dist.fixed_sigma else ("sigma",)))

    def __getitem__(self, name: str) -> ClassicalEstimate:
        if name not in self.names and name != "sigma":
            raise self._unknown(name)
        at = self._reference
        match name:
            case "t_p":
                return self.life_quantile(self.p, at=at).transformed(np.asarray, name=name)
            case "beta":
                return self["sigma"].transformed(np.reciprocal, name=name, decreasing=True)
            case "eta":
                return self["mu"].transformed(np.exp, name=name)
            case "mu":
                return self._estimate(lambda law: law.mu, at, name=name)
            case _:
                return self._estimate(lambda law: np.log(law.sigma), at, back=np.exp, name=name)

    def mean_life(self, *, at: Condition = None) -> ClassicalEstimate:
        """The mean time to failure. A log-logistic life has none when sigma is 1 or more."""
        dist, name = self.dist, "mean life"
        if dist.standard is not LOGISTIC or self["sigma"].value < 1:
            return self._estimate(
                lambda law: dist.scaled_mean(law.mu, law.sigma), at, back=dist.from_scale, name=name
            )
        # The mean's reciprocal reaches 0 at sigma = 1. Carried on below 0, it still has a profile,
        # which gives the mean its lower bound.
        typical = self.data.last_seen.max()
        return self._estimate(
            lambda law: np.log1p(typical / law.mean()) if law.sigma < 1 else -np.log(law.sigma),
            at,
            back=lambda value: typical / np.expm1(np.where(value > 0, value, 0.0)),
            decreasing=True,
            name=name,
        )

    def _quantile_scale(
        self, p: FloatArray, at: Condition
    ) -> tuple[Callable[..., Any], Callable[[FloatArray], ArrayLike]]:
        return lambda law, p: law.mu + law.sigma * law.standard.quantile(p), self.dist.from_scale

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.5g}".format)
        notes = (f"Note: {note}" for note in self.notes)
        return "\n".join([self._title(), self.data.describe(), table, *notes])

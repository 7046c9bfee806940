"""The questions that a classical fit of a life distribution answers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import LOGISTIC, LifeDistribution, log1m_exp
from pyrelstan.classical.estimate import ClassicalEstimate
from pyrelstan.data.life import LifeData
from pyrelstan.errors import DataError, warn
from pyrelstan.models.life_family.cautions import negative_life_caution

At = Mapping[str, float] | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClassicalLifetime(ABC):
    """A fitted life distribution. A subclass says how a function of (mu, sigma) is estimated."""

    data: LifeData
    dist: LifeDistribution
    p: float

    def __post_init__(self) -> None:
        for note in self.notes:
            warn(note)

    @abstractmethod
    def _estimate(self, quantity: Callable[..., Any], at: At, **how: Any) -> ClassicalEstimate:
        """Estimate `quantity(mu, sigma[, index value])`; `how` is as in `Maximum.estimate`."""

    @abstractmethod
    def _title(self) -> str: ...

    @property
    def _reference(self) -> At:
        return None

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
            known = ", ".join(map(repr, self.names))
            raise DataError(f"This fit has no parameter {name!r}; it has {known}.")
        at = self._reference
        match name:
            case "t_p":
                return self.life_quantile(self.p, at=at).transformed(np.asarray, name=name)
            case "beta":
                return self["sigma"].transformed(np.reciprocal, name=name, decreasing=True)
            case "eta":
                return self["mu"].transformed(np.exp, name=name)
            case "mu":
                return self._estimate(lambda mu, _: mu, at, name=name)
            case _:
                return self._estimate(lambda _, sigma: np.log(sigma), at, back=np.exp, name=name)

    def reliability(self, t: ArrayLike, *, at: At = None) -> ClassicalEstimate:
        """The fraction surviving beyond `t`."""
        log_sf = self.dist.standard.log_sf
        z = self._standardised(t, at)
        return z.transformed(lambda z: np.exp(log_sf(z)), name="reliability", decreasing=True)

    def cdf(self, t: ArrayLike, *, at: At = None) -> ClassicalEstimate:
        """The fraction failed by `t`."""
        log_cdf = self.dist.standard.log_cdf
        return self._standardised(t, at).transformed(lambda z: np.exp(log_cdf(z)), name="cdf")

    def conditional_reliability(
        self, t: ArrayLike, age: float, *, at: At = None
    ) -> ClassicalEstimate:
        """The chance that a unit still working at `age` lasts a further `t`."""
        dist, age = self.dist, float(arguments.times(arguments.number(age, "age"), "age"))

        def log_hazard_met(mu: FloatArray, sigma: FloatArray, t: float) -> FloatArray:
            start, end = (dist.to_scale([age, age + t]) - mu) / sigma
            # Where failure is too rare for a float to hold, the hazard met is the rise in cdf.
            if (failed := dist.standard.log_cdf(end)) < -40:
                return failed + log1m_exp(dist.standard.log_cdf(start) - failed)
            return np.log(dist.standard.log_sf(start) - dist.standard.log_sf(end))

        return self._estimate(
            lambda mu, sigma, t: log_hazard_met(mu, sigma, t) if t else -np.inf,
            at,
            back=lambda value: np.exp(-np.exp(value)),
            decreasing=True,
            name="conditional reliability",
            index=arguments.times(t, "t"),
            index_name="t",
        )

    def hazard(self, t: ArrayLike, *, at: At = None) -> ClassicalEstimate:
        """The failure rate, at age `t`, of the units that have survived to it."""
        dist = self.dist
        # At t = 0 the rate is a limit, 0 or infinite, and a very early log time reaches it.
        earliest = 0.0 if dist.fixed_sigma else -1e7

        def log_hazard(mu: FloatArray, sigma: FloatArray, t: float) -> FloatArray:
            y = earliest if dist.log_time and t == 0 else dist.to_scale(t)
            return dist.standard.log_hazard((y - mu) / sigma) - np.log(sigma) - dist.log_time * y

        t = arguments.times(t, "t")
        return self._estimate(log_hazard, at, back=np.exp, name="hazard", index=t, index_name="t")

    def life_quantile(self, p: ArrayLike, *, at: At = None) -> ClassicalEstimate:
        """The age by which a fraction `p` has failed: 0.10 gives the B10 life."""
        p = arguments.probabilities(p, "p")
        return self._estimate(
            lambda mu, sigma, p: mu + sigma * self.dist.standard.quantile(p),
            at,
            back=self.dist.from_scale,
            name="life quantile" if p.ndim else f"B{100 * p:g} life",
            index=p,
            index_name="p",
        )

    def mean_life(self, *, at: At = None) -> ClassicalEstimate:
        """The mean time to failure. A log-logistic life has none when sigma is 1 or more."""
        dist, name = self.dist, "mean life"
        if not dist.log_time:
            return self._estimate(dist.mean, at, name=name)
        if dist.standard is LOGISTIC and self["sigma"].value >= 1:
            return self._infinite_mean(at)
        return self._estimate(
            lambda mu, sigma: mu + dist.standard.log_mean_exp(sigma), at, back=np.exp, name=name
        )

    def summary(self, level: float = 0.95, *, method: str | None = None) -> pd.DataFrame:
        """Each parameter's estimate, with its two-sided interval where the fit gives one."""
        return pd.concat([self[name].to_frame(level, method=method) for name in self.names])

    def _infinite_mean(self, at: At) -> ClassicalEstimate:
        """The reciprocal of a log-logistic mean reaches 0 at sigma = 1. Carried on below 0, it
        still has a profile, which gives the mean its lower bound."""
        typical = self.data.last_seen.max()

        def shortness(mu: FloatArray, sigma: FloatArray) -> FloatArray:
            return np.log1p(typical / self.dist.mean(mu, sigma)) if sigma < 1 else -np.log(sigma)

        return self._estimate(
            shortness,
            at,
            back=lambda value: typical / np.expm1(np.where(value > 0, value, 0.0)),
            decreasing=True,
            name="mean life",
        )

    def _standardised(self, t: ArrayLike, at: At) -> ClassicalEstimate:
        return self._estimate(
            lambda mu, sigma, t: (self.dist.to_scale(t) - mu) / sigma,
            at,
            index=arguments.times(t, "t"),
            index_name="t",
        )

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.5g}".format)
        notes = (f"Note: {note}" for note in self.notes)
        return "\n".join([self._title(), self.data.describe(), table, *notes])

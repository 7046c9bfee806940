"""The censored-life likelihood in NumPy, and its terms as stan/functions/life.stan takes them.

Stresses scale time: a unit at regressors x lives exp(x @ coefficients + offset) times as long as
one at the reference condition, whose life has location mu and scale sigma.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import AnyArray, FloatArray, distinct_rows
from pyrelstan.base.distributions import LifeDistribution, log1m_exp
from pyrelstan.data.life import LifeData
from pyrelstan.laws.life import LifeLaw


def refuse_failures_at_zero(data: LifeData, dist: LifeDistribution) -> None:
    """A distribution on log time gives a failure at time 0 no chance at all."""
    if dist.log_time:
        data.rows.refuse(
            (data.upper == 0) & (data.count > 0),
            data.header("upper"),
            data.upper,
            f"is a failure at time 0, which a {dist.title} life cannot have. If the unit was dead "
            "on arrival, use fit_zi_weibull, which models birth defects; if it failed before the "
            "first inspection, enter it as left-censored at that time",
        )


@dataclass(frozen=True)
class Terms:
    """Likelihood terms of one kind. `y` has one column, or two for intervals."""

    y: FloatArray  # log time or time, with the stresses' offset taken out
    weight: FloatArray
    x: FloatArray

    def __len__(self) -> int:
        return len(self.weight)

    def take(self, which: AnyArray, weight: FloatArray | None = None) -> "Terms":
        return Terms(self.y[which], self.weight[which] if weight is None else weight, self.x[which])

    def merged(self) -> "Terms":
        """Equal rows as one, sorted by stress and then by time."""
        first, group = distinct_rows(np.hstack([self.x, self.y]))
        return self.take(first, np.bincount(group, self.weight, len(first)).astype(float))


@dataclass(frozen=True)
class LifeLikelihood:
    """The log-likelihood of life data, as weighted sums over five kinds of term."""

    dist: LifeDistribution
    exact: Terms
    right: Terms
    left: Terms
    interval: Terms
    entry: Terms
    constant: float  # turns the density of y into that of time

    @classmethod
    def of(
        cls,
        data: LifeData,
        dist: LifeDistribution,
        x: FloatArray | None = None,
        offset: FloatArray | None = None,
    ) -> Self:
        """The likelihood of `data`, with equal rows merged. Failures at time 0 are refused."""
        refuse_failures_at_zero(data, dist)
        terms = {
            kind: part.take(part.weight > 0).merged()
            for kind, part in _split(data, dist, x, offset).items()
        }
        # Summed so that the order of the rows cannot change the last digit, and with it the draws.
        constant = -float(terms["exact"].weight @ terms["exact"].y[:, 0]) if dist.log_time else 0.0
        if offset is not None:
            constant -= math.fsum((data.count * offset)[data.is_exact & (data.count > 0)])
        return cls(dist, **terms, constant=constant)

    @property
    def terms(self) -> dict[str, Terms]:
        return {kind: getattr(self, kind) for kind in _KINDS}

    @property
    def size(self) -> int:
        return sum(map(len, self.terms.values()))

    def without_rows(self) -> Self:
        """A likelihood that is constant, with which a model samples its prior."""
        none = {kind: part.take(np.arange(0)) for kind, part in self.terms.items()}
        return type(self)(self.dist, **none, constant=0.0)

    @cached_property
    def _summands(self) -> dict[str, Terms]:
        """The terms as they are summed.

        An interval is survival to its start, then failure within it; entering late is survival
        with a negative weight. Where the two are one age they cancel here, exactly: left to the
        sum, two huge values would round everything else away and make a false peak.
        """
        right, interval, entry = self.right, self.interval, self.entry
        survival = Terms(
            np.vstack([right.y, interval.y[:, :1], entry.y]),
            np.concatenate([right.weight, interval.weight, -entry.weight]),
            np.vstack([right.x, interval.x, entry.x]),
        )
        if len(interval):
            survival = survival.merged()
            survival = survival.take(survival.weight != 0)
        return {"exact": self.exact, "right": survival, "left": self.left, "interval": interval}

    def __call__(self, mu: float, sigma: float, coefficients: ArrayLike = ()) -> float:
        """The log-likelihood; minus infinity where it overflows."""
        slopes = np.asarray(coefficients, dtype=float)
        total = self.constant
        with np.errstate(all="ignore"):
            for kind, part in self._summands.items():
                if len(part):
                    values = _log_terms(self.dist, kind, part, mu, sigma, slopes)
                    total += float(values @ part.weight)
        return total if math.isfinite(total) else -math.inf

    def stan_data(self) -> dict[str, Any]:
        """The variables that every life model's Stan file declares for its data."""
        data: dict[str, Any] = {"family": self.dist.standard.stan_code}
        for kind, part in self._summands.items():
            data |= {f"N_{kind}": len(part), f"w_{kind}": part.weight}
            if kind == "interval":
                data |= {"y_lower": part.y[:, 0], "y_upper": part.y[:, 1]}
            else:
                data[f"y_{kind}"] = part.y[:, 0]
            if part.x.shape[1]:
                data[f"x_{kind}"] = part.x
        return data


def row_log_likelihood(law: LifeLaw, data: LifeData) -> FloatArray:
    """The log-likelihood of one unit of each row under any law: shape (draws, rows)."""
    entry, lower, upper = row_times(data)[:, None]
    with np.errstate(all="ignore"):
        lasted = law.log_reliability(lower)
        is_density = data.is_exact & ~((lower == 0) & (lasted < 0) & law.starts_at_zero)
        # A time of 0 means "from the start", before any unit was dead at birth; but a survivor of
        # age 0 did work at birth.
        has_lasted = (lower > 0) | is_density | (data.is_right & law.starts_at_zero)
        terms = reached = np.where(has_lasted, lasted, 0.0)
        if data.entry.any():  # first, since two huge values would round the rest away
            terms = terms - np.where(entry > 0, law.log_reliability(entry), 0.0)
        if data.is_exact.any():
            terms = terms + np.where(is_density, law.log_hazard(lower), 0.0)
        if (bounded := ~data.is_right & ~is_density).any():
            terms = terms + np.where(bounded, log1m_exp(law.log_reliability(upper) - reached), 0.0)
    return np.where(np.isnan(terms), -np.inf, terms)  # where nothing lives that long


def row_times(data: LifeData) -> FloatArray:
    """Each row's entry, lower end and upper end. A survivor's upper end is not used."""
    return np.stack([data.entry, np.maximum(data.lower, data.entry), data.last_seen])


def standardised_residuals(law: LifeLaw, data: LifeData) -> pd.DataFrame:
    """Each row's times as scores, under a law with one draw."""

    def z(times: FloatArray) -> FloatArray:
        return law.score(times[None])[0]

    own = {
        "lower": np.where((data.lower > 0) | data.is_exact, z(data.lower), -np.inf),
        "upper": np.where(data.is_right, np.inf, z(data.last_seen)),
        "count": data.count,
        "entry": np.where(data.entry > 0, z(data.entry), -np.inf),
    }
    return data.to_frame().assign(**own).set_index(pd.Index(data.rows.labels, name="row"))


_KINDS = ("exact", "right", "left", "interval", "entry")


def _split(
    data: LifeData, dist: LifeDistribution, x: FloatArray | None, offset: FloatArray | None
) -> dict[str, Terms]:
    x = np.empty((len(data), 0)) if x is None else x
    # A unit that entered late was alive then, so its failure lies after its entry.
    lower = np.maximum(data.lower, data.entry)
    bounded = ~(data.is_exact | data.is_right)
    # A survivor seen for no time at all carries no information.
    informative = ~(data.is_right & (lower == data.entry))
    # A failure at the moment of entry is given an instant's exposure, to outweigh rounding.
    entry = np.where(data.is_exact, np.minimum(data.entry, lower * (1 - 1e-11)), data.entry)
    kinds = {
        "exact": (data.is_exact, [lower]),
        "right": (data.is_right & informative, [lower]),
        "left": (bounded & (lower == 0), [data.upper]),
        "interval": (bounded & (lower > 0), [lower, data.upper]),
        "entry": ((data.entry > 0) & informative, [entry]),
    }
    split = {}
    for kind, (mask, columns) in kinds.items():
        times = np.column_stack([column[mask] for column in columns])
        if offset is not None:
            times = times * np.exp(-offset[mask, None])
        split[kind] = Terms(dist.to_scale(times), data.count[mask].astype(float), x[mask])
    return split


def standardise(
    dist: LifeDistribution, part: Terms, mu: Any, sigma: Any, slopes: FloatArray
) -> list[FloatArray]:
    """Each column of y as a standard z, once the stresses' effect is taken out."""
    stretch = slopes @ part.x.T if part.x.shape[1] else 0.0
    if dist.log_time:
        return [(y - (mu + stretch)) / sigma for y in part.y.T]
    return [(y * np.exp(-stretch) - mu) / sigma for y in part.y.T]


def _log_terms(
    dist: LifeDistribution, kind: str, part: Terms, mu: Any, sigma: Any, slopes: FloatArray
) -> FloatArray:
    z, standard = standardise(dist, part, mu, sigma, slopes), dist.standard
    match kind:
        case "exact":
            return (
                standard.log_pdf(*z) - np.log(sigma) - (0 if dist.log_time else slopes @ part.x.T)
            )
        case "right":
            return standard.log_sf(*z)
        case "left":
            return standard.log_cdf(*z)
        case _:
            return standard.log_failed_next(*z)

"""The default prior on a life's location, as stan/functions/cautious.stan has it."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pyrelstan.base.arrays import BoolArray, FloatArray, IntArray, distinct_rows
from pyrelstan.base.distributions import SEV, LifeDistribution
from pyrelstan.data.life import LifeData

_FAMILY_CODE = 9
_MOST_CONDITIONS = 12
# Where nothing in the data stops every unit from having failed at once, this many survivors do.
_TOKEN_SURVIVORS = 0.1
# What a Stan file takes in its place when the location has a prior of the user's own.
NO_EXPOSURE: dict[str, Any] = {"N_typical": 0, "typical_y": [], "typical_share": []}


@dataclass(frozen=True)
class Exposure:
    """A few typical ages that stand for all the units, and the failures that the prior adds."""

    dist: LifeDistribution
    y: FloatArray  # log time or time
    x: FloatArray
    share: FloatArray  # negative for an age of late entry
    failures: float
    survivors: float
    sharpness: float
    typical_z: float  # where the standard distribution has the data's fraction failed

    @classmethod
    def of(
        cls,
        data: LifeData,
        dist: LifeDistribution,
        x: FloatArray | None = None,
        offset: FloatArray | None = None,
    ) -> Self:
        standard, count, entry = dist.standard, data.count, data.entry
        lasted = (count > 0) & ((data.lower > entry) | data.is_exact)
        from_new = lasted & (entry == 0)
        units = max(count[lasted | ~data.is_right].sum(), 1)
        # A dated failure shows the scatter, and so takes the place of part of the added one.
        failures = 1 - count[from_new & ~data.is_right].sum() / units
        held = from_new.any() or (standard is SEV and lasted.any())
        survivors = 0.0 if held else _TOKEN_SURVIVORS
        typical_z = standard.quantile((data.n_failures + 1) / (units + 2))
        middle = np.minimum(typical_z, 0.0)
        sharpness = float(np.exp(standard.log_hazard(middle)) / -standard.log_sf(middle))
        x = np.empty((len(data), 0)) if x is None else x
        ages = _typical_ages(data, dist, x, 1.0 if offset is None else np.exp(-offset))
        return cls(dist, *ages, float(failures), survivors, sharpness, float(typical_z))

    def effective_z(self, z: FloatArray) -> FloatArray:
        """z_e, from the typical ages' standard values along the last axis."""
        top = z.max(axis=-1)
        return top + np.log(np.exp(self.sharpness * (z.T - top)).T @ self.share) / self.sharpness

    def effective_age(self, sigma: FloatArray | float, coefficients: FloatArray) -> FloatArray:
        """The y whose standard value is z_e: for one point, or for rows of draws."""
        stretch = coefficients @ self.x.T
        y = self.y - stretch if self.dist.log_time else self.y * np.exp(-stretch)
        return sigma * self.effective_z((y.T / sigma).T)

    def log_kernel(self, z_e: float) -> float:
        """The log prior density of z_e, less its term in sigma."""
        z, standard = np.asarray(z_e), self.dist.standard
        surviving = self.survivors * standard.log_sf(z) if self.survivors else 0.0
        return float(self.failures * standard.log_hazard(z) + surviving)

    def log_density(self, z_e: float, sigma: float) -> float:
        """The log prior density of z_e, given sigma."""
        return self.log_kernel(z_e) + (1 - self.failures) * float(np.log(sigma))

    def stan_vector(self) -> FloatArray:
        terms = [_FAMILY_CODE, self.failures, self.survivors, self.sharpness]
        return np.array([*terms, -np.inf, np.inf])

    def stan_data(self) -> dict[str, Any]:
        return {
            "N_typical": len(self.y),
            "typical_y": self.y,
            "typical_share": self.share,
            "typical_x": self.x,
        }


def _typical_ages(
    data: LifeData, dist: LifeDistribution, x: FloatArray, pace: FloatArray | float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """(y, x, share): mean ages in bands, which are narrowest among a condition's oldest units."""
    # Only time that a unit is known to have lasted counts, if there is any. Nothing in the data
    # would resist a failure added at the age of a unit that was found failed.
    lasted = (data.count > 0) & (data.lower > data.entry * (1 + 1e-9))
    leaves, entry = (data.lower if lasted.any() else data.last_seen) * pace, data.entry * pace
    used = (data.count > 0) & (leaves > entry * (1 + 1e-9))
    if (used & (mild := _mildest_with_failures(data, x))).any():
        used &= mild
    if not used.any():  # nobody was watched for any time, so any age will do
        return dist.to_scale([leaves.max() or 1.0]), x[:1], np.ones(1)
    y, entry, x, count = dist.to_scale(leaves[used]), entry[used], x[used], data.count[used]
    condition = _conditions(x)
    oldest = np.full(condition.max() + 1, -np.inf)
    np.maximum.at(oldest, condition, y)
    behind = (oldest[condition] - y) / (1.0 if dist.log_time else oldest[condition])
    band = np.ceil(np.log2(np.clip(behind, 2.0**-6, 8))).astype(np.int64) + 6
    is_late = entry > 0
    group = (condition * 10 + band) * 2 + is_late
    units = np.bincount(group, count)
    filled = np.flatnonzero(units)

    def mean(values: FloatArray) -> FloatArray:
        return np.bincount(group, count * values)[filled] / units[filled]

    late = filled % 2 == 1
    typical_y = np.append(mean(y), mean(dist.to_scale(np.where(is_late, entry, 1.0)))[late])
    typical_x = np.reshape([mean(column) for column in x.T], (x.shape[1], len(filled))).T
    share = np.append(units[filled], -units[filled][late]) / count.sum()
    # Rounded, so that the order of the rows cannot change the last digit, and with it the draws.
    return _rounded(typical_y), _rounded(np.vstack([typical_x, typical_x[late]])), share


def _mildest_with_failures(data: LifeData, x: FloatArray) -> BoolArray:
    """The rows of the condition with most time for each failure; all, if only one has failures.

    Added at a harsh condition, a failure would steepen the stress relation and lengthen life in
    use, which is the opposite of caution.
    """
    condition = _conditions(x)
    failures = np.bincount(condition, data.count * ~data.is_right)
    if np.count_nonzero(failures) < 2:
        return np.ones(len(data), dtype=bool)
    time = np.bincount(condition, data.count * data.lower)
    return condition == np.argmax(np.where(failures > 0, time / np.maximum(failures, 1), -1))


def _conditions(x: FloatArray) -> IntArray:
    """Each row's condition. Many distinct ones are pooled, into thirds of each stress's range."""
    _, condition = distinct_rows(x)
    if condition.max() >= _MOST_CONDITIONS:
        _, condition = distinct_rows(np.floor(2.999 * (x - x.min(axis=0)) / np.ptp(x, axis=0)))
    return condition


def _rounded(values: FloatArray) -> FloatArray:
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(np.ldexp(mantissa, 40)), exponent - 40)

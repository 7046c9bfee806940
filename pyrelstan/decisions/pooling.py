"""Pool a large fleet into a few groups of nearly equal units, and measure what that costs.

Given the parameters, the count is a sum of independent trials, one for each unit. Pooling moves
each unit to its group's mean age, so that the group's count is binomial. The sum's mean and
variance are then checked against those of the whole fleet, unit by unit, at typical and extreme
draws. The groups are made finer until both agree.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyrelstan.base.arrays import FloatArray, IntArray, pieces
from pyrelstan.decisions.fleet import Outlook, Units

EXACT_UP_TO = 150  # groups
MOST_GROUPS = 5_000
MEAN_ERROR_IN_SDS = 0.02  # about the Monte Carlo error of a median of 4,000 draws
MEAN_ERROR = 0.002  # relative, which keeps the chance of a rare failure right
VARIANCE_ERROR = 0.01  # relative
_CHECKED_HORIZONS = 12
_FIRST_CUTS = 8


@dataclass(frozen=True)
class Pooled:
    units: Units
    error: float = 0.0  # the largest, as a multiple of what is allowed
    shift: float = 0.0  # the largest error in the mean, in failures


def pool(units: Units, outlook: Outlook, horizons: FloatArray) -> Pooled:
    """The fewest groups tried that keep to the tolerances, or else the best of `MOST_GROUPS`."""
    if len(units) <= EXACT_UP_TO:
        return Pooled(units)
    picks = np.linspace(0, len(horizons) - 1, min(len(horizons), _CHECKED_HORIZONS))
    horizons = horizons[picks.round().astype(int)]
    grouping = _Grouping(units)
    rough = grouping.pooled(2)
    expected = _moments(rough, outlook, horizons)[0]
    spread = np.subtract(*np.quantile(expected, [0.84, 0.16], axis=1))[:, None] / 2
    typical = np.median(expected, axis=1)[:, None]
    pilot = outlook.thinned(_telling_draws(rough, outlook, horizons, expected, len(units)))
    mean, variance = _moments(units, pilot, horizons)

    total = units.count.sum()
    rarer = np.maximum(np.minimum(mean, total - mean), np.minimum(typical, total - typical))
    overall = variance + spread**2
    floor = 1e-12 * total  # rounding
    allowed = np.minimum(MEAN_ERROR_IN_SDS * np.sqrt(overall), MEAN_ERROR * rarer) + floor
    tried, cuts = [], _FIRST_CUTS
    while len(pooled := grouping.pooled(cuts)) <= min(MOST_GROUPS, len(units) // 2):
        near_mean, near_variance = _moments(pooled, pilot, horizons)
        shift = np.abs(near_mean - mean)
        in_variance = np.abs(near_variance - variance) / (VARIANCE_ERROR * overall + floor)
        tried.append(Pooled(pooled, max((shift / allowed).max(), in_variance.max()), shift.max()))
        if tried[-1].error <= 1:
            return tried[-1]
        if cuts > MOST_GROUPS:
            break
        cuts += cuts // 2
    if len(units) <= 2 * MOST_GROUPS or not tried:
        return Pooled(units)
    return min(tried, key=lambda attempt: attempt.error)


def _moments(units: Units, outlook: Outlook, horizons: FloatArray) -> FloatArray:
    """The count's mean and variance given each draw, of shape (2, horizons, draws)."""
    draws = len(outlook.log_survival(units.traits[:1], np.zeros(1)))
    sums = np.zeros((2, len(horizons), draws))
    for some in pieces(len(units), 4 * draws):
        part = units.take(some)
        count = part.count.astype(float)
        for k, lasting in enumerate(outlook.log_lasting(part, horizons)):
            chance = -np.expm1(lasting)
            sums[:, k] += chance @ count, (chance * (1 - chance)) @ count
    return sums


def _telling_draws(
    rough: Units, outlook: Outlook, horizons: FloatArray, expected: FloatArray, groups: int
) -> FloatArray:
    """The places of draws with few and many failures, and with the flattest and steepest risk."""
    (lasting,) = outlook.log_lasting(rough, horizons[-1:])
    chance, age = -np.expm1(lasting), rough.traits[:, 0]
    mean_age_of_failures = chance @ (rough.count * age) / np.maximum(chance @ rough.count, 1e-300)
    size = len(chance)
    affordable = int(np.clip(3e7 / (groups * (len(horizons) + 1)), 3, 31))
    ranks = (np.linspace(0.001, 0.999, affordable) * size).astype(int)
    rows = [np.argsort(expected[-1])[ranks], np.argsort(mean_age_of_failures)[ranks[[0, -1]]]]
    return (np.unique(np.concatenate(rows)) + 0.5) / size


class _Grouping:
    """Cuts each trait at even steps, at even shares of the units and, for age, at even ratios."""

    def __init__(self, units: Units) -> None:
        self.units = units
        self.varying = np.flatnonzero(np.ptp(units.traits, axis=0) > 0)
        self.ranked = {}
        for k in self.varying:
            values, position = np.unique(units.traits[:, k], return_inverse=True)
            self.ranked[k] = values, position, np.cumsum(np.bincount(position, units.count))

    def pooled(self, cuts: int) -> Units:
        group: IntArray = np.zeros(len(self.units), dtype=np.int64)
        for k, (values, position, below) in self.ranked.items():
            steps = np.arange(1, cuts) / cuts
            edges = [values[0] + steps * np.ptp(values)]
            edges += [values[np.searchsorted(below, steps * below[-1])]]
            if k < 2:
                least = values[values > 0][0]
                edges += [[least], least * (values[-1] / least) ** steps[1::2]]
            cut = np.unique(np.concatenate(edges))
            cell = np.searchsorted(cut, values, side="right")
            group = pd.factorize(group * (len(cut) + 1) + cell[position])[0]

        count = np.bincount(group, self.units.count)
        sums = [np.bincount(group, self.units.count * trait) for trait in self.units.traits.T]
        return Units(np.column_stack(sums) / count[:, None], count.astype(np.int64))

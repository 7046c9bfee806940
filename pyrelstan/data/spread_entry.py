"""The ages in a warranty chart whose units enter service all through their period of shipment.

The chance of a return by the end of the k-th period after shipment is then the mean of F(k + u),
for u from 0 to 1. Midpoints, F(k + 1/2), bias the shape unless F is nearly straight. So each period
ends at its effective age, where F equals that mean, under a pilot fit of the averaged likelihood.
Any model can then take the chart as ordinary intervals of age.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from pyrelstan.base.arrays import BoolArray, FloatArray
from pyrelstan.base.distributions import LifeDistribution, life_distribution

_PILOTS = ("weibull", "lognormal", "loglogistic")
_FEWEST_RETURNS = 10  # that can give a pilot its shape


class SpreadAges(NamedTuple):
    """Each cell's interval of age, and each shipment's age when it was first watched."""

    lower: FloatArray
    upper: FloatArray
    entry: FloatArray
    note: str


def recorded(returns: FloatArray, lower: FloatArray, step: float, warranty: float) -> BoolArray:
    """The cells that the warranty reaches; each opens when its oldest units are of age `lower`.

    The last holds only the claims of units that entered late in their period. A chart with none
    at all there may have counted the warranty in calendar periods, so it is taken to stop short.
    """
    whole = lower < warranty
    partial = ~whole & (lower - step < warranty)
    return whole | partial if (returns[partial] > 0).any() else whole


def spread_ages(
    oldest: FloatArray,
    watched: BoolArray,
    returns: FloatArray,
    survivors: FloatArray,
    step: float,
    warranty: float,
) -> SpreadAges:
    """`oldest` is the greatest age in each cell of the chart, and a period lasts `step`."""
    period = np.where(watched, np.rint(oldest / step), 0).astype(int)  # 1 is that of shipment
    size = period.max() + 1
    returned = np.bincount(period.ravel(), returns.ravel(), size).astype(float)
    left = np.bincount(period.max(axis=1), survivors, size).astype(float)
    # Where no shipment has a cell for its own period, the next holds those returns. Where only
    # some lack it, those were not watched until it ended.
    merged = not (period == 1).any()
    late = watched.any(axis=1) & ~(period == 1).any(axis=1) & (not merged)
    left[1:2] -= (returns.sum(axis=1) + survivors)[late].sum()

    ages, weights = _quadrature(size, step, warranty)
    ends, basis = (ages * weights).sum(axis=1), "the middle of the ages that its units have reached"
    if returned.sum() >= _FEWEST_RETURNS and np.count_nonzero(returned) > 1:
        pilots = (
            _pilot(life_distribution(name), ages, weights, returned, left, merged)
            for name in _PILOTS
        )
        best = max(pilots, key=lambda pilot: pilot.log_likelihood)
        # Where all units are one age, or F is too near 0 or 1 to invert, the middle stands.
        usable = (ages.min(axis=1) < best.ends) & (best.ends < ages.max(axis=1))
        ends = np.where(usable, best.ends, ends)
        basis = f"the age that matches its units' mean fraction failed, by a pilot {best.title} fit"
    ends = np.where(ages.min(axis=1) == warranty, warranty, ends)
    ends[: 1 + merged] = 0
    note = f"Each period ends at {basis}."
    if merged:
        note += " Returns in the period of shipment are taken to be counted in the next."
    return SpreadAges(ends[(period - 1).clip(0)], ends[period], late * ends[1:2].sum(), note)


class _Pilot(NamedTuple):
    title: str
    log_likelihood: float
    ends: FloatArray


def _quadrature(size: int, step: float, warranty: float) -> tuple[FloatArray, FloatArray]:
    """For the end of each period, the units' ages and their weights. None counts past warranty."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    nodes = (nodes + 1) / 2
    # Cubing crowds the nodes near age 0, where F may rise steeply.
    nodes, weights = nodes**3, 1.5 * weights * nodes**2
    youngest = step * (np.arange(size)[:, None] - 1.0)
    covered = np.clip((warranty - youngest) / step, 0, 1)
    ages = youngest + step * np.column_stack([covered * nodes, covered])
    return ages.clip(0, warranty), np.column_stack([covered * weights, 1 - covered])


def _pilot(
    dist: LifeDistribution,
    ages: FloatArray,
    weights: FloatArray,
    returned: FloatArray,
    left: FloatArray,
    merged: bool,
) -> _Pilot:
    """The exact fit to the units `returned` in each period and those `left` at its end."""
    y, units = dist.to_scale(ages / ages.max()), returned.sum() + left.clip(0).sum()

    def failed_by(point: FloatArray) -> FloatArray:
        """The parameters are the standardised time at the oldest age, and log(1 / sigma)."""
        failed = (np.exp(dist.standard.log_cdf(point[0] + y * np.exp(point[1]))) * weights).sum(1)
        failed[: 1 + merged] = 0
        return failed

    def loss(point: FloatArray) -> float:
        failed = failed_by(point)
        chances = np.r_[np.diff(failed), 1 - failed].clip(1e-300)
        return -float(np.r_[returned[1:], left] @ np.log(chances))

    start = np.array([dist.standard.quantile(returned.sum() / (units + 1)), 0.0])
    simplex = start + 0.5 * np.eye(3, 2)
    with np.errstate(all="ignore"):
        found = minimize(
            loss, start, method="Nelder-Mead", options={"initial_simplex": simplex, "xatol": 1e-6}
        )
        z = dist.standard.quantile(failed_by(found.x))
        ends = ages.max() * np.exp((z - found.x[0]) * np.exp(-found.x[1]))
    return _Pilot(dist.title, -found.fun, ends)

"""The Crow-AMSAA mean function and likelihood, which the Bayesian and classical fits share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.data.growth_record import Record
from pyrelstan.errors import DataError


@dataclass(frozen=True)
class PowerLaw:
    """M(t) = θ (t/T)^β failures are expected by time t, where T is `end`.

    With a change of slope at C that holds from C on, and before it M(t) = M(C) (t/C)^β_before.
    Either way log(M(t)/θ) is linear in the slopes, which are held on a last axis in the order
    β, β_before. Their other axes broadcast against the times.
    """

    end: float
    change_at: float | None = None

    def log_times(self, t: FloatArray) -> FloatArray:
        """What each slope multiplies in log(M(t)/θ), on a new last axis; t is above 0."""
        if self.change_at is None:
            return np.log(t / self.end)[..., None]
        after = np.maximum(t, self.change_at) / self.end
        return np.log(np.stack([after, np.minimum(t / self.change_at, 1)], axis=-1))

    def log_spans(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """What each slope multiplies in log(M(upper)/M(lower)); 1 stands in where lower is 0."""
        spans = self.log_times(upper) - self.log_times(np.where(lower > 0, lower, upper))
        return np.where((lower > 0)[..., None], spans, 1.0)

    def in_force(self, t: FloatArray) -> FloatArray:
        """1 for the slope that holds at t and 0 for the other, on a new last axis."""
        if self.change_at is None:
            return np.ones((*np.shape(t), 1))
        return np.stack([t > self.change_at, t <= self.change_at], axis=-1).astype(float)

    def log_share(self, slopes: FloatArray, lower: FloatArray, upper: FloatArray) -> FloatArray:
        """log((M(upper) − M(lower))/θ)."""
        rise = _by_slope(slopes, self.log_spans(lower, upper))
        with np.errstate(divide="ignore"):  # an empty period has no share
            remainder = np.where(lower > 0, np.log(-np.expm1(-rise)), 0.0)
        return _by_slope(slopes, self.log_times(upper)) + remainder

    def log_share_gradient(
        self, slopes: FloatArray, lower: FloatArray, upper: FloatArray
    ) -> FloatArray:
        """The derivatives of `log_share` by one set of slopes, on a new last axis."""
        spans = self.log_spans(lower, upper)
        with np.errstate(over="ignore"):
            weight = np.where(lower > 0, 1 / np.expm1(spans @ slopes), 0.0)
        return self.log_times(upper) + weight[..., None] * spans

    def log_rate(self, slopes: FloatArray, t: FloatArray) -> FloatArray:
        """log(M'(t)/θ): the failure intensity for each expected failure."""
        slope = _by_slope(slopes, self.in_force(t))
        return _by_slope(slopes, self.log_times(t)) + np.log(slope) - np.log(t)

    def times(self, t: ArrayLike | None, *, allow_zero: bool = False) -> FloatArray:
        """A question's times, checked; None is now, the end of the test."""
        checked = arguments.times(self.end if t is None else t, "t")
        if not allow_zero and np.any(checked == 0):
            raise DataError("t must be above 0: a power law has no finite failure rate at time 0.")
        return checked


def _by_slope(slopes: FloatArray, factors: FloatArray) -> FloatArray:
    return np.einsum("...k,...k->...", slopes, factors)


class GrowthLikelihood:
    """The log-likelihood of a record, as a function of log θ and one set of slopes."""

    def __init__(self, record: Record, change_at: float | None, *, binomial: bool) -> None:
        self.record, self.binomial = record, binomial
        self.law = PowerLaw(record.end, change_at)
        times = np.empty(0) if record.times is None else record.times
        self.log_time_sums = self.law.log_times(times).sum(axis=0)
        self.timed = self.law.in_force(times).sum(axis=0)
        self._sum_log_times = float(np.log(times).sum())
        self.grouped = record.counts * (record.times is None)
        self.trials = record.upper - record.lower

    def log_shares(self, slopes: FloatArray) -> FloatArray:
        return self.law.log_share(slopes, self.record.lower, self.record.upper)

    def __call__(self, log_theta: float, slopes: FloatArray) -> float:
        log_means = log_theta + self.log_shares(slopes)
        if self.record.times is None:
            trials = self.trials if self.binomial else None
            return float(count_log_likelihood(log_means, self.grouped, trials).sum())
        timed = self.timed @ (log_theta + np.log(slopes)) + self.log_time_sums @ slopes
        return float(timed - self._sum_log_times - self.record.systems @ np.exp(log_means))


def count_log_likelihood(
    log_means: FloatArray, counts: IntArray, trials: FloatArray | None
) -> FloatArray:
    """Each count's log probability: binomial where there are `trials`, and otherwise Poisson."""
    if trials is None:
        return counts * log_means - np.exp(log_means) - special.gammaln(counts + 1)
    log_chance = np.minimum(log_means - np.log(trials), 0)
    ways = -np.log1p(trials) - special.betaln(counts + 1, trials - counts + 1)
    return ways + counts * log_chance + special.xlog1py(trials - counts, -np.exp(log_chance))


def trial_period(
    trial: ArrayLike | None, group_ends: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The trials asked about, and the group (lower, upper] of each; later ones stand alone."""
    checked = arguments.times(group_ends[-1] if trial is None else trial, "trial")
    if np.any((checked < 1) | (checked % 1 != 0)):
        raise DataError("trial must be a whole number, counting from 1.")
    edges = np.append(0, group_ends)
    group = np.searchsorted(group_ends, np.minimum(checked, group_ends[-1]))
    later = checked > group_ends[-1]
    lower = np.where(later, checked - 1, edges[group])
    return checked, lower, np.where(later, checked, edges[group + 1])


def checked_period(start: float, end: float) -> tuple[FloatArray, FloatArray]:
    """The period (start, end] of a question."""
    start, end = arguments.number(start, "start"), arguments.number(end, "end")
    if not 0 <= start < end:
        raise DataError(f"A period needs 0 <= start < end, not start={start:g} and end={end:g}.")
    return np.asarray(start), np.asarray(end)

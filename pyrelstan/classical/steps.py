"""The nonparametric maximum-likelihood life distribution, for any censoring and late entry.

The distribution can only step inside a few "cells": exact failure times and the innermost
overlaps of failure intervals (Turnbull 1976; Frydman 1994 for late entry). With a rise in
cumulative hazard r_j in cell j, the log-likelihood is

    -sum_j survivors_j r_j  +  sum_i count_i log(1 - exp(-sum of r_j inside interval i)),

which is concave. If every interval holds one cell, its maximum is the Kaplan-Meier estimate.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.errors import ConvergenceWarning, warn

_MAX_ROUNDS = 3000


@dataclass(frozen=True, eq=False)
class _Spans:
    """Failures known only to lie in cells `first` to `stop - 1`."""

    first: IntArray
    stop: IntArray
    count: FloatArray

    def totals(self, values: FloatArray, cells: int) -> FloatArray:
        """For each cell, the sum of `values` over the spans that hold it."""
        return _cover(self.first, self.stop, values, cells)

    def rises(self, rise: FloatArray) -> FloatArray:
        hazard = np.concatenate([[0.0], np.cumsum(rise)])
        return hazard[self.stop] - hazard[self.first]


@dataclass(frozen=True, eq=False)
class Steps:
    """The cells (start, end] in which the estimate steps; start == end at an exact time."""

    start: FloatArray
    end: FloatArray
    rise: FloatArray  # in cumulative hazard; infinite where no unit is seen to survive
    survivors: FloatArray  # units watched through the whole cell
    failed: FloatArray  # failures that can only belong to this cell
    spans: _Spans  # the other failures

    @cached_property
    def hazard(self) -> FloatArray:
        """The cumulative hazard after 0, 1, 2, ... cells."""
        return np.concatenate([[0.0], np.cumsum(self.rise)])

    def variance(self, after: IntArray) -> FloatArray:
        """The variance of `hazard[after]`, from the observed information: Greenwood's formula
        when no failure spans several cells."""
        bend = _bend(self.failed, self.rise)
        finite = int(np.isfinite(self.hazard).sum())
        if not self.spans.count.size:
            terms = np.concatenate([[0.0], 1 / bend[: finite - 1], np.full(len(bend), np.inf)])
            return np.cumsum(terms)[after]
        cells = np.arange(len(bend))
        first, stop = np.r_[cells, self.spans.first], np.r_[cells + 1, self.spans.stop]
        rises = self.spans.rises(np.where(np.isinf(self.rise), 0, self.rise))
        weight = np.r_[bend, _bend(self.spans.count, rises)]
        keep = stop < finite
        first, stop, weight = first[keep], stop[keep], weight[keep]
        information = coo_array(
            (
                np.r_[weight, weight, -weight, -weight],
                (np.r_[first, stop, first, stop], np.r_[first, stop, stop, first]),
            ),
            shape=(finite, finite),
        )
        result = np.where(np.arange(len(self.hazard)) == 0, 0.0, np.inf)
        wanted = np.unique(after[(after > 0) & (after < finite)]) - 1
        if wanted.size:
            solver = splu(information.tocsc()[1:, 1:], permc_spec="MMD_AT_PLUS_A")
            for some in np.array_split(wanted, wanted.size // 32 + 1):
                units = np.equal.outer(np.arange(finite - 1), some).astype(float)
                result[some + 1] = solver.solve(units)[some, np.arange(some.size)]
        return result[after]


def find_steps(lower: FloatArray, upper: FloatArray, count: FloatArray, entry: FloatArray) -> Steps:
    """The estimate from failures in (lower, upper], or at lower == upper; survivors have an
    infinite upper end."""
    # A unit that fails at the moment it enters was at risk at that moment.
    entry = np.where(entry == upper, np.nextafter(entry, 0), entry)
    late = entry > 0
    fails = np.isfinite(upper)
    ends = np.concatenate([np.maximum(lower, entry), upper[fails], entry[late]])
    grid, place = np.unique(ends, return_inverse=True)
    # Slot 2k is the k-th time itself, and slot 2k + 1 is the gap after it.
    opens, closes, enters = np.split(2 * place, np.cumsum([len(lower), fails.sum()]))
    opens = opens + (lower < upper)
    slots = 2 * len(grid)
    is_open = np.bincount(opens, minlength=slots) > 0
    last = np.flatnonzero(np.bincount(np.r_[closes, enters], minlength=slots))
    first = np.maximum.accumulate(np.where(is_open, np.arange(slots), -1))[last]
    held = _cover(opens[fails], closes + 1, np.ones(len(closes)), slots)[last] > 0
    is_cell = (first > np.r_[-1, last[:-1]]) & held
    first, last = first[is_cell], last[is_cell]
    cells = len(last)

    before = np.concatenate([[0], np.cumsum(np.bincount(last, minlength=slots))])
    watched_from = np.zeros(len(lower), dtype=np.int64)
    watched_from[late] = before[enters + 1]
    survivors = _cover(watched_from, before[opens], count, cells)
    spans = _Spans(before[opens[fails]], before[closes + 1], count[fails])
    failed, spans = _split(spans, cells)

    # Where nobody is seen to survive a cell, every failure that could fall in it does.
    certain = survivors == 0
    uncertain = spans.rises(certain.astype(float)) == 0
    spans = _Spans(spans.first[uncertain], spans.stop[uncertain], spans.count[uncertain])
    rise = _solve(np.where(certain, 1.0, survivors), np.where(certain, 0.0, failed), spans)
    rise[certain] = np.inf

    keep = rise > 0
    renumber = np.concatenate([[0], np.cumsum(keep)])
    spans = _Spans(renumber[spans.first], renumber[spans.stop], spans.count)
    alone, spans = _split(spans, int(keep.sum()))
    start, end = grid[first[keep] // 2], grid[last[keep] // 2]
    return Steps(start, end, rise[keep], survivors[keep], failed[keep] + alone, spans)


def _cover(first: IntArray, stop: IntArray, values: FloatArray, cells: int) -> FloatArray:
    changes = np.bincount(first, values, cells + 1) - np.bincount(stop, values, cells + 1)
    return np.cumsum(changes, dtype=float)[:cells]


def _split(spans: _Spans, cells: int) -> tuple[FloatArray, _Spans]:
    """The failures that have one cell only, by cell; and the rest, with equal spans merged."""
    alone = spans.stop - spans.first == 1
    failed = np.bincount(spans.first[alone], spans.count[alone], cells).astype(float)
    keys, which = np.unique((spans.first * (cells + 1) + spans.stop)[~alone], return_inverse=True)
    count = np.bincount(which, spans.count[~alone]).astype(float)
    return failed, _Spans(keys // (cells + 1), keys % (cells + 1), count)


def _bend(count: FloatArray, rise: FloatArray) -> FloatArray:
    """Minus the second derivative of count * log(1 - exp(-rise))."""
    return count * np.exp(-rise) / np.expm1(-rise) ** 2


def _solve(survivors: FloatArray, failed: FloatArray, spans: _Spans) -> FloatArray:
    """Alternate EM steps with iterative convex minorant steps (Wellner & Zhan 1997)."""
    if not spans.count.size:
        return np.log1p(failed / survivors)
    cells = len(failed)
    alone = np.flatnonzero(failed)
    every = _Spans(
        np.r_[alone, spans.first], np.r_[alone + 1, spans.stop], np.r_[failed[alone], spans.count]
    )
    spread = spans.totals(spans.count / (spans.stop - spans.first), cells).clip(0)
    rise = np.log1p((failed + spread) / (survivors + spans.totals(spans.count, cells)))
    for _ in range(_MAX_ROUNDS):
        previous = rise
        rise = _minorant_step(rise, survivors, every)
        rise = _em_step(rise, survivors, failed, spans)
        if np.abs(np.cumsum(rise - previous)).max() < 1e-10 * rise.sum():
            # A cell that EM is still draining holds nothing at the maximum.
            return np.where((failed > 0) | (rise > 1e-8 * rise.sum()), rise, 0.0)
    warn(
        "The nonparametric estimate had not settled when the search stopped; read it as "
        "approximate. Rounding the inspection times to fewer distinct values helps.",
        ConvergenceWarning,
    )
    return rise


def _em_step(
    rise: FloatArray, survivors: FloatArray, failed: FloatArray, spans: _Spans
) -> FloatArray:
    """Share each failure among its cells, then take the Kaplan-Meier estimate."""
    cells = len(rise)
    reliability = np.exp(-np.concatenate([[0.0], np.cumsum(rise)]))
    share = spans.count / (reliability[spans.first] * -np.expm1(-spans.rises(rise)))
    density = spans.totals(share, cells).clip(0)
    inside = density * reliability[:-1] * -np.expm1(-rise)
    later = density * reliability[1:] - spans.totals(share * reliability[spans.stop], cells)
    return np.log1p((failed + inside) / (survivors + later.clip(0)))


def _minorant_step(rise: FloatArray, survivors: FloatArray, spans: _Spans) -> FloatArray:
    """A diagonal Newton step in the cumulative hazard, projected to keep it increasing."""
    cells = len(rise)
    rises = spans.rises(rise)
    slope = spans.totals(spans.count / np.expm1(rises), cells) - survivors
    bend = _bend(spans.count, rises)
    weight = np.bincount(spans.first, bend, cells + 1) + np.bincount(spans.stop, bend, cells + 1)
    weight = np.maximum(weight[1:], 1e-3 * bend.min())
    aim = np.cumsum(rise) - np.diff(slope, append=0) / weight
    change = np.diff(isotonic_regression(aim, weights=weight).x.clip(0), prepend=0) - rise
    moved = spans.rises(change)
    for fraction in 0.5 ** np.arange(12):
        with np.errstate(all="ignore"):
            # The gain is summed directly: a difference of two totals would be lost in rounding.
            gains = np.log1p(-np.expm1(-fraction * moved) / np.expm1(rises))
        if spans.count @ gains > fraction * (survivors @ change):
            return (rise + fraction * change).clip(0)
    return rise

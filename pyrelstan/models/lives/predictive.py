"""Posterior predictive checks of a life or accelerated fit, under any censoring and late entry.

New data cannot be simulated outright, since nobody knows when a failed unit would have been
censored. But on a clock that adds up the hazard of all the units at risk, the failures of a right
model come as a Poisson process of rate 1, whatever the censoring. So each draw puts the failures
on that clock, first drawing any that lie in intervals, and sets them against such a process.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from pyrelstan.base.arrays import BoolArray, FloatArray, IntArray, pieces
from pyrelstan.data.life import LifeData
from pyrelstan.laws.life import LifeLaw
from pyrelstan.laws.likelihood import row_times
from pyrelstan.results.pointwise import PredictiveCheck
from pyrelstan.results.sample import Sample

if TYPE_CHECKING:
    from pyrelstan.models.lives.model import LivesModel

_MOST_FAILURES = 2_000  # larger data are thinned at random, which keeps the checks sound
_MOST_SURVIVOR_ROWS = 10_000
_MOST_DRAWS, _CELLS = 2_000, 4_000_000
_MOST_LEVELS = 8
_HUGE = 1e12  # a cumulative hazard, at which sums still keep their digits


def predictive_checks(
    model: "LivesModel[Any]", sample: Sample, rng: np.random.Generator
) -> list[PredictiveCheck]:
    """Statistics of the failures on the hazard clock, at up to 2,000 of the draws."""
    rows, weight = _manageable(model, sample, rng)
    failed, design = ~rows.is_right, model.design
    level = _levels(design.effect(sample.medians, *design.matrix(design.read(rows))), weight)
    sample = sample.thinned(min(_MOST_DRAWS, max(400, _CELLS // len(rows))))
    values = []
    for some in pieces(sample.size, len(rows)):
        law = model.law_of_rows(sample.take(np.arange(sample.size)[some]), rows)
        for entry, lower, upper in _hazards(law, rows):
            # Within its interval, a failure's hazard beyond the start is a truncated exponential.
            leaves = lower.copy()
            leaves[failed] -= np.log1p(rng.random(failed.sum()) * np.expm1(lower - upper)[failed])
            values.append(_statistics(entry, leaves, failed, weight, level, rng))
    return [
        PredictiveCheck(name, *np.array([pairs[name] for pairs in values], dtype=float).T)
        for name in values[0]
        # Where failures are drawn within intervals, a statistic may exist at only some draws.
        if all(name in pairs for pairs in values)
    ]


def _hazards(law: LifeLaw, rows: LifeData) -> FloatArray:
    """The cumulative hazard at each row's entry, lower end and upper end: (draws, 3, rows)."""
    times = row_times(rows)
    hazards = np.stack([np.fmin(-law.log_reliability(t[None]), _HUGE) for t in times], axis=1)
    # A time of 0 means "from the start", also where the distribution reaches below 0.
    hazards[:, 0, rows.entry == 0] = 0
    hazards[:, 1, (times[1] == 0) & ~rows.is_exact] = 0
    return hazards


def _statistics(
    entry: FloatArray,
    leaves: FloatArray,
    failed: BoolArray,
    weight: FloatArray,
    level: IntArray,
    rng: np.random.Generator,
) -> dict[str, tuple[float, float]]:
    """Each statistic's value for the data, and for a Poisson process."""
    exposure = weight * (leaves - entry)
    total, seen = max(float(exposure.sum()), 1e-300), int(failed.sum())
    replicated = rng.poisson(min(total, _HUGE))
    pairs = {"failures beyond those expected": (seen - total, replicated - total)}
    if not seen:
        return pairs

    at_failures = np.sort(leaves[failed])
    clock = _time_at_risk(leaves, weight, at_failures) - _time_at_risk(entry, weight, at_failures)
    places = np.clip(clock / total, 0, 1)
    # If watching stopped at the last failure, that one is the end of the clock and no check on it.
    outlasted = leaves[~failed].max(initial=0) > at_failures[-1]
    places = places if outlasted else places[:-1]
    even = np.sort(rng.random(len(places)))
    if len(places):
        both = places, even
        pairs["failures expected before the first"] = places[0] * total, even[0] * total
        pairs["lateness of the failures"] = _each(both, lambda u: np.mean(u) - 0.5)
    if len(places) > 2:
        both = places, even
        pairs["failures at both ends of life"] = _each(both, lambda u: np.mean(6 * u * (u - 1) + 1))
        pairs["misfit across ages"] = _each(both, _cramer_von_mises)
    if not failed.all():
        after = (1 - places[-1], 1 - even[-1]) if outlasted else (0.0, 0.0)
        pairs["failures expected after the last"] = after[0] * total, after[1] * total
    if level.max() > 0:
        shares = np.bincount(level, exposure) / total
        observed = np.bincount(level[failed], minlength=len(shares))
        counts = observed, rng.multinomial(seen, shares / max(shares.sum(), 1))
        pairs["misfit across stress levels"] = _each(
            counts, lambda n: 4 * np.sum((np.sqrt(n) - np.sqrt(seen * shares)) ** 2)
        )
    return pairs


def _each(both: tuple[Any, Any], statistic: Callable[[Any], Any]) -> tuple[float, float]:
    return float(statistic(both[0])), float(statistic(both[1]))


def _cramer_von_mises(places: FloatArray) -> float:
    size = len(places)
    return float(np.sum((places - (np.arange(size) + 0.5) / size) ** 2) + 1 / (12 * size))


def _time_at_risk(ends: FloatArray, weight: FloatArray, until: FloatArray) -> FloatArray:
    """The sum of weight * min(end, u), for each u of the sorted `until`."""
    band = np.searchsorted(until, ends)
    ended = np.cumsum(np.bincount(band, weight * ends, len(until) + 1))[:-1]
    running = np.cumsum(np.bincount(band, weight, len(until) + 1)[::-1])[::-1][1:]
    return ended + running * until


def _levels(stretch: FloatArray, weight: FloatArray) -> IntArray:
    """Each row's stress level; many distinct ones are put in bands of equal size."""
    distinct, level = np.unique(stretch, return_inverse=True)
    if len(distinct) <= 2 * _MOST_LEVELS:
        return level
    below = np.cumsum(np.bincount(level, weight)) / weight.sum()
    return np.unique((below * _MOST_LEVELS * (1 - 1e-9)).astype(int)[level], return_inverse=True)[1]


def _manageable(
    model: "LivesModel[Any]", sample: Sample, rng: np.random.Generator
) -> tuple[LifeData, FloatArray]:
    """A row for each failure, and weighted rows that stand for the survivors."""
    data, count = model.data, model.data.count
    if data.n_failures > _MOST_FAILURES:
        count = rng.binomial(count, _MOST_FAILURES / data.n_failures)
    failures = np.repeat(np.flatnonzero(~data.is_right), count[~data.is_right])
    survivors = np.flatnonzero(data.is_right & (count > 0) & (data.lower > data.entry))
    weight = count[survivors].astype(float)
    if len(survivors) > _MOST_SURVIVOR_ROWS:
        rows = data.take(survivors)
        ((entry, leaves, _),) = _hazards(model.law_of_rows(sample.medians, rows), rows)
        # A systematic sample in order of age, half by number and half by exposure.
        order = np.argsort(leaves)
        exposure = weight * (leaves - entry)
        size = weight / weight.sum() + exposure / max(exposure.sum(), 1e-300)
        picks = _MOST_SURVIVOR_ROWS * size[order] / size.sum()
        hits = np.diff(np.floor(np.cumsum(picks) + rng.random()), prepend=0)
        survivors, weight = survivors[order][hits > 0], (weight[order] * hits / picks)[hits > 0]
    return data.take(np.append(failures, survivors)), np.append(np.ones(len(failures)), weight)

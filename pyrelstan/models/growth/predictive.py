"""Posterior predictive checks of a Crow-AMSAA fit."""

from dataclasses import replace

import numpy as np

from pyrelstan.base.arrays import AnyArray, FloatArray
from pyrelstan.data.growth import GrowthData
from pyrelstan.data.growth_record import Record, record_of
from pyrelstan.laws.counts import CountLaw, PowerLawProcess
from pyrelstan.results.pointwise import PredictiveCheck

_STRETCHES = 10
_CELLS_AT_ONCE = 2_000_000
_MOST_FAILURES = 1e15


def in_stretches(record: Record) -> Record:
    """Failure times as counts in ten stretches of the test. Grouped data stay as they are."""
    return record if record.times is None else record.cut_at(_cuts(record))


def simulated(
    counts: CountLaw, record: Record, binomial: bool, rng: np.random.Generator
) -> tuple[FloatArray, AnyArray]:
    """The failures expected in each period at each draw, and a count drawn from those."""
    expected = _means(counts, record.lower, record.upper) * record.systems
    if not binomial:
        return expected, rng.poisson(np.minimum(expected, _MOST_FAILURES))
    trials = (record.upper - record.lower).astype(np.int64)
    return expected, rng.binomial(trials, np.minimum(expected / trials, 1))


def predictive_checks(
    data: GrowthData, process: PowerLawProcess, *, binomial: bool, rng: np.random.Generator
) -> list[PredictiveCheck]:
    """Counts in up to ten stretches of the test, against those simulated at each draw."""
    record, log_theta = in_stretches(record_of(data)), process.log_theta
    firsts = np.arange(len(record.counts))
    if len(firsts) > _STRETCHES:
        firsts = np.unique(np.searchsorted(_cuts(record), record.upper), return_index=True)[1]
    observed = np.add.reduceat(record.counts, firsts)

    def statistics(draws: AnyArray) -> list[AnyArray]:
        some = replace(process, log_theta=log_theta[draws], slopes=process.slopes[draws])
        both = simulated(some, record, binomial, rng)
        expected, counts = (np.add.reduceat(each, firsts, axis=1) for each in both)
        rows = [counts.sum(axis=1), counts[:, -1]]
        rows += [_distance(observed, expected), _distance(counts, expected)]
        if data.operation == "fleet" and data.system is not None:
            expected = _means(some, data.starts, data.ends)
            seen = np.bincount(data.system, minlength=len(data.ends))
            rows += [_distance(seen, expected), _distance(rng.poisson(expected), expected)]
        return rows

    batches = 1 + len(log_theta) * max(len(record.counts), len(data.ends)) // _CELLS_AT_ONCE
    parts = map(statistics, np.array_split(np.arange(len(log_theta)), batches))
    total, last, *distances = np.concatenate(list(parts), axis=1)
    last_start = record.lower[firsts[-1]]
    checks = [
        PredictiveCheck("failures in all", float(observed.sum()), total),
        PredictiveCheck(f"failures after {last_start:.4g}", float(observed[-1]), last),
        PredictiveCheck("misfit of the counts over time", *distances[:2]),
    ]
    if distances[2:]:
        checks.append(PredictiveCheck("misfit of the counts by system", *distances[2:]))
    return checks


def _cuts(record: Record) -> FloatArray:
    return np.linspace(record.lower[0], record.upper[-1], _STRETCHES + 1)[1:-1]


def _means(counts: CountLaw, lower: FloatArray, upper: FloatArray) -> FloatArray:
    return np.exp(np.minimum(counts.log_expected(lower, upper), np.log(_MOST_FAILURES)))


def _distance(counts: AnyArray, expected: FloatArray) -> FloatArray:
    """Freeman and Tukey's statistic, which unlike Pearson's stays calm where little is expected."""
    return 4 * np.sum((np.sqrt(counts) - np.sqrt(expected)) ** 2, axis=-1)

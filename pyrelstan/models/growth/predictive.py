"""Posterior predictive checks of a Crow-AMSAA fit."""

import numpy as np

from pyrelstan.base.arrays import AnyArray, FloatArray
from pyrelstan.data.growth import GrowthData
from pyrelstan.data.growth_record import record_of
from pyrelstan.power_law import PowerLaw
from pyrelstan.results.fit import PredictiveCheck

_STRETCHES = 10
_CELLS_AT_ONCE = 2_000_000
_MOST_FAILURES = 1e15


def predictive_checks(
    data: GrowthData,
    law: PowerLaw,
    log_theta: FloatArray,
    slopes: FloatArray,
    *,
    binomial: bool,
    rng: np.random.Generator,
) -> list[PredictiveCheck]:
    """Counts in up to ten stretches of the test, against those simulated at each draw."""
    record = record_of(data)
    cuts = np.linspace(record.lower[0], record.upper[-1], _STRETCHES + 1)[1:-1]
    if record.times is not None:
        record = record.cut_at(cuts)
    firsts = np.arange(len(record.counts))
    if len(firsts) > _STRETCHES:
        firsts = np.unique(np.searchsorted(cuts, record.upper), return_index=True)[1]
    observed = np.add.reduceat(record.counts, firsts)

    def means(draws: AnyArray, lower: FloatArray, upper: FloatArray) -> FloatArray:
        logs = log_theta[draws, None] + law.log_share(slopes[draws], lower, upper)
        return np.exp(np.minimum(logs, np.log(_MOST_FAILURES)))

    def statistics(draws: AnyArray) -> list[AnyArray]:
        expected = means(draws, record.lower, record.upper) * record.systems
        if binomial:
            trials = (record.upper - record.lower).astype(np.int64)
            simulated = rng.binomial(trials, np.minimum(expected / trials, 1))
        else:
            simulated = rng.poisson(np.minimum(expected, _MOST_FAILURES))
        expected, simulated = (np.add.reduceat(x, firsts, axis=1) for x in (expected, simulated))
        rows = [simulated.sum(axis=1), simulated[:, -1]]
        rows += [_distance(observed, expected), _distance(simulated, expected)]
        if data.operation == "fleet" and data.system is not None:
            expected = means(draws, data.starts, data.ends)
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


def _distance(counts: AnyArray, expected: FloatArray) -> FloatArray:
    """Freeman and Tukey's statistic, which unlike Pearson's stays calm where little is expected."""
    return 4 * np.sum((np.sqrt(counts) - np.sqrt(expected)) ** 2, axis=-1)

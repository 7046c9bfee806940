"""Significance tests for a growth record: is there a trend, and does the power law fit?"""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray
from pyrelstan.classical.crow_amsaa import ClassicalGrowthFit, fit_crow_amsaa
from pyrelstan.classical.growth.grouping import expected_counts
from pyrelstan.classical.growth.solution import fractions_of_life, watched_spans
from pyrelstan.data.growth import GrowthData
from pyrelstan.data.growth_record import Record, record_of
from pyrelstan.errors import DataError

_SIMULATIONS = 100_000
_LARGE_SAMPLE = 100  # past this the statistic's distribution moves less than the simulation's error


@dataclass(frozen=True, repr=False)
class Check:
    """A significance test. `rejected` is True when `p_value` is under `significance`."""

    name: str
    statistic: float
    critical_value: float
    p_value: float
    significance: float
    conclusion: str
    degrees_of_freedom: int | None = None
    table: pd.DataFrame | None = field(default=None, compare=False)

    @property
    def rejected(self) -> bool:
        return self.p_value < self.significance

    def __repr__(self) -> str:
        return (
            f"{self.name}: statistic {self.statistic:.4g}, critical value "
            f"{self.critical_value:.4g} at {100 * self.significance:g}%, p = {self.p_value:.2g}. "
            f"{self.conclusion}"
        )


def cramer_von_mises(data: GrowthData | ClassicalGrowthFit, *, significance: float = 0.10) -> Check:
    """Do failure times follow one power law? Takes the data, or their classical fit.

    The statistic uses the unbiased β. Its critical value and p-value come from a seeded simulation
    of 100,000 records, so the least p-value is 1e-5.
    """
    significance = arguments.probability(significance, "significance")
    if isinstance(data, ClassicalGrowthFit) and data.settings["change_at"] is not None:
        raise DataError("This test is for one slope; use chi_squared for a change of slope.")
    data, record = _unpack(data)
    fractions = fractions_of_life(record, data)
    if fractions is None or len(fractions) < 3:
        raise DataError(
            "This test needs 3 failure times besides any that ended the test, recorded from time 0 "
            "with no gap. For other data use chi_squared, or the Bayesian fit's predictive check."
        )
    statistic = float(_cramer_von_mises(np.log(np.sort(fractions))))
    null = _simulated_statistics(min(len(fractions), _LARGE_SAMPLE))
    p_value = float((1 + np.sum(null >= statistic)) / (1 + len(null)))
    critical = float(np.quantile(null, 1 - significance))
    conclusion = _fit_conclusion(p_value < significance)
    return Check("Cramér-von Mises", statistic, critical, p_value, significance, conclusion)


def chi_squared(
    data: GrowthData | ClassicalGrowthFit,
    *,
    ends: ArrayLike | None = None,
    min_expected: float = 0,
    significance: float = 0.10,
) -> Check:
    """Pearson's test of the counts in each interval. Takes the data, or their classical fit.

    `ends` pools grouped data or trials into longer intervals, and is needed to group failure
    times. `min_expected=5` joins neighbours until each expects that many failures. Either way the
    estimates stay those of the whole record, which makes the p-value a little too small when few
    intervals are left. `.table` has the counts.
    """
    significance = arguments.probability(significance, "significance")
    min_expected = arguments.number(min_expected, "min_expected")
    fit = data if isinstance(data, ClassicalGrowthFit) else fit_crow_amsaa(data)
    table, parameters = expected_counts(fit.data, fit.settings, ends, min_expected)
    freedom = len(table) - parameters
    if freedom < 1:
        raise DataError(
            f"{len(table)} intervals leave nothing to test after fitting {parameters} parameters."
        )
    variance = table.pop("variance")
    statistic = float(((table["observed"] - table["expected"]) ** 2 / variance).sum())
    p_value = float(special.chdtrc(freedom, statistic))
    conclusion = _fit_conclusion(p_value < significance)
    if sparse := int((table["expected"] < 5).sum()):
        conclusion += (
            f" The p-value is rough: {sparse} of {len(table)} intervals expect under 5 failures; "
            "min_expected=5 joins them."
        )
    critical = float(special.chdtri(freedom, significance))
    return Check("χ²", statistic, critical, p_value, significance, conclusion, freedom, table)


def laplace_trend(data: GrowthData | ClassicalGrowthFit, *, significance: float = 0.10) -> Check:
    """Is the failure rate changing? A two-sided test, whatever the shape of the change.

    The statistic is about standard normal at a constant rate, and negative under growth. Gaps
    are taken off the clock, each system of a fleet is compared with itself, and grouped failures
    count at the middle of their interval.
    """
    significance = arguments.probability(significance, "significance")
    data, record = _unpack(data)
    widths = record.upper - record.lower
    clock = np.append(0, np.cumsum(widths))  # time on record at the start of each period
    if data.operation == "fleet":
        times, starts, ends = watched_spans(data)
        offset, variance = np.sum(times - (starts + ends) / 2), np.sum((ends - starts) ** 2) / 12
    elif record.times is not None:
        times = record.times[: record.n - record.failure_terminated]
        period = np.searchsorted(record.upper, times)
        offset = np.sum(clock[period] + times - record.lower[period] - clock[-1] / 2)
        variance = len(times) * clock[-1] ** 2 / 12
    else:
        middles = clock[:-1] + widths / 2 - clock[-1] / 2
        offset, variance = record.counts @ middles, record.n * (widths @ middles**2) / clock[-1]
        if data.form == "trials":  # no trial can fail twice
            variance *= (record.end - record.n) / max(record.end - 1, 1)
    if not variance > 0:
        raise DataError(
            "There is no trend to test: that needs failures that could have come at other times."
        )
    statistic = float(offset / np.sqrt(variance))
    p_value = float(2 * special.ndtr(-abs(statistic)))
    conclusion = "No trend is shown."
    if p_value < significance:
        conclusion = f"Reliability is {'growing' if statistic < 0 else 'getting worse'}."
    critical = float(-special.ndtri(significance / 2))
    return Check("Laplace trend", statistic, critical, p_value, significance, conclusion)


def _unpack(subject: GrowthData | ClassicalGrowthFit) -> tuple[GrowthData, Record]:
    data = subject.data if isinstance(subject, ClassicalGrowthFit) else subject
    return data, record_of(data)


def _fit_conclusion(rejected: bool) -> str:
    return "The model does not fit." if rejected else "The model is not rejected."


def _cramer_von_mises(log_fractions: FloatArray) -> FloatArray:
    """The statistic for each row of sorted log fractions."""
    m = log_fractions.shape[-1]
    unbiased_beta = (m - 1) / -log_fractions.sum(axis=-1, keepdims=True)
    gaps = np.exp(unbiased_beta * log_fractions) - (np.arange(m) + 0.5) / m
    return 1 / (12 * m) + np.sum(gaps**2, axis=-1)


@lru_cache(maxsize=16)
def _simulated_statistics(m: int) -> FloatArray:
    """The statistic does not depend on β or λ, so records with β = 1 serve for all."""
    rng, batches = np.random.default_rng(189), 20
    shape = (_SIMULATIONS // batches, m)
    logs = (np.sort(-rng.standard_exponential(shape)) for _ in range(batches))
    return np.concatenate([_cramer_von_mises(batch) for batch in logs])

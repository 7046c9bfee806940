"""Observed and expected counts in intervals, for Pearson's test."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.classical.growth.likelihood import Likelihood
from pyrelstan.data.growth import GrowthData
from pyrelstan.data.growth_record import Record, record_of
from pyrelstan.errors import DataError


def expected_counts(
    data: GrowthData, settings: Mapping[str, Any], ends: ArrayLike | None, min_expected: float
) -> tuple[pd.DataFrame, int]:
    """A row for each interval, and the number of parameters fitted to them."""
    record, change_at = record_of(data), settings["change_at"]
    if record.times is not None and ends is None:
        raise DataError(
            "Give ends=, the intervals to count these failure times in, chosen without regard to "
            "where the failures fall; or use cramer_von_mises."
        )
    likelihood = Likelihood(record, change_at, binomial=settings["likelihood"] == "binomial")
    log_theta, slopes = likelihood.maxima()[0]
    cuts = record.upper if ends is None else _checked_ends(ends, record)
    if record.times is not None:
        record = record.cut_at(cuts)
    log_shares = likelihood.law.log_share(slopes, record.lower, record.upper)
    means = record.systems * np.exp(log_theta + log_shares)
    periods = pd.DataFrame(
        {
            "start": record.lower,
            "end": record.upper,
            "observed": record.counts,
            "expected": means,
            "variance": means,
        }
    )
    if data.form == "trials" and likelihood.binomial:
        periods["variance"] *= np.maximum(1 - means / (record.upper - record.lower), 1e-12)
    table = _pooled(periods, np.searchsorted(cuts, record.upper))
    table = _pooled(table, _joined(table["expected"].to_numpy(), min_expected))
    return table, 1 + len(slopes)


def _checked_ends(ends: ArrayLike, record: Record) -> FloatArray:
    cuts = np.atleast_1d(arguments.times(ends, "ends"))
    if np.any(np.diff(cuts, prepend=0) <= 0) or cuts[-1] > record.end:
        raise DataError(f"ends must rise from above 0 to at most {record.end:g}.")
    if record.times is None and not np.isin(cuts, np.append(record.lower, record.upper)).all():
        raise DataError("For grouped data, each of ends must be the end of an interval.")
    return cuts


def _pooled(periods: pd.DataFrame, labels: IntArray) -> pd.DataFrame:
    how = {"start": "min", "end": "max", "observed": "sum", "expected": "sum", "variance": "sum"}
    return periods.groupby(labels).agg(how).reset_index(drop=True)


def _joined(expected: FloatArray, least: float) -> IntArray:
    """Labels that join neighbours until each group expects `least`; a remainder joins the last."""
    labels, group, total = [], 0, 0.0
    for mean in expected:
        labels.append(group)
        total += mean
        if total >= least:
            group, total = group + 1, 0.0
    return np.minimum(labels, max(group - 1, 0))

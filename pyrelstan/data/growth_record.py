"""Any growth record as one failure process on one clock, which is what a fit works from."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pyrelstan.base import arguments
from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.data.growth import GrowthData
from pyrelstan.errors import DataError


@dataclass(frozen=True, eq=False)
class Record:
    """The periods (lower, upper] that were watched, in order, and the failures seen in them.

    `systems` is how many systems were watched in each period: 1, except in a fleet. `counts` is
    the failures in each period. `times` holds them in order, or is None for grouped data. `end`
    is T, the end of the test or the age of a fleet's oldest system.
    """

    lower: FloatArray
    upper: FloatArray
    systems: FloatArray
    counts: IntArray
    times: FloatArray | None
    end: float
    failure_terminated: bool = False

    @property
    def n(self) -> int:
        return int(self.counts.sum())

    @property
    def unbroken(self) -> bool:
        """Whether the same systems were watched all the way from 0 to the end."""
        joined = np.array_equal(np.append(0, self.upper), np.append(self.lower, self.end))
        return joined and bool(np.all(self.systems == self.systems[0]))

    def until(self, time: float) -> Self:
        """The record as it stood at `time`; a grouped interval that runs past it is left out."""
        if self.times is None:
            keep = self.upper <= time
            times, counts = None, self.counts[keep]
        else:
            keep = self.lower < time
            times = self.times[self.times <= time]
            counts = count_between(times, self.lower[keep], self.upper[keep])
        upper = np.minimum(self.upper[keep], time)
        end = time if times is not None or not keep.any() else float(upper[-1])
        return type(self)(self.lower[keep], upper, self.systems[keep], counts, times, end)

    def cut_at(self, cuts: FloatArray) -> Self:
        """The same failure times, with the periods split at these times too."""
        assert self.times is not None
        edges = np.unique(np.concatenate([self.lower, self.upper, cuts]))
        lower, upper = edges[:-1], edges[1:]
        parent = np.minimum(np.searchsorted(self.upper, upper), len(self.upper) - 1)
        watched = (lower >= self.lower[parent]) & (upper <= self.upper[parent])
        lower, upper = lower[watched], upper[watched]
        counts = count_between(self.times, lower, upper)
        systems = self.systems[parent[watched]]
        return replace(self, lower=lower, upper=upper, systems=systems, counts=counts)


def count_between(times: FloatArray, lower: FloatArray, upper: FloatArray) -> IntArray:
    """How many of the sorted times lie in each (lower, upper]."""
    return np.searchsorted(times, upper, side="right") - np.searchsorted(times, lower, side="right")


def with_operation(data: GrowthData, operation: str | None) -> GrowthData:
    """The data, certain to say how several systems ran; a fit's own `operation` comes first."""
    if not isinstance(data, GrowthData):
        raise DataError(
            f"This needs a GrowthData, not a {type(data).__name__}. Build one with "
            "GrowthData.from_times or GrowthData.read."
        )
    if operation not in (None, data.operation):
        if data.form != "systems":
            raise DataError("operation= is for several systems; see GrowthData.from_systems.")
        return replace(data, operation=operation)
    # For one system watched from new, the two ways are the same.
    if data.operation is not None or (len(data.ends) == 1 and data.starts[0] == 0):
        return data
    raise DataError(
        "Say how these systems ran, because the answers differ. Pass operation='concurrent' for "
        "prototypes tested side by side, with each fix going into all of them: their hours add up "
        "to one test. Pass operation='fleet' for repairable systems that each age on their own "
        "clock."
    )


def record_of(data: GrowthData) -> Record:
    operation = with_operation(data, None).operation
    end = float(data.ends.max())
    if data.failures is not None:
        keep = ~data.in_gap
        lower = np.append(0, data.times[:-1])[keep]
        return Record(lower, data.times[keep], np.ones(len(lower)), data.failures[keep], None, end)

    if operation is None:
        times = data.times[~data.in_gap]
        edges = np.concatenate([[0], data.gaps.ravel(), [end]])
        lower, upper = edges[::2], edges[1::2]
        systems = (upper > lower).astype(float)
    else:
        times = np.sort(data.times)
        edges = np.unique(np.concatenate([data.starts, data.ends]))
        lower, upper = edges[:-1], edges[1:]
        started = np.searchsorted(np.sort(data.starts), lower, side="right")
        systems = (started - np.searchsorted(np.sort(data.ends), lower, side="right")).astype(float)
    if operation == "concurrent":
        # A failure at t counts at the test time that all the systems had built up by then.
        built_up = np.append(0, np.cumsum(systems * (upper - lower)))
        end = float(built_up[-1])
        times = np.minimum(np.interp(times, edges, built_up), end)
        lower, upper, systems = np.zeros(1), np.array([end]), np.ones(1)
    lower, upper, systems = lower[systems > 0], upper[systems > 0], systems[systems > 0]
    counts = count_between(times, lower, upper)
    return Record(lower, upper, systems, counts, times, end, data.failure_terminated)


def checked_change(record: Record, change_at: float | None) -> float | None:
    """The time of a change of slope, which needs some of the record on each side."""
    if change_at is None:
        return None
    change_at = arguments.number(change_at, "change_at")
    first, last = record.lower[0], record.upper[-1]
    if not first < change_at < last:
        raise DataError(
            f"change_at={change_at:g} is outside the test: it must lie strictly between "
            f"{first:g} and {last:g}."
        )
    return change_at


def resolve_likelihood(data: GrowthData, likelihood: str | None, default: str) -> str:
    """The likelihood to use: `default` is for one-shot trials, and other forms are Poisson."""
    if likelihood is None:
        return default if data.form == "trials" else "poisson"
    likelihood = arguments.choice(likelihood, "likelihood", ("binomial", "poisson"))
    if likelihood == "binomial" and data.form != "trials":
        raise DataError("likelihood='binomial' is for one-shot trials; see GrowthData.from_trials.")
    return likelihood


def require_trials(data: GrowthData) -> None:
    if data.form != "trials":
        raise DataError(
            "Reliability per trial is for one-shot data (GrowthData.from_trials). For a system "
            "that runs and is repaired, ask for its MTBF."
        )

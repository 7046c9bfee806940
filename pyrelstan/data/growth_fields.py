"""Check each form of growth record, and turn it into the fields of a GrowthData."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import AnyArray, BoolArray, FloatArray
from pyrelstan.errors import DataError
from pyrelstan.tables.rows import Rows, float_column

Fields = dict[str, Any]

_ROUNDING = 1e-12  # a sum of times between failures may miss a stated end by this share


@dataclass(frozen=True)
class Column:
    """Numbers that know their column and rows, so that an error can name them."""

    values: FloatArray
    name: str
    rows: Rows

    @classmethod
    def of(cls, values: ArrayLike, name: str, *, like: "Column | None" = None) -> Self:
        array = float_column(values, name)
        if like is not None and len(array) != len(like.values):
            raise DataError(f"{name} has {len(array)} values, but {like.name} {len(like.values)}.")
        return cls(array, name, Rows.of_array(len(array)))

    def take(self, which: AnyArray) -> Self:
        return type(self)(self.values[which], self.name, self.rows.take(which))

    def holding(self, values: FloatArray) -> Self:
        return type(self)(values, self.name, self.rows)

    def refuse(self, bad: BoolArray, problem: str) -> None:
        self.rows.refuse(bad, self.name, self.values, problem)

    def require_positive(self) -> None:
        self.rows.require_finite(self.values, self.name)
        self.refuse(self.values <= 0, "is not positive; times are counted from 0")

    @property
    def steps(self) -> FloatArray:
        return np.diff(self.values, prepend=0.0)


def of_times(times: Column, end: float | None, gaps: ArrayLike, *, cumulative: bool) -> Fields:
    if end is not None:
        end = arguments.positive(end, "end")
    elif len(times.values) == 0:
        raise DataError("There are no failures, so give end=, the length of the test.")
    values = _failure_times(times, 0.0, end, cumulative=cumulative)
    end = values[-1] if end is None else end
    return {"form": "times", "times": values, "ends": np.array([end]), "gaps": _gaps(gaps, end)}


def of_intervals(ends: Column, failures: Column, gaps: ArrayLike) -> Fields:
    fields = _grouped("intervals", ends, failures, "interval ends must rise")
    checked = _gaps(gaps, ends.values[-1])
    for edge in checked.ravel():
        if edge != 0 and edge not in ends.values:
            raise DataError(
                f"A gap starts or ends at {edge:g}, inside an interval. With grouped data a gap "
                "must cover whole intervals."
            )
    return fields | {"gaps": checked}


def of_trials(totals: Column, failures: Column) -> Fields:
    totals.rows.require_counts(totals.values, totals.name)
    totals.refuse(totals.values == 0, "trials leaves the row empty")
    rule = "the running total of trials must rise. Are these the trials in each row?"
    fields = _grouped("trials", totals, failures, rule)
    over = failures.values > totals.steps
    if over.any():
        failures.refuse(over, f"is more failures than the row's {totals.steps[over][0]:g} trials")
    return fields


def of_listed_systems(
    times: Iterable[ArrayLike] | Mapping[Any, ArrayLike],
    ends: ArrayLike | Mapping[Any, float],
    starts: ArrayLike | Mapping[Any, float] | None,
) -> Fields:
    if isinstance(times, pd.DataFrame) or not isinstance(times, Iterable):
        raise DataError("times must hold a list for each system; for a table use GrowthData.read.")
    named = isinstance(times, Mapping | pd.Series)
    by_name = dict(times.items() if isinstance(times, Mapping | pd.Series) else enumerate(times, 1))
    if any(np.isscalar(values) for values in by_name.values()):
        raise DataError("times must hold a list of failure times for each system: [[4, 9], [7]].")

    def one_each(given: Any, name: str) -> Column:
        if isinstance(given, Mapping) or (named and isinstance(given, pd.Series)):
            if set(given.keys()) != set(by_name):
                raise DataError(
                    f"{name} is for the systems {list(given.keys())}, but times is for "
                    f"{list(by_name)}. A system with no failure needs an empty list in times."
                )
            given = [given[key] for key in by_name]
        return Column.of(float_column(given, name, len(by_name)), name)

    return of_systems(
        {str(key): Column.of(values, f"times of system {key}") for key, values in by_name.items()},
        one_each(ends, "ends"),
        one_each(0.0 if starts is None else starts, "starts"),
        cumulative=True,
    )


def of_systems(
    times: Mapping[str, Column], ends: Column, starts: Column, *, cumulative: bool
) -> Fields:
    if not times:
        raise DataError("There are no systems.")
    ends.require_positive()
    starts.rows.require_times(starts.values, starts.name)
    ends.refuse(ends.values <= starts.values, "is not after that system's start")
    checked = [
        _failure_times(column, start, end, cumulative=cumulative)
        for column, start, end in zip(times.values(), starts.values, ends.values, strict=True)
    ]
    return {
        "form": "systems",
        "times": np.concatenate(checked),
        "ends": ends.values,
        "starts": starts.values,
        "system": np.repeat(np.arange(len(checked)), [len(values) for values in checked]),
        "system_names": tuple(times),
    }


def running_total(between: Column, start: float) -> Column:
    """Cumulative times from times between failures, where a later 0 is a tie."""
    between.rows.require_times(between.values, between.name)
    return between.holding(start + np.cumsum(between.values))


def gap_pairs(gaps: ArrayLike | None) -> FloatArray:
    """A (start, end) row for each gap; one bare pair is one gap."""
    problem = DataError(f"gaps must list (start, end) pairs, such as [(500, 625)], not {gaps!r}.")
    try:
        pairs = np.array(() if gaps is None else gaps, dtype=float)
    except (TypeError, ValueError):
        raise problem from None
    if pairs.size and pairs.shape != (2,) and (pairs.ndim != 2 or pairs.shape[1] != 2):
        raise problem
    return pairs.reshape(-1, 2)


def _failure_times(
    times: Column, start: float, end: float | None, *, cumulative: bool
) -> FloatArray:
    if not cumulative:
        times = running_total(times, start)
        if end is not None:
            at_end = np.isclose(times.values, end, rtol=_ROUNDING, atol=0)
            times = times.holding(np.where(at_end, end, times.values))
    times.require_positive()
    times.refuse(
        times.steps < 0,
        "is less than the time before it, but cumulative times cannot fall. Are these times "
        "between failures? Then pass cumulative=False, or read the column as time_between=. "
        "If they are cumulative, sort them",
    )
    times.refuse(times.values <= start, f"is not after the system's start, {start:g}")
    if end is not None:
        summed = "" if cumulative else "(the sum so far) "
        times.refuse(times.values > end, f"{summed}is after the end of the test, {end:.12g}")
    return times.values


def _grouped(form: str, ends: Column, failures: Column, rule: str) -> Fields:
    if len(ends.values) == 0:
        raise DataError(f"{ends.name} is empty.")
    ends.require_positive()
    ends.refuse(ends.steps <= 0, f"is not above the value before it; {rule}")
    counts = failures.rows.require_counts(failures.values, failures.name)
    return {"form": form, "times": ends.values, "ends": ends.values[-1:], "failures": counts}


def _gaps(gaps: ArrayLike, end: float) -> FloatArray:
    pairs = gap_pairs(gaps)
    rows = Rows.of_array(len(pairs))
    shown: Sequence[str] = [f"{low:g} to {high:g}" for low, high in pairs]
    low, high = pairs.T
    rows.refuse(~(low < high), "gaps", shown, "does not end after it starts")
    rows.refuse((low < 0) | (high > end), "gaps", shown, f"is outside the test, 0 to {end:g}")
    order = np.argsort(low)
    overlaps = np.zeros(len(pairs), dtype=bool)
    overlaps[order[1:]] = low[order[1:]] < high[order[:-1]]
    rows.refuse(overlaps, "gaps", shown, "overlaps another gap; join them into one")
    edges = np.concatenate([[0], pairs[order].ravel(), [end]])
    if np.all(edges[::2] == edges[1::2]):
        raise DataError("The gaps cover the whole test, which leaves nothing to fit.")
    return pairs[order]

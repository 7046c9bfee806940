"""The failures of a system under development, or of a fleet of repairable systems."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import arguments
from pyrelstan.base.arrays import BoolArray, FloatArray, IntArray
from pyrelstan.data import finding, growth_table
from pyrelstan.data import growth_fields as fields
from pyrelstan.data.growth_fields import Column
from pyrelstan.data.headers import unit_of
from pyrelstan.tables import ReadOptions, Source, Statuses, read_table


@dataclass(frozen=True, eq=False, repr=False)
class GrowthData:
    """A reliability growth record. Build it with `read` or one of the `from_` methods.

    `form` is "times", "systems", "intervals" or "trials". In the first two, `times` holds the
    cumulative failure times; in the others it holds where each interval or group of trials ends,
    and `failures` the count in it. `ends` and `starts` have one value for each system, and
    `system` is each failure's position in `system_names`. `gaps` has a row (start, end) for each
    stretch whose record is not used. A system that was watched in several windows is listed once
    for each, under the same name.
    """

    form: str
    times: FloatArray
    ends: FloatArray
    starts: FloatArray = field(default_factory=lambda: np.zeros(1))
    failures: IntArray | None = None
    gaps: FloatArray = field(default_factory=lambda: np.empty((0, 2)))
    system: IntArray | None = None
    system_names: tuple[str, ...] = ()
    operation: str | None = None
    time_unit: str | None = None
    notes: tuple[str, ...] = ()  # what the reader has to say of the file

    def __post_init__(self) -> None:
        if self.operation is not None:
            operation = arguments.choice(self.operation, "operation", ("concurrent", "fleet"))
            object.__setattr__(self, "operation", operation)

    @classmethod
    def from_times(
        cls,
        times: ArrayLike,
        *,
        end: float | None = None,
        gaps: ArrayLike = (),
        cumulative: bool = True,
        time_unit: str | None = None,
    ) -> Self:
        """Failure times in cumulative test time or, with `cumulative=False`, between failures.

        `end` is the total test time. Without it, or where it is the time of the last failure, the
        test is failure-terminated. `gaps` lists (start, end) pairs in which the record is missing
        or not trusted: failures after a gap's start and up to its end are set aside.
        """
        column = Column.of(times, "times")
        return cls(**fields.of_times(column, end, gaps, cumulative=cumulative), time_unit=time_unit)

    @classmethod
    def from_intervals(
        cls,
        ends: ArrayLike,
        failures: ArrayLike,
        *,
        gaps: ArrayLike = (),
        time_unit: str | None = None,
    ) -> Self:
        """Grouped data: the time at which each interval ends, and the failures in that interval.

        The first interval starts at 0. A gap must cover whole intervals.
        """
        where = Column.of(ends, "ends")
        counts = Column.of(failures, "failures", like=where)
        return cls(**fields.of_intervals(where, counts, gaps), time_unit=time_unit)

    @classmethod
    def from_trials(cls, cumulative_trials: ArrayLike, failures: ArrayLike) -> Self:
        """One-shot trials: the running total of trials after each group, and the group's failures.

        A group is a configuration or a single trial, and the two may be mixed. For trials one by
        one, give 1, 2, 3, ... and a 0 or 1 for each.
        """
        where = Column.of(cumulative_trials, "cumulative_trials")
        counts = Column.of(failures, "failures", like=where)
        return cls(**fields.of_trials(where, counts), time_unit="trials")

    @classmethod
    def from_systems(
        cls,
        times: Iterable[ArrayLike] | Mapping[Any, ArrayLike],
        ends: ArrayLike | Mapping[Any, float],
        *,
        starts: ArrayLike | Mapping[Any, float] | None = None,
        operation: str | None = None,
        time_unit: str | None = None,
    ) -> Self:
        """Several systems: a list of failure times for each, and when each one's record ends.

        `times`, `ends` and `starts` (0 by default) are lists in one order, or mappings by system
        name. A system with no failure has an empty list. Say here, or when you fit, how they ran:

        - `operation="concurrent"`: prototypes tested side by side, each fix going into all of
          them. Their times are read on one shared clock and added into total test time.
        - `operation="fleet"`: repairable systems that each age on their own clock. Answers are
          for one system of a given age.
        """
        return cls(
            **fields.of_listed_systems(times, ends, starts),
            operation=operation,
            time_unit=time_unit,
        )

    @classmethod
    def read(
        cls,
        source: Source,
        *,
        time: str | None = None,
        time_between: str | None = None,
        interval_end: str | None = None,
        cumulative_trials: str | None = None,
        trials: str | None = None,
        failures: str | None = None,
        cumulative_failures: str | None = None,
        failed: str | None = None,
        status: str | None = None,
        statuses: Statuses | None = None,
        count: str | None = None,
        system: str | None = None,
        start: str | float | None = None,
        end: str | float | None = None,
        gaps: ArrayLike = (),
        operation: str | None = None,
        time_unit: str | None = None,
        **options: Unpack[ReadOptions],
    ) -> Self:
        """Read a table or a file. The columns pick the form; with no names, their headers do.

        - Failure times: `time=` (cumulative) or `time_between=`. The test ends at `end=` (a
          number or a column), at a row whose `status=` is "end", or else at the last failure.
          The words for status are failure, repair, replacement or F; end, E, suspended or S; and
          start. S is the start where a system also has an E. `statuses` maps your own words to
          those, or to ignore for an event that does not count, such as planned maintenance.
          `count=` is the number of failures in a row.
        - Several systems: add `system=` and `operation=` (see `from_systems`). Each system needs
          an end, and may have a `start=`. One with no failure has only its end row, or a row with
          a blank time. One that was watched in several windows has a start and an end row for each.
        - Grouped: `interval_end=`, with `failures=` or `cumulative_failures=`.
        - One-shot: `cumulative_trials=` or `trials=` (in each row), with `failures=` or
          `cumulative_failures=`. For one row per trial, `failed=` (0/1, yes/no) or `status=`
          (failure, success) is enough.
        """
        given = {
            "time": time,
            "time_between": time_between,
            "interval_end": interval_end,
            "cumulative_trials": cumulative_trials,
            "trials": trials,
            "failures": failures,
            "cumulative_failures": cumulative_failures,
            "failed": failed,
            "status": status,
            "statuses": statuses,
            "count": count,
            "system": system,
            "start": start,
            "end": end,
            "gaps": gaps if len(fields.gap_pairs(gaps)) else None,
            "operation": operation,
        }
        source, given = finding.complete("growth", source, given, options)
        named = {key: value for key, value in given.items() if value is not None}
        growth_table.require_one_form(named)
        columns = [v for key, v in named.items() if isinstance(v, str) and key != "operation"]
        table = read_table(source, columns, **options)
        found = growth_table.fields_of(table, named)
        notes = growth_table.check_unread(table, named, columns)
        found["time_unit"] = time_unit or unit_of(found["time_unit"])
        return cls(**found, operation=operation, notes=table.notes + notes)

    @property
    def in_gap(self) -> BoolArray:
        """Which entries of `times` lie in a gap."""
        edges = self.gaps.ravel()
        return np.searchsorted(edges, self.times, side="left") % 2 == 1

    @property
    def n_set_aside(self) -> int:
        """The number of failures recorded inside a gap, which no fit uses."""
        return int(self.in_gap.sum() if self.failures is None else self.failures[self.in_gap].sum())

    @property
    def n_failures(self) -> int:
        """The number of failures that a fit uses."""
        recorded = len(self.times) if self.failures is None else int(self.failures.sum())
        return recorded - self.n_set_aside

    @property
    def total_time(self) -> float:
        """The test time of all systems together, gaps included; or the number of trials."""
        return float(np.sum(self.ends - self.starts))

    @property
    def last_ends(self) -> FloatArray:
        """Where each system's record ends, at the close of its last window."""
        if not self.system_names:
            return self.ends
        return (
            pd.Series(self.ends).groupby(np.array(self.system_names), sort=False).max().to_numpy()
        )

    @property
    def failure_terminated(self) -> bool:
        """Whether the whole record ends at a failure."""
        if self.failures is not None or len(self.times) == 0:
            return False
        return bool(self.times.max() == self.ends.max() and not self.in_gap[-1])

    def describe(self) -> str:
        """The record in one line."""
        unit = self.time_unit or "time units"
        text = f"{_counted(self.n_failures, 'failure')} in {self.total_time:,.10g} {unit}"
        if self.form == "times":
            text += ", failure-terminated" if self.failure_terminated else ", time-terminated"
        elif self.form == "systems":
            text += f" on {_counted(len(self.last_ends), 'system')}"
            text += f", in {len(self.ends):,} windows" * (len(self.ends) > len(self.last_ends))
            text += f" ({self.operation})" if self.operation else ""
        elif self.form == "intervals":
            text += f", grouped in {_counted(len(self.times), 'interval')}"
        elif len(self.times) == self.total_time:
            text += ", one by one"
        else:
            text += f", in {_counted(len(self.times), 'group')}"
        if len(self.gaps):
            text += f"; {self.n_set_aside:,} set aside in {_counted(len(self.gaps), 'gap')}"
        return text

    def to_frame(self) -> pd.DataFrame:
        """A row for each interval or group of trials; or for each failure, start and end."""
        if self.form == "trials":
            totals = self.times.astype(np.int64)
            return pd.DataFrame({"cumulative_trials": totals, "failures": self.failures})
        if self.form == "intervals":
            frame = pd.DataFrame({"interval_end": self.times, "failures": self.failures})
            return frame.assign(in_gap=self.in_gap) if len(self.gaps) else frame
        late = np.flatnonzero(self.starts > 0)
        sizes = [len(late), len(self.times), len(self.ends)]
        frame = pd.DataFrame(
            {
                "time": np.concatenate([self.starts[late], self.times, self.ends]),
                "status": np.repeat(["start", "failure", "end"], sizes),
            }
        )
        if self.system is None:
            return frame.assign(in_gap=np.append(self.in_gap, False)) if len(self.gaps) else frame
        owner = np.concatenate([late, self.system, np.arange(len(self.ends))])
        frame.insert(0, "system", np.array(self.system_names)[owner])
        return frame.iloc[np.argsort(owner, kind="stable")].reset_index(drop=True)

    def __repr__(self) -> str:
        return f"GrowthData({self.describe()})"


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"

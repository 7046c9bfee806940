"""Lives of units: failed, still running, or known only to lie in an interval."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import AnyArray, BoolArray, FloatArray, IntArray
from pyrelstan.errors import DataError
from pyrelstan.tables import ReadOptions, Source, Statuses
from pyrelstan.tables.rows import Rows, float_column


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LifeData:
    """Life data with any mix of censoring, counts and late entry.

    Build one with `read`, `from_times` or `from_intervals`. Each row says that `count` units
    failed between `lower` and `upper`: the two are equal for an exact time, `upper` is infinite
    for a unit still running, and `lower` is 0 for a unit found failed. `entry` is the age at
    which a unit came under observation, where one that failed earlier would have been missed.
    """

    lower: FloatArray
    upper: FloatArray
    count: IntArray
    entry: FloatArray
    extra: pd.DataFrame  # the table's other columns, for use as stresses
    rows: Rows
    time_unit: str | None = None
    headers: dict[str, str] = field(default_factory=dict)  # the user's name for each of ours
    notes: tuple[str, ...] = ()  # what the reader has to say of the file

    def __post_init__(self) -> None:
        lower, upper, entry, rows = self.lower, self.upper, self.entry, self.rows
        if len(rows) == 0:
            raise DataError("The table is empty: life data need at least one row.")
        rows.require_times(lower, self.header("lower"))
        rows.refuse(np.isnan(upper), self.header("upper"), upper, "is blank")
        rows.refuse(upper < 0, self.header("upper"), upper, "is negative; a time must be 0 or more")
        rows.refuse(lower > upper, self.header("lower"), lower, "is above the interval's upper end")
        rows.require_times(entry, self.header("entry"))
        count = rows.require_counts(np.asarray(self.count, dtype=float), self.header("count"))
        object.__setattr__(self, "count", count)
        if not count.any():
            raise DataError(f"The table is empty: every value of {self.header('count')!r} is 0.")
        rows.refuse(
            (entry > self.last_seen) | ((entry == upper) & (lower < upper)),
            self.header("entry"),
            entry,
            "is not before the unit failed or was last seen; entry must come before exit",
        )
        for values in (lower, upper, entry, count):
            values.setflags(write=False)  # a fit keeps its data, which must not change under it

    @classmethod
    def read(
        cls,
        source: Source,
        *,
        time: str | None = None,
        status: str | None = None,
        statuses: Statuses | None = None,
        failed: str | None = None,
        censored: str | None = None,
        count: str | None = None,
        entry: str | None = None,
        lower: str | None = None,
        upper: str | None = None,
        in_service: str | None = None,
        failed_on: str | None = None,
        removed_on: str | None = None,
        cutoff: str | datetime.date | None = None,
        time_unit: str | None = None,
        **options: Unpack[ReadOptions],
    ) -> "LifeData":
        """Read a table or a file. With no names, the columns are found from their headers.

            LifeData.read("pumps.xlsx")
            LifeData.read("pumps.xlsx", time="hours", status="why", statuses={"PM": "suspended"})

        What was found is printed, and kept in `notes`. By name, lives are given in one of three
        ways:

        - `time`, each unit's age. `status` says in words what became of it: failed or F;
          suspended, S or right; left, for found failed. For a 0/1 column, say what 1 means by
          naming it as `failed` or as `censored`. With none of these, every row is a failure
          unless written like 1200+.
        - `lower` and `upper`, the ages between which it failed. A blank upper end means still
          running, and a blank lower end found failed.
        - `in_service` and `failed_on`, two dates. A unit with no date of failure runs until its
          `removed_on` date, or else until `cutoff`, a date such as "2024-06-30". Ages are in
          `time_unit`: hours, days (the default), weeks, months or years.

        `statuses` maps the table's own words or codes to failed, suspended, left or interval.
        `count` is the number of units in a row, and `entry` their age when observation began.
        Other columns are kept, for use as stresses. `time_unit` labels results and plots.

        Where the file leaves something open, the error names the option that settles it: `sheet`,
        `header_row`, `last_row`, `skip_rows`, `totals`, `encoding`, `separator`, `decimal` or
        `date_order`.
        """
        from pyrelstan.data import finding
        from pyrelstan.data.life_reader import LifeColumns, read_life

        given = {
            "time": time,
            "status": status,
            "failed": failed,
            "censored": censored,
            "count": count,
            "entry": entry,
            "lower": lower,
            "upper": upper,
            "in_service": in_service,
            "failed_on": failed_on,
            "removed_on": removed_on,
        }
        if not any(name is not None for name in given.values()) and statuses is None:
            source = finding.table_of(source, {}, options)
            if finding.layout_of(source, ["life", "nevada"]) == "nevada":
                last = None if cutoff is None else str(cutoff)
                return cls.read_nevada(source, cutoff=last, time_unit=time_unit, **options)
        source, named = finding.complete("life", source, {**given, "statuses": statuses}, options)
        del named["statuses"]
        return read_life(source, LifeColumns(**named), statuses, cutoff, time_unit, **options)

    @classmethod
    def read_nevada(
        cls,
        source: Source,
        *,
        shipped: str | None = None,
        period: str | None = None,
        returns_by: str | None = None,
        shipped_at: str | None = None,
        cutoff: str | None = None,
        warranty: float | None = None,
        time_unit: str | None = None,
        **options: Unpack[ReadOptions],
    ) -> "LifeData":
        """Read a warranty table with a row for each shipment and a column for each month's returns.

        Each return becomes a failure within an interval of age, and the rest of its shipment
        are still running at the end of the last month. Weeks and quarters serve as months do.

        `shipped` names the column of quantities, which is otherwise found from its header, and
        `period` that of shipment months (the first other column by default). `shipped_at` says when
        in that month units enter service: "spread" evenly through it, or all at its "start",
        "middle" or "end". The default is "spread" if the chart counts returns in the month of
        shipment, else "end". `cutoff` is the last month whose returns are complete, and `warranty`
        the age past which none is recorded.

        Where rows and columns are both bare numbers, `returns_by` says whether columns are the
        "period" of return or its "age", and `time_unit` names their unit. The options are those of
        `read`.
        """
        from pyrelstan.data import finding
        from pyrelstan.data.nevada import read_nevada

        source, named = finding.complete(
            "nevada", source, {"shipped": shipped, "period": period}, options
        )
        return read_nevada(
            source,
            shipped=named["shipped"],
            period=named["period"],
            returns_by=returns_by,
            shipped_at=shipped_at,
            cutoff=cutoff,
            warranty=warranty,
            time_unit=time_unit,
            **options,
        )

    @classmethod
    def from_times(
        cls,
        failures: ArrayLike,
        suspensions: ArrayLike = (),
        *,
        failure_counts: ArrayLike = 1,
        suspension_counts: ArrayLike = 1,
        time_unit: str | None = None,
    ) -> Self:
        """Exact failure times, and the ages of the units still running."""
        times, counts = [], []
        for name, given, given_counts in (
            ("failure", failures, failure_counts),
            ("suspension", suspensions, suspension_counts),
        ):
            values = float_column(given, f"{name}s")
            rows = Rows.of_array(len(values))
            rows.require_times(values, f"{name}s")
            count = float_column(given_counts, f"{name}_counts", len(values))
            times.append(values)
            counts.append(rows.require_counts(count, f"{name}_counts"))
        lower = np.concatenate(times)
        return cls(
            lower=lower,
            upper=np.concatenate([times[0], np.full(len(times[1]), np.inf)]),
            count=np.concatenate(counts),
            entry=np.zeros(len(lower)),
            extra=pd.DataFrame(index=range(len(lower))),
            rows=Rows.of_array(len(lower)),
            time_unit=time_unit,
            headers={"lower": "failures", "upper": "failures"},
        )

    @classmethod
    def from_intervals(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        count: ArrayLike = 1,
        entry: ArrayLike = 0,
        extra: Mapping[str, ArrayLike] | pd.DataFrame | None = None,
        time_unit: str | None = None,
    ) -> Self:
        """Any mix of rows, each an interval that holds the failure.

        Equal ends give an exact time, a lower end of 0 a unit found failed, and an infinite or
        blank upper end a unit still running. `extra` holds further columns, such as stresses.
        """
        lower = float_column(lower, "lower")
        size = len(lower)
        upper = float_column(upper, "upper", size)
        others = pd.DataFrame(index=range(size))
        for name, values in ({} if extra is None else extra).items():
            if np.ndim(values) and np.shape(values) != (size,):
                raise DataError(f"{name} has {np.size(values)} values, where {size} are needed.")
            others[name] = np.array(values) if np.ndim(values) else values
        return cls(
            lower=lower,
            upper=np.where(np.isnan(upper), np.inf, upper),
            count=float_column(count, "count", size),  # type: ignore[arg-type]  # checked and cast
            entry=float_column(entry, "entry", size),
            extra=others,
            rows=Rows.of_array(size),
            time_unit=time_unit,
        )

    def header(self, name: str) -> str:
        """The user's name for `lower`, `upper`, `count` or `entry`."""
        return self.headers.get(name, name)

    @property
    def is_exact(self) -> BoolArray:
        return self.lower == self.upper

    @property
    def is_right(self) -> BoolArray:
        return np.isinf(self.upper)

    @property
    def is_left(self) -> BoolArray:
        return (self.lower == 0) & (self.upper > 0) & ~self.is_right

    @property
    def is_interval(self) -> BoolArray:
        return ~(self.is_exact | self.is_right | self.is_left)

    @property
    def last_seen(self) -> FloatArray:
        """The age at which each row was last observed, failed or not."""
        return np.where(self.is_right, self.lower, self.upper)

    @property
    def n_units(self) -> int:
        return int(self.count.sum())

    @property
    def n_failures(self) -> int:
        return int(self.count[~self.is_right].sum())

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, which: AnyArray) -> Self:
        """The rows picked by a mask or by positions."""
        return replace(
            self,
            lower=self.lower[which],
            upper=self.upper[which],
            count=self.count[which],
            entry=self.entry[which],
            extra=self.extra.iloc[which].reset_index(drop=True),
            rows=self.rows.take(which),
        )

    def to_frame(self) -> pd.DataFrame:
        """The rows, as `read(frame, lower=, upper=, count=, entry=)` takes them back."""
        upper = np.where(self.is_right, np.nan, self.upper)
        own = {"lower": self.lower, "upper": upper, "count": self.count, "entry": self.entry}
        others = self.extra.reset_index(drop=True)
        others = others.rename(columns={name: f"{name}_extra" for name in own})
        return pd.concat([pd.DataFrame(own), others], axis=1)

    def describe(self) -> str:
        """The data in one line."""
        kinds = {
            "failed at a known time": self.is_exact,
            "found failed (left-censored)": self.is_left,
            "failed within an interval": self.is_interval,
            "still running": self.is_right,
        }
        counts = {kind: int(self.count[mask].sum()) for kind, mask in kinds.items()}
        text = ", ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
        if late := int(self.count[self.entry > 0].sum()):
            text += f"; {late:,} entered late"
        return f"{self.n_units:,} unit{'s' * (self.n_units != 1)}: {text}"

    def __repr__(self) -> str:
        return f"LifeData({self.describe()})"

"""Degradation readings: a response measured at known times, on known units or on specimens."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import upward
from pyrelstan.base.arrays import AnyArray, BoolArray, FloatArray, IntArray
from pyrelstan.data import degradation_cells as cells
from pyrelstan.data import finding, unread
from pyrelstan.data.headers import check_times, unit_of
from pyrelstan.errors import DataError
from pyrelstan.tables import ReadOptions, Source, Statuses, read_table
from pyrelstan.tables.rows import Rows, float_column

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ONE_BY_ONE = "Give each specimen's own reading: a mean of several hides their scatter."


@dataclass(frozen=True, eq=False, repr=False)
class DegradationData:
    """One row per reading. Build it with `read`, `read_wide` or `from_arrays`.

    `side` is 0 for an exact reading, +1 where the true value is above the one recorded (right
    censored), and -1 where it is below (left censored). `unit` holds each reading's unit as text,
    or is None where every reading used up its own specimen. `extra` holds the table's other
    columns, for use as stresses.
    """

    time: FloatArray
    response: FloatArray
    side: IntArray
    unit: AnyArray | None
    extra: pd.DataFrame
    rows: Rows
    time_unit: str | None = None
    response_name: str = "response"
    time_name: str = "time"
    missing: int = 0
    notes: tuple[str, ...] = ()  # what the reader has to say of the file
    wide_headers: AnyArray | None = None  # the column that each reading of a wide table came from

    def __post_init__(self) -> None:
        if len(self.time) == 0:
            raise DataError("The table is empty: there are no readings.")
        self.rows.require_times(self.time, self.time_name)
        self.refuse_readings(np.isnan(self.response), "is blank; a number is needed")
        self.refuse_readings(np.isinf(self.response), "is infinite")
        for values in (self.time, self.response, self.side):
            values.setflags(write=False)  # a fit keeps its data, which must not change under it

    @classmethod
    def read(
        cls,
        source: Source,
        *,
        time: str | None = None,
        response: str | None = None,
        unit: str | None = None,
        status: str | None = None,
        statuses: Statuses | None = None,
        time_unit: str | None = None,
        **options: Unpack[ReadOptions],
    ) -> Self:
        """Read a long table, with one row per reading.

        With no names, the columns are found from their headers, and a wide table is read too.
        `unit` names the column that says which unit was measured; a destructive test needs none.
        `status` names a column of words: "exact", "right" (the true value is above the one
        recorded: beyond the gauge, or broken in the wrong place) or "left" (it is below). A cell
        such as ">120" or "<0.1" says the same, and `statuses` maps your own words to those three.
        Other columns are kept, for use as stresses.
        """
        given = {"time": time, "response": response, "unit": unit, "status": status}
        if not any(name is not None for name in given.values()) and statuses is None:
            source = finding.table_of(source, {}, options)
            if finding.layout_of(source, ["long", "wide"]) == "wide":
                return cls.read_wide(source, time_unit=time_unit, **options)
        source, found = finding.complete("long", source, {**given, "statuses": statuses}, options)
        time, response, unit, status = named = [found[key] for key in given]
        if statuses and status is None:
            raise DataError("statuses= gives the meanings of a column's words; name it as status=.")
        table = read_table(source, named, **options)
        table.require_distinct(named)
        check_times(table, time)
        if unit is not None:
            table = cells.without_summary_rows(table, unit, options.get("totals"))
        values, side = cells.readings(table, response)
        if status is not None:
            side = cells.stated_sides(table, status, statuses, side)
        else:
            unread.warn_of_unread_status(table, named, unread.DEGRADATION, side == 0)
        unread.warn_of_unread_counts(table, named, "reading", _ONE_BY_ONE)
        unread.warn_of_truncation(table, named)
        return cls(
            time=table.numbers(time),
            response=values,
            side=side,
            unit=None if unit is None else cells.units_of_rows(table, unit),
            extra=table.others(named),
            rows=table.rows,
            time_unit=time_unit or unit_of(table.find(time)),
            response_name=table.find(response),
            time_name=table.find(time),
            notes=table.notes + unread.notes_of_modes(table, named, side == 0),
        )

    @classmethod
    def read_wide(
        cls,
        source: Source,
        *,
        time: str | None = None,
        unit: str | None = None,
        readings: Sequence[str] | Mapping[str, float] | None = None,
        stresses: Mapping[str, Any] | None = None,
        response_name: str = "response",
        time_unit: str | None = None,
        **options: Unpack[ReadOptions],
    ) -> Self:
        """Read a wide table. Blank cells are missing readings; ">120" and "<0.1" are censored.

        With `time=`, the name of the time column, each other column is a unit. With `unit=`, the
        name of the unit column, each column whose header holds a time ("250", "250 h", "week 4")
        is a time, and the rest are kept as stresses. With neither, the headers must show which it
        is. Summaries, such as Mean or Spec limit, are left out with a warning.

        `readings` says which columns hold readings where that is not plain: a list of headers or,
        with `unit=`, a mapping such as {"initial": 0, "day 7": 168}. `stresses` adds what the table
        lacks, as one value for all units or a value for each: {"temp_c": {"A": 80, "B": 100}}.
        """
        source, found = finding.complete("wide", source, {"time": time, "unit": unit}, options)
        time, unit = found["time"], found["unit"]
        if time is not None and unit is not None:
            raise DataError(
                "Give time= for a table with one column per unit, or unit= for a table with one "
                "column per time; not both."
            )
        listed = [str(header) for header in (() if readings is None else readings)]
        table = read_table(source, [time, unit, *listed], **options)
        table.require_distinct([time, unit, *listed])
        key = table.find(time if time is not None else str(unit))
        if time is not None:
            check_times(table, key)
            table, headers = cells.unit_headers(table, key, readings)
            times = np.tile(table.numbers(key), (len(headers), 1))
            units = np.repeat(np.array(headers)[:, None], len(table), axis=1)
            time_unit = time_unit or unit_of(key)
        else:
            table = cells.without_summary_rows(table, key, options.get("totals"))
            header_times, header_unit = cells.time_headers(table, key, readings)
            headers = list(header_times)
            times = np.repeat(np.array([*header_times.values()])[:, None], len(table), axis=1)
            units = np.tile(cells.unit_names(table.text(key)), (len(headers), 1))
            time_unit = time_unit or header_unit
        parsed = [cells.readings(table, h, blank=True) for h in headers]
        values, sides = (np.array(part) for part in zip(*parsed, strict=True))
        exact = (sides == 0).all(axis=0)
        unread.warn_of_unread_status(table, [key, *headers], unread.DEGRADATION, exact)
        unread.warn_of_unread_counts(table, [key, *headers], "set of readings", _ONE_BY_ONE)
        present = ~np.isnan(values)
        column, row = np.nonzero(present)
        others = table.others([key, *headers]).iloc[row].reset_index(drop=True)
        return cls(
            time=times[present],
            response=values[present],
            side=sides[present],
            unit=units[present],
            extra=cells.with_stresses(others, units[present], stresses or {}),
            rows=table.rows.take(row),
            time_unit=time_unit,
            response_name=response_name,
            time_name=key if time is not None else "time",
            missing=int((~present).sum()),
            notes=table.notes,
            wide_headers=np.array(headers)[column],
        )

    @classmethod
    def from_arrays(
        cls,
        time: ArrayLike,
        response: ArrayLike,
        *,
        unit: ArrayLike | None = None,
        status: ArrayLike | None = None,
        stresses: Mapping[str, ArrayLike] | None = None,
        time_unit: str | None = None,
    ) -> Self:
        """Build from equally long lists, one entry per reading; see `read` for their meaning."""
        length = len(float_column(response, "response"))
        frame = pd.DataFrame(
            {
                name: float_column(values, name, length)
                for name, values in {**(stresses or {}), "time": time, "response": response}.items()
            }
        )
        labels = {"unit": unit, "status": status}
        for name, values in labels.items():
            if values is not None:
                if np.shape(values) != (length,):
                    raise DataError(f"{name} must be a flat list of {length} values.")
                frame[name] = np.asarray(values)
        given: dict[str, Any] = {name: name for name in labels if labels[name] is not None}
        data = cls.read(frame, time="time", response="response", **given)
        return replace(data, rows=Rows.of_array(length), time_unit=time_unit)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def units(self) -> tuple[str, ...]:
        """The units' names, in order of first appearance; empty for a destructive test."""
        return () if self.unit is None else tuple(map(str, pd.unique(self.unit)))

    def take(self, which: AnyArray) -> Self:
        """The readings picked by a mask or by positions."""
        return replace(
            self,
            time=self.time[which],
            response=self.response[which],
            side=self.side[which],
            unit=None if self.unit is None else self.unit[which],
            extra=self.extra.iloc[which].reset_index(drop=True),
            rows=self.rows.take(which),
            wide_headers=None if self.wide_headers is None else self.wide_headers[which],
        )

    def refuse_readings(self, bad: BoolArray, problem: str) -> None:
        """Raise a DataError that names the cell of the first bad reading, if there is one."""
        if bad.any():
            wide = self.wide_headers
            column = self.response_name if wide is None else str(wide[np.argmax(bad)])
            self.rows.refuse(bad, column, self.response, problem)

    def to_frame(self) -> pd.DataFrame:
        """The readings as a long table."""
        own = {} if self.unit is None else {"unit": self.unit}
        own |= {self.time_name: self.time, self.response_name: self.response}
        own["status"] = np.array(["left", "exact", "right"])[self.side + 1]
        return pd.concat([pd.DataFrame(own), self.extra], axis=1)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """The readings against time, joined by unit, before any model is fitted."""
        return upward.degradation_plots.plot_data(self, ax=ax)

    def describe(self) -> str:
        """The data in one line."""
        text = f"{len(self):,} readings of {self.response_name}"
        if self.unit is not None:
            text += f" on {len(self.units):,} units"
        text += f", from {self.time.min():g} to {self.time.max():g} {self.time_unit or ''}".rstrip()
        if censored := np.count_nonzero(self.side):
            text += f"; {censored:,} censored"
        if self.missing:
            text += f"; {self.missing:,} missing (blank cells)"
        return text

    def __repr__(self) -> str:
        others = f"; other columns: {', '.join(self.extra)}" if self.extra.shape[1] else ""
        return f"DegradationData({self.describe()}{others})"

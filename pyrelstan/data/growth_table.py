"""From a table's columns to the fields of a GrowthData."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyrelstan.base import arguments
from pyrelstan.base.arrays import AnyArray, BoolArray, IntArray
from pyrelstan.data import growth_fields as fields
from pyrelstan.data import unread
from pyrelstan.data.counts import require_no_share
from pyrelstan.data.growth_fields import Column, Fields
from pyrelstan.data.headers import check_times
from pyrelstan.data.statuses import GROWTH, TRIALS
from pyrelstan.errors import DataError
from pyrelstan.tables import Table, limits
from pyrelstan.tables.results import END_OF_TEST

_COUNTS = {"failures", "cumulative_failures"}
_TIMED = {"status", "count", "end", "gaps", "system", "start", "operation"}
# The keyword that picks a form, and the keywords that may go with it.
_FORMS = {
    "time": _TIMED,
    "time_between": _TIMED,
    "interval_end": _COUNTS | {"gaps"},
    "cumulative_trials": _COUNTS | {"failed", "status"},
    "trials": _COUNTS,
    "failed": set(),
    "status": set(),
}


def require_one_form(named: Mapping[str, Any]) -> None:
    """Refuse a set of keywords that fits no form, or that holds one which would go unused."""
    form = next(key for key in _FORMS if key in named)
    if named.get("statuses") and "status" not in named:
        raise DataError("statuses= gives the meanings of a column's words; name it as status=.")
    for key in sorted(named.keys() - _FORMS[form] - {form, "statuses"}):
        hint = " For counts in intervals use interval_end=." if key in _COUNTS else ""
        raise DataError(f"{key}= does not go with {form}=.{hint}")
    outcomes = sorted(_FORMS[form] - {"gaps"})
    if "failures" in outcomes and sum(key in named for key in outcomes) != 1:
        raise DataError(f"With {form}=, give exactly one of {'=, '.join(outcomes)}=.")
    for key in ("start", "operation"):
        if key in named and "system" not in named:
            raise DataError(
                f"{key}= needs system=, the column that says which system a row is for."
            )
    if "gaps" in named and "system" in named:
        raise DataError("gaps= is for one record of cumulative test time, not for several systems.")


def fields_of(table: Table, named: Mapping[str, Any]) -> Fields:
    for key in named.keys() & {"count", "trials", "cumulative_trials", *_COUNTS}:
        require_no_share(table, named[key])
    for key in named.keys() & {"time", "time_between", "interval_end"}:
        check_times(table, named[key])
    if "time" in named or "time_between" in named:
        return _event_log(table, named)
    failures = _failures(table, named)
    if "interval_end" in named:
        ends = _column(table, named["interval_end"])
        return fields.of_intervals(ends, failures, named.get("gaps", ())) | {"time_unit": ends.name}
    if "cumulative_trials" in named:
        totals = _column(table, named["cumulative_trials"])
    elif "trials" in named:
        sizes = _column(table, named["trials"])
        sizes.rows.require_counts(sizes.values, sizes.name)
        sizes.refuse(sizes.values == 0, "trials leaves the row empty")
        totals = sizes.holding(np.cumsum(sizes.values))
    else:
        totals = failures.holding(np.arange(1.0, len(table) + 1))
    return fields.of_trials(totals, failures) | {"time_unit": "trials"}


def check_unread(table: Table, named: Mapping[str, Any], used: list[str]) -> tuple[str, ...]:
    """Warn of a status or of counts that the keywords leave out, and return any notes."""
    unread.warn_of_truncation(table, used)
    unread.warn_of_opposites(table, named.get("failed"))
    notes: tuple[str, ...] = ()
    if times := named.get("time", named.get("time_between")):
        failed = ~np.isnan(table.numbers(times, blank=True))
        if "status" in named:
            events = table.words(named["status"], GROWTH, statuses=named.get("statuses"))
            failed, ignored = events == "failure", np.flatnonzero(events == "ignore")
            if ignored.size:
                labels = ", ".join(map(str, table.rows.labels[ignored[:10]]))
                more = ", ..." * (ignored.size > 10)
                notes = (f"Left out the rows whose status means ignore: {labels}{more}.",)
        else:
            unread.warn_of_unread_status(table, used, unread.GROWTH, failed)
        unread.warn_of_unread_status(table, used, unread.NOT_SCORED, failed)
        if "count" not in named:
            advice = "If it holds the number of failures at that time, pass count={}."
            unread.warn_of_unread_counts(table, used, "event", advice)
    elif not named.keys() & {"cumulative_trials", *_COUNTS}:
        advice = "If it holds the number of trials, pass trials={} with failures=."
        unread.warn_of_unread_counts(table, used, "trial", advice)
    return notes + unread.notes_of_modes(table, used, np.ones(len(table), bool))


def _column(table: Table, name: str, *, blank: bool = False) -> Column:
    return Column(table.numbers(name, blank=blank), table.find(name), table.rows)


def _failures(table: Table, named: Mapping[str, Any]) -> Column:
    if "failures" in named:
        return _column(table, named["failures"])
    if "cumulative_failures" in named:
        totals = _column(table, named["cumulative_failures"])
        totals.rows.require_counts(totals.values, totals.name)
        totals.refuse(totals.steps < 0, "is less than the running total before it")
        return totals.holding(totals.steps)
    if "failed" in named:
        name, failed = named["failed"], table.flags(named["failed"])
    else:
        name = named["status"]
        hint, statuses = "If 1 means failed, use failed=.", named.get("statuses")
        failed = table.words(name, TRIALS, hint=hint, statuses=statuses) == "failure"
    return Column(failed.astype(float), table.find(name), table.rows)


def _event_log(table: Table, named: Mapping[str, Any]) -> Fields:
    """One row for each failure, and perhaps for a system's start and end."""
    cumulative = "time" in named
    has_systems = "system" in named
    blank_allowed = has_systems and "end" in named and "status" not in named
    times = _column(table, named["time" if cumulative else "time_between"], blank=blank_allowed)
    owners = _owners(table, named["system"]) if has_systems else np.full(len(table), "")
    events = _events(table, named, owners) if "status" in named else None
    names = None
    if has_systems and cumulative and events is not None and not named.keys() & {"start", "end"}:
        owners, names = _windows(times, events, owners)
    log = _EventLog(table, named, events, owners)

    starts = log.edge("start", times)
    if not cumulative:
        times.refuse(
            np.asarray(events == "ignore"),
            "is in a row to ignore, yet is time on test. Give cumulative times as time=",
        )
        times = log.running_totals(times, starts)
    ends = log.edge("end", times)
    unit = {"time_unit": times.name}
    failed = ~np.isnan(times.values) if events is None else events == "failure"
    times.refuse(
        np.isnan(times.values) & pd.Series(owners).duplicated(keep=False).to_numpy(),
        "is blank; only a system with no failure may have a blank time, in its one row",
    )
    # Times between failures are passed on as given, so that rounding in their sum is forgiven.
    given = times if cumulative else _column(table, times.name, blank=blank_allowed)
    counts = failed * _counts(table, named, failed)

    def failures_in(rows: IntArray) -> Column:
        """A row for each failure; of those that share a row, the later follow after no time."""
        each = np.repeat(rows, counts[rows])
        column, tied = given.take(each), np.diff(each, prepend=-1) == 0
        return column if cumulative else column.holding(np.where(tied, 0.0, column.values))

    if not has_systems:
        starts.refuse(starts.values > 0, "starts the record late; say so as gaps=[(0, start)]")
        end = _only_end(ends, named.get("end"))
        if end is None and failed.any():
            _require_no_later_time(table, times, failed)
        gaps = named.get("gaps", ())
        return (
            fields.of_times(failures_in(np.arange(len(table))), end, gaps, cumulative=cumulative)
            | unit
        )
    for name, end in zip(log.members, ends.values, strict=True):
        if np.isnan(end):
            raise DataError(
                f"System {name!r} has no end. Give end= (a column or a number), or a row for each "
                "system whose status= is 'end'. Time without a failure is evidence too."
            )
    by_system = {name: failures_in(rows) for name, rows in log.members.items()}
    found = fields.of_systems(by_system, ends, starts, cumulative=cumulative) | unit
    return found if names is None else found | {"system_names": tuple(map(names.get, by_system))}


def _events(table: Table, named: Mapping[str, Any], owners: AnyArray) -> AnyArray:
    """S is a suspension, and so an end; but where a system has an end as well, S is its start."""
    name, statuses = named["status"], named.get("statuses") or {}
    events = table.words(name, GROWTH, statuses=statuses)
    is_s = np.isin(table.text(name, blank=True), ["S", "s"])
    if is_s.any() and "time" in named and not {"S", "s"} & statuses.keys():
        times = table.numbers(named["time"])
        ends = pd.Series(np.where((events == "end") & ~is_s, times, np.nan))
        before_an_end = times < ends.groupby(owners).transform("max").to_numpy()
        if before_an_end[is_s].any() or not times[is_s].any():
            return np.where(is_s, "start", events)
    return events


def _counts(table: Table, named: Mapping[str, Any], failed: BoolArray) -> IntArray:
    """The failures in each row. Beside a start or an end, logs write 0, 1 or nothing."""
    if "count" not in named:
        return np.ones(len(table), np.int64)
    column = _column(table, named["count"], blank=True)
    column.refuse(
        ~failed & (column.values > 1),
        "is in a row that is no failure; give each system its own rows",
    )
    counts = table.rows.require_counts(np.where(failed, column.values, 0), column.name)
    if "time_between" in named:
        column.refuse(failed & (counts == 0), "failures cannot end a time between failures")
    limits.require_within(int(counts.sum(dtype=float)), limits.MAX_ROWS, "failures")
    return counts


def _windows(
    times: Column, events: AnyArray, owners: AnyArray
) -> tuple[AnyArray, dict[str, str] | None]:
    """A system that starts again after an end is split into its windows; and each one's system."""
    owners, names = owners.astype(object), {}
    for owner, rows in pd.Series(owners).groupby(owners, sort=False).indices.items():
        at, kinds = times.values[rows], events[rows]
        starts, ends = np.unique(at[kinds == "start"]), np.unique(at[kinds == "end"])
        if len(starts) == len(ends) - 1:
            starts = np.append(0.0, starts)
        in_turn = len(starts) == len(ends) > 1 and (starts[1:] >= ends[:-1]).all()
        names[owner] = owner
        if in_turn:
            window = np.where(
                kinds == "start", np.searchsorted(starts, at), np.searchsorted(ends, at)
            )
            owners[rows] = [f"{owner}, window {k + 1}" for k in np.minimum(window, len(ends) - 1)]
            names |= dict.fromkeys(owners[rows], owner)
    return owners, None if all(key == name for key, name in names.items()) else names


def _owners(table: Table, column: str) -> AnyArray:
    """Each row's system. A second spelling would add a system, and test time that never was."""
    owners = table.text(column)
    names = pd.Series(pd.unique(owners))
    respelt = names[names.str.casefold().str.replace(r"\s", "", regex=True).duplicated()]
    problem = "differs from an earlier system's name only in case or spacing; spell them alike"
    table.rows.refuse(
        pd.Series(owners).isin(respelt).to_numpy(), table.find(column), owners, problem
    )
    return owners


def _require_no_later_time(table: Table, times: Column, failed: BoolArray) -> None:
    """Before a test is taken to end at its last failure."""
    last = times.values[failed].max()
    problem = "is after the last failure, so the test ran on. Pass end=, the length of the test"
    times.refuse(times.values > last, problem)
    for row in table.closing:
        label = next(filter(None, row.values()), "")
        time = table.header_numbers({label: row[times.name]})[label]
        total = "total" in label.lower() and not np.isclose(time, times.values.sum(), rtol=1e-3)
        if (total or END_OF_TEST.fullmatch(label)) and time > last * (1 + 1e-3 * total):
            raise DataError(
                f"The row {label!r} gives a time after the last failure. If the test ended then, "
                f"pass end={time:.12g}; if not, pass the time when it did."
            )


def _only_end(ends: Column, stated: str | float | None) -> float | None:
    """The end of a table that holds one system, or None if it ends at its last failure."""
    if not np.isnan(ends.values).all():
        ends.require_positive()
        return float(ends.values[0])
    if isinstance(stated, str):
        raise DataError(f"Column {ends.name!r} is blank; it should hold the end of the test.")
    return stated


class _EventLog:
    """Finds each system's rows, and its start and end, however the table gives them."""

    def __init__(
        self,
        table: Table,
        named: Mapping[str, Any],
        events: AnyArray | None,
        owners: AnyArray,
    ) -> None:
        self._table, self._named = table, named
        self._events = np.full(len(table), "failure") if events is None else events
        self._codes, names = pd.factorize(owners)
        positions = pd.Series(self._codes).groupby(self._codes).indices
        self.members: dict[str, IntArray] = {
            str(name): positions[code] for code, name in enumerate(names)
        }

    def running_totals(self, between: Column, starts: Column) -> Column:
        """Times between events as times on each system's clock."""
        between.refuse(between.values < 0, "is negative; a time must be 0 or more")
        steps = pd.Series(np.where(self._events == "start", 0.0, between.values))
        totals = steps.groupby(self._codes).cumsum().to_numpy()
        return between.holding(starts.values[self._codes] + totals)

    def edge(self, which: str, times: Column) -> Column:
        """Each system's "start" (0 if not given) or "end" (NaN if not given)."""
        stated = self._named.get(which)
        marked = self._events == which
        if stated is not None:
            times.refuse(marked, f"is marked as the {which}, but {which}= is given too; use one")
        if isinstance(stated, str):
            source = _column(self._table, stated, blank=True)
        elif stated is not None:
            source = Column(
                np.full(len(marked), arguments.number(stated, which)), which, times.rows
            )
        else:
            source = times.holding(np.where(marked, times.values, np.nan))
        filled = np.flatnonzero(~np.isnan(source.values))
        # A system that gives none is named by its first row.
        first = np.array([rows[0] for rows in self.members.values()], dtype=np.int64)
        first[self._codes[filled][::-1]] = filled[::-1]
        edges = source.take(first)
        differs = ~np.isnan(source.values) & (source.values != edges.values[self._codes])
        source.refuse(differs, f"is a second, different {which} for the same system")
        if which == "start":
            return edges.holding(np.where(np.isnan(edges.values), 0.0, edges.values))
        return edges

"""Life data from a table: times with a status, intervals, or dates."""

import re
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from pyrelstan.base.arrays import BoolArray, FloatArray
from pyrelstan.data import counts, roles, unread
from pyrelstan.data.headers import check_times, unit_of
from pyrelstan.data.life import LifeData
from pyrelstan.data.life_dates import DateLike, ages_from_dates
from pyrelstan.data.life_status import (
    Status,
    ToldBy,
    check_unread_status,
    read_status,
    unnamed_status,
)
from pyrelstan.errors import DataError, warn
from pyrelstan.tables import ReadOptions, Source, Statuses, Table, read_table

_SURVIVORS_SHEET = re.compile(
    r"(units )?(suspen(ded|sions)|surviv(ors|ed|ing)|(right )?censored|(still )?running"
    r"|(still )?in service|unfailed|not failed|non failures|run ?outs)( (units|data|times))?"
)
_FAILURES_SHEET = re.compile(r"(units |field )?fail(ed|ures?)( (units|data|times))?")
# Several of these may belong to one unit, so they do not tell units apart.
_OF_AN_EVENT = re.compile(r"\b(order|event|failure|claim|record|row|index|obs|unnamed|column)\b")


@dataclass(frozen=True, kw_only=True)
class LifeColumns:
    """The user's name for each column that life data can have."""

    time: str | None = None
    status: str | None = None
    failed: str | None = None
    censored: str | None = None
    count: str | None = None
    entry: str | None = None
    lower: str | None = None
    upper: str | None = None
    in_service: str | None = None
    failed_on: str | None = None
    removed_on: str | None = None

    def __post_init__(self) -> None:
        given = {role for role, name in vars(self).items() if name is not None}
        forms = [{"time"}, {"lower", "upper"}, {"in_service", "failed_on", "removed_on"}]
        used = [form & given for form in forms if form & given]
        dated = "in_service" in given and bool(given & {"failed_on", "removed_on"})
        if len(used) != 1 or not (used[0] in forms or dated):
            raise DataError(
                "Say where the lives are, in one of three ways: time=; lower= with upper=; or "
                "in_service= with failed_on= or removed_on=."
            )
        if len(given & {"status", "failed", "censored"}) > 1:
            raise DataError("Give only one of status=, failed= and censored=.")

    @property
    def names(self) -> list[str]:
        return [name for name in vars(self).values() if name is not None]


def read_life(
    source: Source,
    columns: LifeColumns,
    statuses: Statuses | None,
    cutoff: DateLike | None,
    time_unit: str | None,
    **options: Unpack[ReadOptions],
) -> LifeData:
    """See `LifeData.read`."""
    if cutoff is not None and columns.in_service is None:
        raise DataError("cutoff= goes with dates: give in_service= and failed_on= too.")
    table = read_table(source, columns.names, **options)
    table.require_distinct(columns.names)
    check_times(table, columns.time or columns.upper or str(columns.in_service))
    dates = None if columns.in_service is None else (columns.failed_on, columns.removed_on)
    status = read_status(
        table, columns.status, columns.failed, columns.censored, statuses, dates=dates
    )
    used, notes = columns.names, table.notes
    if columns.in_service is not None:
        ends = [columns.in_service] * 2
        lower, upper, time_unit, remarks = ages_from_dates(
            table,
            (columns.in_service, columns.failed_on, columns.removed_on),
            status,
            cutoff,
            time_unit,
            options.get("date_order"),
        )
        notes += remarks
    elif columns.time is not None:
        ends = [columns.time] * 2
        lower, upper = _from_times(table, columns.time, status)
        time_unit = time_unit or unit_of(table.find(columns.time))
    else:
        ends = [str(columns.lower), str(columns.upper)]
        if status is None and (status := _status_of_ends(table, used, *ends)):
            used = [*used, status.column]
            notes += (f"Column {status.column!r} was read as the status, though not named.",)
        lower, upper = _from_intervals(table, ends[0], ends[1], status)
        time_unit = time_unit or _shared_words(*(unit_of(table.find(end)) for end in ends))

    _check_unread(table, columns, used, lower, upper, has_status=status is not None)
    notes += unread.notes_of_modes(table, used, np.isfinite(upper))
    named = {"lower": ends[0], "upper": ends[1], "count": columns.count, "entry": columns.entry}
    return LifeData(
        lower=lower,
        upper=upper,
        count=np.ones(len(table), np.int64)
        if columns.count is None
        else counts.read(table, columns.count),
        entry=np.zeros(len(table)) if columns.entry is None else _entry(table, columns.entry),
        extra=table.others(used),
        rows=table.rows,
        time_unit=time_unit,
        headers={role: table.find(name) for role, name in named.items() if name is not None},
        notes=notes,
    )


def _check_unread(
    table: Table,
    columns: LifeColumns,
    used: list[str],
    lower: FloatArray,
    upper: FloatArray,
    *,
    has_status: bool,
) -> None:
    """Of the columns that were not named, and that might have changed the record."""
    unread.warn_of_opposites(table, columns.failed, censored=columns.censored)
    if not has_status and np.isfinite(upper).all():
        counts.require_failures_apart(table)
    _check_sheets(table, np.isfinite(upper), has_status=has_status)
    told_by: ToldBy = "age"
    advice = "Pass status={}, with statuses= for any words of your own."
    if has_status:
        told_by, advice = "status", "If it is that column which says what failed, pass status={}."
    elif columns.failed_on is not None:
        told_by = "date of failure" if roles.says_failed(table.find(columns.failed_on)) else "date"
        if columns.removed_on is None:
            advice = (
                "If the dates are of any removal, pass them as removed_on= with status={}, and "
                "statuses= for any words of your own. A unit that failed or left service needs "
                "its date."
            )
    check_unread_status(table, used, lower, upper, told_by=told_by, advice=advice)
    if columns.in_service is not None and columns.removed_on is None:
        _warn_of_removals(table, used, np.isinf(upper))
    if columns.count is None:
        advice = "If it holds the number of units, pass count={}."
        counts.check_one_a_row(table, used, "unit", advice)
        if columns.in_service is not None:
            _check_repeated_units(table, used, columns.in_service)
    sides = [
        name for name in unread.columns(table, used) if roles.TRUNCATION.search(roles.spoken(name))
    ]
    if columns.entry is not None:  # a column that says "Left" has then been heeded
        used = used + [
            n for n in sides if {w.lower() for w in table.few_words(n) or ["?"]} <= {"left", ""}
        ]
    advice = (
        "If it holds the age at which observation began, pass entry={}. Right truncation, where "
        "only the units that failed by some age are listed, cannot be fitted."
    )
    unread.warn_of_truncation(table, used, advice)


def _check_sheets(table: Table, failed: BoolArray, *, has_status: bool) -> None:
    """Of a workbook that keeps its failures and its survivors on two sheets."""
    if failed.any() and not failed.all():
        return
    own, lacking = (_FAILURES_SHEET, _SURVIVORS_SHEET)[:: 1 if failed.all() else -1]
    for title in table.sheets[1:]:
        if lacking.fullmatch(roles.spoken(title)):
            message = (
                f"Sheet {table.sheets[0]!r} has {'only' if failed.all() else 'no'} failures, and "
                f"sheet {title!r} was not read. Life data need failures and survivors together: "
                "copy them onto one sheet, with a Status column that says failed or suspended."
            )
            if own.fullmatch(roles.spoken(table.sheets[0])):
                raise DataError(message)
            unread.doubt(table, message)
    if (
        not has_status
        and table.sheets
        and _SURVIVORS_SHEET.fullmatch(roles.spoken(table.sheets[0]))
        and failed.all()
    ):
        raise DataError(
            f"Sheet {table.sheets[0]!r} is named for survivors, but no column says so. Put them "
            "on one sheet with any failures, with a Status column that says failed or suspended."
        )


def _check_repeated_units(table: Table, used: list[str], in_service: str) -> None:
    """A unit's second failure is no second life from new."""
    others = {n: roles.spoken(n) for n in unread.columns(table, used)}
    names = [
        n for n, w in others.items() if roles.IDENTITY.fullmatch(w) and not _OF_AN_EVENT.search(w)
    ]
    if all(others[name].startswith(("part", "item")) for name in names):  # kinds, not units
        return
    places = [n for n, w in others.items() if roles.GROUP.search(w) or "component" in w]
    keys = pd.DataFrame({n: table.text(n, blank=True) for n in [*names, *places, in_service]})
    if (again := keys.duplicated().to_numpy() & ~table.blank(names[0])).any():
        first = int(np.argmax(again))
        unread.doubt(
            table,
            f"Column {names[0]!r} has {keys[names[0]][first]!r} again in {table.rows.name(first)}, "
            "with the same date in service, but each row was taken as a unit of its own. Give "
            "each replacement its own date in service, or keep only each unit's first failure.",
        )


def _warn_of_removals(table: Table, used: list[str], running: BoolArray) -> None:
    for name in unread.columns(table, used):
        dated = roles.REMOVED_ON.fullmatch(roles.unbracketed(name)) and table.kind(name) == "dates"
        if dated and (running & ~table.blank(name)).any():
            warn(
                f"Column {name!r} looks like dates of removal, but its units were taken to run "
                f"until the cut-off. Pass removed_on={name!r}."
            )


def _status_of_ends(table: Table, used: list[str], lower: str, upper: str) -> Status | None:
    """A status that was not named, where the ends alone would be misread."""
    for name in unread.columns(table, used):
        if (status := unnamed_status(table, name)) and not table.blank(name).any():
            ends = [table.numbers(end, blank=True) for end in (lower, upper)]
            misread = (status.right & np.isfinite(ends[1])) | (status.left & (ends[0] == ends[1]))
            if misread.any() and roles.spoken(name) != "censor":  # programs differ over its 1
                return status
    return None


def _entry(table: Table, name: str) -> FloatArray:
    """A blank is a unit watched from new."""
    entry = table.numbers(name, blank=True)
    return np.where(np.isnan(entry), 0.0, entry)


def _from_times(table: Table, name: str, status: Status | None) -> tuple[FloatArray, FloatArray]:
    header = table.find(name)
    time, plus = table.marked_numbers(name)
    table.rows.require_times(time, header)
    if status is None:
        return time, np.where(plus, np.inf, time)
    status.refuse(status.interval, "needs both ends of the interval: use lower= and upper=")
    status.refuse(plus & ~status.right, f"contradicts the + in {header!r}, which means running")
    table.rows.refuse(
        status.left & (time == 0), header, time, "cannot be the age of a unit found failed"
    )
    return np.where(status.left, 0.0, time), np.where(status.right, np.inf, time)


def _from_intervals(
    table: Table, lower_name: str, upper_name: str, status: Status | None
) -> tuple[FloatArray, FloatArray]:
    lower, upper = table.numbers(lower_name, blank=True), table.numbers(upper_name, blank=True)
    no_lower, no_upper = np.isnan(lower), np.isnan(upper) | (upper == np.inf)
    table.rows.refuse(
        no_lower & no_upper, table.find(lower_name), lower, "is blank, and so is the upper end"
    )
    if status is not None:
        # Some programs write a suspension's age as its upper end, or as both ends.
        # In Weibull++, the state lasts until its end time, whenever it was last inspected.
        state_end = roles.unbracketed(table.find(upper_name)) == "state end time"
        one_age = no_lower | (lower == upper) | (state_end & (lower < upper))
        moved: BoolArray = status.right & ~no_upper & one_age
        lower = np.where(moved, upper, lower)
        no_lower, no_upper = no_lower & ~moved, no_upper | moved
        status.refuse(status.right & ~no_upper, "is still running, yet the row has two ends")
        status.refuse(~status.right & no_upper, "has failed, yet the row has no upper end")
        no_lower |= status.left & (lower == upper)  # the age at which it was found, at both ends
        status.refuse(
            status.left & ~no_lower & (lower > 0), "is left-censored, yet its lower end is above 0"
        )
    return np.where(no_lower, 0.0, lower), np.where(no_upper, np.inf, upper)


def _shared_words(lower: str, upper: str) -> str | None:
    """The "years" of lower_years and upper_years."""
    first, second = (re.findall(r"[^\W_]+", name) for name in (lower, upper))
    return " ".join(word for word in first if word in second) or None

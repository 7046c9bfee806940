"""Ages from dates: in service, of failure or removal, and the cut-off of the records."""

import datetime
from typing import TypeAlias

import numpy as np

from pyrelstan.base import arguments
from pyrelstan.base.arrays import AnyArray, BoolArray, FloatArray
from pyrelstan.data.life_status import Status
from pyrelstan.data.placeholders import refuse_placeholders
from pyrelstan.errors import DataError
from pyrelstan.tables import Table
from pyrelstan.tables.dates import read_date
from pyrelstan.tables.options import DATE_ORDERS

DateLike: TypeAlias = str | datetime.date | np.datetime64

_DAYS_IN = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_DAY = np.timedelta64(1, "D")
_NO_DATE = np.datetime64("NaT", "us")


def ages_from_dates(
    table: Table,
    names: tuple[str, str | None, str | None],
    status: Status | None,
    cutoff: DateLike | None,
    time_unit: str | None,
    date_order: str | None,
) -> tuple[FloatArray, FloatArray, str, tuple[str, ...]]:
    """Each life's lower and upper end, their unit, and notes.

    `names` are the columns of the dates in service, of failure and of removal.
    """
    unit = arguments.choice(time_unit or "days", "With dates, time_unit", _DAYS_IN)
    given = [name for name in names if name is not None]
    dates = dict(zip(given, table.dates(*given), strict=True))
    refuse_placeholders(table, dates)
    start, failed_on, removed_on = (
        np.full(len(table), _NO_DATE) if name is None else dates[name] for name in names
    )

    def refuse(bad: BoolArray, name: str | None, problem: str) -> None:
        if name is not None and bad.any():
            text = table.text(name, blank=True)
            table.rows.refuse(bad, table.find(name), np.where(text == "", np.nan, text), problem)

    refuse(np.isnat(start), names[0], "is blank; every unit needs its date in service")
    for name in given[1:]:
        refuse(dates[name] < start, name, "is before the unit's date in service")
    refuse(failed_on > removed_on, names[1], "is after the unit's removal")
    end = np.where(np.isnat(failed_on), removed_on, failed_on)
    failed = _failed(~np.isnat(failed_on), np.isnat(end), status, dated=names[1] is not None)

    notes = []
    if cutoff is None:
        problem = "is blank, so the unit still runs. Pass cutoff=, the date when the records end."
        refuse(np.isnat(end), given[-1], problem)
    else:
        last = _cutoff(cutoff, date_order)
        whole_day = _at_midnight(last)
        for name in given:
            late = dates[name] >= last + _DAY if whole_day else dates[name] > last
            refuse(late, name, f"is after the cut-off date, {cutoff}")
        end = np.where(np.isnat(end), np.maximum(last, start), end)
        notes.append(f"Units still in service are counted up to {last.astype('datetime64[D]')}.")

    days = (end - start) / _DAY
    # A date alone does not give the hour: a life of "0 days" ended within the first day.
    first_day = failed & (days == 0) & _at_midnight(start)
    if first_day.any():
        notes.append("A failure on the day of entering service is taken as within its first day.")
    lower = days if status is None else np.where(status.left, 0.0, days)
    upper = np.where(failed, np.where(first_day, 1.0, days), np.inf)
    return lower / _DAYS_IN[unit], upper / _DAYS_IN[unit], unit, tuple(notes)


def _failed(
    has_failure_date: BoolArray, no_end: BoolArray, status: Status | None, *, dated: bool
) -> BoolArray:
    if status is None:
        if not dated:
            raise DataError(
                "removed_on= does not say which units failed. Add failed_on=, or status=, failed= "
                "or censored=."
            )
        return has_failure_date
    status.refuse(status.interval, "needs both ends of the interval: use lower= and upper=")
    status.refuse(~status.right & no_end, "says failed, yet the row has no date of failure")
    status.refuse(
        status.right & has_failure_date,
        "says not failed, yet the row has a date of failure. If that column dates any removal, "
        "pass it as removed_on=.",
    )
    return ~status.right


def _cutoff(cutoff: DateLike, date_order: str | None) -> np.datetime64:
    cell = str(cutoff).strip() if isinstance(cutoff, str | np.datetime64) else cutoff
    orders = [date_order.lower()] if date_order else DATE_ORDERS
    meanings = {read_date(cell, order) for order in orders} - {None}
    if len(meanings) != 1 or str(cutoff) == "NaT":
        problem = "is ambiguous without date_order=" if len(meanings) > 1 else "is not a date"
        raise DataError(f"cutoff={cutoff!r} {problem}. Write it like '2024-03-31'.")
    return np.datetime64(meanings.pop(), "us")


def _at_midnight(moments: AnyArray | np.datetime64) -> BoolArray:
    return np.asarray(moments == moments.astype("datetime64[D]"))

"""The labels of a warranty chart's periods, placed on one line of time."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyrelstan.base.arrays import IntArray
from pyrelstan.errors import DataError
from pyrelstan.tables.dates import read_date
from pyrelstan.tables.options import DATE_ORDERS

_COUNTED = re.compile(
    r"(month|week|year|period|mis|m|w)? ?(?P<number>\d{1,4})( ?mis)?", re.IGNORECASE
)
_QUARTER = re.compile(r"(?P<y>\d{4})[- /]?Q(?P<q>[1-4])|Q(?P<p>[1-4])[- /]?(?P<z>\d{4})", re.I)


@dataclass(frozen=True)
class Timeline:
    """Periods as whole numbers of `unit`; None where the labels are bare numbers."""

    positions: IntArray
    unit: str | None


def counted(label: str) -> int | None:
    """The 3 of "3", "Month 3" or "3 MIS" (months in service)."""
    match = _COUNTED.fullmatch(label)
    return int(match["number"]) if match else None


def is_period(label: str) -> bool:
    dated = any(_date(label, order) for order in DATE_ORDERS)
    return dated or counted(label) is not None or _month_name(label) is not None


def timeline(groups: Sequence[Sequence[str]], date_order: str | None) -> Timeline:
    """Place all the labels, in order. Each group (rows, columns) runs forward in time."""
    labels = [label for group in groups for label in group]
    if all(counted(label) is not None for label in labels):
        return Timeline(np.array([counted(label) for label in labels]), None)
    if all(_month_name(label) is not None for label in labels):
        return Timeline(_months_without_years(groups), "months")
    orders = [date_order.lower()] if date_order else DATE_ORDERS
    readings = {tuple(_date(label, order) for label in labels) for order in orders}
    complete = [[d for d in reading if d] for reading in readings if all(reading)]
    if len(complete) > 1:
        raise DataError(
            f"Periods such as {labels[-1]!r} are ambiguous. Pass date_order='dmy' or 'mdy'."
        )
    if not complete:
        odd = [label for label in labels if not any(_date(label, order) for order in orders)]
        raise DataError(
            f"The chart's periods are not all written one way: see {(odd or labels)[0]!r}. "
            "Write them all like 2024-03, or number them all."
        )
    return _from_dates(complete[0])


def _date(label: str, order: str) -> datetime.datetime | None:
    if quarter := _QUARTER.fullmatch(label):
        first_month = 3 * int(quarter["q"] or quarter["p"]) - 2
        label = f"{quarter['y'] or quarter['z']}-{first_month}"
    elif re.fullmatch(r"(19|20)\d{4}", label):
        label = f"{label[:4]}-{label[4:]}"
    return read_date(label, order, month_alone=True)


def _month_name(label: str) -> int | None:
    date = read_date(f"{label} 2000", "dmy", month_alone=True) if label[:1].isalpha() else None
    return date.month if date else None


def _months_without_years(groups: Sequence[Sequence[str]]) -> IntArray:
    """Each month is the next of that name, counting from the first shipment."""
    first = _month_name(groups[0][0]) or 0
    positions = []
    for group in groups:
        position = first
        for label in group:
            position += ((_month_name(label) or 0) - position) % 12
            positions.append(position)
    return np.array(positions)


def _from_dates(dates: list[datetime.datetime]) -> Timeline:
    days_of_month = {
        "last" if (date + datetime.timedelta(1)).day == 1 else date.day for date in dates
    }
    if len(days_of_month) == 1 or days_of_month == {1, "last"}:
        return Timeline(np.array([12 * date.year + date.month for date in dates]), "months")
    days = np.array([date.toordinal() for date in dates])
    days -= days.min()
    return Timeline(days, "days") if (days % 7).any() else Timeline(days // 7, "weeks")

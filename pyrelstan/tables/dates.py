"""Dates written as text. The order of day and month is never guessed."""

import datetime
import re
from collections.abc import Iterable

from pyrelstan.tables.cells import Cell, as_text
from pyrelstan.tables.options import DATE_ORDERS

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([t ].+)?|(19|20)\d{6}")
_CLOCK = re.compile(r"[ ,t:]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?$")
_DIGIT = re.compile(r"\d")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_SEPARATORS = re.compile(r"[-/., '年月日]+|(?<=\d)(?=[a-z])|(?<=[a-z])(?=\d)")
_LAST_YEAR_OF_2000S = 68  # for two-digit years, as in POSIX


def read_date(cell: Cell, order: str, *, month_alone: bool = False) -> datetime.datetime | None:
    """The moment that a cell names, in UTC if it has a zone; None if it names none.

    With `month_alone`, "Jan 2024", "Jan-24" and "2024-01" pass, as the month's first day.
    """
    if isinstance(cell, datetime.datetime):
        return _without_zone(cell)
    if isinstance(cell, datetime.date):
        return datetime.datetime(cell.year, cell.month, cell.day)
    text = as_text(cell).lower()
    try:
        if _ISO.fullmatch(text):
            return _without_zone(datetime.datetime.fromisoformat(text.upper()))
    except ValueError:
        pass
    if not isinstance(cell, str):
        return None
    clock = _CLOCK.search(text)
    day_text = _ORDINAL.sub("", text[: clock.start()] if clock else text)
    parts = [part for part in _SEPARATORS.split(day_text) if part]
    try:
        day = _month(parts) if month_alone and len(parts) == 2 else _day(parts, order)
        return day + _time_of_day(clock) if clock else day
    except (ValueError, OverflowError):
        return None


def is_date(cell: Cell) -> bool:
    """Whether a cell names a day, in any order."""
    if isinstance(cell, str) and not _DIGIT.search(cell):
        return False
    return any(read_date(cell, order) for order in DATE_ORDERS)


def possible_orders(cells: Iterable[Cell]) -> list[str]:
    """The orders that fit every cell that is a date in some order."""
    orders = set(DATE_ORDERS)
    for cell in cells:
        if isinstance(cell, str) and not _ISO.fullmatch(cell):
            orders &= {order for order in DATE_ORDERS if read_date(cell, order)} or orders
    return [order for order in DATE_ORDERS if order in orders]


def _without_zone(moment: datetime.datetime) -> datetime.datetime:
    return moment.astimezone(datetime.UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _day(parts: list[str], order: str) -> datetime.datetime:
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        order = "ymd"
    elif first.isalpha():
        order = "mdy"
    elif second.isalpha():
        order = "dmy"
    elif len(third) == 4 and order == "ymd":
        raise ValueError("the year comes last")
    named = dict(zip(order, parts, strict=True))
    return datetime.datetime(_year(named["y"]), _month_number(named["m"]), int(named["d"]))


def _month(parts: list[str]) -> datetime.datetime:
    month, year = parts
    if year.isalpha() or (month.isdigit() and len(month) == 4):
        month, year = year, month
    if month.isdigit() and len(year) != 4:
        raise ValueError("01/02 is not clearly a month")
    return datetime.datetime(_year(year), _month_number(month), 1)


def _year(text: str) -> int:
    if len(text) not in (2, 4):
        raise ValueError("not a year")
    year = int(text)
    return year if len(text) == 4 else year + (2000 if year <= _LAST_YEAR_OF_2000S else 1900)


def _month_number(text: str) -> int:
    for number, name in enumerate(_MONTHS, start=1):
        if len(text) >= 3 and name.startswith(text):
            return number
    return int(text)


def _time_of_day(clock: re.Match[str]) -> datetime.timedelta:
    hours, minutes, seconds = int(clock[1]), int(clock[2]), float(clock[3] or 0)
    if hours > (12 if clock[4] else 23) or minutes > 59 or seconds >= 61:
        raise ValueError("not a time of day")
    if clock[4]:
        hours = hours % 12 + (12 if clock[4] == "pm" else 0)
    return datetime.timedelta(hours=hours, minutes=minutes, seconds=seconds)

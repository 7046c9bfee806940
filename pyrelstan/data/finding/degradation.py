"""The columns of degradation data, long or wide."""

import re

import numpy as np

from pyrelstan.data import roles, statuses, unread
from pyrelstan.data.finding.search import Search

_RESPONSE = r"response|reading|measurement|value|degradation|y"
_READ_AT = re.compile(
    rf"(({roles.TIME_WORD}|{roles.WEAK_TIME_WORD}) ?)?\d[\d ]*"
    rf"(({roles.TIME_WORD}|{roles.WEAK_TIME_WORD}|d) ?)?"
)


def find(search: Search) -> None:
    search.take_time("time")
    if not search.take("status", search.statuses(statuses.DEGRADATION)):
        for name in (
            n for n in search.free if unread.is_status(search.table, n, statuses.LIFE, None)
        ):
            if "failed" in search.table.meanings(name, statuses.LIFE).values():
                search.doubt(f"{name!r} suggests lives, not readings")
    if not search.has("unit"):
        _unit(search)
    headed, measured = search.headed(_RESPONSE), _measured(search)
    if len(measured) > 1 and len(search.table) > 2:  # "Reading" may only number the rows
        headed = [name for name in headed if not unread.numbers_rows(search.table, name)]
    if not search.take("response", headed or measured):
        search.doubt("no column of numbers is left to be the response")


def _measured(search: Search) -> list[str]:
    """The free columns of numbers that do not name, count or set anything."""
    table, found = search.table, []
    for name in search.headed(".*"):
        words = roles.spoken(name)
        label = any(
            p.fullmatch(words) for p in (roles.IDENTITY, roles.GROUP, roles.COUNT, roles.TESTED)
        )
        # A stress has a few levels, and one for each unit; a current or a load may be a response.
        level = roles.STRESS.search(words) and 2 * search.distinct(name) <= len(table)
        if search.has("unit"):
            unit = search.column("unit")
            level = search.distinct(unit, name) == search.distinct(unit)
        if not (label or level or unread.may_be_status(table, name)):
            found.append(name)
    return found


def _unit(search: Search) -> None:
    """A column that names things, each read at several times and never twice at one."""
    table = search.table
    time = search.column("time")
    candidates = []
    for name in search.free:
        words = roles.spoken(name)
        other = roles.GROUP.search(words) or roles.STATUS.search(words)
        named = roles.IDENTITY.fullmatch(words) or (table.kind(name) == "text" and not other)
        if named and _heads_blocks(search, name):
            candidates.append(name)  # for the reader to refuse, with the remedy
        elif named and 2 * search.distinct(name) <= len(table) == search.distinct(name, time):
            candidates.append(name)
    search.take(
        "unit", [n for n in candidates if roles.IDENTITY.fullmatch(roles.spoken(n))] or candidates
    )


def _heads_blocks(search: Search, name: str) -> bool:
    """Whether a column is filled only in the rows where the time starts again."""
    blank = search.table.blank(name)
    if not blank.any():
        return False
    times = search.table.numbers(search.column("time"))
    again = np.append(True, times[1:] < times[:-1])
    return bool(again.sum() > 1 and (blank != again).all())


def is_wide(search: Search) -> bool:
    return _has_unit_columns(search) or _has_time_columns(search)


def find_wide(search: Search) -> None:
    if _has_time_columns(search) and not search.times():
        keys = [name for name in search.free if not _READ_AT.fullmatch(roles.spoken(name))]
        unique = [n for n in keys if search.distinct(n) == len(search.table)]
        named = [name for name in unique if roles.IDENTITY.fullmatch(roles.spoken(name))]
        if not search.take("unit", named or [n for n in unique if search.table.kind(n) == "text"]):
            search.doubt("no column names the units")
    else:
        search.take_time("time")
        search.remarks.append("The other columns are taken as units.")


def _has_time_columns(search: Search) -> bool:
    return sum(bool(_READ_AT.fullmatch(roles.spoken(name))) for name in search.free) > 1


def _has_unit_columns(search: Search) -> bool:
    """Beside a time, columns named in a series, such as A, B, C, and perhaps a few of working."""
    table, times = search.table, search.times()
    others = [
        n for n in search.free if n not in times and not roles.SUMMARY.search(roles.spoken(n))
    ]
    units = roles.series(others)
    rest = [name for name in others if name not in units]
    if not (times and len(rest) < len(units)):
        return False
    working = all(
        table.kind(name) == "numbers"
        and not (unread.may_be_status(table, name) or unread.looks_like_counts(table, name))
        for name in rest
    )
    return not rest or (working and search.distinct(times[0]) == search.distinct(times[0], *units))

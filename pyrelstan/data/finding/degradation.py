"""The columns of degradation data, long or wide."""

import re

from pyrelstan.data import roles, statuses, unread
from pyrelstan.data.finding.search import Search

_RESPONSE = r"response|reading|measurement|value|degradation|y"
_READ_AT = re.compile(
    rf"(({roles.TIME_WORD}|{roles.WEAK_TIME_WORD}) ?)?\d[\d ]*"
    rf"(({roles.TIME_WORD}|{roles.WEAK_TIME_WORD}|d) ?)?"
)
_UNIT_NAME = re.compile(r"[a-z]|(?P<stem>[^\d]*?) ?(\d[\d ]*| [a-z])")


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
    if not search.take("response", search.headed(_RESPONSE) or _measured(search)):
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
        if named and 2 * search.distinct(name) <= len(table) == search.distinct(name, time):
            candidates.append(name)
    search.take(
        "unit", [n for n in candidates if roles.IDENTITY.fullmatch(roles.spoken(n))] or candidates
    )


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
    """Beside one time, columns named in a series, such as A, B, C or Unit 1, Unit 2."""
    others = [name for name in search.free if name not in search.times()]
    names = [
        _UNIT_NAME.fullmatch(roles.spoken(n))
        for n in others
        if not roles.SUMMARY.search(roles.spoken(n))
    ]
    stems = {name["stem"] for name in names if name}
    return len(others) == len(search.free) - 1 and len(names) > 1 and len(stems) == 1 and all(names)

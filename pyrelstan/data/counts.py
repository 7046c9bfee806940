"""How many units a row stands for: columns of counts, and signs that one is missing."""

import re
from collections.abc import Sequence

import numpy as np

from pyrelstan.base.arrays import IntArray
from pyrelstan.data import roles, unread
from pyrelstan.errors import DataError, warn
from pyrelstan.tables import Table

_NO_COUNT = re.compile(
    rf"\b({roles.TIME_WORD}|{roles.WEAK_TIME_WORD}|date|code|cost|price|serial|starts|amps|watts"
    r"|ohms|pounds|inches|(number|no|nr)$)\b"
)
_RANGE = r"^(\d+) ?(?:-|–|to|\.\.) ?(\d+)$"
_SAMPLE_ROWS = 2_000
_SURVIVORS = re.compile(r"\b(suspen\w+|surviv\w+|still running|censored|unfailed)\b|^running$")
_TIME = re.compile(rf"\b({roles.TIME_WORD})\b")


def read(table: Table, name: str) -> IntArray:
    require_no_share(table, name)
    return table.rows.require_counts(table.numbers(name), table.find(name))


def require_no_share(table: Table, name: str) -> None:
    if roles.SHARE.search(header := table.find(name)):
        raise DataError(
            f"Column {header!r} is headed like a percentage or a rate, where counts are needed. "
            "Give the numbers themselves, under a header that says so."
        )


def check_one_a_row(table: Table, used: Sequence[str | None], one: str, advice: str) -> None:
    """For a reader that takes each row as `one` thing. In `advice`, {} stands for the column."""
    unread.warn_of_unread_counts(table, used, one, advice)
    start = table.take(np.arange(_SAMPLE_ROWS)) if len(table) > _SAMPLE_ROWS else table
    others = [n for n in unread.columns(table, used) if not unread.looks_like_counts(start, n)]
    names = [name for name in others if roles.IDENTITY.fullmatch(roles.spoken(name))]
    for name in names:
        _check_ranges(table, name, one)
    named = any(len(set(start.text(name, blank=True))) == len(start) for name in names)
    for name in (n for n in others if n not in names and _could_count(start, n)):
        words, values = roles.spoken(name), start.numbers(name, blank=True)
        plural = re.search(r"[a-z]{2}[^su ]s\b", words) and np.nanmin(values) <= 2
        # Under any header, counts show as many a 1 and a few large numbers.
        shaped = 3 * (values == 1).sum() > len(values) and np.nanmax(values) > len(set(values))
        message = (
            f"Column {name!r} may hold counts, but was not used: each row was taken as one {one}. "
            + advice.format(repr(name))
        )
        found = unread.were_found(table)
        if roles.NUMBER_OF_ANY.fullmatch(words) or (plural and not named) or (found and shaped):
            unread.doubt(table, message)
        elif found and not named:
            warn(message)


def _could_count(table: Table, name: str) -> bool:
    """Whole numbers, under a header that does not say that they are something else."""
    words = roles.spoken(name)
    other = [_NO_COUNT, roles.GROUP, roles.STRESS, roles.MODE, roles.STATUS, roles.TRUNCATION]
    if roles.NUMBER_OF_ANY.fullmatch(words):
        other = [_TIME, roles.STATUS]
    elif words != roles.unbracketed(name):  # a unit of measure
        return False
    if any(pattern.search(words) for pattern in other) or table.kind(name) != "numbers":
        return False
    try:
        values = table.numbers(name, blank=True)
    except DataError:
        return False
    values = values[np.isfinite(values)]
    numbering = len(values) > 2 and (np.diff(values) == 1).all()
    return (
        bool((values % 1 == 0).all() and (values >= 0).all() and (values > 1).any())
        and not numbering
    )


def _check_ranges(table: Table, name: str, one: str) -> None:
    """Of a row for units "3-20". Among others of its form, it may be a serial number."""
    ranged = table.mentions(name, _RANGE)
    if not ranged.any():
        return
    cells = table.text(name, blank=True)
    for position in np.flatnonzero(ranged)[:_SAMPLE_ROWS].tolist():
        first, last = map(int, re.findall(r"\d+", cells[position]))
        beside = np.delete(cells[max(position - 1, 0) : position + 2], min(position, 1))
        follows = position and re.findall(r"\d+", beside[0])[-1:] == [str(first - 1)]
        if first < last and (follows or any(map(str.isdigit, beside))):
            unread.doubt(
                table,
                f"Column {name!r} says {cells[position]!r} in {table.rows.name(position)}, but "
                f"that row was taken as one {one}. If it stands for several, add a column headed "
                "Count that says how many each row has.",
            )
            return


def require_failures_apart(table: Table) -> None:
    """Refuse failures and survivors side by side, as two columns of times or of counts."""
    numeric = {n: roles.spoken(n) for n in table.columns if table.kind(n) == "numbers"}
    for failures in (name for name in numeric if roles.says_failed(name)):
        timed = bool(_TIME.search(numeric[failures]))
        for name, words in numeric.items():
            if name == failures or timed != bool(_TIME.search(words)):
                continue
            at_risk = roles.AT_RISK.search(words) and not timed
            if not (at_risk or _SURVIVORS.search(words)) or roles.says_failed(name):
                continue
            failed, others = (table.marked_numbers(n, blank=True)[0] for n in (failures, name))
            flags = table.is_flags(name) and table.is_flags(failures)
            if not flags and (others > (np.nansum(failed) if at_risk else 0)).any():
                raise DataError(
                    f"Columns {failures!r} and {name!r} put failures and survivors side by side. "
                    "Life data need them in rows of their own: one column of ages, a Status that "
                    "says failed or suspended, and a Count if a row has several units."
                    + " The survivors need a row at the age when they were last seen. If each "
                    "row is a test of other units, read the table as pass/fail data."
                    * bool(at_risk)
                )
